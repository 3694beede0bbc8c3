"""What a network refuses, and the sales at the edge of what it takes."""

import numpy as np
import pytest

import rmtarget as rm
from rmtarget.model.forecast import make_forecast

pytestmark = pytest.mark.usefixtures("small_network_samples")

GOOD = {
    "fares": [100, 120, 170],
    "capacities": [3, 2],
    "uses": [[1, 0, 1], [0, 1, 1]],
    "probabilities": 8 * [[0.2, 0.1, 0.15]],
}
PAPER = rm.examples.lee_hersh()
both_methods = pytest.mark.parametrize("method", ["dynamic programme", "decomposition"])


def network(**changes):
    return rm.Network(**GOOD | changes)


def by_days(demand=(2, 1, 1), **more):
    forecast = make_forecast([0, 1, 2], [5] * 3, [0] * 3, demand, **more)
    return rm.Network.from_forecast(GOOD["fares"], GOOD["capacities"], GOOD["uses"], forecast)


def refused(message):
    return pytest.raises(rm.InputError, match=message)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"fares": [100, 0, 170]}, r"fares\[1\] is 0"),
        ({"fares": [100, np.nan, 170]}, "fares"),
        ({"fares": []}, "at least one product"),
        ({"fares": [1e12, 1, 1]}, "revenue could pass the limit"),
        ({"capacities": [3, -1]}, "capacity is -1"),
        ({"capacities": [3, 1.5]}, "whole number"),
        ({"capacities": 3}, "flat list"),
        ({"uses": [[1, 0, 1], [0, 0, 1]]}, "product '2' uses no resource"),
        ({"uses": [[1, 0], [0, 1], [1, 1]]}, "a row per resource and a column per product, here 2 by 3"),
        ({"uses": [[1, 0, 1], [0, 1]]}, "rows of equal length"),
        ({"uses": [[1, 0, 0.5], [0, 1, 1]]}, "uses is 0.5"),
        ({"uses": [[1, 0, -1], [0, 1, 1]]}, "uses is -1"),
        ({"probabilities": [[0.5, 0.5, 0.5]]}, "add up to 1.5"),
        ({"probabilities": [[0.1, -0.1, 0.1]]}, "-0.1"),
        ({"probabilities": [[0.1, 0.1]]}, r"shape \(1, 2\)"),
        ({"probabilities": PAPER.arrivals}, "for 4 products, not 3"),
        ({"names": ["a", "b"]}, "2 names for 3 products"),
        ({"names": "abc"}, "a name per product, not 'abc'"),
        ({"names": 3}, "a name per product"),
        ({"resources": ["a", "a"]}, "two resources are named 'a'"),
        ({"departures": [0]}, "each of 2 resources"),
        ({"departures": [0, 3]}, "product '2' has demand after its resource '2' departs"),
        ({"customers": {"no_show": 0.1}}, "rm.Customers"),
        ({"customers": rm.Customers(buy_down=0.3)}, "buy_down is not modelled"),
        ({"customers": rm.Customers(buy_down=[0, 0, 1])}, "buy_down is not modelled"),
        ({"customers": rm.Customers(no_show=[0.1, 0.2])}, "no_show has 2 values"),
        ({"customers": rm.Customers(no_show=0.1, bump_cost=50)}, "without end would pay"),
        ({"customers": rm.Customers(max_overbooking=2)}, "needs a bump_cost"),
    ],
)
def test_bad_arrays(changes, message):
    with refused(message):
        network(**changes)


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ({"fare_sd": [5, 5, 5]}, "fare_sd is not modelled"),
        ({"price_level_cv": 0.1}, "price_level_cv is not modelled"),
        ({"dated": False}, "static table"),
        ({"demand": [1e8, 1, 1]}, "expected requests is past the limit"),
    ],
)
def test_bad_forecasts(more, message):
    with refused(message):
        by_days(**more)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"capacities": np.ones(1_001)}, "1,001 resources"),
        ({"capacities": [10**7, 1]}, "seats on one resource"),
        ({"capacities": [1000] * 101}, "101,000 seats in all"),
        ({"fares": np.ones(20_001)}, "20,001 products"),
    ],
)
def test_a_size_past_its_limit_is_refused_before_the_other_arrays_are_read(changes, message):
    with refused(f"{message} is past the limit"):
        network(uses=None, probabilities=None, **changes)


def test_the_arrays_are_its_own():
    uses = np.array(GOOD["uses"], bool)
    table = np.array(GOOD["probabilities"])
    own = network(uses=uses, probabilities=table)
    uses[:] = True
    table[:] = 0
    assert rm.solve(own).value == rm.solve(network()).value


@pytest.mark.parametrize("objective", [rm.VaR(), rm.CVaR(), rm.Utility(0.01), rm.Expected(np.sqrt)], ids=type)
def test_other_objectives(objective):
    with refused(f"not for {type(objective).__name__}"):
        rm.solve(network(), objective)
    with refused(f"not for {type(objective).__name__}"):
        rm.quote(network(), objective, 1, product=0)


def test_other_methods(caplog):
    with refused("'fluid', but that is for one resource"):
        rm.solve(network(), method="fluid")
    with refused("only a network"):
        rm.solve(PAPER, method="decomposition")
    with refused("past its limit, with about 10.70 vectors"):
        rm.solve(rm.examples.hotel(), method="dynamic programme")
    rm.solve(network(), rm.Target(300), step=10)
    assert "no grid of revenue" in caplog.text


@pytest.mark.parametrize(
    ("state", "message"),
    [
        ((9, [3, 2], 0), "periods_left is 9"),
        ((5, 2, 0), "each of 2 resources"),
        ((5, [1, 1, 1], 0), "each of 2 resources"),
        ((5, [1, 3], 0), "3 for resource '2', but its capacity is 2"),
        ((5, [-1, 1], 0), "seats_left is -1"),
        ((5, [1.5, 1], 0), "whole number"),
        ((5, [1, 1], -1), "revenue is -1"),
    ],
)
def test_bad_states(state, message):
    policy = rm.solve(network())
    for ask in (
        lambda: rm.solve(network(), start=rm.State(*state)),
        lambda: rm.evaluate(policy, start=rm.State(*state)),
        lambda: policy.accepts(*state, 0),
        lambda: policy.bid_prices(*state),
    ):
        with refused(message):
            ask()


@pytest.mark.parametrize(
    ("bookings", "message"),
    [
        ([(1, 100)], "name of its product"),
        ([(1, 100, 1, "x")], "no product"),
        ([(1, 100, 1, "3")], "only 0 are sold"),
    ],
)
def test_bad_bookings_on_hand(bookings, message):
    with refused(message):
        rm.solve(network(customers=rm.Customers(cancel_rate=0.1)), start=rm.State(5, [2, 2], 100, bookings))


def test_bad_requests():
    policy = rm.solve(network())
    for product, message in (3, "at most 2"), (-1, "at least 0"), ("x", "no product is named 'x'"):
        with refused(message):
            policy.accepts(5, [1, 1], 0, product)
    with refused("seats is 0"):
        policy.accepts(5, [1, 1], 0, 0, seats=0)
    with refused("do not broadcast"):
        policy.accepts([5, 4], [1, 1], 0, [0, 1, 2])
    with refused("name the product"):
        rm.quote(network(), rm.Mean(), 1)
    with refused("only 2 seats of resource '2'"):
        rm.quote(network(), rm.Mean(), 3, product=2)


def test_a_network_and_a_single_leg_do_not_mix():
    policy = rm.solve(network())
    leg = rm.solve(PAPER)
    for ask in (
        lambda: rm.evaluate(policy, PAPER),
        lambda: rm.simulate(leg, problem=network()),
        lambda: rm.compare([policy, leg], 300),
        lambda: rm.quote(PAPER, rm.Mean(), 1, product=0),
        lambda: rm.miss_curve(network(), [300]),
        lambda: rm.protect(network(), [1, 2]),
        lambda: rm.emsr_b(network()),
    ):
        with refused("(?i)network"):
            ask()
    with refused("seats_left must be a number"):
        rm.solve(PAPER, start=rm.State(5, [1, 1]))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"fares": [100, 120, 171]}, "other products or fares"),
        ({"uses": [[1, 1, 1], [0, 1, 1]]}, "other products or fares"),
        ({"probabilities": 9 * [[0.2, 0.1, 0.15]]}, "another length"),
        ({"capacities": [4, 2]}, "knows up to 3 seats"),
    ],
)
def test_a_policy_is_not_judged_on_a_network_that_it_does_not_know(changes, message):
    with refused(message):
        rm.evaluate(rm.solve(network()), network(**changes))


NOTHING_TO_EARN = {
    "no periods": lambda: network(probabilities=np.zeros((0, 3))),
    "no demand": lambda: network(probabilities=np.zeros((4, 3))),
    "no demand by days": lambda: by_days([0, 0, 0]),
    "no seats": lambda: network(capacities=[0, 0]),
    "no product fits": lambda: network(uses=[[4, 0, 1], [0, 3, 3]]),
}


@both_methods
@pytest.mark.parametrize("name", NOTHING_TO_EARN)
def test_nothing_to_earn(name, method):
    empty = NOTHING_TO_EARN[name]()
    assert rm.solve(empty, method=method).value == rm.first_come(empty).value == 0
    policy = rm.solve(empty, rm.Target(100), method=method)
    assert policy.value == pytest.approx(1)
    assert not rm.simulate(policy, 10).revenue.any()


@both_methods
@pytest.mark.parametrize("state", [(0, [1, 1], 250), (5, [0, 0], 250)], ids=["over", "sold out"])
def test_nothing_more_to_earn(state, method):
    start = rm.State(*state)
    policy = rm.solve(network(), start=start, method=method)
    assert (policy.value, policy.bound) == pytest.approx((250, 250))
    assert np.isinf(policy.bid_prices(*state)).all()
    for target, miss in (250, 0), (250.01, 1):
        assert rm.solve(network(), rm.Target(target), start=start, method=method).value == miss


@both_methods
@pytest.mark.parametrize(("target", "miss"), [(0, 0), (200, 0), (10_000, 1)])
def test_a_target_that_is_settled_costs_nothing(target, miss, method):
    more = {"start": rm.State(8, [2, 2], 200), "method": method}
    policy = rm.solve(network(), rm.Target(target), **more)
    assert policy.value == pytest.approx(miss)
    assert rm.evaluate(policy).mean == pytest.approx(rm.solve(network(), **more).value)


@pytest.mark.parametrize("seats_left", [-1, -4])
def test_an_overbooked_start_pays_for_its_bumps(seats_left):
    """Nobody is lost, so all beyond capacity are bumped. The second start is past the cap."""
    overbooked = network(customers=rm.Customers(bump_cost=500, max_overbooking=2))
    policy = rm.solve(overbooked, start=rm.State(8, [seats_left, 0], 3000))
    assert (policy.value, policy.bound) == pytest.approx([3000 + 500 * seats_left] * 2)
    assert rm.evaluate(policy).expected_bumped == -seats_left


@both_methods
@pytest.mark.parametrize("unit", [1e-7, 1e9])
def test_the_unit_of_money_does_not_matter(unit, method):
    rescaled = network(fares=unit * np.array(GOOD["fares"]))
    usual = rm.solve(network(), rm.Target(300), method=method)
    policy = rm.solve(rescaled, rm.Target(300 * unit), method=method)
    assert (policy.value, policy.bound / unit) == pytest.approx((usual.value, usual.bound), rel=1e-4)
