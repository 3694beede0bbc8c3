"""The calibration benchmark measures what `rm.backtest` reports, and its results file is consistent."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from histories import made_up

import rmtarget as rm
from benchmarks import calibration
from rmtarget.history.calendar import history_of


def test_a_case_is_a_backtest(monkeypatch):
    monkeypatch.setattr(calibration, "SHARES", [0.85])
    history = history_of(rm.read_bookings(made_up(56, jitter=10)))
    cases = list(calibration.cases(*calibration.halves(history, "alternate"), step=20))
    result = rm.backtest(history, cases[0]["capacity"], cases[0]["target"], step=20)
    for case in cases:
        for key in "stated_miss", "stated_miss_poisson", "realised_miss":
            assert case[key] == pytest.approx(result.loc[case["policy"], key], abs=1e-4)


def test_counting_noise():
    rates = np.random.default_rng(0).binomial(45, 0.3, 100_000) / 45
    assert calibration.counting_noise(0.3, 45) == pytest.approx(np.abs(rates - 0.3).mean(), rel=0.01)


def test_the_results_cover_every_season():
    study = json.loads(Path(calibration.__file__).with_suffix(".json").read_text())
    cases = pd.DataFrame(study["cases"]).groupby(["split", "months", "policy"])
    assert len(study["summary"]) == len(calibration.SPLITS) * len(calibration.SEASONS) * 2
    for row in study["summary"]:
        rows = cases.get_group((row["split"], row["months"], row["policy"]))
        assert len(rows) == 2 * len(calibration.SEASONS[row["months"]]) * len(calibration.SHARES)
        assert row["gap"] == pytest.approx(
            (rows["stated_miss"] - rows["realised_miss"]).abs().mean(), abs=1e-4
        )
