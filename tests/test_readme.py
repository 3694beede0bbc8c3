"""The README shows real output, runnable code and links that lead somewhere."""

import re
from pathlib import Path

from rmtarget.cli.main import main

ROOT = Path(__file__).parents[1]
README = (ROOT / "README.md").read_text(encoding="utf-8")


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
