"""A network's saved policy: all of it comes back, and a damaged file never reaches the simulator."""

import json
from dataclasses import astuple, replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal, assert_equal

import rmtarget as rm
from rmtarget.model import streams
from rmtarget.network.bid_prices import BidPriceTable
from rmtarget.network.leg import SingleLeg
from rmtarget.network.rule import NetworkRule
from rmtarget.network.value_table import ValueTable

KEPT = Path(__file__).parent / "saved"
USES = [[1, 0, 1], [0, 1, 1]]
LINE = rm.Network([100, 120, 170], [4, 3], USES, 20 * [[0.2, 0.1, 0.15]], ["A", "B", "Café"], ["1st", "2nd"])
HUB = rm.examples.hub(3, 20)
FORECAST = pd.DataFrame(
    {
        "resources": ["Fri", "Sat", "Fri + Sat", "Sat"],
        "class": ["Flex", "Flex", "Saver", "Saver"],
        "fare": [199.99, 240, 210, 90],
        "from_day": [8, 7, 20, 20],
        "to_day": [1, 0, 4, 3],
        "demand": [4, 5, 6, 7],
        "sd": [3, 3, 4, 4],
        "driver_1": [0.5, 0.5, 0.6, 0.6],
    }
)
ROOMS = pd.DataFrame({"resource": ["Fri", "Sat"], "capacity": [6, 8], "days_before_end": [1, 0]})
CUSTOMERS = rm.Customers([0.7, 0.3], 0, [0.02, 0.01, 0.03], 0.8, 0.2, 0.5, 400, 2)
MID_SALE = rm.State(14, [2, 2], 265, bookings=[(1, 95, 2.0, "A"), (1, 170, 0.5, "Café")])


def weekend():
    """Its periods are long, so that its file is small."""
    read = rm.read(FORECAST, ROOMS, demand_cv=0.1)
    supply = read.fares, read.capacities, read.uses
    return rm.Network(*supply, read.arrivals.recut(0.3), read.names, read.resources, None, read.departures)


def one_leg():
    return rm.read(FORECAST.iloc[[1, 3]], {"Sat": 6}, customers={"cancel_rate": 0.02})


# The first five made the files that are kept.
POLICIES = {
    "exact": lambda: rm.solve(LINE, rm.Target(600, max_cost=0.005)),
    "lean": lambda: rm.solve(weekend(), rm.Target(1500), method="decomposition"),
    "customers": lambda: rm.solve(LINE.with_customers(CUSTOMERS), start=MID_SALE),
    "complements": lambda: rm.solve(HUB, rm.Target(550, max_cost=0.005), method="decomposition"),
    "leg": lambda: rm.solve(one_leg(), rm.Target(700)),
    "mean": lambda: rm.solve(LINE),
    "exact by days": lambda: rm.solve(weekend(), start=rm.State(30, [2, 3], 900)),
    "first come": lambda: rm.first_come(LINE),
    "over": lambda: rm.solve(LINE, rm.Target(600), start=rm.State(0, [1, 0], 500), method="decomposition"),
    "overbooked": lambda: rm.solve(LINE.with_customers(CUSTOMERS), start=rm.State(5, [-1, 0], 700)),
    "leg in mid-sale": lambda: rm.solve(one_leg(), start=rm.State(100, [3], 400)),
}
BID_PRICES = ["lean", "customers", "complements"]
CONTROLS = {"exact": ValueTable, "leg": SingleLeg} | dict.fromkeys(BID_PRICES, BidPriceTable)


def answers(policy):
    """Whether it accepts, over a grid of periods, seats, revenues, products and sizes of party."""
    network = policy.problem
    seats = np.indices(policy.decisions.most_seats + 1).reshape(len(network.resources), -1).T
    periods = np.linspace(0, policy.horizon, 8).astype(int)
    grid = np.ix_(periods, np.arange(len(seats)), np.arange(0, 1600, 130), range(len(network.fares)), [1, 2])
    return policy.accepts(grid[0], seats[grid[1]], *grid[2:])


def every_field(control):
    """So that a field that is added to a control, but not to the format, is noticed."""
    if isinstance(control, SingleLeg):
        leg = control.policy
        return tuple(leg.decisions), leg.step, leg.start, leg.objective, leg.diagnostics
    return astuple(control)


@pytest.mark.slow
@pytest.mark.parametrize("name", POLICIES)
def test_round_trip(tmp_path, name, tiny_samples):
    policy = replace(POLICIES[name](), notices=("Said once.",))
    rm.save(policy, tmp_path / "policy.npz")
    loaded = rm.load(tmp_path / "policy.npz")

    assert type(loaded.decisions) is type(policy.decisions)
    shown = "objective name value start bound notices miss_error blend diagnostics method exact horizon"
    for field in shown.split():
        assert getattr(loaded, field) == getattr(policy, field), field
    assert loaded.start.bookings == policy.start.bookings
    given = "fares capacities uses names resources customers departures probabilities"
    for field in given.split():
        assert_array_equal(getattr(loaded.problem, field), getattr(policy.problem, field))
    before, after = policy.problem.arrivals, loaded.problem.arrivals
    assert_equal(
        (vars(after.forecast), vars(after.clock), after.load),
        (vars(before.forecast), vars(before.clock), before.load),
    )
    assert_equal(*(every_field(each.decisions) for each in (loaded, policy)))
    assert_array_equal(answers(loaded), answers(policy))
    assert_array_equal(*(rm.simulate(each, runs=300, seed=1).revenue for each in (loaded, policy)))


# From the policies before they were saved: the value and the bound, the bid prices at the start, and by
# product how many `answers` are yes.
AS_SOLVED = {
    "exact": ([0.199716848, 639.072040], [90, 84.702971], [2193, 2183, 1336]),
    "lean": ([0.10176, 2509.96], [70.284443, 85.716901], [9009, 9555, 4775, 4591]),
    "customers": ([534.292342, 797.255461], [62.127090, 57.387852], [3120, 2860, 2275]),
    "complements": (
        [0.117804706, 841.752433],
        [55.095416, 72.748380, 77.157762],
        [4646, 7280, 5011, 7280, 5456, 7280, 2206, 4732, 2467, 4732],
    ),
    "leg": ([0.184576, 1234.157402], [240], [994, 404]),
}


@pytest.mark.parametrize("name", CONTROLS)
def test_a_kept_file_decides_as_it_did(name):
    policy = rm.load(KEPT / f"version_3_{name}.npz")
    figures, bid_prices, accepted = AS_SOLVED[name]
    assert [policy.value, policy.bound] == pytest.approx(figures)
    assert policy.bid_prices(*astuple(policy.start)).tolist() == pytest.approx(bid_prices)
    assert answers(policy).sum(axis=(0, 1, 2, 4)).tolist() == accepted


@pytest.mark.slow
@pytest.mark.parametrize("name", CONTROLS)
def test_a_kept_file_earns_what_it_states(name):
    policy = rm.load(KEPT / f"version_3_{name}.npz")
    outcomes = np.asarray(rm.simulate(policy, runs=40_000, seed=5).revenue)
    if policy.target is not None:
        outcomes = outcomes < policy.target - 0.001
    # The stated figure may be sampled too, on more runs than these.
    assert outcomes.mean() == pytest.approx(policy.value, abs=5 * outcomes.std() / np.sqrt(len(outcomes)))


def test_the_kept_files_hold_their_whole_sale():
    customers, lean, exact = (
        rm.load(KEPT / f"version_3_{name}.npz") for name in ["customers", "lean", "exact"]
    )
    assert (customers.problem.customers, customers.decisions.overbooking.tolist()) == (CUSTOMERS, [2, 2])
    assert (customers.start, customers.start.bookings) == (MID_SALE, MID_SALE.bookings)
    forecast = lean.problem.arrivals.forecast
    assert (forecast.sd.tolist(), forecast.demand_cv, forecast.loadings.shape) == ([3, 3, 4, 4], 0.1, (4, 1))
    assert (lean.problem.departures.tolist(), lean.miss_error, lean.method) == (
        [1, 0],
        0.002,
        "decomposition",
    )
    assert exact.objective == rm.Target(600, max_cost=0.005) and exact.blend and exact.exact
    assert (exact.problem.names, exact.problem.resources) == (LINE.names, LINE.resources)


@pytest.mark.parametrize("name", CONTROLS)
def test_a_kept_file_is_saved_again_as_it_is(tmp_path, name):
    kept = KEPT / f"version_3_{name}.npz"
    policy = rm.load(kept)
    assert isinstance(policy.decisions, CONTROLS[name])
    rm.save(policy, tmp_path / "again.npz")
    with np.load(kept) as old, np.load(tmp_path / "again.npz") as new:
        arrays = [key for key in old if key != "header"]
        assert_equal([new[key] for key in arrays], [old[key] for key in arrays])
        assert json.loads(old["header"].item()).items() <= json.loads(new["header"].item()).items()


def test_a_forecast_keeps_its_clock_and_needs_no_table_of_periods(tmp_path, monkeypatch):
    monkeypatch.delattr(streams.DatedForecast, "probabilities")
    monkeypatch.delattr(streams, "cut_into_periods")
    rm.save(rm.load(KEPT / "version_3_lean.npz"), tmp_path / "policy.npz")
    demand = rm.load(tmp_path / "policy.npz").problem.arrivals
    assert demand.clock.days.tolist() == [21, 9, 8, 4, 3, 1, 0] and demand.load == 0.3


def test_code_is_refused_by_name(tmp_path):
    class Generous(rm.NetworkPolicy):
        def accepts(self, *request):
            return True

    kept = rm.load(KEPT / "version_3_exact.npz")
    rule = NetworkRule(lambda: 0, "Mine", (), np.zeros(2, int), LINE.periods, LINE.capacities)
    for policy in replace(kept, decisions=rule, name="Mine"), Generous(**vars(kept) | {"name": "Mine"}):
        with pytest.raises(rm.InputError, match="the rule 'Mine' cannot be saved"):
            rm.save(policy, tmp_path / "policy.npz")
    assert list(tmp_path.iterdir()) == []


def refusal(path, arrays):
    """Why a file of these arrays does not load, or None if it does."""
    np.savez(path, **arrays)
    try:
        rm.load(path)
    except rm.InputError as error:
        return str(error)
    return None


DAMAGE = {
    "shorter": lambda array: array[:-1],
    "narrower": lambda array: array[:, :-1] if array.ndim > 1 else array[:0],
    "another axis": lambda array: array[..., None],
    "text": lambda array: np.full(array.shape, "1"),
    "infinite": lambda array: np.full(array.shape, np.inf, array.dtype if array.dtype.kind == "f" else float),
    "huge": lambda array: np.full_like(array, 2**62 if array.dtype.kind == "i" else 1e38),
    "negative": lambda array: np.full_like(array, -1 if array.dtype.kind == "i" else -1e38),
}


@pytest.mark.parametrize("name", ["exact", *BID_PRICES])
def test_every_array_is_checked(tmp_path, name):
    path = tmp_path / "policy.npz"
    arrays = dict(np.load(KEPT / f"version_3_{name}.npz"))
    assert refusal(path, arrays) is None
    passed = set()
    for key in [key for key, array in arrays.items() if array.ndim and array.size]:
        assert "damaged" in refusal(path, {other: arrays[other] for other in arrays if other != key})
        for harm, change in DAMAGE.items():
            if refusal(path, arrays | {key: change(arrays[key])}) is None:
                passed.add((key, harm))
    # These two are sound files: with a driver less, and with a period less before a later start.
    assert passed <= {("loadings", "narrower"), ("probabilities", "shorter")}


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("exact", {"keys": lambda keys: keys[::-1]}),
        ("exact", {"keys": lambda keys: np.arange(len(keys))}),
        ("exact", {"totals": lambda totals: totals + 1}),
        ("exact", {"values": lambda values: values * np.nan}),
        ("exact", {"most_seats": lambda seats: seats[::-1]}),
        ("exact", {"horizon": 19}),
        ("exact", {"stride": 0}),
        ("exact", {"weight": -1}),
        ("exact", {"control": "bid prices"}),
        ("exact", {"control": "leg"}),
        ("exact", {"start": [20, [4, 4], 0]}),
        ("exact", {"start": [21, [4, 3], 0]}),
        ("exact", {"resources": ["1st"]}),
        ("exact", {"bound": None}),
        ("lean", {"prices": lambda prices: prices.astype(np.float64)}),
        ("lean", {"prices": lambda prices: prices[..., :0]}),
        ("lean", {"stages": lambda stages: stages[::-1]}),
        ("lean", {"stages": lambda stages: np.r_[stages[0] - 1, stages[1:]]}),
        ("lean", {"epochs": lambda epochs: np.r_[epochs[0] - 1, epochs[1:]]}),
        ("lean", {"seat_values": lambda values: values[:0, :0]}),
        ("lean", {"regressions": lambda lines: lines[..., :-1]}),
        ("lean", {"classes": lambda classes: classes + 1}),
        ("lean", {"edge_periods": lambda periods: periods * 10**6}),
        ("lean", {"safe_from": 2**64}),
        ("lean", {"safe_share": 2}),
        ("lean", {"load": 7}),
        ("customers", {"overbooking": lambda seats: seats + 1}),
        ("customers", {"customers": {}}),
        ("customers", {"bookings": [[1, 95, 1, "Nobody's"]]}),
        ("customers", {"bookings": [[3, 95, 1, "A"]]}),
        ("complements", {"scarcity": lambda scarcity: scarcity[:0, :0]}),
        ("complements", {"shares": lambda shares: shares[:0, :0]}),
        ("leg", {"levels": lambda levels: levels + 9}),
        ("leg", {"capacities": lambda seats: seats + 1}),
        ("leg", {"uses": lambda uses: uses * 2}),
    ],
)
def test_parts_that_do_not_fit_together(tmp_path, name, changes):
    """A function changes an array, and anything else is an entry of the header."""
    arrays = dict(np.load(KEPT / f"version_3_{name}.npz"))
    header = json.loads(arrays["header"].item())
    for key, change in changes.items():
        if callable(change):
            arrays[key] = change(arrays[key])
        else:
            arrays["header"] = json.dumps(header | {key: change})
    assert "policy.npz is " in (message := refusal(tmp_path / "policy.npz", arrays)) and "damaged" in message
