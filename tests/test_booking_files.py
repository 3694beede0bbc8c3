"""Booking histories: dates in the usual spellings, and what is left out."""

from datetime import datetime

import pandas as pd
import pytest

import rmtarget as rm
from rmtarget.basics.notices import collect_notices
from rmtarget.files.bookings import read_bookings

DEPARTS = [datetime(2025, 4, 3), datetime(2025, 3, 4)]
BOOKED = [datetime(2025, 3, 25), datetime(2025, 3, 4)]


def history(departure, **columns):
    timing = {} if "booked_on" in columns else {"days_before": 3}
    return pd.DataFrame({"departure": departure, "fare": 80} | timing | columns)


@pytest.mark.parametrize(
    "spelling",
    [
        *["%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%m-%Y", "%m/%d/%y"],
        *[
            "%d %b %Y",
            "%d-%b-%y",
            "%d%b%y",
            "%B %d, %Y",
            "%a, %d %b %Y",
            "%Y-%m-%dT%H:%M:%SZ",
            "%m/%d/%Y %I:%M %p",
        ],
    ],
)
def test_date_spellings(tmp_path, spelling):
    departs, booked = ([date.strftime(spelling) for date in dates] for dates in (DEPARTS, BOOKED))
    history(departs, booked_on=booked).to_csv(tmp_path / "b.csv", index=False)
    bookings = read_bookings(tmp_path / "b.csv")
    assert bookings.departure.tolist() == DEPARTS and bookings.days_before.tolist() == [9, 0]


def test_typed_dates_and_serial_numbers(tmp_path):
    typed = history(DEPARTS, booked_on=BOOKED)
    typed.to_excel(tmp_path / "b.xlsx", index=False)
    expected = read_bookings(typed)
    assert expected.days_before.tolist() == [9, 0]
    for same in tmp_path / "b.xlsx", history([45750, 45720], booked_on=[45741, 45720]), expected:
        pd.testing.assert_frame_equal(read_bookings(same), expected)


def test_days_are_calendar_days_and_times_tell_departures_apart():
    bookings = read_bookings(history(["2025-04-03 08:00", "2025-04-03 18:00"], booked_on="2025-04-02 23:30"))
    assert bookings.days_before.tolist() == [1, 1] and bookings.departure.nunique() == 2


def test_names_stay_names_in_file_order():
    bookings = read_bookings(history(["May gala", 40001, "007"], **{"class": ["NA", 1, "Y"]}))
    assert bookings.departure.tolist() == ["May gala", "40001", "007"]
    assert bookings["class"].tolist() == ["NA", "1", "Y"]


def test_free_and_refunded_bookings_are_counted_out():
    with collect_notices() as notices:
        bookings = read_bookings(history(list("abcd"), fare=[80, 0, -6.38, 90]))
    assert bookings.departure.tolist() == ["a", "d"] and "left out 2 of 4" in notices[0]


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (history(["03/04/2025", "04/04/2025"]), "row 0, column 'departure': '03/04/2025' is ambiguous"),
        (history(["25/03/2025", "26/03/2025", "03/27/2025"]), "row 2.*other way round"),
        (history(["2025-02-27", "2025-02-28", "2025-02-30"]), "'2025-02-30' is not a date"),
        (history(["a", None]), "row 1.*empty"),
        (history(["gala"], booked_on="2025-01-01"), "'gala' is not a date"),
        (history(["2025-01-01"], booked_on="2025-01-02"), "after the departure"),
        (history(["a"], days_before=-1), "column 'days_before'"),
        (history(["a"], fare=0), "no booking with a price"),
        (history(["a"]).drop(columns="days_before"), "no 'days_before' column"),
    ],
)
def test_refusals(frame, message):
    with pytest.raises(rm.InputError, match=message):
        read_bookings(frame)
