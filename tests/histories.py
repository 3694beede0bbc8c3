"""Made-up booking histories with a known truth."""

import numpy as np
import pandas as pd

# fare, expected requests, first day, last day
CLASSES = [(200.0, 4, 6, 0), (120.0, 5, 29, 0), (70.0, 8, 59, 14)]


def made_up(departures, cv=0.4, seed=0, freq="D", jitter=0.0):
    """Poisson requests, all scaled by one lognormal factor per departure. Prices vary by up to `jitter`."""
    rng = np.random.default_rng(seed)
    sigma = np.sqrt(np.log1p(cv**2))
    busy = rng.lognormal(-(sigma**2) / 2, sigma, departures)
    dates, parts = pd.date_range("2001-01-01", periods=departures, freq=freq), []
    for fare, demand, first, last in CLASSES:
        index = np.repeat(np.arange(departures), rng.poisson(demand * busy))
        days, prices = (
            rng.integers(last, first + 1, len(index)),
            fare + jitter * rng.uniform(-1, 1, len(index)),
        )
        parts.append(pd.DataFrame({"departure": dates[index], "days_before": days, "fare": prices.round(2)}))
    return pd.concat(parts, ignore_index=True)


def listed(rows):
    """A history from (departure, days_before, fare[, class]) rows."""
    return pd.DataFrame(rows, columns=["departure", "days_before", "fare", "class"][: len(rows[0])])
