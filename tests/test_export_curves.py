"""Booking curves with a column for each day before departure, checked against the pickups that made them."""

import numpy as np
import pandas as pd
import pytest
from made_up_exports import HOTEL, as_proposed, check, headed, read, refusal, stays, totals

DAYS = [30, 14, 7, 3, 1, 0]
DATES = pd.date_range("2025-03-14", periods=20)
PICKUPS = pd.DataFrame(np.random.default_rng(0).poisson(5, (20, 6)), DATES, DAYS)
TOTALS = PICKUPS.cumsum(axis=1)
SOLD = PICKUPS.sum().sum()


def matrix(counts, header="D-{}", day="Departure date", **more):
    table = counts.rename(columns=header.format).rename_axis(day).reset_index()
    return table.assign(**{"Fare": 100} | more)


def same_pickups(bookings, pickups=PICKUPS):
    found = bookings.groupby(["departure", "days_before"])["seats"].sum()
    right = pickups.stack()
    return found.to_dict() == right[right > 0].to_dict()


@pytest.mark.parametrize(
    "header",
    ["{}", "{}.0", "-{}", "D-{}", "DBA {}", "{} days", "J-{}", "Dmin{:03}", "{}_seats_sold", "päivä {}"],
)
@pytest.mark.parametrize("counts", [TOTALS, PICKUPS, TOTALS.iloc[:, ::-1], PICKUPS.iloc[:, ::-1]])
def test_any_header_in_either_order(header, counts, tmp_path):
    matrix(counts, header).to_csv(path := tmp_path / "curves.csv", index=False)
    bookings, notices = read(path)
    assert same_pickups(bookings) and totals(bookings) == (SOLD, 100 * SOLD) and "not used" not in notices


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_bare_numbers_beside_an_unknown_header(suffix, tmp_path):
    table = TOTALS.rename_axis("Päivä")
    path = tmp_path / f"curves.{suffix}"
    table.to_csv(path) if suffix == "csv" else table.to_excel(path)
    assert same_pickups(as_proposed(path, fill={"fare": 100})[0])


@pytest.mark.parametrize(
    "headers",
    [
        ["D-30", "D-14", "D-7", "D-3", "D-1", "D0"],
        ["30 days", "14 days", "7 days", "3 days", "1 day", "0 days"],
        ["30+", "14-29", "7-13", "3-6", "1-2", "0"],
        ["30", "14", "7", "3", "1", "Final"],
        ["T-30", "T-14", "T-7", "T-3", "T-1", "Day of arrival"],
    ],
)
def test_headers_that_are_not_quite_alike(headers):
    assert same_pickups(read(matrix(TOTALS.set_axis(headers, axis=1), "{}", Capacity=60))[0])


@pytest.mark.parametrize("last", ["D", "Same day"])
def test_the_pickup_of_the_day_itself(last):
    assert same_pickups(read(matrix(PICKUPS).rename(columns={"D-0": last}))[0])


def test_weeks():
    bookings = read(matrix(TOTALS, "{} weeks out"))[0]
    assert same_pickups(bookings, PICKUPS.rename(columns=lambda weeks: 7 * weeks))


@pytest.mark.parametrize("counts", [TOTALS, PICKUPS])
@pytest.mark.parametrize("empty", [np.nan, "-", 0])
def test_days_not_yet_reached(counts, empty):
    reached = np.array([[date - pd.Timedelta(days=day) <= DATES[5] for day in DAYS] for date in DATES])
    bookings = read(matrix(counts.astype(object).where(reached, empty)))[0]
    assert same_pickups(bookings, PICKUPS.where(reached, 0))
    assert bookings["cancelled_days_before"].isna().all()


def test_pickups_that_only_rise():
    rising = pd.DataFrame([[1, 2, 4, 7], [0, 3, 3, 9]], DATES[:2], [21, 14, 7, 0])
    assert same_pickups(read(matrix(rising, Sold=[14, 15]))[0], rising)
    assert same_pickups(read(matrix(rising), columns={"seats": "D-7"})[0], rising)
    assert "columns={'seats': 'Pickup 0'}" in refusal(matrix(rising, "Pickup {}"))
    assert totals(read(matrix(rising))[0])[0] == 16


def test_net_pickups_and_totals_that_hardly_move():
    net = pd.DataFrame([[5, 4, -2, 3]], DATES[:1], [21, 14, 7, 0])
    assert totals(read(matrix(net))[0])[0] == 10
    bookings, text = as_proposed(matrix(0 * net + [50, 53, 49, 51]))
    assert totals(bookings)[0] == 51 and "as seats or as cumulative" in text


def test_counts_that_fall_are_refused():
    assert "fall towards departure" in refusal(matrix(60 - TOTALS))


def test_prices():
    final = TOTALS[0].to_numpy()
    table = matrix(TOTALS).drop(columns="Fare")
    assert set(read(table.assign(Revenue=80 * final))[0]["fare"].round(6)) == {80}
    revenues = (PICKUPS * [60, 70, 80, 90, 100, 110]).cumsum(axis=1)
    bookings = read(table.join(revenues.add_prefix("Revenue ").reset_index(drop=True)))[0]
    assert bookings.groupby("days_before")["fare"].mean().round(6).tolist() == [110, 100, 90, 80, 70, 60]


def test_a_curve_for_each_class_and_hotel():
    both = pd.concat([matrix(TOTALS, Class="Y"), matrix(TOTALS, Class="Q", Fare=50)])
    table = pd.concat([both.assign(Hotel="A"), both.assign(Hotel="B")])
    assert totals(as_proposed(table)[0]) == (2 * SOLD, 150 * SOLD)


def test_text_among_the_counts_is_named():
    table = matrix(TOTALS.astype(object))
    table.loc[3, "D-7"] = "closed"
    assert "row 3, column 'D-7': 'closed' is not a number" in refusal(table)


def test_numbered_columns_of_bookings_are_no_curve():
    table = headed(stays(), **HOTEL).assign(**{f"Day {number}": 20 * number for number in (1, 2, 3)})
    assert "not used: columns 'Day 1'" in check(table, stays())


def test_pickups_that_grow_towards_departure_are_not_taken_for_totals():
    growing = pd.DataFrame(np.random.default_rng(0).poisson([1, 2, 3, 5, 8, 12], (20, 6)), DATES, DAYS)
    assert same_pickups(as_proposed(matrix(growing))[0], growing)


def test_the_pickups_of_a_pace_report_are_no_curve():
    table = pd.DataFrame({"Date": DATES[:2], "As of": "2025-03-01", "Rooms sold": [30, 20], "ADR": 100})
    table = table.assign(**{"1 day": [1, 0], "7 days": [5, 2], "14 days": 9})
    assert totals(as_proposed(table)[0]) == (50, 5000)


@pytest.mark.parametrize("day", ["Stay date", "Date", "departure", "Hari"])
def test_dates_as_serial_numbers(day):
    table = matrix(TOTALS, day=day)
    table[day] = (table[day] - pd.Timestamp("1899-12-30")).dt.days
    assert same_pickups(as_proposed(table)[0])


@pytest.mark.parametrize("day", ["departure", "Departure ID"])
def test_departures_numbered_like_serials_stay_names(day):
    table = pd.DataFrame({day: [45730, 45731], "days_before": 3, "fare": 100})
    assert list(read(table)[0]["departure"].astype(str)) == ["45730", "45731"]
