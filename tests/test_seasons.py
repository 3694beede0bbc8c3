"""Seasons, trends and closures, on exports whose truth is known."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import rmtarget as rm
from benchmarks import seasons
from benchmarks.known_truth import TODAY, closed_in_winter, plain, summer, true_revenue
from rmtarget.basics.notices import collect_notices


def notices_of(export, departure, capacity=60, **given):
    with collect_notices() as said:
        rm.on_sale(export, departure, capacity, **given)
    return " ".join(said)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("season", "departure", "days"),
    [
        ("Summer prices × 0.7", "2025-07-05", 10),
        ("Summer prices × 1.5", "2025-07-20", 49),
        ("Summer demand × 0.7", "2025-07-20", 49),
        ("Summer demand × 1.5", "2025-07-20", 180),
        ("Steps in both", "2025-09-20", 30),
        ("A trough in both", "2025-07-20", 90),
        ("Prices × 0.7 a year", "2025-11-28", 180),
        ("Closed in winter", "2025-05-20", 108),
    ],
)
def test_two_years_show_the_season(season, departure, days):
    mean_error, miss_error = seasons.seed_errors(season, departure, days, range(8)).mean(axis=0)
    assert abs(mean_error) < 0.05 and abs(miss_error) < 0.08


@pytest.mark.slow
def test_a_weekly_service_has_a_season_too():
    """A ferry with 100 bookings a sailing, whose summer is only nine sailings long."""

    def mondays(dates):
        return 5 * (dates.day_of_week == 0) * summer(1.5)(dates)

    shares = []
    for seed in range(6):
        history = plain(seed, "2025-03-23", summer(1.2), mondays, first="2023-03-23")
        problem, _ = rm.on_sale(history.export, "2025-07-21", 300)
        shares.append(problem.demand @ problem.fares / true_revenue(history, "2025-07-21")[1].mean())
    assert np.mean(shares) == pytest.approx(1, abs=0.05)


def test_the_recorded_study_covers_every_case():
    cases = json.loads(Path(seasons.__file__).with_suffix(".json").read_text())["cases"]
    recorded = [(case["season"], case["departure"], case["days"]) for case in cases]
    assert recorded == [(season, *date) for season in seasons.SEASONS for date in seasons.DATES]


@pytest.mark.parametrize(
    ("today", "departure", "fares"),
    [
        ("2025-06-01", "2025-07-20", [98, 70, 42]),
        ("2025-07-15", "2025-07-20", [98, 70, 42]),
        ("2025-08-25", "2025-09-10", [140, 100, 60]),
    ],
)
def test_a_date_sells_at_the_fares_of_its_own_season(today, departure, fares):
    history = plain(today=today, price=summer(0.7))
    problem, _ = rm.on_sale(history.export, departure, 60)
    assert problem.fares.tolist() == fares
    assert problem.demand == pytest.approx(np.full(3, problem.demand.mean()), rel=0.25)


def test_a_first_summer_shows_in_the_fares_on_hand():
    history = plain(today="2025-06-25", price=summer(0.7), first="2025-01-01")
    problem, _ = rm.on_sale(history.export, "2025-07-05", 60)
    assert problem.fares / problem.fares[0] == pytest.approx([1, 100 / 140, 60 / 140], rel=0.02)
    assert problem.fares[0] < 125


def test_a_last_year_that_misled_counts_for_little():
    """Each year's busy months are other ones, so last year has been a poor guide."""

    def wandering(dates):
        return np.where((dates.month + 4 * dates.year + 4) % 12 < 3, 1.6, 1.0)

    quiet, busy_last_year = "2025-01-20", pd.DatetimeIndex(["2025-01-20", "2024-01-20"])
    assert wandering(busy_last_year).tolist() == [1, 1.6]
    histories = [plain(seed, "2025-01-06", demand=wandering) for seed in range(3)]
    found = np.mean([rm.forecast(each.export, departure=quiet)["demand"].sum() for each in histories])
    assert found == pytest.approx(20 * -np.expm1(-15 / 20), rel=0.15)


@pytest.mark.parametrize(("days", "warned"), [(100, True), (340, True), (400, False)])
def test_less_than_a_year_cannot_foresee_a_season(days, warned):
    history = plain(first=TODAY - pd.Timedelta(days=days))
    assert ("a change of season cannot be foreseen" in notices_of(history.export, "2025-07-20")) == warned


@pytest.mark.parametrize(
    ("today", "departure"),
    [("2024-10-20", "2024-11-01"), ("2024-10-20", "2024-12-15"), ("2025-02-01", "2025-04-30")],
)
def test_a_season_that_never_sold_is_closed(today, departure):
    export = plain(today=today, demand=closed_in_winter).export
    with pytest.raises(rm.InputError, match=f"{departure} is in a closed season"):
        rm.on_sale(export, departure, 60)


def test_a_fortnight_that_is_closed_every_year():
    history = plain(today="2024-12-01", demand=lambda dates: 1.0 * (dates.day_of_year > 14))
    with pytest.raises(rm.InputError, match="closed season"):
        rm.on_sale(history.export, "2025-01-07", 60)
    assert "closed" not in notices_of(history.export, "2025-01-15")


def test_a_first_winter_that_has_bookings_is_open():
    history = plain(today="2024-10-20", demand=lambda dates: closed_in_winter(dates) + (dates > "2024-10-31"))
    assert "never sold in earlier years" in notices_of(history.export, "2024-11-20")


def test_a_closure_that_is_listed_as_an_event_does_not_recur():
    def renovated(dates):
        return 1.0 * ((dates < "2025-02-01") | (dates > "2025-03-15"))

    export = plain(demand=renovated, first="2024-04-01").export
    works = pd.DataFrame({"first": ["2025-02-01"], "last": ["2025-03-15"], "name": ["Renovation"]})
    with pytest.raises(rm.InputError, match="--events"):
        rm.on_sale(export, "2026-02-20", 60)
    problem, _ = rm.on_sale(export, "2026-02-20", 60, events=works)
    assert problem.demand.sum() == pytest.approx(20, rel=0.1)


@pytest.mark.parametrize("first", ["2022-01-01", "2024-05-01"])
@pytest.mark.parametrize("today", ["2025-02-01", "2025-04-01"])
def test_early_bookings_for_the_next_season_are_real(first, today):
    history = plain(today=today, demand=closed_in_winter, first=first)
    departure = history.export["departure"].iloc[-1]
    on_hand, to_come = true_revenue(history, departure)
    with collect_notices() as said:
        problem, start = rm.on_sale(history.export, departure, 60)
    assert departure > history.today and start.revenue == on_hand > 0
    assert problem.demand @ problem.fares == pytest.approx(to_come.mean(), rel=0.15)
    assert "misdated" not in " ".join(said) and "Nothing is booked" not in " ".join(said)


@pytest.mark.parametrize("days", [0, 7, 21, 200])
def test_an_export_with_no_dates_on_sale_is_named_at_any_distance(days):
    whole = plain().export
    departure = TODAY + pd.Timedelta(days=days)
    assert "leaves out what is still on sale" in notices_of(whole[whole["departure"] < TODAY], departure)
    assert "leaves out" not in notices_of(whole, departure)


def test_an_export_that_ends_with_the_guests_in_house_is_named_too():
    stays = plain(first="2025-01-01").export.assign(nights=7)
    assert "leaves out" in notices_of(stays[stays["departure"] < TODAY], "2025-06-03", capacity=300)
    assert "leaves out" not in notices_of(stays, "2025-12-03", capacity=300)


def test_a_season_that_is_over_is_no_export_cut_short():
    export = plain(today="2024-10-20", demand=closed_in_winter).export
    assert "leaves out" not in notices_of(export, "2025-06-15")


def test_sales_stop_at_a_ceiling_below_the_capacity():
    """A house of 18 rooms is given as 20, and one night has 17 of them on hand a month ahead."""
    rows = plain().export.sort_values("booked_on")
    night = pd.Timestamp("2025-07-01")
    early = rows.tail(17).assign(departure=night, booked_on=pd.Timestamp("2025-05-20"))
    rows = pd.concat([rows[rows["departure"] != night], early])
    sold = rows[rows.groupby("departure").cumcount() < 18]
    with collect_notices() as said:
        problem, start = rm.on_sale(sold, night, 20)
    assert start.seats_left == 3 and problem.demand.sum() < 3
    assert "at or just below 18 seats" in " ".join(said)
    assert rm.on_sale(sold, night, 18)[0].demand.sum() > 12
