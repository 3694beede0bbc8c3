"""Small networks, against brute force."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from made_up_networks import FARES, TWO_LEGS, by_periods, network_of, random_table
from network_oracles import Sale, best_mean, brute_force, final_states, least_miss, miss_and_mean

import rmtarget as rm

LINE = [[1, 0, 0, 1, 0, 1], [0, 1, 0, 1, 1, 1], [0, 0, 1, 0, 1, 1]]
TRIANGLE = [[1, 0, 1], [0, 1, 1]]

# Each with a target that can be missed or met.
SALES = {
    "two legs": (by_periods((3, 2), 12), 450),
    "odd fares": (Sale([37, 101, 53, 211, 89, 293], [2, 3], TWO_LEGS, random_table(1, 9, 6)), 457),
    "cents": (Sale([19.99, 33.33, 45.01], [3, 3], TRIANGLE, random_table(2, 9, 3)), 131.65),
    "tenths that add up to the target": (Sale([0.1, 0.2, 0.7], [3, 2], TRIANGLE, random_table(3, 6, 3)), 1.0),
    "parties": (by_periods((4, 3), 8, customers={"party_sizes": [0.5, 0.3, 0.2]}), 600),
    "parties by product, and no singles": (
        Sale(
            [50, 70, 95],
            [4, 5],
            TRIANGLE,
            random_table(4, 7, 3),
            customers={"party_sizes": [[0, 1], [0.5, 0, 0.5], [1]]},
        ),
        400,
    ),
    "two seats of one resource": (
        Sale([40, 95, 130], [5, 3], [[1, 2, 2], [0, 0, 1]], random_table(5, 8, 3)),
        250,
    ),
    "one resource, two seats": (Sale([40, 95], [5], [[1, 2]], random_table(6, 8, 2)), 200),
    "a resource with no seats": (Sale(FARES, [3, 0, 2], LINE, random_table(7, 10, 6)), 300),
    "equal fares": (Sale([100, 100, 100], [2, 2], TRIANGLE, random_table(8, 7, 3)), 300),
    "a request in every period": (Sale([60, 80, 110], [3, 3], TRIANGLE, random_table(9, 7, 3, busy=1)), 350),
    "no-shows who pay": (by_periods((3, 2), 10, customers={"no_show": 0.3}), 400),
    "three resources of five seats": (
        Sale([50, 50, 100, 150, 100, 200], [5] * 3, LINE, random_table(10, 14, 6)),
        700,
    ),
}
every_sale = pytest.mark.parametrize(("sale", "target"), SALES.values(), ids=SALES)
SALE, TARGET = SALES["odd fares"]


def exactly(value):
    return pytest.approx(value, abs=1e-9, rel=0)


def all_seats(sale):
    return list(product(*(range(capacity + 1) for capacity in sale.capacities)))


@every_sale
def test_mean(sale, target):
    policy = rm.solve(network_of(sale))
    best = best_mean(sale)
    assert (policy.method, policy.exact) == ("dynamic programme", True)
    assert policy.value == exactly(best)
    assert policy.bound == exactly(best)
    assert miss_and_mean(sale, policy, target)[1] == exactly(best)


@every_sale
def test_target(sale, target):
    policy = rm.solve(network_of(sale), rm.Target(target))
    least = least_miss(sale, target)
    assert 0.001 < least < 0.999
    assert (policy.method, policy.exact, policy.miss_error) == ("dynamic programme", True, 0)
    assert policy.value == exactly(least)

    miss, mean = miss_and_mean(sale, policy, target)
    revenue = rm.evaluate(policy)
    assert revenue.exact
    assert miss == exactly(least)
    assert (revenue.miss_probability(target), revenue.mean) == exactly((miss, mean))


@pytest.mark.parametrize("method", ["dynamic programme", "decomposition"])
def test_the_whole_distribution(method):
    sale, _ = SALES["parties"]
    policy = rm.solve(network_of(sale), method=method)
    ends = final_states(sale, policy)
    revenue = rm.evaluate(policy)

    chances = dict.fromkeys(revenue.values, 0.0)
    for (_, total), chance in ends.items():
        chances[float(total)] = chances.get(float(total), 0) + chance
    assert list(chances.values()) == exactly(revenue.probabilities.tolist())
    sold = sum(chance * np.subtract(sale.capacities, seats) for (seats, _), chance in ends.items())
    assert revenue.seats_sold == exactly(sold)
    assert revenue.expected_seats_sold == exactly(sold.sum())


@pytest.mark.parametrize("state", [(6, [2, 2], 53), (4, [1, 2], 190.5), (5, [0, 3], 138), (1, [1, 1], 300)])
def test_from_mid_sale(state):
    network = network_of(SALE)
    start = rm.State(*state)
    least = least_miss(SALE, TARGET, *state)
    assert rm.solve(network, start=start).value == exactly(best_mean(SALE, *state))
    assert rm.solve(network, rm.Target(TARGET), start=start).value == exactly(least)

    from_the_opening = rm.solve(network, rm.Target(TARGET))
    assert rm.evaluate(from_the_opening, start=start).miss_probability(TARGET) == exactly(least)


def test_the_end_of_a_large_sale_is_exact():
    sale = Sale(FARES, [200, 300, 200], LINE, random_table(0, 400, 6))
    state = 7, [2, 3, 1], 40_000
    policy = rm.solve(network_of(sale), rm.Target(40_400), start=rm.State(*state))
    assert policy.value == exactly(least_miss(sale, 40_400, *state))
    with pytest.raises(rm.InputError, match="solved later in the sale"):
        policy.accepts(8, [2, 3, 1], 0, 0)
    with pytest.raises(rm.InputError, match="last 3 seats of resource '2'"):
        policy.accepts(7, [2, 4, 1], 0, 0)


def test_evaluation_under_another_demand():
    policy = rm.solve(network_of(SALE), rm.Target(TARGET))
    other = replace(SALE, table=random_table(99, 9, 6, busy=0.5), customers={"party_sizes": [0.6, 0.4]})
    revenue = rm.evaluate(policy, network_of(other))
    assert (revenue.miss_probability(TARGET), revenue.mean) == exactly(miss_and_mean(other, policy, TARGET))


def test_a_target_that_is_met_leaves_the_mean_to_decide():
    state = 6, [2, 2], TARGET
    policy = rm.solve(network_of(SALE), rm.Target(TARGET))
    assert miss_and_mean(SALE, policy, TARGET, *state) == exactly((0, best_mean(SALE, *state)))


@pytest.fixture(scope="module")
def frontier():
    return rm.frontier(network_of(SALE), TARGET)


def test_frontier_runs_from_the_safest_to_the_richest(frontier):
    assert frontier.exact and len(frontier.policies) > 3
    assert frontier.miss_probability[0] == exactly(least_miss(SALE, TARGET))
    assert frontier.mean[-1] == exactly(best_mean(SALE))
    assert (np.diff(frontier.miss_probability) > 0).all() and (np.diff(frontier.mean) > 0).all()
    for place in 0, 1, len(frontier.policies) // 2, -1:
        attained = miss_and_mean(SALE, frontier.policies[place], TARGET)
        assert attained == exactly((frontier.miss_probability[place], frontier.mean[place]))


@pytest.mark.parametrize("weight", [3e-4, 1e-3, 3e-3, 1e-2])
def test_frontier_holds_the_best_policy_at_each_weight(frontier, weight):
    best = brute_force(SALE, TARGET, weight)()
    assert (weight * frontier.mean - frontier.miss_probability).max() == exactly(best)


@pytest.mark.parametrize("share", [0, 0.3, 0.7, 2])
def test_limits_pick_from_the_frontier(frontier, share):
    """The limit is a `share` of the way from one end of the frontier to the other."""
    network = network_of(SALE)
    misses, means = frontier.miss_probability, frontier.mean

    max_cost = share * (1 - means[0] / means[-1])
    miss, mean = miss_and_mean(SALE, rm.solve(network, rm.Target(TARGET, max_cost=max_cost)), TARGET)
    assert mean >= (1 - max_cost) * means[-1] - 1e-9
    assert miss == exactly(misses[means >= (1 - max_cost) * means[-1] - 1e-9].min())

    max_miss = misses[0] + share * (misses[-1] - misses[0]) + 1e-10
    miss, mean = miss_and_mean(SALE, rm.solve(network, rm.Target(TARGET, max_miss=max_miss)), TARGET)
    assert miss <= max_miss
    assert mean == pytest.approx(means[misses <= max_miss].max(), abs=1e-6)


def test_a_miss_below_the_least_is_refused():
    least = least_miss(SALE, TARGET)
    with pytest.raises(rm.InputError, match=f"least miss chance possible is {least:.3f}"[:-1]):
        rm.solve(network_of(SALE), rm.Target(TARGET, max_miss=least - 0.01))


@pytest.mark.parametrize("periods_left", [1, 4, 9])
def test_bid_prices_for_the_mean_are_what_a_seat_is_worth(periods_left):
    value = brute_force(SALE, weight=1)
    prices = rm.solve(network_of(SALE)).bid_prices(periods_left, all_seats(SALE))
    for seats, row in zip(all_seats(SALE), prices, strict=True):
        worth = [
            value(periods_left - 1, seats) - value(periods_left - 1, seats - one)
            if (seats >= one).all()
            else np.inf
            for one in np.eye(2, dtype=int)
        ]
        assert row == pytest.approx(worth, abs=2e-6)  # money is kept in millionths


def test_bid_prices_for_a_target_decide_the_products_of_one_resource():
    policy = rm.solve(network_of(SALE), rm.Target(TARGET))
    state = np.arange(1, 10)[:, None, None], np.array(all_seats(SALE))[:, None], np.arange(0, 500, 31)
    prices = policy.bid_prices(*state)
    for index, resource in enumerate([0, 0, 1, 1]):
        assert (policy.accepts(*state, index) == (SALE.fares[index] >= prices[..., resource])).all()


@pytest.mark.parametrize(("index", "seats"), [(0, 1), (2, 2), (4, 1), (5, 2)])
@pytest.mark.parametrize("state", [(9, [2, 3], 0), (5, [2, 2], 53)])
def test_quote(state, index, seats):
    network = network_of(SALE)
    periods_left, before, revenue = state
    after = before - seats * np.array(SALE.uses)[:, index]
    group = {"seats": seats, "product": index, "start": rm.State(*state)}

    displaced = best_mean(SALE, periods_left, before) - best_mean(SALE, periods_left, after)
    assert rm.quote(network, rm.Mean(), **group) == pytest.approx(displaced / seats, abs=1e-6)

    price = rm.quote(network, rm.Target(TARGET), **group)
    value = brute_force(SALE, TARGET)
    assert value(periods_left, after, revenue + seats * price) >= value(*state) - 1e-12
    assert value(periods_left, after, revenue + seats * price - 0.01) < value(*state) - 1e-12


def test_diagnostics_say_what_ran():
    network = network_of(SALE)
    exact = rm.solve(network, rm.Target(TARGET)).diagnostics
    assert "small enough" in exact.reason and "backward induction" in exact.algorithm
    assert (exact.time, exact.revenue) == ("9 periods", "exact")

    asked = rm.solve(network, method="decomposition")
    assert (asked.method, asked.exact, asked.diagnostics.reason) == ("decomposition", False, "asked for")


@pytest.mark.usefixtures("small_network_samples")
@pytest.mark.parametrize(
    ("sale", "reason"),
    [
        (by_periods(customers={"cancel_rate": 0.01}), "no cancellations"),
        (Sale(FARES, [150] * 3, LINE, random_table(0, 20, 6)), "3,442,951 vectors"),
    ],
)
def test_what_cannot_be_exact_is_decomposed_or_refused(sale, reason):
    policy = rm.solve(network_of(sale))
    assert policy.method == "decomposition" and reason in policy.diagnostics.reason
    with pytest.raises(rm.InputError, match=reason):
        rm.solve(network_of(sale), method="dynamic programme")
