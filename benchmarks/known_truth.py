"""Made-up booking exports whose true future is known.

Each date gets Poisson(20) single bookings at 60, 100 or 140, made an exponential 20 days ahead. Nobody
cancels, and a capacity of 60 never binds, so `true_revenue` is what selling to all comers earns.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

BOOKINGS, FARES, LEAD, RUNS = 20, np.array([60, 100, 140]), 20, 100_000
FIRST, TODAY = pd.Timestamp("2022-01-01"), pd.Timestamp("2025-06-01")
Factor = Callable[[pd.DatetimeIndex], np.ndarray]


def flat(dates):
    """A factor of 1 for every date."""
    return np.ones(len(dates))


class History(NamedTuple):
    """An export on the morning of `today`, and the factors by date that made it."""

    export: pd.DataFrame
    today: pd.Timestamp
    price: Factor
    demand: Factor


def plain(seed=0, today=TODAY, price=flat, demand=flat, first=FIRST):
    """All that was booked before `today`, for dates from the `first` on."""
    rng, today = np.random.default_rng(seed), pd.Timestamp(today)
    dates = pd.date_range(first, today + pd.Timedelta(days=365))
    dates = dates.repeat(rng.poisson(BOOKINGS * demand(dates)))
    booked = dates - pd.to_timedelta(rng.exponential(LEAD, len(dates)).astype(int), "D")
    fares = (rng.choice(FARES, len(dates)) * price(dates)).round(2)
    rows = pd.DataFrame({"departure": dates, "booked_on": booked, "fare": fares, "seats": 1})
    return History(rows[booked < today].reset_index(drop=True), today, price, demand)


def true_revenue(history, departure):
    """What a date has on hand, and draws of its revenue to come."""
    rows, date = history.export, pd.DatetimeIndex([departure])
    held = rows[(rows["departure"] == date[0]) & (rows["booked_on"] < history.today)]
    late = -np.expm1(-((date[0] - history.today).days + 1) / LEAD)
    rate = BOOKINGS * history.demand(date)[0] * late / len(FARES)
    fares = (FARES * history.price(date)[0]).round(2)
    return float(held["fare"] @ held["seats"]), np.random.default_rng(0).poisson(
        rate, (RUNS, len(FARES))
    ) @ fares


def summer(factor):
    """A season that is so many times the usual in July and August."""
    return lambda dates: np.where(dates.month.isin([7, 8]), factor, 1.0)


def holidays(factor):
    """The same from 19 June to 6 September, which keeps to no month."""
    return lambda dates: np.where((dates.day_of_year >= 170) & (dates.day_of_year < 250), factor, 1.0)


def wave(amplitude):
    """A smooth season with its peak on 20 July, or its trough if the `amplitude` is negative."""
    return lambda dates: 1 + amplitude * np.cos(2 * np.pi * (dates.day_of_year.to_numpy() - 201) / 365.25)


def trend(yearly):
    """A factor that is `yearly` times that of a year before, and 1 on the usual today."""
    return lambda dates: yearly ** ((dates - TODAY).days.to_numpy() / 365)


def closed_in_winter(dates):
    """Nothing is sold for November to April."""
    return dates.month.isin(range(5, 11)).astype(float)
