"""Workbooks as other programs write them: formulas with and without values, Strict, errors and epochs."""

import io
import re
import zipfile
from datetime import datetime
from pathlib import Path

import openpyxl
import pytest
import xlwt
from openpyxl.utils.datetime import CALENDAR_MAC_1904
from openpyxl.worksheet.formula import ArrayFormula
from openpyxl.xml.constants import SHEET_MAIN_NS

import rmtarget as rm
from rmtarget.basics.notices import collect_notices
from rmtarget.exports.bookings import read_bookings
from rmtarget.files.legs import read_legs, sale_of

HEADER = ["class", "fare", "mean"]
COMPUTED = {r' fullCalcOnLoad="1"': ""}  # as Excel and LibreOffice save


def stored(value):
    """The edit that stores `value` with every formula. XlsxWriter stores 0."""
    kind = ' t="str"' if isinstance(value, str) else ""
    return {r"><f>([^<]*)</f><v\s*(/>|></v>)": rf"{kind}><f>\1</f><v>{value}</v>"}


@pytest.fixture
def workbook(tmp_path):
    def workbook(rows, edits=None, formats=None, **settings):
        """A file with these rows, and with `edits`, replacements by pattern, made in its XML."""
        book, data, made = openpyxl.Workbook(), io.BytesIO(), set()
        for name, value in settings.items():
            setattr(book, name, value)
        for row in rows:
            book.active.append(row)
        for cell, style in (formats or {}).items():
            book.active[cell].number_format = style
        book.save(data)
        with zipfile.ZipFile(data) as old, zipfile.ZipFile(tmp_path / "book.xlsx", "w") as new:
            for name in old.namelist():
                part = old.read(name).decode()
                for pattern, replacement in (edits or {}).items():
                    part, count = re.subn(pattern, replacement, part)
                    made |= {pattern} if count else set()
                new.writestr(name, part)
        assert made == set(edits or {})
        return tmp_path / "book.xlsx"

    return workbook


@pytest.mark.parametrize(
    "edits",
    [
        {},
        COMPUTED,
        stored(0),
        stored(""),
        stored(0) | {'fullCalcOnLoad="1"': 'fullCalcOnLoad="true"'},
        stored(0) | {'fullCalcOnLoad="1"': 'calcCompleted="0"'},
    ],
)
@pytest.mark.parametrize("column", range(4))
def test_a_formula_that_was_never_computed_is_refused(workbook, edits, column):
    header, row = [*HEADER, "sd"], ["Y", 80, 9, 4]
    row[column] = "=2*2"
    message = rf"row 2, column '{header[column]}': '=2\*2' .*never computed; open .* save it again"
    with pytest.raises(rm.InputError, match=message):
        rm.read(workbook([header, row], edits), 10)


def test_such_a_formula_as_a_header_a_date_or_a_price(workbook):
    with pytest.raises(rm.InputError, match=r"row 1.*never computed"):
        rm.read(workbook([["fare", "days 9-5", '="days 4-0"'], [80, 3, 4]], stored(0)), 10)
    header = ["departure", "booked_on", "fare"]
    for row in ["2025-04-03", "=A2-3", 80], ["2025-04-03", "2025-04-01", "=2*40"]:
        with pytest.raises(rm.InputError, match=r"row 2.*never computed"):
            read_bookings(workbook([header, row], stored(0), {"B2": "yyyy-mm-dd"}))


def test_it_stops_only_its_own_leg(workbook):
    rows = [["leg", "capacity", "fare", "mean"], ["A", 5, 80, 3], ["B", 5, 80, "=D2"]]
    good, bad = read_legs(workbook(rows, stored(0)))
    assert sale_of(good, False)[0].forecast.demand.tolist() == [3]
    with pytest.raises(rm.InputError, match="never computed"):
        sale_of(bad, False)


def test_it_does_no_harm_where_it_is_not_used(workbook):
    rows = [[*HEADER, "worth", "min_fare"], ["Y", 80, 9, "=B2*C2", "=B2"], ["Total", None, "=SUM(C2)"]]
    with collect_notices() as notices:
        assert rm.read(workbook(rows, stored(0)), 10).forecast.demand.tolist() == [9]
    assert len(notices) == 2 and "totals" in notices[0] and "'worth'" in notices[1]


@pytest.mark.parametrize(
    ("value", "edits", "said"),
    [
        (4, COMPUTED, []),
        (4, {}, ["may be old"]),
        (0, COMPUTED | {r"(2\*3</f><v>)0": r"\g<1>6"}, []),
        (0, COMPUTED, ["Every formula"]),
    ],
)
def test_a_formula_with_a_value_is_read(workbook, value, edits, said):
    path = workbook([HEADER, ["Y", 80, "=2*2"], ["Q", 50, 0], ["X", 40, "=2*3"]], stored(value) | edits)
    with collect_notices() as notices:
        assert rm.read(path, 10).forecast.demand.tolist()[:2] == [value, 0]
    assert all(words in notice for words, notice in zip(said, notices, strict=True))


def test_an_array_formula_counts_in_every_cell_that_it_fills(workbook):
    rows = [["leg", "capacity", "fare", "worth", "mean"], ["A", 5, 80, ArrayFormula("D2:E3", "=B2:C3"), 0]]
    *filled, below = read_legs(workbook([*rows, ["B", 5, 80, 0, 0], ["C", 5, 80, 0, 0]]))
    for leg in filled:
        with pytest.raises(rm.InputError, match=r"'=B2:C3'.*never computed"):
            sale_of(leg, False)
    assert sale_of(below, False)[0].forecast.demand.tolist() == [0]


def test_a_formula_that_computed_to_nothing_is_an_empty_cell(workbook):
    path = workbook([[*HEADER, "sd"], ["Y", 80, 9, '=""']], stored("") | COMPUTED)
    assert not rm.read(path, 10).uncertain


def test_a_strict_workbook(workbook):
    strict = {
        r"schemas.openxmlformats.org/(spreadsheetml|officeDocument)/2006/": r"purl.oclc.org/ooxml/\1/",
        "<workbook ": '<workbook conformance="strict" ',
    }
    rows = [["departure", "booked_on", "fare"], [datetime(2025, 4, 3), datetime(2025, 3, 25, 9), 80]]
    bookings = read_bookings(workbook(rows, strict, iso_dates=True))
    assert bookings.iloc[:, :3].to_numpy().tolist() == [[datetime(2025, 4, 3), 9, 80]]


def test_escapes_are_decoded(workbook):
    rows = [["class", "fare_x000D_\n(EUR)", "mean"], ["Y_x000D_", "80_x000D_\n", 9], ["_x005F_x0041_", 50, 1]]
    problem = rm.read(workbook(rows), 10)
    assert problem.names == ("Y", "_x0041_") and problem.fares.tolist() == [80, 50]


def test_serial_numbers_count_from_the_workbooks_own_epoch(workbook):
    rows = [["departure", "booked_on", "fare"], [datetime(2025, 4, 3), 44279, 80], [44288, 44288.5, 90]]
    bookings = read_bookings(workbook(rows, epoch=CALENDAR_MAC_1904))
    assert bookings.departure.tolist() == [datetime(2025, 4, 3)] * 2 and bookings.days_before.tolist() == [
        9,
        0,
    ]


def test_a_hidden_worksheet_is_not_read(tmp_path):
    book = openpyxl.Workbook()
    for sheet, rows in (book.active, [HEADER, ["Y", 80, 1]]), (book.create_sheet(), [HEADER[1:], [80, 9]]):
        for row in rows:
            sheet.append(row)
    book.active.sheet_state, book.active = "hidden", 1
    book.save(tmp_path / "book.xlsx")
    assert rm.read(tmp_path / "book.xlsx", 10).forecast.demand.tolist() == [9]


def test_an_escaped_escape_among_shared_strings(workbook):
    kind = "application/vnd.openxmlformats-officedocument.spreadsheetml.sharedStrings+xml"
    shared = {
        't="inlineStr"><is><t>Y</t></is>': 't="s"><v>0</v>',
        "(<Types [^>]*>)": rf'\1<Override PartName="/xl/strings.xml" ContentType="{kind}"/>',
    }
    path = workbook([HEADER, ["Y", 80, 9]], shared)
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr(
            "xl/strings.xml", f'<sst xmlns="{SHEET_MAIN_NS}"><si><t>_x005F_x0041_</t></si></sst>'
        )
    assert rm.read(path, 10).names == ("_x0041_",)


def test_rows_past_the_stated_size_are_read(workbook):
    path = workbook([HEADER, ["Y", 80, 9], ["Q", 50, 4]], {'ref="A1:C3"': 'ref="A1:C2"'})
    assert rm.read(path, 10).names == ("Y", "Q")


@pytest.mark.parametrize(
    "respell",
    [
        lambda name: name.replace("/", "\\"),
        lambda name: name.replace("sheet1", "Sheet1"),
        lambda name: name.replace("styles", "Styles"),
        lambda name: f"/{name}",
        str.upper,
        str.lower,
    ],
)
@pytest.mark.parametrize("edits", [{}, {"/xl/worksheets/sheet1": r"/XL\\Worksheets\\SHEET1"}])
def test_parts_are_found_in_any_case_and_with_any_slash(workbook, tmp_path, respell, edits):
    rows = [["departure", "days_before", "fare", "class"], [datetime(2025, 4, 3), 9, 80, "Flex"]]
    path = tmp_path / "respelled.xlsx"
    with zipfile.ZipFile(workbook(rows, edits)) as old, zipfile.ZipFile(path, "w") as new:
        for name in old.namelist():
            new.writestr(respell(name), old.read(name))
    assert read_bookings(path)[rows[0]].to_numpy().tolist() == rows[1:]


@pytest.mark.parametrize("name", ["overlapping_streams.xls", "no_ole_wrapper.xls"])
def test_xls_as_reporting_programs_write_it(name):
    assert read_bookings(Path(__file__).with_name("workbooks") / name)["fare"].tolist() == [50, 70]


def test_the_records_of_excel_97_with_nothing_around_them(tmp_path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Demand")
    for column, (label, cell) in enumerate(zip(HEADER, ["Y", 80, 9], strict=True)):
        sheet.write(0, column, label)
        sheet.write(1, column, cell)
    (tmp_path / "bare.xls").write_bytes(book.get_biff_data())
    assert rm.read(tmp_path / "bare.xls", 10).fares.tolist() == [80]


@pytest.mark.parametrize("start", ["\t\t\n", "\t\r\n"])
def test_utf16_that_starts_with_a_tab_is_not_taken_for_them(tmp_path, start):
    (tmp_path / "leg.txt").write_bytes(f"{start}class\tfare\tmean\nY\t80\t9\n".encode("utf-16-le"))
    assert rm.read(tmp_path / "leg.txt", 10).fares.tolist() == [80]


def ods_cell(text, kind="string", value=""):
    attribute = {"date": "date-value", "boolean": "boolean-value"}.get(kind, "value")
    typed = f'office:value-type="{kind}" office:{attribute}="{value}"'
    return f"<table:table-cell {typed}><text:p>{text}</text:p></table:table-cell>"


@pytest.fixture
def ods(tmp_path):
    def ods(rows, settings=""):
        """A file with these rows. A cell is a text, or the arguments of `ods_cell`."""
        namespaces = " ".join(
            f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
            for name in ("office", "table", "text")
        )
        table = ""
        for row in rows:
            cells = [ods_cell(cell) if isinstance(cell, str) else ods_cell(*cell) for cell in row]
            table += f"<table:table-row>{''.join(cells)}</table:table-row>"
        content = f"""<office:document-content {namespaces}><office:body><office:spreadsheet>
            <table:calculation-settings>{settings}</table:calculation-settings>
            <table:table table:name="S">{table}</table:table>
            </office:spreadsheet></office:body></office:document-content>"""
        with zipfile.ZipFile(tmp_path / "book.ods", "w") as archive:
            archive.writestr("content.xml", content)
        return tmp_path / "book.ods"

    return ods


@pytest.mark.parametrize(
    "error", ["#N/A", "#DIV/0!", "#NAME?", "#SPILL!", "#NV", "#¡VALOR!", "#ЗНАЧ!", "Err:502"]
)
@pytest.mark.parametrize("stored_as", [("float", 0), ("currency", 0), ("date", "1899-12-30"), ("error", "")])
def test_an_ods_error_is_no_number(ods, error, stored_as):
    with pytest.raises(rm.InputError, match=f"row 2, column 'mean': '{re.escape(error)}' is not a number"):
        rm.read(ods([HEADER, ["Y", "80", (error, *stored_as)]]), 10)
    assert rm.read(ods([[*HEADER, "check"], ["Y", "80", "9", (error, *stored_as)]]), 10).names == ("Y",)


@pytest.mark.parametrize("shown", ["###", "#9", "#A9", "-"])
def test_an_ods_number_is_read_whatever_its_format_shows(ods, shown):
    assert rm.read(ods([HEADER, ["Y", "80", (shown, "float", 9)]]), 10).forecast.demand.tolist() == [9]


@pytest.mark.parametrize(
    ("settings", "day"),
    [
        ("", datetime(2020, 6, 18)),
        ("<table:null-date/>", datetime(2020, 6, 18)),
        ('<table:null-date table:date-value="1900-01-01"/>', datetime(2020, 6, 20)),
        ('<table:null-date table:date-value="1904-01-01"/>', datetime(2024, 6, 19)),
    ],
)
def test_ods_serial_numbers_count_from_its_null_date(ods, settings, day):
    rows = [["departure", "booked_on", "fare"], [("44000", "float", 44000), ("43990", "float", 43990), "80"]]
    assert read_bookings(ods(rows, settings))["departure"].tolist() == [day]


@pytest.mark.parametrize("day", ["15254-03-02", "-0001-11-30", "0000-12-30T10:00:00"])
def test_an_ods_date_out_of_range_matters_only_where_it_is_read(ods, day):
    odd = ("02/03/54", "date", day)
    assert rm.read(ods([[*HEADER, "note"], ["Y", "80", "9", odd]]), 10).names == ("Y",)
    with pytest.raises(rm.InputError, match=f"column 'mean': '{day}' is not a number"):
        rm.read(ods([HEADER, ["Y", "80", odd]]), 10)
