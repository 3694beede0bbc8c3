"""Saved policies: the whole policy comes back, and any other file is refused clearly."""

import io
import json
import pickle
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal, assert_equal

import rmtarget as rm
from rmtarget.files import saved
from rmtarget.model import streams

KEPT = Path(__file__).parent / "saved"
PAPER = rm.examples.lee_hersh()
FORECAST = pd.DataFrame(
    {"class": ["Flex", "Café"], "fare": [199.99, 99.99], "from_day": [6, 20], "to_day": [0, 3]}
    | {"demand": [2, 6], "sd": [2, 4], "driver_1": [0.5, -0.5]}
)
CUSTOMERS = rm.Customers(
    [[1], [0.5, 0, 0.5], [1], [0.7, 0.3]], 0.3, [0.02, 0.01, 0, 0], 0.8, 0.1, 0.5, 500, 2
)


def forecast_policy():
    problem = rm.read(FORECAST, 5, demand_cv=0.1)
    return rm.solve(problem, rm.Target(600), start=rm.State(problem.periods_left(11), 4, 99.99))


POLICIES = {
    "mean": lambda: rm.solve(PAPER),
    "target": lambda: rm.solve(PAPER, rm.Target(1200)),
    "blend": lambda: rm.solve(PAPER, rm.Target(1200, max_cost=0.01)),
    "grid": lambda: rm.solve(PAPER, rm.Target(1200), step=35),
    "utility": lambda: rm.solve(PAPER, rm.Utility(0.005)),
    "var": lambda: rm.solve(PAPER, rm.VaR(0.1)),
    "cvar": lambda: rm.solve(PAPER, rm.CVaR(0.1)),
    "emsr": lambda: rm.emsr_b(PAPER),
    "empty": lambda: rm.solve(rm.Problem([100], 0, np.zeros((0, 1))), rm.Target(5)),
    "forecast": forecast_policy,
    "customers": lambda: rm.solve(PAPER.with_customers(CUSTOMERS), rm.CVaR(0.1), start=rm.State(9, -1, 1500)),
    "emsr for customers": lambda: rm.emsr_b(PAPER.with_customers(CUSTOMERS)),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", POLICIES)
def test_round_trip(tmp_path, name):
    policy = POLICIES[name]()
    rm.save(policy, tmp_path / "no suffix")
    assert [path.name for path in tmp_path.iterdir()] == ["no suffix"]
    loaded = rm.load(tmp_path / "no suffix")
    for field in "objective", "name", "value", "start", "step", "notices", "target", "miss_error", "blend":
        assert getattr(loaded, field) == getattr(policy, field)
    assert_equal(tuple(loaded.decisions), tuple(policy.decisions))
    for field in "fares", "capacity", "names", "probabilities", "customers":
        assert_array_equal(getattr(loaded.problem, field), getattr(policy.problem, field))
    for part in "forecast", "timeline":
        assert_equal(*(getattr(getattr(p.problem, part), "__dict__", None) for p in (loaded, policy)))
    assert rm.evaluate(loaded).mean == rm.evaluate(policy).mean


@pytest.mark.slow
def test_version_2_of_a_large_sale_still_loads():
    policy = rm.load(KEPT / "version_2_fluid.npz")
    assert (policy.method, policy.problem.capacity, policy.target) == ("fluid", 6000, 400_000)
    assert policy.lowest_fare(policy.problem.periods, [6000, 3000, 1]).tolist() == [60, 90, 90]
    assert rm.evaluate(policy, seed=1).miss_probability(400_000) == pytest.approx(policy.value, abs=0.005)


def test_version_2_for_the_last_seats_of_a_large_sale_still_loads():
    policy = rm.load(KEPT / "version_2_last_seats.npz")
    assert (policy.problem.capacity, policy.start.seats_left) == (6000, 10)
    assert rm.evaluate(policy).miss_probability(1200) == pytest.approx(0.0882088613, abs=1e-9)
    assert "unit-demand kernel" in policy.diagnostics.algorithm


def test_version_1_of_the_papers_policy_still_loads():
    policy = rm.load(KEPT / "version_1_paper.npz")
    assert policy.objective == rm.Target(1200) and policy.lowest_fare(30, 10, 0) == 80
    assert rm.evaluate(policy).miss_probability(1200) == pytest.approx(0.0882088613, abs=1e-9)


def test_version_1_of_a_forecast_still_loads_whatever_periods_would_be_cut_today(monkeypatch):
    monkeypatch.setattr(streams, "period_load", lambda *_: 0.5)
    policy = rm.load(KEPT / "version_1_forecast.npz")
    problem = policy.problem
    assert (problem.names, problem.uncertain, problem.forecast.demand_cv) == (("Flex", "Café"), True, 0.1)
    assert policy.start == rm.State(problem.periods_left(11), 4, 99.99) and problem.periods > 300
    as_solved = rm.Problem(problem.fares, problem.capacity, problem.probabilities)  # one request a period
    assert rm.evaluate(policy, problem=as_solved).miss_probability(600) == pytest.approx(policy.value)
    assert policy.miss_error is None and not policy.blend


def test_version_1_has_the_papers_customers_and_is_saved_again_as_version_2(tmp_path):
    old = rm.load(KEPT / "version_1_forecast.npz")
    rm.save(old, tmp_path / "new.npz")
    assert old.problem.customers == rm.Customers() and np.load(tmp_path / "new.npz")["version"] == 2
    assert_equal(tuple(rm.load(tmp_path / "new.npz").decisions), tuple(old.decisions))


def test_version_2_with_parties_and_buy_down_still_loads():
    policy = rm.load(KEPT / "version_2_parties.npz")
    assert policy.problem.customers == rm.Customers([0.6, 0.3, 0.1], buy_down=0.3)
    assert rm.evaluate(policy).miss_probability(1200) == pytest.approx(0.0734413148, abs=1e-9)


def test_version_2_with_every_setting_still_loads():
    """It has stages, reserves and seats beyond capacity. These levels are from when it was saved."""
    policy = rm.load(KEPT / "version_2_customers.npz")
    assert policy.problem.customers == rm.Customers([0.7, 0.3], [0.3, 0], 0.02, 0.8, 0.1, 0.5, 500, 2)
    assert policy.problem.uncertain and policy.start.seats_left == 4
    states = np.ix_(
        np.arange(0, policy.horizon + 1, 7), np.arange(-3, 6), np.arange(0, 1000, 13.0), [1, 2, 3]
    )
    assert np.bincount(policy.level(*states).ravel()).tolist() == [54199, 31698, 36764]
    revenue = rm.evaluate(policy, policy.problem.certain())
    assert revenue.miss_probability(450) == pytest.approx(policy.value, abs=2 * policy.miss_error)


def altered(path, kept="version_1_forecast.npz", **changes):
    """A kept policy, with some arrays passed through a function."""
    with np.load(KEPT / kept, allow_pickle=False) as arrays:
        np.savez(path, **{name: changes.get(name, np.asarray)(array) for name, array in arrays.items()})
    return path


def header(**changes):
    return {"header": lambda text: json.dumps(json.loads(text.item()) | changes)}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"version": lambda _: 4}, "version 4, newer.*upgrade"),
        ({"format": lambda _: "other"}, "not a saved policy"),
        ({"levels": lambda levels: levels + 9}, "decisions is damaged"),
        ({"offsets": lambda offsets: offsets[::-1]}, "decisions is damaged"),
        ({"runs": lambda runs: runs[:-1]}, "decisions is damaged"),
        ({"probabilities": lambda table: -table}, "damaged"),
        ({"edge_periods": lambda periods: periods + 1}, "does not fit its periods"),
        ({"classes": lambda classes: classes + 5}, "does not fit its periods"),
        ({"header": lambda _: "{"}, "damaged"),
        (header(capacity=7), "damaged"),
        (header(start=[10**6, 1, 0]), "damaged"),
        (header(cell_ticks=0.5), "damaged"),
        (header(objective={"kind": "eval"}), "damaged"),
    ],
)
def test_altered_files(tmp_path, changes, message):
    assert rm.load(altered(tmp_path / "same.npz")).target == 600
    with pytest.raises(rm.InputError, match=message):
        rm.load(altered(tmp_path / "policy.npz", **changes))


@pytest.mark.parametrize(
    "changes",
    [
        {"sizes": lambda sizes: sizes + 1},
        {"sizes": lambda sizes: sizes[:1]},
        {"stages": lambda stages: stages * 2},
        {"stages": lambda stages: -stages},
        {"stages": lambda stages: stages[:-1]},
        {"reserves": lambda reserves: reserves[1:]},
        {"reserves": lambda reserves: reserves * np.nan},
        header(spare=3),
        header(spare=2.0),
        header(customers={"party_sizes": [0.7, 0.3]}),
        header(customers={"buy_down": 7}),
    ],
)
def test_altered_files_of_version_2(tmp_path, changes):
    with pytest.raises(rm.InputError, match="damaged"):
        rm.load(altered(tmp_path / "policy.npz", "version_2_customers.npz", **changes))


def test_truncated_and_foreign_files(tmp_path):
    data, path = (KEPT / "version_1_paper.npz").read_bytes(), tmp_path / "policy.npz"
    for size in range(2, len(data), 97):
        path.write_bytes(data[:size])
        with pytest.raises(rm.InputError, match=r"policy\.npz is truncated"):
            rm.load(path)
    np.savez(other := io.BytesIO(), x=[1])
    for foreign in b"", b"fare,mean\n", other.getvalue(), pickle.dumps({}):
        path.write_bytes(foreign)
        with pytest.raises(rm.InputError, match="not a saved policy"):
            rm.load(path)
    with pytest.raises(rm.InputError, match="cannot read"):
        rm.load(tmp_path / "none.npz")


class Touch:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


def test_a_pickle_inside_is_never_run(tmp_path):
    path = altered(tmp_path / "policy.npz", fares=lambda _: np.array([Touch(tmp_path / "ran")]))
    with pytest.raises(rm.InputError, match="damaged"):
        rm.load(path)
    assert not (tmp_path / "ran").exists()


def test_sizes_are_checked_before_allocating(tmp_path, monkeypatch):
    with zipfile.ZipFile(tmp_path / "p.npz", "w") as archive, archive.open("format.npy", "w") as member:
        np.lib.format.write_array_header_1_0(
            member, {"descr": "<f8", "fortran_order": False, "shape": (10**13,)}
        )
    with pytest.raises(rm.InputError, match="size that it claims"):
        rm.load(tmp_path / "p.npz")
    monkeypatch.setattr(saved, "MAX_POLICY_BYTES", 1000)
    with pytest.raises(rm.InputError, match="more than the limit"):
        rm.load(KEPT / "version_1_paper.npz")
    with pytest.raises(rm.InputError, match="past the limit"):
        rm.save(rm.solve(PAPER), tmp_path / "big.npz")
