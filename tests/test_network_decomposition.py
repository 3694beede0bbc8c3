"""The decomposition's policies and its bound, against exact optima and a linear programme."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from made_up_networks import CUSTOMERS, FARES, TWO_LEGS, by_days, by_periods, network_of, random_table
from network_oracles import Sale, best_mean, least_miss, linear_bound, miss_and_mean, play

import rmtarget as rm

pytestmark = pytest.mark.usefixtures("small_network_samples")

SALE = by_periods()
TARGET = 600
NO_BETTER = "can do no better than the risk-neutral policy"


def decomposed(network, objective=None, **more):
    return rm.solve(network, objective, method="decomposition", **more)


def random_sale(seed):
    """Two or three resources, and five products that use any. Some have parties, or take two seats."""
    generator = np.random.default_rng(seed)
    resources = generator.integers(2, 4)
    uses = generator.integers(0, 3 if seed % 4 == 3 else 2, (resources, 5))
    uses[generator.integers(resources, size=5), range(5)] = 1
    fares = (generator.uniform(20, 100, 5) * uses.sum(axis=0)).round(2)
    customers = {"party_sizes": [0.7, 0.3]} if seed % 4 == 2 else {}
    capacities = generator.integers(1, 5, resources).tolist()
    return Sale(fares.tolist(), capacities, uses.tolist(), random_table(seed, 10, 5), customers=customers)


@pytest.mark.parametrize("seed", range(12))
def test_the_bound_lies_between_the_optimum_and_the_linear_programme(seed):
    sale = random_sale(seed)
    mid_sale = 6, [(capacity + 1) // 2 for capacity in sale.capacities], 75.5
    for state in (10, sale.capacities, 0), mid_sale:
        policy = decomposed(network_of(sale), start=rm.State(*state))
        best = best_mean(sale, *state)
        assert policy.value - 1e-6 <= best <= policy.bound + 1e-6
        assert policy.bound <= linear_bound(sale, *state) + 1e-6


def test_the_bound_is_far_below_the_linear_programme_where_seats_are_few():
    best = best_mean(SALE)
    assert decomposed(network_of(SALE)).bound - best < 0.25 * (linear_bound(SALE) - best)


@pytest.mark.parametrize(("days_left", "seats", "revenue"), [(10, [8, 6], 0), (4, [5, 2], 500)])
def test_the_bound_by_days(days_left, seats, revenue):
    sale = by_days()
    network = network_of(sale)
    start = rm.State(network.periods_left(days_left), seats, revenue)
    best = rm.evaluate(rm.solve(network, start=start))
    bound = decomposed(network, start=start).bound
    assert best.mean < bound < linear_bound(sale, days_left, seats, revenue)


@pytest.mark.parametrize("make", [by_periods, by_days])
@pytest.mark.parametrize("name", CUSTOMERS)
def test_the_bound_with_customers(make, name):
    sale = make(customers=CUSTOMERS[name])
    policy = decomposed(network_of(sale))
    assert policy.value < policy.bound
    assert policy.bound <= 1.01 * linear_bound(sale)  # the library takes each span of time at its best


def test_the_bound_counts_fares_that_are_kept_when_nobody_shows():
    sale = Sale([100], [7, 7], [[1], [1]], [[0.2]] * 15, customers={"cancel_rate": 0.9, "refund": 0})
    assert decomposed(network_of(sale)).bound == pytest.approx(15 * 0.2 * 100)


def test_the_bound_under_uncertain_demand():
    sale = by_days(demand_cv=0.5)
    policy = rm.solve(network_of(sale))
    assert policy.value < policy.bound <= linear_bound(sale) + 1e-6


def test_the_bound_counts_what_bookings_on_hand_give_back():
    """With ample seats all requests are taken, so the bound is the mean."""
    sale = by_periods((30, 30), customers={"cancel_rate": 0.05, "no_show": 0.2, "no_show_refund": 0.5})
    start = rm.State(1, [27, 28], 700, [(1, 140, 1, "1"), (2, 280, 1, "6")])
    policy = rm.solve(network_of(sale), start=start)
    revenue = play(sale, policy, 20_000, 0, time_left=1, on_hand=[(0, 1, 140), (5, 2, 280)]).revenue
    assert policy.bound == pytest.approx(revenue.mean(), abs=4 * revenue.std() / np.sqrt(len(revenue)))


@pytest.mark.parametrize("network", [network_of(SALE), rm.examples.hub()], ids=["two legs", "hub"])
def test_the_mean_is_near_the_optimum(network):
    policy = decomposed(network)
    revenue = rm.evaluate(policy, runs=200_000, seed=1)
    assert revenue.mean > 0.99 * rm.solve(network).value > 1.05 * rm.first_come(network).value


@pytest.mark.slow
def test_it_takes_most_of_the_fall_in_a_miss():
    shares = []
    for network in (
        network_of(by_periods((5, 4), 30)),
        rm.examples.hub(),
        rm.examples.hub(seats=4).scaled(1.3),
    ):
        neutral = rm.evaluate(rm.solve(network))
        target = rm.Target(neutral.value_at_risk(0.1))
        before = neutral.miss_probability(target.target)
        after = rm.evaluate(decomposed(network, target), runs=200_000, seed=1).miss_probability(target.target)
        shares.append((before - after) / (before - rm.solve(network, target).value))
    assert min(shares) > 0.4 and np.mean(shares) >= 0.55


def test_the_recorded_study_meets_its_goals():
    study = json.loads((Path(__file__).parents[1] / "benchmarks/networks.json").read_text())
    ratios = [row["mean"] / row["published_mean"] for row in study["published"]]
    assert len(ratios) == 8 and min(ratios) >= 0.995 and np.mean(ratios) >= 1.005
    for row in study["published"]:
        assert row["mean"] < row["bound"] <= 1.005 * row["lagrangian_bound"], row
        assert round(row["our_lp_bound"]) == row["lp_bound"], row

    assert np.mean([row["share"] for row in study["target"]]) >= 0.55
    for row in study["target"]:
        assert row["decomposition_miss"] <= row["neutral_miss"] + 3 * row["standard_error"], row


@pytest.mark.parametrize("target", [300, 600, 750, 1000])
def test_it_lies_between_the_optimum_and_the_risk_neutral_policy(target):
    network = network_of(SALE)
    policy = decomposed(network, rm.Target(target))
    miss, _ = miss_and_mean(SALE, policy, target)
    neutral_miss, _ = miss_and_mean(SALE, decomposed(network), target)
    assert policy.value == pytest.approx(miss, abs=policy.miss_error + 1e-9)
    assert least_miss(SALE, target) - 1e-9 <= miss <= neutral_miss + 1e-9


@pytest.mark.slow
@pytest.mark.parametrize("chance", [0.05, 0.5])
def test_it_does_no_harm_where_a_request_comes_in_every_period(chance):
    network = network_of(Sale(FARES, [20, 20], TWO_LEGS, np.tile([0.3, 0.1, 0.2, 0.1, 0.2, 0.1], (40, 1))))
    neutral = rm.simulate(decomposed(network), 50_000, 1).revenue
    target = np.quantile(neutral, chance)
    own = rm.simulate(decomposed(network, rm.Target(target)), 50_000, 1).revenue
    more_misses = (own < target).astype(int) - (neutral < target)
    assert more_misses.mean() <= 3 * more_misses.std() / np.sqrt(len(own))


def test_it_says_when_it_can_do_no_better():
    """With ample seats, to accept everything is best for any target."""
    network = network_of(by_days((60, 60)))
    policy = decomposed(network, rm.Target(1800))
    assert NO_BETTER in " ".join(policy.notices)
    assert (rm.simulate(policy).revenue == rm.simulate(decomposed(network)).revenue).all()
    assert NO_BETTER not in " ".join(decomposed(network_of(SALE), rm.Target(TARGET)).notices)


@pytest.mark.slow
def test_limits():
    network = network_of(SALE)
    neutral_miss, neutral_mean = miss_and_mean(SALE, decomposed(network), TARGET)
    safest_miss, safest_mean = miss_and_mean(SALE, decomposed(network, rm.Target(TARGET)), TARGET)

    max_cost = 0.5 * (1 - safest_mean / neutral_mean)
    miss, mean = miss_and_mean(SALE, decomposed(network, rm.Target(TARGET, max_cost=max_cost)), TARGET)
    assert 1 - mean / neutral_mean < max_cost + 0.001 and miss < neutral_miss - 0.01

    max_miss = (safest_miss + neutral_miss) / 2
    miss, mean = miss_and_mean(SALE, decomposed(network, rm.Target(TARGET, max_miss=max_miss)), TARGET)
    assert miss < max_miss + 0.007 and mean > safest_mean  # the limit holds to within the sampling error

    loose = decomposed(network, rm.Target(TARGET, max_miss=0.9))
    assert miss_and_mean(SALE, loose, TARGET) == pytest.approx((neutral_miss, neutral_mean))
    with pytest.raises(rm.InputError, match=r"max_miss is 0\.05, but the least miss chance found"):
        decomposed(network, rm.Target(TARGET, max_miss=0.05))


@pytest.mark.slow
def test_frontier(caplog):
    frontier = rm.frontier(network_of(SALE), TARGET, method="decomposition")
    assert len(frontier.policies) > 2 and NO_BETTER not in caplog.text
    assert (np.diff(frontier.miss_probability) > 0).all() and (np.diff(frontier.mean) > 0).all()
    for place in 0, -1:
        miss, mean = miss_and_mean(SALE, frontier.policies[place], TARGET)
        assert miss == pytest.approx(frontier.miss_probability[place], abs=1.5 * frontier.miss_error + 1e-9)
        assert mean == pytest.approx(frontier.mean[place], rel=0.01)


def test_it_learns_an_uncertain_demand():
    uncertain = network_of(by_days((20, 15), demand_cv=0.5)).scaled(2.5)
    unlearning = rm.simulate(decomposed(uncertain.certain()), 20_000, 1, problem=uncertain).revenue
    gain = rm.simulate(decomposed(uncertain), 20_000, 1).revenue - unlearning
    assert gain.mean() > 3 * gain.std() / np.sqrt(len(gain))


def test_overbooking_pays():
    absent = by_periods((8, 6), 50, customers={"no_show": 0.3})
    allowed = replace(absent, customers={"no_show": 0.3, "bump_cost": 500})
    assert decomposed(network_of(allowed)).value > 1.05 * decomposed(network_of(absent)).value


def random_states(network, count=4000):
    generator = np.random.default_rng(0)
    seats = generator.integers(0, network.capacities + 1, (count, len(network.capacities)))
    return (
        generator.integers(0, network.periods + 1, count),
        seats,
        generator.uniform(0, 1500, count).round(2),
    )


@pytest.mark.parametrize("objective", [rm.Mean(), rm.Target(1100)], ids=str)
def test_it_accepts_a_fare_that_covers_the_bid_prices_or_reaches_the_target(objective):
    network = rm.examples.hub()
    policy = decomposed(network, objective)
    periods, seats, revenue = random_states(network)
    prices = policy.bid_prices(periods, seats, revenue)
    assert (np.isinf(prices) == ((seats == 0) | (periods == 0)[:, None])).all() and (prices >= 0).all()
    for product, fare in enumerate(network.fares):
        cost = prices[:, network.uses[:, product] > 0].sum(axis=1)
        reaches = (revenue < (policy.target or 0)) & (revenue + fare >= (policy.target or 0))
        expected = (fare >= cost) | (reaches & np.isfinite(cost))
        assert (policy.accepts(periods, seats, revenue, product) == expected).all()


def test_a_party_pays_the_bid_prices_of_all_its_seats():
    network = rm.examples.hub()
    policy = decomposed(network)
    periods, seats, _ = random_states(network)
    seats = seats.clip(1)
    both = policy.bid_prices(periods, seats) + policy.bid_prices(periods, seats - [0, 0, 1])
    expected = both[:, 2] <= 2 * 100
    assert (policy.accepts(periods, seats, 0, "H-C Saver", seats=2) == expected).all()
    assert 0.05 < expected.mean() < 0.95


@pytest.mark.parametrize("method", ["dynamic programme", "decomposition"])
def test_accepts_broadcasts_and_never_oversells(method):
    network = network_of(SALE)
    policy = rm.solve(network, rm.Target(TARGET), method=method)
    periods = np.array([0, 1, 12]).reshape(3, 1, 1, 1, 1)
    seats = np.array([[0, 3], [4, 0], [1, 2], [4, 3]]).reshape(4, 1, 1, 1, 2)
    revenue = np.array([0, 590]).reshape(2, 1, 1)
    products = np.arange(6)[:, None]
    sizes = np.array([1, 2, 5])
    accepted = policy.accepts(periods, seats, revenue, products, sizes)
    assert accepted.shape == (3, 4, 2, 6, 3) and not accepted[0].any()

    fits = (network.uses.T[products] * sizes[:, None] <= seats).all(axis=-1)
    assert (accepted[1] == fits).all()  # in the last period there is nothing to wait for
    assert not (accepted & ~fits).any()
    for row, money, product, size in np.ndindex(accepted.shape[1:]):
        alone = policy.accepts(12, seats[row].ravel(), revenue.flat[money], str(product + 1), sizes[size])
        assert alone is bool(accepted[2, row, money, product, size])
