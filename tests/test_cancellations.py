"""Sales in which it matters who holds the seats: against a simulation that keeps every booking."""

import numpy as np
import pandas as pd
import pytest
from customer_oracles import optimum_by_class, sell_forecast, sell_periods
from pytest import approx
from scipy.stats import binom

import rmtarget as rm
from rmtarget.basics.notices import collect_notices
from rmtarget.model.on_hand import on_hand

FARES, RUNS = [300, 190, 95], 60_000
ROWS = [(0, 6, 0, 4), (0, 40, 7, 1), (1, 20, 0, 6), (2, 40, 7, 12)]
TABLE = pd.DataFrame(
    [(FARES[c], *rest) for c, *rest in ROWS], columns=["fare", "from_day", "to_day", "demand"]
)
EVERYTHING = {
    "party_sizes": [0.6, 0.3, 0.1],
    "buy_down": 0.3,
    "cancel_rate": 0.01,
    "refund": 0.8,
    "no_show": 0.1,
    "no_show_refund": 0.5,
    "bump_cost": 500,
}
BY_CLASS = {
    "party_sizes": [[1], [0.5, 0.5], [0.3, 0.3, 0, 0.4]],
    "buy_down": [0.1, 0.5, 0],
    "cancel_rate": [0.03, 0.01, 0.002],
    "refund": [1, 0.5, 0],
    "no_show": [0.2, 0.1, 0.03],
    "no_show_refund": [1, 0, 0],
    "bump_cost": 400,
    "max_overbooking": 3,
}
SETTINGS = {
    "full refunds": {"cancel_rate": 0.015},
    "no refunds": {"cancel_rate": 0.03, "refund": 0},
    "refunded no-shows": {"no_show": 0.15, "no_show_refund": 1},
    "parties that stay away": {"party_sizes": [0.5, 0.5], "no_show": 0.15, "bump_cost": 450},
    "everything": EVERYTHING,
    "by class": BY_CLASS,
}


def flight(settings, demand_cv=None):
    return rm.read(TABLE, 16, demand_cv=demand_cv).with_customers(rm.Customers(**settings))


def sold(policy, settings, **more):
    def lowest_fare(days, seats_left, revenue, seats):
        periods = np.minimum(policy.problem.periods_left(days), policy.start.periods_left)
        return policy.lowest_fare(periods, seats_left, np.maximum(revenue, 0), seats)

    return sell_forecast(lowest_fare, FARES, 16, ROWS, RUNS, 1, **settings, **more)


def agree(stated, sales, target):
    """Within the stated error, and three standard errors of the independent sample."""

    def near(figure, sample, error):
        return abs(figure - sample.mean()) <= error + 3 * sample.std() / np.sqrt(RUNS) + 1e-9

    return (
        near(stated.miss_probability(target), sales.revenue.round(6) < target, stated.miss_error)
        and near(stated.bump_probability, sales.bumped > 0, stated.miss_error)
        and near(stated.expected_bumped, sales.bumped, 2 * stated.miss_error * sales.bumped.std())
        and near(stated.mean, sales.revenue, 2 * stated.miss_error * stated.std)
        and near(stated.expected_seats_sold, sales.held, 2 * stated.miss_error * sales.held.std())
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", SETTINGS)
def test_the_stated_figures_are_those_of_the_true_sale(name):
    neutral = rm.solve(problem := flight(SETTINGS[name]))
    usual = rm.evaluate(neutral)
    target = round(usual.value_at_risk(0.25), -1)
    with collect_notices():
        policy = rm.solve(problem, rm.Target(target))
    stated = rm.evaluate(policy)
    assert agree(stated, sold(policy, SETTINGS[name]), target)
    assert policy.value == stated.miss_probability(target) < usual.miss_probability(target)
    assert 0 < policy.miss_error == stated.miss_error <= 0.005 and not stated.exact
    assert neutral.value == approx(usual.mean, abs=3 * usual.std / 500) and neutral.value > stated.mean


@pytest.fixture(scope="module")
def policy():
    return rm.solve(flight(EVERYTHING), rm.Target(2400))


@pytest.mark.slow
def test_the_check_tells_a_wrong_sale_from_the_right_one(policy):
    assert not agree(rm.evaluate(policy), sold(policy, EVERYTHING | {"refund": 1}), 2400)


@pytest.mark.slow
def test_uncertain_demand():
    policy = rm.solve(flight(EVERYTHING, demand_cv=0.3), rm.Target(2300, max_cost=0.01))
    stated = rm.evaluate(policy)
    assert agree(stated, sold(policy, EVERYTHING, demand_cv=0.3), 2300)
    assert stated.miss_probability(2300) > policy.value + 0.03
    assert stated.mean >= 0.99 * rm.evaluate(rm.solve(policy.problem)).mean


@pytest.mark.slow
def test_a_policy_that_ignores_its_customers():
    plain = rm.solve(rm.read(TABLE, 16), rm.Target(2400))
    for settings in EVERYTHING, {"buy_down": 0.4}, {"party_sizes": [0.5, 0, 0.5]}:
        assert agree(rm.evaluate(plain, flight(settings)), sold(plain, settings), 2400)


@pytest.mark.slow
def test_a_policy_whose_customers_turn_out_plain(policy):
    assert agree(rm.evaluate(policy, rm.read(TABLE, 16)), sold(policy, {}), 2400)


@pytest.mark.slow
def test_a_table_of_periods():
    paper = rm.examples.lee_hersh()
    policy = rm.solve(
        paper.with_customers(rm.Customers(**EVERYTHING | {"cancel_rate": 0.03})), rm.Target(1100)
    )

    def lowest_fare(periods, seats_left, revenue, seats):
        return policy.lowest_fare(periods, seats_left, np.maximum(revenue, 0), seats)

    settings = EVERYTHING | {"cancel_rate": 0.03}
    assert agree(
        rm.evaluate(policy),
        sell_periods(lowest_fare, paper.fares, 10, paper.probabilities, RUNS, 1, **settings),
        1100,
    )


def test_a_static_table_cancels_by_the_period():
    """Seats to spare, so each of 20 requests, spread evenly over the periods, is kept with a known chance."""
    problem = rm.read(pd.DataFrame({"fare": [100], "mean": [20]}), 60).with_customers(
        rm.Customers(cancel_rate=0.001)
    )
    hazard = -np.log(0.999) * problem.periods
    kept = 2000 * -np.expm1(-hazard) / hazard
    assert rm.solve(problem).value == approx(kept, rel=0.003)
    assert rm.evaluate(rm.solve(problem), problem.scaled(1.3)).mean == approx(1.3 * kept, rel=0.003)


@pytest.mark.slow
def test_mid_sale():
    settings = {"cancel_rate": 0.03, "no_show": 0.1, "bump_cost": 500}
    problem = flight(settings)
    start = rm.State(problem.periods_left(7), seats_left=-1, revenue=17 * 95)
    policy = rm.solve(problem, rm.Target(1600), start=start)
    sales = sold(policy, settings, time_left=7, on_hand=[(2, 1, 95)] * 17)
    assert agree(rm.evaluate(policy), sales, 1600) and 0.05 < policy.value < 0.5


def test_a_target_that_is_passed_can_still_be_missed():
    problem = rm.Problem([100], 10, np.zeros((5, 1))).with_customers(rm.Customers(cancel_rate=0.04))
    start, exact = rm.State(5, 0, 1000), binom(10, 0.96**5).cdf([6, 7, 8])
    curve = rm.miss_curve(problem, [700, 750, 900], start=start)
    assert curve == approx(exact, abs=curve.miss_error)
    runs = rm.simulate(rm.solve(problem, rm.Target(900), start=start))
    assert (np.isnan(runs.periods_left_at_target) == (runs.revenue < 900)).all()


@pytest.mark.parametrize("revenue", [0, 12 * 95, 1999.99, 12 * 300, 9000])
def test_the_bookings_on_hand_add_up(revenue):
    problem = flight(BY_CLASS)
    classes, seats, paid, _ = on_hand(problem, rm.State(problem.periods // 2, 4, revenue))
    assert (seats.sum(), paid.sum()) == (12, round(revenue * 1e6)) and paid.min() >= 0
    assert len(set(classes)) == (1 if revenue != 1999.99 else 3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fares", "rate", "target"),
    [([300, 200, 100], 0.01, 6000), ([299.99, 199.99, 99.99], 0.01, 6700), ([400, 220, 90], 0.02, 6100)],
)
def test_the_policy_is_near_the_optimum_over_bookings_by_class(fares, rate, target, smaller_samples):
    table = {"fare": fares, "days 59-30": [1, 5, 18], "days 29-10": [3, 8, 9], "days 9-0": [7, 5, 2]}
    problem = rm.read(pd.DataFrame(table), 36).with_customers(rm.Customers(cancel_rate=rate))
    chances = 1 - (1 - rate) ** np.diff(problem.timeline.days_left(np.arange(problem.periods + 1)))[::-1]
    best = optimum_by_class(fares, 36, problem.probabilities, chances, target)
    assert best - 0.005 < rm.solve(problem, rm.Target(target)).value < best + 0.01
    assert rm.evaluate(rm.solve(problem)).miss_probability(target) > best + 0.015


@pytest.mark.slow
@pytest.mark.parametrize(("name", "rivals"), [("everything", 8), ("by class", 1)])
def test_every_objective_wins_its_own_game(name, rivals, smaller_samples):
    """Classes as unlike as these blur the far tail, so there the only rival is the risk-neutral policy."""
    problem = flight(SETTINGS[name])
    objectives = rm.Mean(), rm.Target(2300), rm.VaR(0.1), rm.CVaR(0.1), rm.Utility(0.004)
    with collect_notices():
        policies = [rm.solve(problem, objective) for objective in objectives]
        curve, front = rm.miss_curve(problem, [2000, 2300, 2600]), rm.frontier(problem, 2300, points=4)
    policies += [rule(problem) for rule in (rm.emsr_a, rm.emsr_b, rm.first_come)]
    table = rm.compare(policies, 2300, alpha=0.1)
    sure = [np.log(r.probabilities @ np.exp(-0.004 * r.values)) / -0.004 for r in map(rm.evaluate, policies)]
    scores = np.array(
        [table["mean"], -table["miss_probability"], table["value_at_risk"], table["cvar"], sure]
    )
    assert np.abs(scores.diagonal()) == approx([policy.value for policy in policies[:5]])
    assert (scores.diagonal() >= scores[:, :rivals].max(axis=1) - [3, 0.002, 10, 10, 5]).all()
    assert scores[:2].argmax(axis=1).tolist() == [0, 1]
    assert scores[0, 6] > 0.96 * scores[0, 0] > scores[0, 7] and table["bump_probability"].iloc[7] == 0
    assert curve[1] == approx(policies[1].value, abs=0.005)
    # With unlike classes, a small weight on revenue can be safer than the aggregated model's optimum.
    safer_by = policies[1].value - front.miss_probability[0]
    assert -0.005 < safer_by < (0.005 if name == "everything" else 0.025)


@pytest.mark.slow
@pytest.mark.parametrize("rates", [[0.02, 0.008, 0.001], [0, 0.005, 0.02]])
def test_classes_that_cancel_at_their_own_rates(rates, smaller_samples):
    """A solver that takes every seat to last alike sells savers for seats that never come back."""
    table = {
        "fare": [400, 220, 90],
        "days 59-30": [1, 6, 30],
        "days 29-10": [4, 12, 15],
        "days 9-0": [12, 8, 3],
    }
    problem = rm.read(pd.DataFrame(table), 60, customers=rm.Customers(cancel_rate=rates))
    with collect_notices():
        usual = rm.evaluate(rm.solve(problem))
        policy = rm.solve(problem, rm.Target(target := usual.value_at_risk(0.25)))
    rules = [rm.evaluate(rule(problem)) for rule in (rm.emsr_a, rm.emsr_b)]
    assert usual.mean > max(rule.mean for rule in rules)
    assert policy.value < min(revenue.miss_probability(target) for revenue in (usual, *rules)) - 0.01


@pytest.mark.slow
def test_a_policy_is_never_worse_than_the_risk_neutral_one_at_its_own_game(smaller_samples):
    """Two seats and half refunds: the fees come in lumps as large as the sale."""
    customers = rm.Customers(
        [0.6, 0.3, 0.1], cancel_rate=0.03, refund=0.5, no_show=[0.5, 0, 0, 0], no_show_refund=1
    )
    problem = rm.Problem([200, 150, 120, 80], 3, rm.examples.lee_hersh().probabilities, customers=customers)
    usual = rm.evaluate(rm.solve(problem))
    with collect_notices() as said:
        policies = [rm.solve(problem, rm.Target(target)) for target in range(300, 900, 100)]
    for policy in policies:
        assert (
            policy.value
            == rm.evaluate(policy).miss_probability(policy.target)
            <= usual.miss_probability(policy.target)
        )
    assert any("beats the risk-neutral policy" in text for text in said)


def test_no_shows_by_class_earn_no_money_that_is_not_there(smaller_samples):
    """Nothing is refunded, so a policy that stops at its target must really have reached it."""
    problem = flight({"buy_down": 1, "no_show": [0, 0.5, 0.5], "bump_cost": 150, "max_overbooking": 2})
    usual = rm.evaluate(rm.solve(problem))
    with collect_notices() as said:
        policy = rm.solve(problem, rm.Target(target := usual.value_at_risk(0.3)))
    assert not said and policy.value < usual.miss_probability(target) - 0.01


def test_a_dearer_class_that_is_worth_less_gets_a_notice():
    with collect_notices() as said:
        policy = rm.solve(flight({"cancel_rate": [0.03, 0, 0]}))
        rm.solve(flight({"cancel_rate": 0.03}))
    assert len(said) == 1 and "nested" in said[0] and policy.notices == tuple(said)


def test_the_share_that_cancels():
    roomy = rm.read(TABLE, 80)
    for share in 0.2, [0.1, 0.2, 0.4]:
        problem = roomy.with_customers(rm.Customers(cancel_rate=rm.cancel_rate_for(roomy, share)))
        held = rm.evaluate(rm.first_come(problem)).expected_seats_sold
        assert held == approx(np.sum(roomy.demand * (1 - np.array(share))), abs=0.03)
    with pytest.raises(rm.InputError, match=r"cancel_share is 0\.9"):
        rm.cancel_rate_for(rm.examples.figure_1(), 0.9)
