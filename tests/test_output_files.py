"""Output files appear whole or not at all, and text in them stays text."""

import codecs
import os
import subprocess
import sys
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import rmtarget as rm
from rmtarget.basics.display import printable
from rmtarget.files.samples import sample
from rmtarget.tables.output import table_text, whole_file, write_table, write_whole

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


@pytest.mark.parametrize("suffix", ["csv", "tsv", "xlsx"])
def test_harmless_characters_in_names_are_kept(tmp_path, suffix):
    names = ["東京\u3000大阪", "می\u200cروم", "👩\u200d💻", "A\u202fB\u00adC", "אב\u200f1", "_x000D_"]
    frame = pd.DataFrame({"class": names, "fare": range(80, 86), "mean": 1})
    write_table(frame, tmp_path / f"out.{suffix}")
    assert rm.read(tmp_path / f"out.{suffix}", 2).names == tuple(names)


@pytest.mark.parametrize("character", "\0\a\b\n\r\x1b\x7f\x9b\u2028\u202a\u202e\u2066\u2069\udc80\uffff")
def test_characters_that_steer_a_terminal_are_spelled_out(character):
    shown = printable(f"a{character}b")
    assert shown.isascii() and shown.isprintable() and shown.startswith("a\\")


@pytest.mark.parametrize(("name", "start"), [("Zürich", codecs.BOM_UTF8), ("Bern", b"")])
def test_a_file_beyond_ascii_tells_excel_that_it_is_utf8(tmp_path, name, start):
    write_table(frame := pd.DataFrame({"leg": [name]}), tmp_path / "out.csv")
    assert table_text(frame) == f"leg\n{name}\n"
    assert (tmp_path / "out.csv").read_bytes() == start + table_text(frame).encode()


@pytest.mark.skipif(not os.path.exists("/dev/stdout"), reason="needs /dev/stdout")
def test_a_stream_gets_no_byte_order_mark(capfdbinary):
    write_table(pd.DataFrame({"leg": ["Zürich"]}), "/dev/stdout")
    assert capfdbinary.readouterr().out == "leg\nZürich\n".encode()


@pytest.mark.parametrize(("failing", "suffix"), [(["replace"], ".csv"), (["replace", "rename"], ".part")])
def test_a_file_that_is_held_open_does_not_lose_the_run(tmp_path, monkeypatch, failing, suffix):
    def held(*paths):
        raise PermissionError(13, "Access is denied")

    write_whole(path := tmp_path / "out.csv", "old")
    for name in failing:
        monkeypatch.setattr(os, name, held)
    kept = {}
    for text in "first", "second":
        with pytest.raises(rm.InputError, match="Access is denied; is it open") as refusal:
            write_whole(path, text)
        kept[text] = Path(str(refusal.value).partition("kept as ")[2])
    assert all(file.read_text() == text and file.suffix == suffix for text, file in kept.items())
    assert path.read_text() == "old" and len(os.listdir(tmp_path)) == 3


@pytest.mark.skipif(os.name != "posix", reason="needs ulimit")
@pytest.mark.parametrize(
    ("command", "unbuffered", "named"),
    [
        ("bookings b.csv --out out.xlsx", "", "out.xlsx"),
        ("bookings b.csv --out out.csv", "", "out.csv"),
        ("example bookings > out.csv", "", "the standard output"),
        ("example bookings > out.csv", "1", "the standard output"),
    ],
)
def test_a_file_that_grows_too_large_is_named(tmp_path, command, unbuffered, named):
    (tmp_path / "b.csv").write_text(sample("bookings"), encoding="utf-8")
    done = subprocess.run(
        ["sh", "-c", f'ulimit -f 2; "$0" -B -m rmtarget {command}', sys.executable],
        cwd=tmp_path,
        env=os.environ | {"PYTHONUNBUFFERED": unbuffered},
        capture_output=True,
        text=True,
    )
    errors = [line for line in done.stderr.splitlines() if not line.startswith("note:")]
    assert done.returncode == 2 and errors == [f"error: cannot write {named}: File too large"]
