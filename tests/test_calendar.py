"""Which dates with no booking count as departures that sold nothing."""

import numpy as np
import pandas as pd
import pytest
from made_up_exports import headed, stays

import rmtarget as rm

YEAR = pd.date_range("2025-01-06", periods=364)
TIMETABLES = {
    "daily": YEAR,
    "weekly": YEAR[::7],
    "fortnightly": YEAR[::14],
    "three a week": YEAR[YEAR.day_of_week.isin([0, 2, 4])],
    "closed in summer": YEAR[~YEAR.month.isin([6, 7, 8])],
}


def history(dates, counts):
    return pd.DataFrame({"departure": dates.repeat(counts), "days_before": 3, "fare": 80})


@pytest.mark.parametrize("dates", TIMETABLES.values(), ids=TIMETABLES)
def test_thin_demand_is_averaged_over_the_timetable(dates):
    counts = np.random.default_rng(0).poisson(1.2, len(dates))
    ends = np.append(True, np.diff(dates) > pd.Timedelta("14D"))
    counts[ends | np.roll(ends, -1)] = 1  # nothing can show an empty first or last date
    forecast = rm.forecast(history(dates, counts))
    assert (counts == 0).any() and forecast["demand"].sum() == pytest.approx(counts.mean(), abs=1e-5)
    assert forecast["sd"][0] == pytest.approx(max(counts.std(ddof=1), counts.mean() ** 0.5), abs=1e-5)


def test_a_busy_service_has_no_empty_dates():
    dates = YEAR[np.random.default_rng(0).random(364) < 0.4]
    assert rm.forecast(history(dates, 12))["demand"].sum() == 12


def test_separate_events_have_none_either():
    dates = YEAR[0] + pd.to_timedelta(np.cumsum(np.random.default_rng(0).integers(5, 25, 20)), unit="D")
    assert rm.forecast(history(dates, 1))["demand"].sum() == 1


def test_some_weekdays_of_a_hotel():
    bookings = rm.read_bookings(
        headed(stays(400), lead="Lead time", start="Arrival", nights="Nights", rate="ADR")
    )
    saturdays = bookings[bookings["departure"].dt.day_of_week == 5]
    assert rm.forecast(saturdays)["demand"].sum() == pytest.approx(
        saturdays.groupby("departure").size().mean()
    )


def test_a_backtest_misses_on_empty_and_cancelled_dates():
    table = history(YEAR[:28].delete([8, 9, 22]), 1).assign(seats=2, cancelled_days_before=np.nan)
    table.loc[table["departure"] == YEAR[10], "cancelled_days_before"] = 1
    result = rm.backtest(table, capacity=3, target=160)
    assert result.attrs["held_out"] == [f"{day:%F}" for day in [*YEAR[7:14], *YEAR[21:28]]]
    assert result.attrs["revenue"]["first come"] == [
        160,
        0,
        0,
        0,
        160,
        160,
        160,
        160,
        0,
        160,
        160,
        160,
        160,
        160,
    ]


def test_nothing_stayed():
    with pytest.raises(rm.InputError, match="no demand to forecast"):
        rm.forecast(history(YEAR[:3], 1).assign(no_show=True))
