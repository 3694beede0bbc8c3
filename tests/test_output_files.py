"""Output files appear whole or not at all, and text in them stays text."""

import os

import openpyxl
import pandas as pd
import pytest

import rmtarget as rm
from rmtarget.files.output import table_text, whole_file, write_table, write_whole

NAMES = ["=1+1", "+1", "-x", "@SUM(A1)", " =1", "plain"]


def test_a_failed_write_keeps_the_old_file(tmp_path):
    write_whole(path := tmp_path / "out.csv", "old")
    with pytest.raises(rm.InputError, match="No space"), whole_file(path) as file:
        file.write(b"new")
        raise OSError(28, "No space left on device")
    assert path.read_text() == "old" and os.listdir(tmp_path) == ["out.csv"]


def test_links_and_permissions_survive(tmp_path):
    (real := tmp_path / "real").touch(0o600)
    (link := tmp_path / "link").symlink_to(real)
    write_whole(link, "new")
    assert link.is_symlink() and real.read_text() == "new" and real.stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize(("name", "message"), [("", "a folder"), ("none/out.csv", "does not exist")])
def test_unwritable_paths(tmp_path, name, message):
    with pytest.raises(rm.InputError, match=message):
        write_whole(tmp_path / name, "text")


def test_text_cannot_become_a_formula(tmp_path):
    frame = pd.DataFrame({"leg": [*NAMES, "\t=1", "\x1b[2J"]})
    assert not any(line.lstrip()[0] in "=+-@\x1b" for line in table_text(frame).splitlines())
    write_table(frame, tmp_path / "out.xlsx")
    cells = openpyxl.load_workbook(tmp_path / "out.xlsx").active["A"]
    assert {cell.data_type for cell in cells} == {"s"} and [cell.value for cell in cells[1:7]] == NAMES


@pytest.mark.parametrize("suffix", ["csv", "tsv", "XLSX"])
def test_a_written_table_reads_back(tmp_path, suffix):
    names = ["=1+1", "+Flex", 'a "b", c']
    write_table(pd.DataFrame({"class": names, "fare": [3, 2, 1.5], "mean": 1}), tmp_path / f"out.{suffix}")
    problem = rm.read(tmp_path / f"out.{suffix}", 2)
    assert problem.names == tuple(names) and problem.fares.tolist() == [3, 2, 1.5]
