"""The calibration benchmark scores as it says, and its results file is consistent."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from histories import hotel

from benchmarks import calibration
from benchmarks.calibration import CHANCES, LOWER


def test_scores_by_hand():
    found = calibration.scores(np.tile(100 * CHANCES, (2, 1)), np.array([15.0, 200]))
    assert found["missed"] == [0, 0] + [0.5] * 9 and found["calibration_error"] == pytest.approx(0.75 / 6)
    below, above = np.array([20, 30, 40, 50]), np.array([5, 10, 20, 30, 40, 50])
    loss = 0.05 * 10 + 0.1 * 5 + (1 - below / 100) @ (below - 15) + above / 100 @ (200 - above)
    assert found["pinball"] == pytest.approx(loss / 12, abs=0.005)
    upper = np.array([60, 70, 80, 90, 95])
    loss = (1 - upper / 100) @ (upper - 15) + upper / 100 @ (200 - upper)
    assert found["upper_pinball"] == round(loss / 10, 2)
    assert found["upper_calibration_error"] == pytest.approx(1.45 / 5)


@pytest.mark.parametrize("run", [1, 10])
def test_a_perfect_forecaster_errs_by_counting_alone(run):
    """Errors that come in runs are as so many fewer independent ones, whose share is binomial."""
    errors = np.random.default_rng(0).normal(size=8000 // run).repeat(run)
    binomial = np.sqrt(2 / np.pi * CHANCES * (1 - CHANCES) * run / 8000)[LOWER].mean()
    assert calibration.perfect_calibration_error(errors, block=100) == pytest.approx(binomial, rel=0.15)


def test_the_baseline_uses_the_six_weeks_that_were_over():
    bookings, nights = hotel(80), pd.date_range("2023-01-02", periods=80)
    late, early = (
        rows.groupby("departure")["fare"].sum()
        for rows in (bookings.query("days_before <= 7"), bookings.query("days_before > 7"))
    )
    expected = early[nights[70]] + np.quantile(late[nights[21:63]], CHANCES)
    assert calibration.baseline_targets(bookings, nights, 7).loc[nights[70]].tolist() == pytest.approx(
        expected
    )


def test_the_results_cover_every_case():
    study = json.loads(Path(calibration.__file__).with_suffix(".json").read_text())
    cases = pd.DataFrame(study["cases"])
    two = cases[cases["hotel"] != "Bodea"]
    assert len(two) == 4 * len(calibration.LEAD_TIMES) < len(cases)
    assert set(two["nights"]) == {len(pd.date_range(*calibration.SECOND_YEAR))}
    for found in cases["model"]:
        assert found["calibration_error"] == pytest.approx(
            np.abs(found["missed"] - CHANCES)[LOWER].mean(), abs=2e-4
        )
