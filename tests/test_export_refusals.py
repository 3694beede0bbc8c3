"""What a refusal and an account say: true causes, the right worksheet, and a line that can be pasted."""

import shlex
import sys

import pandas as pd
import pytest
from made_up_exports import HOTEL, check, headed, read, refusal, stays, totals

from rmtarget.cli.main import main
from rmtarget.exports import vocabulary
from rmtarget.exports.shell import command_line

STAYS = stays()


@pytest.mark.parametrize(
    ("column", "cell", "why"),
    [
        ("Nights", 30_000, "for too many nights"),
        ("Check-out", "2125-01-01", "for too many nights"),
        ("Rooms", 1_000_000_000, "for too many seats"),
        ("Rooms", "1e300", "for too many seats"),
        ("ADR", 10**15, "for too high a price"),
    ],
)
def test_a_value_past_its_limit_is_not_called_missing(column, cell, why):
    table = headed(STAYS, nights="Nights", **HOTEL).astype(str)
    if column == "Nights":
        table = table.drop(columns="Check-out")
    table.loc[0, column] = str(cell)
    assert f"left out 1 of 60 rows {why}" in check(table, STAYS[1:])
    assert f"1 {why}" in refusal(table[:3], price_per="seat")


def test_a_date_in_three_columns_is_not_called_unused():
    start = STAYS["start"].dt
    table = headed(STAYS, lead="Lead time", nights="Nights", rooms="Rooms", rate="ADR")
    table = table.assign(Vuosi=start.year, Kuu=start.month, Pv=start.day)
    notices = check(table, STAYS, columns={"departure": ["Vuosi", "Kuu", "Pv"]})
    assert "departure is 'Vuosi', 'Kuu', 'Pv'" in notices and "not used" not in notices


@pytest.mark.parametrize("header", ["Date", "Date/time", "Dato", "Stay date", "Booking date"])
def test_a_word_for_date_is_no_check_out(header):
    assert "check_out" not in vocabulary.entries_of(header)


def test_a_plain_date_does_not_end_the_stay():
    table = headed(STAYS, booked="Booked on", start="Check-in", rooms="Rooms", rate="ADR")
    assert "not used: column 'Date'" in check(table.assign(Date="2025-06-30"), STAYS.assign(nights=1))
    assert "columns={'check_out': 'Date'}" in refusal(table.assign(Date=STAYS["end"]))


@pytest.mark.parametrize(
    ("word", "quoted"),
    [
        ("--price-per", "--price-per"),
        ("Event Name=Show 1", '"Event Name=Show 1"'),
        ("Hotel=B&B|x", '"Hotel=B&B|x"'),
        ("Hotel=L'Étoile", '"Hotel=L\'Étoile"'),
        ('Show=a "b" & c', '"Show=a ""b"" & c"'),
        ("C:\\my data\\", '"C:\\my data\\\\"'),
        ("Rate=10%", '"Rate=10%"'),
        ("Rate=%PATH%", '"Rate="^%"PATH%"'),
        ("", '""'),
    ],
)
def test_windows_gets_double_quotes(word, quoted, monkeypatch):
    assert shlex.split(command_line([word])) == [word]
    monkeypatch.setattr(sys, "platform", "win32")
    assert command_line([word]) == quoted


def test_the_proposed_line_suits_windows(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path = r"C:\data\export.csv"
    headed(STAYS, **HOTEL).assign(Hotel=["Old Mill", "Hill"] * 30).to_csv(tmp_path / path, index=False)
    monkeypatch.setattr(sys, "platform", "win32")
    assert f'rmtarget bookings "{path}" --where "Hotel=Old Mill"' in refusal(path)


FOREIGN = headed(STAYS.assign(rooms=1), booked="Varattu", start="Saapuu", nights="Kesto", rate="Hinta")
COLUMNS = {"booked_on": "Varattu", "departure": "Saapuu", "nights": "Kesto", "fare": "Hinta"}
GLOSSARY = pd.DataFrame({"Name": ["Check-in", "Price"], "Type": ["Date", "Amount"], "Status": "Required"})
SUMMARY = pd.DataFrame({"Month": ["March", "April"], "Rooms": [40, 20], "Nights": 90, "ADR": [110, 95]})


def workbook(path, **sheets):
    with pd.ExcelWriter(path := path / "book.xlsx") as book:
        for title, table in sheets.items():
            table.to_excel(book, sheet_name=title, index=False)
    return path


@pytest.mark.parametrize("other", [GLOSSARY, SUMMARY])
def test_the_sheet_with_the_named_columns_is_read(other, tmp_path):
    path = workbook(tmp_path, Help=other, Data=FOREIGN)
    assert "sheet 'Data'" in check(path, STAYS.assign(rooms=1), columns=COLUMNS, price_per="seat")


def test_a_refusal_proposes_the_sheet_that_has_the_columns(tmp_path):
    text = refusal(workbook(tmp_path, Summary=SUMMARY, Data=FOREIGN))
    assert "--sheet Data --column departure=Saapuu" in text and "--fill" not in text.splitlines()[-2]


def test_the_user_chooses_between_sheets(tmp_path, capsys):
    table = headed(STAYS, **HOTEL)
    path = workbook(tmp_path, Harbour=table[:20], Hill=table[20:])
    assert "--sheet" in refusal(path)
    check(path, STAYS[20:], sheet="hill")
    assert main(["bookings", str(path), "--sheet", "Harbour"]) == 0
    assert f"{totals(read(table[:20])[0])[0]} room nights" in " ".join(capsys.readouterr().out.split())
    assert "has no sheet 'Dale'" in refusal(path, sheet="Dale")
