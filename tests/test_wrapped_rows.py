"""Rows that a spreadsheet has wrapped in one cell each read as the rows that they were."""

import csv
import io

import pandas as pd
import pytest

import rmtarget as rm
from rmtarget.tables.bulk import BULK_ROWS
from rmtarget.tables.text import SEPARATORS

ROWS = [
    ["class", "departure", "days_before", "fare"],
    ["Flex", "2025-03-14", "9", "200,50"],
    ['Saver; "A", B', "2025-03-14", "30", "90"],
    ["Flex", "2025-03-15", "2", "360"],
]
READ = [["Flex", 9, 200.5], ['Saver; "A", B', 30, 90], ["Flex", 2, 360]]


def lines_of(rows, separator, quoting=csv.QUOTE_MINIMAL):
    text = io.StringIO()
    csv.writer(text, delimiter=separator, quoting=quoting).writerows(rows)
    return text.getvalue().splitlines()


@pytest.fixture
def read(tmp_path):
    def read(lines=None, cells=None, suffix="csv"):
        """The bookings in a text file of these lines, or in a workbook of these rows of cells."""
        path = tmp_path / f"export.{suffix}"
        if cells is None:
            path.write_text("\n".join(lines), encoding="utf-8")
        else:
            pd.DataFrame(cells).to_excel(path, header=False, index=False)
        bookings = rm.read_bookings(path)
        return sorted(bookings[["class", "days_before", "fare"]].to_numpy().tolist())

    return read


@pytest.mark.parametrize("inner", SEPARATORS)
@pytest.mark.parametrize("quoting", [csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
@pytest.mark.parametrize("padding", ["", ",,", ";;"])
def test_every_row_in_quotation_marks(read, inner, quoting, padding):
    lines = ["Bookings, March", "", *lines_of(ROWS, inner, quoting)]
    wrapped = lines_of([[line] for line in lines], ",", csv.QUOTE_ALL)
    assert read([line + padding for line in wrapped]) == sorted(READ)


@pytest.mark.parametrize("inner", SEPARATORS)
@pytest.mark.parametrize("outer", ",;")
def test_only_the_rows_that_need_them(read, inner, outer):
    wrapped = lines_of([[line] for line in lines_of(ROWS, inner)], outer)
    assert read(wrapped) == sorted(READ)


@pytest.mark.parametrize("padding", ["", ",,,"])
def test_one_such_row_far_down_a_long_file(read, padding):
    header, wrapped, _, plain = lines_of(ROWS, ",")
    [wrapped] = lines_of([[wrapped]], ",")
    bookings = read([header, *[plain] * BULK_ROWS, wrapped + padding])
    assert len(bookings) == BULK_ROWS + 1 and bookings[-1] == READ[0]


@pytest.mark.parametrize("inner", SEPARATORS)
@pytest.mark.parametrize("suffix", ["xlsx", "ods"])
def test_in_one_column_of_a_worksheet(read, inner, suffix):
    header, *lines = lines_of(ROWS, inner)
    cells = [[line] for line in [header, *lines * 50]]  # more than are searched for the header
    assert read(cells=cells, suffix=suffix) == sorted(READ * 50)


def test_a_demand_file_too(tmp_path):
    (tmp_path / "leg.csv").write_text('"class;fare;mean"\n"Y;80,5;9"\n')
    assert rm.read(tmp_path / "leg.csv", 10).fares.tolist() == [80.5]


def test_a_footnote_is_not_split(tmp_path):
    (tmp_path / "leg.csv").write_text('class,fare,mean\nY,80,9\n"Made by Sales, Vienna, 2025"\n')
    with pytest.raises(rm.InputError, match="row 3, column 'fare': the cell is empty"):
        rm.read(tmp_path / "leg.csv", 10)


@pytest.mark.parametrize(("label", "row"), [(None, 2), ("note", 1)])
def test_a_worksheet_that_is_split_in_part_is_refused(read, label, row):
    cells = [["class;departure;days_before;fare", label], ["Flex;2025-03-14;9;200", 5]]
    with pytest.raises(rm.InputError, match=rf"row {row}: .*give the text file"):
        read(cells=cells, suffix="xlsx")


def test_an_open_quotation_mark_is_refused(read):
    cells = [[line] for line in [*lines_of(ROWS, ";"), '"Flex;2025-03-14;9;200']]
    with pytest.raises(rm.InputError, match=r"row 5: .*never closed"):
        read(cells=cells, suffix="xlsx")
