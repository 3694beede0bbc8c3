"""Which worksheet of a workbook is read: the one that the user names, or else the one that has the data."""

import json

import openpyxl
import pandas as pd
import pytest
import xlwt

import rmtarget as rm
from rmtarget.basics.notices import collect_notices
from rmtarget.cli.main import main
from rmtarget.files.targets import read_targets
from rmtarget.tables.heading import find_header
from rmtarget.tables.sheets import open_sheets

HEADER = ["class", "fare", "mean"]
SCENARIOS = {
    "Base": [HEADER, ["Y", 80, 1]],
    "Été 2025 ": [HEADER, ["Y", 80, 2]],
    "+10%": [HEADER, ["Y", 80, 3]],
    "-10%": [HEADER, ["Y", 80, 4]],
    "2026": [HEADER, ["Y", 80, 5]],
}


@pytest.fixture(params=["xlsx", "xls", "ods"])
def workbook(request, tmp_path):
    def workbook(sheets):
        """A file with these rows by title."""
        path = tmp_path / f"book.{request.param}"
        if request.param == "xls":
            book = xlwt.Workbook()
            for title, rows in sheets.items():
                sheet = book.add_sheet(title)
                for number, row in enumerate(rows):
                    for column, cell in enumerate(row):
                        sheet.write(number, column, cell)
            book.save(path)
            return path
        with pd.ExcelWriter(path) as writer:
            for title, rows in sheets.items():
                pd.DataFrame(rows).to_excel(writer, sheet_name=title, header=False, index=False)
        return path

    return workbook


@pytest.mark.parametrize(
    ("typed", "demand"), [("Base", 1), (" BASE", 1), ("ete2025", 2), ("+10%", 3), ("-10 %", 4), (2026, 5)]
)
def test_a_sheet_is_named_as_people_type_it(workbook, typed, demand):
    with collect_notices() as notices:
        assert rm.read(workbook(SCENARIOS), 10, sheet=typed).demand.sum() == pytest.approx(demand)
    assert not notices


@pytest.mark.parametrize("typed", ["Bas", "10%", "", 0])
def test_an_unknown_sheet_is_refused_with_the_list(workbook, typed):
    with pytest.raises(
        rm.InputError, match=rf"no sheet '{typed}'.*'Base', 'Été 2025 ', '\+10%', '-10%', '2026'"
    ):
        rm.read(workbook(SCENARIOS), 10, sheet=typed)


def test_only_a_workbook_has_sheets(tmp_path):
    frame = pd.DataFrame([["Y", 80, 1]], columns=HEADER)
    frame.to_csv(tmp_path / "leg.csv", index=False)
    for table in frame, tmp_path / "leg.csv":
        with pytest.raises(rm.InputError, match="is no workbook, so has no sheet 'Base'"):
            rm.read(table, 10, sheet="Base")


def test_a_hidden_sheet_is_read_if_named(tmp_path):
    book = openpyxl.Workbook()
    hidden = book.create_sheet("Old")
    hidden.sheet_state = "hidden"
    for row in SCENARIOS["Base"]:
        hidden.append(row)
    book.save(tmp_path / "book.xlsx")
    assert rm.read(tmp_path / "book.xlsx", 10, sheet="old").names == ("Y",)


def test_of_equal_sheets_the_first_is_read_and_the_flag_is_named(workbook):
    with collect_notices() as notices:
        assert rm.read(workbook(SCENARIOS), 10).demand.sum() == pytest.approx(1)
    [notice] = notices
    assert "'Base' is the only worksheet read, not 'Été 2025 '" in notice and "--sheet" in notice


def test_the_flag_is_not_offered_for_a_second_file(workbook):
    rows = [["departure", "target"], ["2025-07-01", 900]]
    with collect_notices() as notices:
        read_targets(workbook({"July": rows, "Draft": rows}), 10)
    [notice] = notices
    assert "a file of its own" in notice and "--sheet" not in notice


@pytest.mark.parametrize(
    "other",
    [
        [[*HEADER, "sd"]],
        [[*HEADER, "sd"], ["its name", "in euros", "requests", "their spread"]],
        [["class", "fare", "mean", "sd"], ["Example", 80, "", ""]],
    ],
    ids=["template", "explanations", "one example"],
)
def test_a_better_header_with_no_data_does_not_win(workbook, other):
    assert rm.read(workbook({"Help": other, "Data": [HEADER, ["Q", 50, 7]]}), 10).names == ("Q",)


@pytest.mark.parametrize("named", [["tanggal masuk", "Malam"], ["Malam"]])
def test_the_sheet_with_the_named_columns_wins(workbook, named):
    sheets = {
        "Help": [["Kolom", "Inggris", "Contoh", "Min"], ["Malam", "nights", 2, 1]],
        "Data": [["Tanggal masuk", "Malam"], ["2025-03-14", 2]],
    }

    def words(row):
        return all(isinstance(cell, str) for cell in row) and len(row)

    with open_sheets(workbook(sheets)) as opened:
        assert find_header(opened, words, named).sheet.title == "Data"
    with open_sheets(workbook(sheets)) as opened:
        assert find_header(opened, words).sheet.title == "Help"


def test_the_commands_take_the_flag(workbook, capsys):
    def legs(name):
        return [["leg", "capacity", "target", *HEADER], [name, 5, 80, "Y", 80, 1]]

    path = str(workbook(SCENARIOS | {"Spring": legs("North"), "Autumn": legs("South")}))
    assert main(["solve", path, "--capacity", "50", "--objective", "mean", "--sheet", "2026", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["expected_revenue"] == pytest.approx(400, rel=1e-3)
    assert main(["batch", path, "--sheet", "autumn"]) == 0
    assert "\nSouth," in capsys.readouterr().out
    assert main(["solve", "--sheet", "Base"]) == 2
    assert "--sheet says how to read a FILE" in capsys.readouterr().err


def test_a_batch_of_dates_reads_the_named_sheet(workbook):
    targets = pd.DataFrame({"departure": ["2025-07-01"], "target": [900]})
    with pytest.raises(rm.InputError, match="has no sheet 'Bookings'"):
        rm.batch(workbook(SCENARIOS), targets=targets, capacity=10, sheet="Bookings")


def test_bookings_go_on_in_another_sheet_only_if_it_has_rows(workbook):
    header = ["departure", "days_before", "fare"]
    sheets = {"Template": [header], "March": [header, ["2025-03-14", 9, 80]]}
    assert rm.read_bookings(workbook(sheets))["fare"].tolist() == [80]
    names = [["departure", "fare"], ["Gala", 80]]
    with pytest.raises(rm.InputError, match="'March' has the same header as 'April'"):
        rm.read_bookings(workbook({"March": names, "April": names}), fill={"days_before": 0})
