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
}


@pytest.mark.parametrize("name", POLICIES)
def test_round_trip(tmp_path, name):
    policy = POLICIES[name]()
    rm.save(policy, tmp_path / "no suffix")
    assert [path.name for path in tmp_path.iterdir()] == ["no suffix"]
    loaded = rm.load(tmp_path / "no suffix")
    for field in "objective", "name", "value", "start", "step", "notices", "target", "miss_error", "blend":
        assert getattr(loaded, field) == getattr(policy, field)
    assert_equal(tuple(loaded.decisions), tuple(policy.decisions))
    for field in "fares", "capacity", "names", "probabilities":
        assert_array_equal(getattr(loaded.problem, field), getattr(policy.problem, field))
    for part in "forecast", "timeline":
        assert_equal(*(getattr(getattr(p.problem, part), "__dict__", None) for p in (loaded, policy)))
    assert rm.evaluate(loaded).mean == rm.evaluate(policy).mean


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


def altered(path, **changes):
    """The kept forecast policy, with some arrays passed through a function."""
    with np.load(KEPT / "version_1_forecast.npz", allow_pickle=False) as arrays:
        np.savez(path, **{name: changes.get(name, np.asarray)(array) for name, array in arrays.items()})
    return path


def header(**changes):
    return {"header": lambda text: json.dumps(json.loads(text.item()) | changes)}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"version": lambda _: 2}, "version 2, newer.*upgrade"),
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
