"""Bookings at no charge take a seat, so they go with the clean table although they are no rows of it."""

import json

import pandas as pd
import pytest
from made_up_exports import read, totals

from rmtarget.exports.bookings import Bookings, load_bookings
from rmtarget.exports.settings import ReadOptions

HEADERS = ["Booking ID", "Booked", "Arrival", "Nights", "Rooms", "Total", "Status", "Cancelled on"]
PAID = [[f"P{row}", "2025-03-01", "2025-03-14", 1, 1, 100, "OK", ""] for row in range(30)]
FREE = [
    ["A", "2025-03-01", "2025-03-14", 2, 3, 0, "OK", ""],
    ["B", "2025-03-02", "2025-03-14", 1, 1, None, "OK", ""],
    ["C", "2025-03-03", "2025-03-14", 1, 1, 0, "Cancelled", "2025-03-10"],
    ["D", "2025-03-04", "2025-03-14", 1, 1, 0, "No show", ""],
]
NO_SEATS = [
    ["E", "2025-03-01", "2025-03-14", 1, 1, -40, "OK", ""],  # a refund of nothing in the file
    ["F", "2025-03-01", "2025-03-14", 1, 1, 0, "Inquiry", ""],
    ["G", "2025-04-01", "2025-03-14", 1, 1, 0, "OK", ""],  # booked after its day
    ["H", "2025-03-01", "2025-03-14", 1, 0, 0, "OK", ""],
    ["I", "2025-03-01", "2025-03-14", 1, 1, 0, "Cancelled", ""],
    ["P0", "2025-03-01", "2025-03-14", 1, 1, None, "OK", ""],  # a second guest
    *(["J", "2025-03-01", "2025-03-14", 1, 1, price, "OK", ""] for price in (100, -60, -40)),
]
EXPORT = pd.DataFrame(PAID + FREE + NO_SEATS, columns=HEADERS)
UNPRICED = pd.DataFrame(
    {
        "departure": pd.to_datetime(["2025-03-14", "2025-03-15", *["2025-03-14"] * 3]).as_unit("us"),
        "days_before": [13, 14, 12, 11, 10],
        "fare": 0.0,
        "seats": [3, 3, 1, 1, 1],
        "cancelled_days_before": [None, None, None, 4, None],
        "no_show": [False, False, False, False, True],
    }
)


def test_only_bookings_that_take_a_seat_are_unpriced():
    bookings = load_bookings(EXPORT, ReadOptions())
    pd.testing.assert_frame_equal(bookings.unpriced, UNPRICED)
    assert totals(bookings.table) == (30, 3000)


@pytest.mark.parametrize("options", [ReadOptions(), ReadOptions(price_per="seat")])
def test_they_go_with_the_clean_table(options):
    clean = read(EXPORT)[0].copy()
    assert json.loads(json.dumps(clean.attrs)) == clean.attrs  # as Parquet keeps them
    pd.testing.assert_frame_equal(Bookings.from_frame(clean).unpriced, UNPRICED)
    pd.testing.assert_frame_equal(load_bookings(clean, options).unpriced, UNPRICED)


def test_a_fare_that_the_user_sets_to_0_joins_them():
    clean = read(EXPORT)[0]
    clean.loc[0, "fare"] = 0
    assert load_bookings(clean, ReadOptions()).unpriced["seats"].tolist() == [3, 3, 1, 1, 1, 1]


def test_departures_with_names_stay_names():
    clean = read(pd.DataFrame({"departure": ["007", "008"], "days_before": 3, "fare": [0, 90]}))[0]
    assert load_bookings(clean, ReadOptions()).unpriced["departure"].tolist() == ["007"]


def test_most_exports_have_none():
    clean = read(pd.DataFrame(PAID, columns=HEADERS))[0]
    assert clean.attrs == {"nightly": True}
    pd.testing.assert_frame_equal(Bookings.from_frame(clean).unpriced, UNPRICED[:0])
