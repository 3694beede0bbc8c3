"""A program written against a release keeps working. The files in released/ are never regenerated."""

import json
from importlib import import_module
from pathlib import Path
from unittest.mock import patch

import pytest
from surface import surface

from rmtarget.evaluation import sampling

RELEASES = sorted(Path(__file__).with_name("released").glob("*.json"))

# What the book's pages import by path, beside the package's top.
BOOK_IMPORTS = {
    "cli.main": "main",
    "engine.sizing": "EXACT_CELLS MAX_BYTES MAX_WORK",
    "examples": "lee_hersh",
    "files.headers": "SYNONYMS",
    "files.samples": "sample",
    "files.saved": "MAX_POLICY_BYTES VERSION",
    "files.sheets": "MAX_BYTES MAX_ROWS",
    "files.table": "HEADER_ROWS MAX_CELLS MAX_COLUMNS",
    "model.checks": "InputError",
    "model.forecast": "Forecast factor_variance make_forecast",
    "model.money": "TICKS from_ticks money to_ticks",
    "model.notices": "collect_notices notice",
    "model.problem": "MAX_CLASSES MAX_SEATS Problem State",
    "model.timeline": "MAX_PERIODS Timeline",
    "solvers.evaluate": "evaluate",
    "solvers.simulate": "replay simulate",
    "studies.batch": "batch",
    "studies.forecast": "forecast",
    "views.backtest_words": "miss_rows revenue_rows",
    "views.style": "CLOSED INK class_colours finish money_ticks new_axes percent_ticks policy_colours",
    "basics.money": "TICKS from_ticks to_ticks",
    "basics.notices": "collect_notices",
    "engine.forward": "Sale forward_dense forward_sparse",
    "evaluation.plan": "plan_for",
    "history.as_of": "known_on",
    "history.curves": "curves_of",
    "model.factors": "factors_of",
    "model.measures": "TIE",
}


@pytest.fixture(scope="module")
def today():
    """Only names are compared, so the samples behind the figures may be small."""
    with patch.multiple(sampling, LEAST_RUNS=1000, MOST_RUNS=1000):
        return surface()


@pytest.fixture(params=RELEASES, ids=lambda path: path.stem)
def released(request):
    return json.loads(request.param.read_text())


def takes_the_same_calls(old, new):
    """Old parameters keep their place, kind and any default, and every new one may be left out."""
    required = [parameter[:2] for parameter in old if parameter[2] is None]
    new = [[*parameter[:2], None] if parameter[:2] in required else parameter for parameter in new]
    positional = [parameter for parameter in old if parameter[1] != "KEYWORD_ONLY"]
    added = [parameter for parameter in new if parameter not in old]
    return (
        new[: len(positional)] == positional
        and all(parameter in new for parameter in old)
        and all(default is not None for _, _, default in added)
    )


def test_a_changed_signature_is_noticed():
    a, b, c = ([name, "POSITIONAL_OR_KEYWORD", "0"] for name in "abc")
    assert takes_the_same_calls([a, b], [a, b, c])
    assert takes_the_same_calls([a, [*b[:2], None]], [a, b])
    for broken in [a], [b, a], [a, c, b], [a, [*b[:2], "1"]], [a, [*b[:2], None]], [a, b, [*c[:2], None]]:
        assert not takes_the_same_calls([a, b], broken)


@pytest.mark.slow
def test_names_and_signatures(released, today):
    assert released["python"].keys() - today["python"].keys() == set()
    calls = {path: old for path, old in released["python"].items() if old is not None}
    assert [path for path, old in calls.items() if not takes_the_same_calls(old, today["python"][path])] == []


@pytest.mark.slow
def test_flags(released, today):
    for flag, old in released["flags"].items():
        new = today["flags"][flag]
        assert (new["values"], new["default"]) == (old["values"], old["default"]), flag
        assert new["required"] <= old["required"] and set(old["choices"]) <= set(new["choices"]), flag
    commands = {flag.partition(" ")[0] for flag in released["flags"]}
    added = {flag: new for flag, new in today["flags"].items() if flag not in released["flags"]}
    assert [flag for flag, new in added.items() if new["required"] and flag.split()[0] in commands] == []


@pytest.mark.slow
def test_json_keys(released, today):
    for command, keys in released["keys"].items():
        assert set(keys) - set(today["keys"][command]) == set(), command


@pytest.mark.slow
def test_columns_keep_their_places(released, today):
    for table, columns in released["columns"].items():
        assert today["columns"][table][: len(columns)] == columns, table


@pytest.mark.parametrize("path", BOOK_IMPORTS)
def test_import_paths_that_the_book_showed(path):
    package, _, name = f"rmtarget.{path}".rpartition(".")
    module = import_module(f"{package}.{name}")
    assert getattr(import_module(package), name) is module
    assert [name for name in BOOK_IMPORTS[path].split() if not hasattr(module, name)] == []
