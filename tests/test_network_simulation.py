"""The figures that are stated for a network, against a plain simulator; and rules, comparisons and quotes."""

from dataclasses import replace

import numba
import numpy as np
import pytest
from made_up_networks import CUSTOMERS, FARES, by_days, by_periods, network_of
from network_oracles import miss_and_mean, play

import rmtarget as rm

pytestmark = pytest.mark.usefixtures("small_network_samples")

RUNS = 20_000
SDS = 4  # of a difference, since there are a few hundred comparisons here
EVERYTHING = CUSTOMERS["everything"]
EARLY_DEPARTURE = by_periods().table * np.where(np.arange(20)[:, None] < 14, 1, [1, 1, 0, 0, 0, 0])
SALES = {
    **{f"periods, {name}": by_periods(customers=customers) for name, customers in CUSTOMERS.items()},
    "periods, an early departure": replace(
        by_periods(customers=EVERYTHING), table=EARLY_DEPARTURE, departures=[0, 6]
    ),
    "days": by_days(),
    "days, an early departure": by_days(customers=EVERYTHING, departures=[0, 2]),
    "days, two seats a product": replace(
        by_days(customers=EVERYTHING), uses=[[1, 2, 0, 0, 1, 2], [0, 0, 1, 1, 1, 1]]
    ),
    "a common factor": by_days(demand_cv=0.4),
    "independent rows": by_days(spread=0.7),
    "a shared driver": by_days(spread=0.5, loading=0.9, customers=CUSTOMERS["parties"]),
}


def assert_same_mean(stated, sample):
    """Both sides are sampled, so their errors add."""
    assert stated == pytest.approx(sample.mean(), abs=SDS * sample.std() * np.sqrt(2 / len(sample)) + 1e-9)


def assert_agrees(stated, outcomes):
    assert_same_mean(stated.mean, outcomes.revenue)
    for target in np.quantile(outcomes.revenue, [0.05, 0.3, 0.8]):
        assert_same_mean(stated.miss_probability(target), outcomes.revenue < target)
    for resource, sold in enumerate(stated.seats_sold):
        assert_same_mean(sold, outcomes.sold[:, resource])
    assert_same_mean(stated.expected_bumped, outcomes.bumped)
    assert_same_mean(stated.bump_probability, outcomes.bumped > 0)


def usual_target(network, **more):
    return rm.Target(rm.evaluate(rm.solve(network, method="decomposition", **more)).value_at_risk(0.15))


@pytest.mark.slow
@pytest.mark.parametrize("name", SALES)
def test_stated_figures(name):
    sale = SALES[name]
    network = network_of(sale)
    objective = usual_target(network)
    policy = rm.solve(network, objective, method="decomposition")
    outcomes = play(sale, policy, RUNS, seed=0)
    miss = (outcomes.revenue < objective.target).mean()
    assert abs(policy.value - miss) <= policy.miss_error + 3 * np.sqrt(miss * (1 - miss) / RUNS)
    assert_agrees(rm.evaluate(policy, runs=RUNS), outcomes)


@pytest.mark.parametrize("name", ["days", "a common factor"])
def test_stated_figures_of_the_exact_recursion_by_days(name):
    sale = replace(SALES[name], capacities=[5, 4])
    policy = rm.solve(network_of(sale), rm.Target(750))
    outcomes = play(sale, policy, RUNS, seed=0)
    assert policy.method == "dynamic programme"
    assert_same_mean(policy.value, outcomes.revenue < 750)
    assert_agrees(rm.evaluate(policy), outcomes)


ON_HAND = [(0, 2, 55), (4, 1, 120), (3, 1, 190), (5, 1, 280)]


@pytest.mark.parametrize(
    ("name", "time_left"),
    [("periods, everything", 9), ("days, an early departure", 5), ("days, an early departure", 1)],
)
def test_stated_figures_with_bookings_on_hand(name, time_left):
    sale = SALES[name]
    network = network_of(sale)
    periods_left = network.periods_left(time_left) if network.dated else time_left
    bookings = [(seats, fare, 1, network.names[product]) for product, seats, fare in ON_HAND]
    start = rm.State(periods_left, network.capacities - [4, 3], 700, bookings)
    policy = rm.solve(network, start=start)
    assert_agrees(rm.evaluate(policy), play(sale, policy, RUNS, 0, time_left, ON_HAND))


def test_bookings_that_are_not_listed_are_inferred():
    """Only the connection can have taken these seats."""
    sale = replace(
        by_periods(customers={"cancel_rate": 0.05, "refund": 0.5}),
        fares=[110, 280],
        uses=[[1, 1], [1, 1]],
        table=by_periods().table[:, 4:],
    )
    policy = rm.solve(network_of(sale), start=rm.State(10, [3, 2], 150))
    assert_agrees(rm.evaluate(policy), play(sale, policy, RUNS, 0, 10, [(0, 1, 150)]))


def test_a_policy_meets_other_customers_and_demand():
    policy = rm.solve(network_of(by_days()), method="decomposition")
    other = by_days(demand_cv=0.3, customers={"party_sizes": [0.5, 0.5], "cancel_rate": 0.05})
    busier = replace(other, windows=[row._replace(demand=1.5 * row.demand) for row in other.windows])
    assert_agrees(rm.evaluate(policy, network_of(busier)), play(busier, policy, RUNS, 0))


def test_a_cap_on_overbooking_holds():
    network = network_of(
        by_periods((2, 2), customers={"no_show": 0.6, "bump_cost": 50, "max_overbooking": 2})
    )
    assert rm.simulate(rm.solve(network), 2000).seats_sold.max(axis=0).tolist() == [4, 4]
    assert rm.simulate(rm.first_come(network), 2000).seats_sold.max(axis=0).tolist() == [2, 2]


@pytest.mark.parametrize(
    "name", ["periods, everything", "days", "days, two seats a product", "a common factor"]
)
def test_the_compiled_and_the_lockstep_simulators_agree_run_by_run(name):
    network = network_of(SALES[name])
    objective = usual_target(network)
    policy = rm.solve(network, objective, method="decomposition")

    def accepts(periods_left, seats_left, revenue, product, seats):
        return policy.accepts(periods_left, seats_left, revenue, product, seats)

    compiled = rm.simulate(policy, 3000, seed=2)
    lockstep = rm.simulate(rm.rule(network, accepts), 3000, seed=2, target=objective.target)
    for figure in "revenue", "seats_sold", "bumped", "periods_left_at_target", "seats_left_at_target":
        np.testing.assert_array_equal(getattr(compiled, figure), getattr(lockstep, figure))


@pytest.mark.slow
def test_results_depend_on_the_seed_and_not_on_the_threads(several_threads, monkeypatch):
    def revenues(threads, seed=0):
        monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", threads)
        policy = rm.solve(network_of(SALES["days, an early departure"]), rm.Target(1100))
        return policy.value, rm.simulate(policy, 60_000, seed).revenue.tolist()

    assert revenues(1) == revenues(2) != revenues(2, seed=1)


class Accepting:
    """A policy for the oracles: it takes a request that fits, if the function likes its product and party."""

    def __init__(self, likes):
        self.likes = likes

    def accepts(self, periods_left, seats_left, revenue, product, seats):
        return self.likes(periods_left, np.array(seats_left), np.array(product), np.array(seats))


FARE = np.array(FARES)
RULES = {
    "one lowest fare": (
        lambda periods_left, seats_left, revenue: np.where(periods_left > 4, 110, 0),
        lambda left, seats, product, size: (FARE[product] >= 110) | (left <= 4),
    ),
    "constant bid prices": (
        lambda periods_left, seats_left, revenue: [70, 80],
        lambda left, seats, product, size: np.isin(product, [1, 2, 3, 5]),
    ),
    "bid prices by state": (
        lambda periods_left, seats_left, revenue: np.where(seats_left > 1, 0, np.inf),
        lambda left, seats, product, size: (
            ((product // 2 == 1) | (seats[:, 0] > 1)) & ((product // 2 == 0) | (seats[:, 1] > 1))
        ),
    ),
    "yes or no": (
        lambda periods_left, seats_left, revenue, product: product < 4,
        lambda left, seats, product, size: product < 4,
    ),
    "the least fare for the product": (
        lambda periods_left, seats_left, revenue, product: np.where(product < 4, 80, 200),
        lambda left, seats, product, size: np.isin(product, [1, 2, 3, 5]),
    ),
    "by party": (
        lambda periods_left, seats_left, revenue, product, seats: (seats == 1) | (product == 5),
        lambda left, seats, product, size: (size == 1) | (product == 5),
    ),
}
SMALL = by_periods(periods=10, customers=CUSTOMERS["parties"])


@pytest.mark.parametrize(("function", "likes"), RULES.values(), ids=RULES)
def test_rule(function, likes):
    policy = rm.rule(network_of(SMALL), function, "Mine")
    assert (policy.name, policy.method, policy.objective) == ("Mine", "rule", None)
    assert policy.value == pytest.approx(miss_and_mean(SMALL, Accepting(likes), 0)[1], abs=1e-9)


def test_as_many_requests_as_resources_are_not_taken_for_bid_prices():
    policy = rm.rule(network_of(SMALL), RULES["one lowest fare"][0])
    assert policy.accepts([9, 2], [4, 3], 0, 0).tolist() == [False, True]


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (100, "must be a function"),
        (lambda periods_left, seats_left, revenue: 1 / 0, "raised ZeroDivisionError at periods_left="),
        (lambda periods_left, seats_left, revenue: np.where(seats_left == 2, np.nan, 0), "returned NaN"),
        (lambda periods_left, seats_left, revenue: [1, 2, 3], r"shape \(3,\)"),
        (lambda periods_left, seats_left, revenue: None, "returned None"),
        (lambda periods_left, seats_left, revenue: seats_left > 1, "true or false by resource"),
    ],
)
def test_a_bad_rule_is_refused(function, message):
    with pytest.raises(rm.InputError, match=message):
        rm.rule(network_of(SMALL), function)


def test_a_rule_has_bid_prices_only_if_it_returns_them():
    network = network_of(SMALL)
    assert rm.rule(network, RULES["constant bid prices"][0]).bid_prices(5, [1, 0]).tolist() == [70, np.inf]
    with pytest.raises(rm.InputError, match="no bid price"):
        rm.rule(network, RULES["yes or no"][0]).bid_prices(5, [1, 1])


def test_compare():
    network = network_of(SMALL)
    policies = {"first": rm.first_come(network), "safe": rm.solve(network, rm.Target(500))}
    table = rm.compare(policies, 500)
    everything = Accepting(lambda left, seats, product, size: size > 0)
    for name, policy in ("first", everything), ("safe", policies["safe"]):
        stated = table.loc[name, ["miss_probability", "mean"]].tolist()
        assert stated == pytest.approx(miss_and_mean(SMALL, policy, 500), abs=1e-9)

    later = rm.solve(network, start=rm.State(5, [2, 2], 200))
    with pytest.raises(rm.InputError, match="start from different states"):
        rm.compare([policies["safe"], later], 500)


def test_sampled_policies_meet_the_same_requests():
    network = network_of(by_days(customers=CUSTOMERS["cancellations"]))
    table = rm.compare([rm.first_come(network), rm.rule(network, lambda left, seats, revenue: 0)], 1000)
    assert not table["exact"].any()
    assert table.iloc[0].equals(table.iloc[1])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("objective", "customers"),
    [(rm.Mean(), {}), (rm.Mean(), CUSTOMERS["cancellations"]), (rm.Target(1100), {})],
    ids=["mean", "mean, cancellations", "target"],
)
def test_selling_at_a_quote_leaves_the_objective_as_it_was(objective, customers):
    sale = by_days(customers=customers)
    network = network_of(sale)
    policy = rm.solve(network, objective, method="decomposition")
    price = rm.quote(network, objective, 3, product=4, method="decomposition")

    def outcome(on_hand):
        revenue = play(sale, policy, RUNS, 0, on_hand=on_hand).revenue
        return revenue if objective == rm.Mean() else revenue >= objective.target

    before = outcome([])
    assert_same_mean(outcome([(4, 1, price)] * 3).mean(), before)
    assert outcome([(4, 1, 0.85 * price)] * 3).mean() < before.mean() - SDS * before.std() * np.sqrt(2 / RUNS)
