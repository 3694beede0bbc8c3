"""The README shows real output, runnable code, measured figures and links that lead somewhere."""

import json
import re
import tomllib
from pathlib import Path

import pandas as pd
import pytest

import rmtarget as rm
from benchmarks.commands import JOBS
from benchmarks.timing import SIZES
from rmtarget.cli.main import main
from rmtarget.files.samples import sample
from rmtarget.model.problem import MAX_CLASSES, MAX_SEATS
from rmtarget.model.timeline import TABLE_SEATS

ROOT = Path(__file__).parents[1]
README = (ROOT / "README.md").read_text(encoding="utf-8")
PROSE = " ".join(README.split())
NUMBER = re.compile(r"\d+(?:[.,]\d+)*")
STATED_ERROR = 0.005


def block(language):
    return re.search(rf"```{language}\n(.*?)```", README, re.DOTALL)[1]


def test_the_output_is_that_of_the_demo(capsys):
    assert main(["solve"]) == 0
    assert capsys.readouterr().out == block("text")


def test_the_python_example_runs(capsys):
    exec(block("python"), {})
    assert "EMSR-b" in capsys.readouterr().out


def test_links_exist():
    links = re.findall(r"\]\(([^)]+)\)", README)
    assert links and [link for link in links if not (ROOT / link).exists()] == []


def test_it_has_six_links_to_the_book():
    assert len(re.findall(r"\]\(nbs/[^)]+\.(?:ipynb|md)", README)) == 6


def measured(name):
    return json.loads((ROOT / "benchmarks" / name).read_text(encoding="utf-8"))


def calibration_phrases():
    cases = pd.json_normalize(measured("calibration.json")["cases"]).query("bookings == 'stayed'")
    points = 100 * cases.set_index(["hotel", "days"]).filter(like="calibration_error")
    city = points.loc["City Hotel", "model.calibration_error"]
    resort = points.loc["Resort Hotel", "model.calibration_error"]
    perfect = points["perfect_calibration_error"].groupby("hotel").mean()
    return [
        f"{city.mean():.1f} percentage points at a city hotel",
        f"{resort.mean():.1f} at a resort",
        f"({resort.max():.0f} at {resort.idxmax()} days ahead",
        f"would show {perfect['City Hotel']:.1f} and {perfect['Resort Hotel']:.1f}",
    ]


def speed_phrases():
    results = measured("results.json")
    seconds = {row["job"]: row["seconds"] for row in [*results["commands"]["goals"], *results["goals"]]}
    assert max(seconds, key=seconds.get) == "hall, solve"
    flight = "flight, solve --max-cost 1%"
    (flight_seats,) = re.findall(r"--capacity (\d+)", JOBS[flight][1])
    seats, _, periods = SIZES["hall"]
    return [
        f"On {results['machine']['threads']} cores",
        f"a {flight_seats}-seat flight takes about {seconds[flight]:.0f} seconds",
        f"a stadium about {seconds['stadium, solve']:.0f}.",
        f"a hall of {seats:,} seats and {periods:,} periods",
        f"periods, takes about {seconds['hall, solve']:.0f} seconds",
    ]


def test_every_figure_among_its_limits_is_a_measured_one_or_the_librarys():
    phrases = [
        *calibration_phrases(),
        *speed_phrases(),
        f"up to {MAX_CLASSES} classes and {MAX_SEATS:,} seats; with over {TABLE_SEATS:,} seats left",
        f"to within {STATED_ERROR} on a flight",
    ]
    limits = PROSE.partition("## Limits")[2].partition("##")[0]
    assert [phrase for phrase in phrases if phrase not in limits] == []
    assert sorted(NUMBER.findall(limits)) == sorted(NUMBER.findall(" ".join(phrases)))


@pytest.mark.slow
def test_the_sample_flights_chance_is_as_close_as_it_says(tmp_path):
    (tmp_path / "flight.csv").write_text(sample("forecast"), encoding="utf-8")
    flight = rm.read(tmp_path / "flight.csv", capacity=180)
    assert rm.evaluate(rm.solve(flight, rm.Target(40_000))).miss_error <= STATED_ERROR


def test_it_asks_for_the_python_that_the_package_needs():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    assert f"Python {project['requires-python'].removeprefix('>=')} or later" in PROSE


def test_it_says_why_a_cheaper_class_has_more_seats_open():
    policy = rm.solve(rm.examples.lee_hersh(), rm.Target(1200))
    _, at_150, at_120, _ = policy.availability(periods_left=30, seats_left=10)
    assert f"The fare of 150 gets {at_150} seats and the fare of 120 gets {at_120}, because" in PROSE
    assert 150 * at_150 == 120 * at_120 == 1200
    assert policy.lowest_fare(periods_left=30, seats_left=10 - at_150, revenue=1200) == 200
