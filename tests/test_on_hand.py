"""The bookings on hand: who holds a seat, and how likely each is to give it back."""

from dataclasses import astuple, replace

import numpy as np
import pandas as pd
import pytest
from histories import hotel, sold_under

import rmtarget as rm
from rmtarget.basics.notices import collect_notices
from rmtarget.cli.main import main
from rmtarget.studies.quote import after_selling

DAY = pd.Timedelta(days=1)
QUIET = rm.read(pd.DataFrame({"fare": [200, 100], "days 9-0": [1e-9, 1e-9]}), capacity=10)


def guest_house(*rows):
    """Three weeks in which each night sells a room three days ahead and one on the day, and some `rows`."""
    nights = pd.date_range("2025-03-01", "2025-03-24")
    usual = [(night - days * DAY, night, 1, 100, "Confirmed") for night in nights for days in (3, 0)]
    table = pd.DataFrame([*usual, *rows], columns=["Booked", "Arrival", "Nights", "ADR", "Status"])
    table = table.astype({"Booked": "datetime64[ns]", "Arrival": "datetime64[ns]"})
    return table[table["Booked"] <= "2025-03-21"]


@pytest.mark.parametrize("clean", [False, True], ids=["export", "clean table"])
@pytest.mark.parametrize(
    ("row", "as_of", "seats_left", "revenue"),
    [
        (("2025-03-11", "2025-03-20", 7, 100, "No-Show"), None, 2, 100),
        (("2025-03-11", "2025-03-20", 7, 100, "No-Show"), "2025-03-21", 3, 0),
        (("2025-03-11", "2025-03-20", 7, 100, "No-Show"), "2025-03-20", 2, 100),  # nobody knows yet
        (("2025-03-11", "2025-03-20", 7, 100, "Confirmed"), None, 1, 200),
        (("2025-03-11", "2025-03-24", 1, 0, "Confirmed"), None, 1, 100),
        (("2025-03-11", "2025-03-22", 4, None, "Confirmed"), None, 1, 100),
        (("2025-03-11", "2025-03-20", 7, 0, "No-Show"), None, 2, 100),
        (("2025-03-21", "2025-03-24", 1, 0, "Confirmed"), "2025-03-21", 3, 0),
    ],
)
def test_who_holds_a_room(row, as_of, seats_left, revenue, clean):
    export = guest_house(row)
    if clean:
        export = rm.read_bookings(export)
    _, start = rm.on_sale(export, "2025-03-24", 3, as_of)
    assert (start.seats_left, start.revenue) == (seats_left, revenue)
    assert sum(booking.seats for booking in start.bookings) == 3 - seats_left


def test_a_stay_that_did_not_show_leaves_the_chance_as_it_was(tmp_path, capsys):
    row = ("2025-03-11", "2025-03-20", 7, 100, "No-Show")
    guest_house(row).to_csv(tmp_path / "export.csv", index=False)
    flags = ["--departure", "2025-03-24", "--capacity", "3", "--target", "200"]
    assert main(["solve", str(tmp_path / "export.csv"), *flags]) == 0
    assert f"{np.exp(-1):.1%}" in capsys.readouterr().out  # one request is expected, and it takes one


def test_a_room_at_no_charge_is_named_on_its_own_date_only():
    export = guest_house(("2025-03-11", "2025-03-24", 1, 0, "Confirmed"))
    for departure, named in ("2025-03-24", True), ("2025-03-23", False):
        with collect_notices() as said:
            rm.on_sale(export, departure, 3)
        assert ("holds 1 seat at no charge" in " ".join(said)) == named


def test_rooms_at_no_charge_helped_to_fill_past_nights():
    sold = sold_under(hotel(120), 38)
    staff = sold.drop_duplicates("departure").assign(days_before=120, fare=0.0, seats=2)
    with_staff = rm.forecast(pd.concat([sold, staff]), capacity=40)
    assert with_staff.equals(rm.forecast(sold, capacity=38))
    assert with_staff["demand"].sum() > 1.05 * rm.forecast(sold, capacity=40)["demand"].sum()


def test_listed_bookings_are_lost_as_wholes_at_their_own_risks():
    """By hand: a party of three at twice the usual hazards, one guest at them, and one at none."""
    problem = QUIET.with_customers(rm.Customers(cancel_rate=0.03, no_show=0.1, no_show_refund=1))
    start = rm.State(problem.periods, 5, 520, [(3, 90, 2), (1, 200), (1, 50, 0)])
    revenue = rm.evaluate(rm.first_come(problem, start=start), runs=100_000)
    guest = 0.97**10 * 0.9
    party = guest**2
    chances = [(1 - party) * (1 - guest), (1 - party) * guest, party * (1 - guest)]
    assert revenue.miss_probability([50, 51, 251, 321]) == pytest.approx([0, *np.cumsum(chances)], abs=0.005)


def test_a_party_on_hand_is_no_markov_state():
    problem = rm.Problem(
        [100], 4, np.full((3, 1), 1e-9), customers=rm.Customers(no_show=0.2, no_show_refund=1)
    )
    singles, party = (rm.State(3, 1, 300, bookings) for bookings in ([(1, 100)] * 3, [(3, 100)]))
    misses = [
        rm.evaluate(rm.solve(problem, rm.Target(300), start=each)).miss_probability(300)
        for each in (singles, party)
    ]
    assert misses == pytest.approx([1 - 0.8**3, 0.2], abs=0.005)


def test_a_policy_does_not_overbook_against_bookings_that_never_cancel():
    demand = pd.DataFrame({"fare": [100], "days 9-0": [10]})
    problem = rm.read(demand, 10).with_customers(rm.Customers(cancel_rate=0.05, bump_cost=150))
    firm = rm.State(problem.periods, 0, 1000, [(1, 100, 0)] * 10)
    knowing, guessing = (rm.solve(problem, start=each) for each in (firm, replace(firm, bookings=())))
    assert rm.evaluate(knowing, runs=10_000).mean == pytest.approx(1000, abs=5)
    assert rm.evaluate(guessing, start=firm, runs=10_000).mean < 950


def test_the_list_is_no_part_of_the_released_state():
    start = rm.State(5, 8, 300, [(2, 150)])
    assert start == rm.State(5, 8, 300) and astuple(start) == (5, 8, 300)
    assert repr(start) == "State(periods_left=5, seats_left=8, revenue=300.0)"
    assert replace(start, periods_left=4).listed(10) == start.bookings
    assert not replace(start, seats_left=7).listed(10) and not replace(start, revenue=200).listed(10)
    assert len(after_selling(QUIET, start, 3, 33.3333333).listed(10)) == 4


@pytest.mark.parametrize("bookings", [5, [(1,)], [(1, -5)], [(1.5, 100)], [(1, 100, np.nan)]])
def test_bad_bookings(bookings):
    with pytest.raises(rm.InputError, match="booking"):
        rm.State(5, 8, 300, bookings)


@pytest.fixture(scope="module")
def two_rates():
    """Prepaid bookings never cancel, and flexible ones at 2% a day. Two dates hold only one kind."""
    prepaid = hotel(450, 20, cv=0.05).assign(**{"class": "Prepaid", "fare": 90.0})
    flexible = hotel(450, 20, cv=0.05, seed=1, cancel_rate=0.02).assign(
        **{"class": "Flexible", "fare": 110.0}
    )
    return pd.concat(
        [prepaid[prepaid["departure"] != "2024-03-20"], flexible[flexible["departure"] != "2024-03-21"]]
    )


@pytest.mark.parametrize("classes", [True, False], ids=["by class", "by fare"])
@pytest.mark.parametrize(("departure", "stays"), [("2024-03-20", 0.98**20), ("2024-03-21", 1)])
def test_each_booking_has_its_own_risk(two_rates, departure, stays, classes):
    export = two_rates if classes else two_rates.drop(columns="class")
    problem, start = rm.on_sale(export, departure, 100, "2024-03-01")
    quiet = problem.scaled(0)
    kept = rm.evaluate(rm.first_come(quiet, start=replace(start, periods_left=quiet.periods)), runs=20_000)
    assert kept.mean / start.revenue == pytest.approx(stays, abs=0.04)
    assert 0.005 < problem.customers.cancel_rate < 0.013  # later bookings are of both kinds


def test_a_given_rate_holds_for_every_booking(two_rates):
    _, start = rm.on_sale(two_rates, "2024-03-21", 100, "2024-03-01", customers={"cancel_rate": 0.01})
    assert {booking.relative_risk for booking in start.bookings} == {1}


def test_a_guest_who_has_checked_in_stays():
    stays = hotel(400, 10, cancel_rate=0.03, jitter=0.2).assign(nights=5).drop(columns="no_show")
    _, start = rm.on_sale(stays, "2024-01-20", 200, "2024-01-19")
    own = stays[
        stays["departure"].between("2024-01-16", "2024-01-18") & stays["cancelled_days_before"].isna()
    ]
    in_house = [booking.relative_risk for booking in start.bookings if booking.fare in set(own["fare"])]
    assert len(in_house) >= len(own) and np.median(in_house) < 0.1


@pytest.mark.usefixtures("tiny_samples")
def test_a_saved_policy_keeps_its_bookings(two_rates, tmp_path):
    problem, start = rm.on_sale(two_rates, "2024-03-21", 100, "2024-03-18")
    policy = rm.solve(problem, start=start)
    rm.save(policy, tmp_path / "policy.npz")
    loaded = rm.load(tmp_path / "policy.npz")
    assert loaded.start.bookings == start.bookings and start.bookings[0].fare_class == "Prepaid"
    assert rm.evaluate(loaded).mean == rm.evaluate(policy).mean
