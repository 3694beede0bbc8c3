"""A network of one resource gives the single leg's answer, and so does one with an idle second resource."""

import numpy as np
import pandas as pd
import pytest

import rmtarget as rm

pytestmark = pytest.mark.usefixtures("small_network_samples", "tiny_samples")

PAPER = rm.examples.lee_hersh()
BY_DAYS = pd.DataFrame({"fare": [200, 120, 70], "days 9-4": [1, 3, 8], "days 3-0": [3, 2, 1]})
LEGS = {
    "the paper's": (lambda: PAPER, 1200),
    "parties": (lambda: PAPER.with_customers(rm.Customers([0.6, 0.4])), 1400),
    "by days": (lambda: rm.read(BY_DAYS, 10), 1100),
    "cancellations": (lambda: PAPER.with_customers(rm.Customers(cancel_rate=0.01)), 1100),
    "overbooking": (lambda: PAPER.with_customers(rm.Customers(no_show=0.2, bump_cost=300)), 1300),
    "large": (lambda: rm.examples.leg(60, 6, 300), None),
}


def as_network(leg, idle_seats=()):
    uses = np.zeros((1 + len(idle_seats), len(leg.fares)), int)
    uses[0] = 1
    return rm.Network(leg.fares, [leg.capacity, *idle_seats], uses, leg.arrivals, customers=leg.customers)


def usual(name):
    make, target = LEGS[name]
    leg = make()
    return leg, rm.Target(target or int(0.95 * rm.solve(leg).value))


@pytest.mark.parametrize("idle_seats", [(), (3,)])
def test_the_papers_example(idle_seats):
    network = as_network(PAPER, idle_seats)
    periods, seats, revenue, product = np.ix_(range(31), range(11), range(0, 1400, 50), range(4))
    vectors = np.stack(np.broadcast_arrays(seats, *idle_seats), axis=-1)
    for objective in rm.Mean(), rm.Target(1200), rm.Target(1200, max_cost=0.005):
        leg = rm.solve(PAPER, objective)
        policy = rm.solve(network, objective)
        assert policy.value == pytest.approx(leg.value, abs=1e-9)
        assert rm.evaluate(policy).mean == pytest.approx(rm.evaluate(leg).mean, abs=1e-6)
    for objective in rm.Mean(), rm.Target(1200):
        assert rm.quote(network, objective, 3) == pytest.approx(rm.quote(PAPER, objective, 3), abs=0.01)

    accepted = rm.solve(PAPER).accepts(periods, seats, revenue, PAPER.fares[product])
    assert (rm.solve(network).accepts(periods, vectors, revenue, product) == accepted).all()


@pytest.mark.parametrize("name", LEGS)
def test_one_resource(name):
    leg, target = usual(name)
    network = as_network(leg)
    for objective in rm.Mean(), target:
        alone = rm.solve(leg, objective)
        policy = rm.solve(network, objective)
        stated = rm.evaluate(policy)
        own = rm.evaluate(alone)
        assert policy.method == alone.method
        error = 2 * (stated.miss_error + own.miss_error) + 1e-9
        assert stated.miss_probability(target.target) == pytest.approx(
            own.miss_probability(target.target), abs=error
        )
        if objective == target:
            assert policy.value == pytest.approx(alone.value, abs=error)
        else:
            assert policy.value == pytest.approx(alone.value, abs=error * own.std)
        assert policy.bound >= own.mean - error * own.std


def test_one_resource_in_mid_sale():
    leg, target = usual("cancellations")
    alone = rm.solve(leg, target, start=rm.State(12, 4, 600))
    policy = rm.solve(as_network(leg), target, start=rm.State(12, [4], 600))
    assert policy.value == pytest.approx(alone.value, abs=2 * (policy.miss_error + alone.miss_error) + 1e-9)
    assert policy.bid_prices(12, [4], 600) == alone.lowest_fare(12, 4, 600)


@pytest.mark.parametrize("name", ["the paper's", "by days", "cancellations", "overbooking"])
def test_with_nothing_to_share_the_decomposition_earns_the_best_mean(name):
    leg, _ = usual(name)
    policy = rm.solve(as_network(leg, [3]), method="decomposition")
    revenue = rm.evaluate(policy)
    assert policy.value == pytest.approx(rm.solve(leg).value, abs=4 * revenue.miss_error * revenue.std + 1e-6)
    assert revenue.seats_sold[1] == pytest.approx(0, abs=1e-9)


def test_with_nothing_to_share_the_bound_is_the_best_mean():
    policy = rm.solve(as_network(PAPER, [3]), method="decomposition")
    assert policy.bound == pytest.approx(rm.solve(PAPER).value, abs=1e-6)
