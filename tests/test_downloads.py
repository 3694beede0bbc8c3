"""Each chapter's notebook, as the built book offers it, runs outside the clone after the README's install.

Building the book has run them. These tests check that it ran the very cells of each download, with the
reader's Python, and that such a run fails on a download that would fail.
"""

import re

import nbformat
import pytest
from chapters import ROOT, TEACHING, cells, prose
from nbclient.exceptions import CellExecutionError
from nbformat.v4 import new_code_cell, new_notebook
from running import run_chapter, run_page

pytestmark = pytest.mark.slow

READER = str(ROOT / ".venv/reader/bin/python")  # `make book` installs it


@pytest.fixture(params=[ROOT / "nbs/guide/00_quickstart.ipynb", *TEACHING], ids=lambda path: path.stem)
def download(request, book):
    """The file behind the chapter's link."""
    page = book / request.param.relative_to(ROOT).with_suffix(".html")
    (link,) = re.findall(r'<a href="([^"]+)" download>', page.read_text(encoding="utf-8"))
    path = page.parent / link
    assert prose(path).partition("\n")[0] == prose(request.param).partition("\n")[0]
    return path


def test_it_reads_and_runs_in_plain_jupyter(download, book):
    assert (
        re.findall(r"\{[\w:]+\}`|:::|```\{|\$\$ \(|\]\((?!http)[\w./-]+\.(?:ipynb|md)", prose(download)) == []
    )
    assert [cell for cell in cells(download) if "#|" in cell["source"]] == []

    run = nbformat.read(book.with_name("runs") / download.name, as_version=4)
    ran = [cell for cell in run.cells if not cell.metadata.get("dropped")]
    offered = [cell["source"] for cell in cells(download) if cell["cell_type"] == "code"]
    assert run.metadata.python == READER, "build the book with `make book`"
    assert [cell.source for cell in ran] == offered and all(cell.execution_count for cell in ran)
    assert any("image/png" in output.get("data", {}) for cell in ran for output in cell.outputs)


@pytest.fixture
def chapter(book, tmp_path):
    """Run these cells as the book runs a chapter, and give their outputs."""

    def run(*sources):
        path = tmp_path / "chapter.ipynb"
        nbformat.write(new_notebook(cells=[new_code_cell(source) for source in sources]), path)
        return [cell.outputs for cell in run_chapter(path, READER, "", tmp_path / "run.ipynb").cells]

    return run


def test_that_python_knows_nothing_of_the_clone(chapter, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    code = """
import importlib.util, os, sys, rmtarget
assert rmtarget.__file__.startswith(sys.prefix) and os.listdir() == []
assert not any(map(importlib.util.find_spec, ["myst_nb", "pytest", "nbdev", "benchmarks", "aside"]))
print(sys.executable)
"""
    ((printed,),) = chapter(code)
    assert printed.text.strip() == READER


FAULTS = {
    "a name from a dropped cell": (["seats = 3\nglue('seats', seats)", "seats"], "NameError"),
    "an import from a dropped cell": (["import math\nglue('pi', math.pi)", "math.e"], "NameError"),
    "a value rebound there": (["seats = 0", "seats = 3\nglue('seats', seats)", "1 / seats"], "ZeroDivision"),
    "a value changed there": (["rows = [[]]", "rows[0].append(1)\nglue('n', 1)", "rows[0][0]"], "IndexError"),
    "a dropped cell that fails": (["seats = 3", "assert seats == 4\nglue('seats', seats)"], "AssertionError"),
    "a file of the clone": (["open('chapter.ipynb')"], "FileNotFoundError"),
    "a tool for development": (["import nbdev"], "ModuleNotFoundError"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_fails_the_run(chapter, fault):
    sources, error = FAULTS[fault]
    with pytest.raises(CellExecutionError) as failure:
        chapter(*sources)
    assert failure.value.ename.startswith(error)


def test_dropped_cells_glue_what_they_would_in_the_clone(chapter, tmp_path):
    outputs = chapter(
        "from myst_nb import glue\nimport math\nfares = [80, 120]",
        "top = max(fares)\nglue('top', top, display=False)",
        "fares.append(200)",
        "glue('rises', [math.floor(fare - top) for fare in fares])",
    )
    assert outputs == [cell.outputs for cell in run_page(tmp_path / "chapter.ipynb").cells]
    assert outputs[-1][0].data == {"text/plain": "[-40, 0, 80]"}


def test_only_a_dropped_cell_sees_the_files_beside_the_chapter(chapter, tmp_path):
    (tmp_path / "results.txt").write_text("42")
    (glued,), (printed,) = chapter(
        "from pathlib import Path\nglue('result', int(Path('results.txt').read_text()))",
        "import os\nprint(os.listdir())",
    )
    assert glued.data == {"text/plain": "42"} and printed.text == "[]\n"


def test_a_reader_sees_a_progress_bar(chapter, monkeypatch):
    """The book's own run hides the bars."""
    monkeypatch.delenv("RMTARGET_NO_PROGRESS", raising=False)
    code = """
import rmtarget as rm
from rmtarget.basics import progress
progress._DELAY_SECONDS = 0
rm.solve(rm.examples.leg(50, 6, 300), rm.Target(11030));
"""
    (outputs,) = chapter(code)
    assert "Solving" in "".join(output.text for output in outputs)
