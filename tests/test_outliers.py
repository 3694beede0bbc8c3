"""No single row moves a stated chance by much, unless it is a real booking of that date."""

import numpy as np
import pandas as pd
import pytest
from histories import hotel

import rmtarget as rm
from benchmarks.known_truth import TODAY, closed_in_winter, plain, summer
from rmtarget.basics.notices import collect_notices
from rmtarget.solvers.baselines import baseline

DAY = pd.Timedelta(days=1)
PLAIN = plain(first="2023-04-01").export
FEW_POINTS = 0.05
RUNS = 20_000  # two samples then differ by about 0.005


def stated(export, departure, capacity=60):
    """The distribution of a date's revenue, sold to all comers, and the notices."""
    with collect_notices() as said:
        problem, start = rm.on_sale(export, departure, capacity)
    return baseline(problem, start, "First come", RUNS).revenue(), " ".join(said)


def with_row(export, departure, booked_on, **changes):
    row = export.tail(1).assign(departure=pd.Timestamp(departure), booked_on=pd.Timestamp(booked_on))
    return pd.concat([export, row.assign(**{"fare": 100.0} | changes)], ignore_index=True)


def moved(before, after):
    target = before.value_at_risk(0.3) - 0.5
    return abs(after.miss_probability(target) - before.miss_probability(target))


def real_export():
    """Parties, cancellations, free prices and weekdays."""
    rows = hotel(940, 25, weekdays=True, jitter=0.2, cancel_rate=0.005, party_sizes=[0.6, 0.3, 0.1])
    booked_on = rows["departure"] - rows.pop("days_before") * DAY
    cancelled_on = rows["departure"] - rows.pop("cancelled_days_before") * DAY
    rows = rows.assign(booked_on=booked_on, cancelled_on=cancelled_on.where(cancelled_on < TODAY))
    rows = rows[booked_on < TODAY].drop(columns="no_show")
    return rows.sort_values("cancelled_on", ignore_index=True)  # the last row, which is copied, stayed


EXPORTS = {
    "plain": lambda: PLAIN,
    "stays": lambda: PLAIN.assign(nights=1),
    "short": lambda: plain(1, first="2025-01-01").export,
    "seasonal": lambda: plain(2, first="2023-04-01", price=summer(0.7), demand=summer(1.4)).export,
    "closed": lambda: plain(3, first="2023-04-01", demand=closed_in_winter).export.assign(nights=1),
    "real": real_export,
}


def random_row(rng, export, asked):
    """A row with any of the usual mistakes, for a date that the forecast of `asked` leans on."""
    anchors = [asked, asked - 365 * DAY, TODAY - 10 * DAY, export["departure"].min(), TODAY - 200 * DAY]
    departure = anchors[rng.integers(len(anchors))] + int(rng.choice([-20, -3, -1, 1, 2, 6])) * DAY
    booked_on = min(departure, TODAY - DAY) - int(rng.choice([0, 2, 9, 40, 700])) * DAY
    mistake = rng.choice(["seats", "fare", "date", "nights"])
    changes = {}
    if mistake == "seats":
        changes["seats"] = int(rng.choice([3, 4, 6, 12, 40, 5000]))
    elif mistake == "fare":
        changes["fare"] = float(rng.choice([0.01, 10, 250, 400, 1000, 1e6]))
    elif mistake == "nights" and "nights" in export and departure > asked:
        changes["nights"] = int(rng.choice([9, 30, 365]))
    elif mistake == "nights" and "nights" in export:
        changes["nights"] = (asked - departure).days
    else:
        booked_on = TODAY + int(rng.choice([0, 1, 3, 10, 200])) * DAY
        departure = max(departure, booked_on + 60 * DAY)
    return with_row(export, departure, booked_on, **changes)


@pytest.mark.slow
@pytest.mark.parametrize("kind", EXPORTS)
def test_no_single_row_moves_the_chance(kind):
    export = EXPORTS[kind]()
    rng = np.random.default_rng(list(EXPORTS).index(kind))
    for days in 3, 45:
        asked = TODAY + days * DAY
        before, _ = stated(export, asked, capacity=150)
        for _ in range(5):
            changed = random_row(rng, export, asked)
            assert moved(before, stated(changed, asked, capacity=150)[0]) < FEW_POINTS, changed.tail(1)


@pytest.fixture(scope="module")
def mid_june():
    return stated(PLAIN, "2025-06-15")[0]


@pytest.mark.parametrize(
    ("departure", "booked_on", "changes", "words"),
    [
        (
            "2025-05-20",
            "2025-05-15",
            {"seats": 5000},
            "5,000 seats at 100 for 2025-05-20, booked on 2025-05-15",
        ),
        ("2024-06-15", "2024-06-10", {"seats": 200}, "200 seats at 100 for 2024-06-15"),
        ("2025-06-05", "2025-05-28", {"seats": 5000}, "5,000 seats at 100 for 2025-06-05"),
        ("2025-06-14", "2025-05-28", {"fare": 1000.0}, "1 seat at 1,000 for 2025-06-14"),
        ("2025-05-20 14:00", "2025-05-15", {}, "for 2025-05-20 14:00"),
        ("2025-07-31", "2025-06-03", {}, "misdated, since no other booking is so late: 1 seat at 100"),
        ("2025-07-31", "2025-06-07", {}, "booked on 2025-06-07"),
        ("2026-07-31", "2026-05-28", {}, "as of the morning of 2025-06-01"),
    ],
)
def test_such_a_row_is_named_and_changes_nothing(mid_june, departure, booked_on, changes, words):
    after, said = stated(with_row(PLAIN, departure, booked_on, **changes), "2025-06-15")
    assert words in said and after.mean == pytest.approx(mid_june.mean, rel=0.002)


def test_a_cheap_group_on_hand_is_real_but_sets_no_prices():
    problem, start = rm.on_sale(PLAIN, "2025-06-15", 60)
    export = with_row(PLAIN, "2025-06-15", "2025-05-28", fare=40.0, seats=30)
    with_group, after = rm.on_sale(export, "2025-06-15", 60)
    assert (after.seats_left, after.revenue) == (start.seats_left - 30, start.revenue + 1200)
    assert with_group.demand == pytest.approx(problem.demand)
    assert problem.demand == pytest.approx([20 / 3 * -np.expm1(-15 / 20)] * 3, rel=0.15)


def test_regular_groups_are_demand():
    groups = PLAIN.assign(seats=np.where(PLAIN.index % 200 == 0, 21, 1))
    _, said = stated(groups, "2025-09-15", capacity=150)
    problem, _ = rm.on_sale(groups, "2025-09-15", 150)
    assert "does not learn" not in said and len(problem.customers.party_sizes) == 21


def test_a_dear_date_is_no_outlier():
    is_eve = PLAIN["departure"] == "2025-06-10"
    assert 3 <= is_eve.sum() < 15
    assert "does not learn" not in stated(PLAIN.assign(fare=PLAIN["fare"].mask(is_eve, 450)), "2025-06-15")[1]


def test_a_rare_class_is_no_outlier():
    is_suite = PLAIN.index % 4000 == 0
    export = PLAIN.assign(
        fare=PLAIN["fare"].mask(is_suite, 2000), **{"class": np.where(is_suite, "Suite", "Room")}
    )
    assert "does not learn" not in stated(export, "2025-06-15")[1]


def test_a_quiet_weekend_is_no_mistake():
    """Nobody books on a Saturday or Sunday, and one booking has come on Monday morning."""
    weekdays = PLAIN[PLAIN["booked_on"].dt.day_of_week < 5]
    _, said = stated(with_row(weekdays, "2025-07-31", "2025-05-31"), "2025-06-15")
    assert "as of the morning of 2025-06-01" in said and "misdated" not in said


def test_a_late_row_that_nothing_explains_is_refused():
    past = PLAIN[PLAIN["departure"] < TODAY]
    with pytest.raises(rm.InputError, match="bookings stop on 2025-05-31, but for a few"):
        rm.on_sale(with_row(past, "2025-07-02", "2025-06-30"), "2025-07-15", 60)


def test_a_typical_departure_does_not_learn_from_one_either():
    past = PLAIN[PLAIN["departure"] < "2023-08-01"]
    with collect_notices() as said:
        table = rm.forecast(with_row(past, "2023-05-20", "2023-05-15", seats=5000))
    assert table.equals(rm.forecast(past)) and "5,000 seats" in " ".join(said)
