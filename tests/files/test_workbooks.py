from datetime import date, datetime, time

import pytest

from phasepath.errors import InputError
from phasepath.files.input_notes import collected_notes
from phasepath.files.tables import read_table
from tests.workbooks import with_replaced, workbook

HEADER = ["link", "rate"]
ROWS = [HEADER, ["Köln", 1.125], [7, "30"]]
FORMULA = workbook(Data=[HEADER, ["Köln", 1.125], [7, "=5*6"]])
UNSAVED = b"<f>5*6</f><v />"


def sheet_of(tmp_path, data):
    (tmp_path / "t.xlsx").write_bytes(data)
    with collected_notes() as notes:
        return read_table(tmp_path / "t.xlsx", HEADER), " ".join(notes)


def read(tmp_path, data):
    sheet, notes = sheet_of(tmp_path, data)
    return [(row.cells[0], sheet.number(row, 1)) for row in sheet.rows], notes


def hide(name):
    return lambda book: setattr(book[name], "sheet_state", "hidden")


def merge(cells):
    return lambda book: book.worksheets[0].merge_cells(cells)


def shown_as(cell, form):
    return lambda book: setattr(book.worksheets[0][cell], "number_format", form)


def hide_second_row(book):
    book.worksheets[0].row_dimensions[2].hidden = True


READ = {
    "plain": (workbook(Data=ROWS), ""),
    "rounded for show": (workbook(shown_as("B2", "0"), Data=ROWS), ""),
    "margins": (workbook(Data=[[], *([None, *row] for row in ROWS)]), ""),
    "merged title": (workbook(merge("A1:D2"), Data=[["Counts"], [], *ROWS]), "line 1"),
    "cover sheet": (workbook(About=[["Counts", "May"]], Data=ROWS), '"Data", and not "About"'),
    "hidden sheet": (workbook(hide("Old"), Data=ROWS, Old=ROWS[:2]), 'and not "Old"'),
    "hidden row": (workbook(hide_second_row, Data=ROWS), "hidden in line 2"),
    "formula": (with_replaced(FORMULA, UNSAVED, b"<f>5*6</f><v>30</v>"), ""),
    "wrong size": (with_replaced(workbook(Data=ROWS), b'ref="A1:B3"', b'ref="A1:A1"'), ""),
}
REFUSED = {
    "two tables": (workbook(AM=ROWS, PM=ROWS), 'worksheets "AM", "PM". Hide all but one'),
    "continued": (workbook(One=ROWS, Two=[[8, 40]]), 'worksheets "One", "Two"'),
    "no value": (FORMULA, "line 3: rate: .*formula with no saved value"),
    "dummy value": (with_replaced(FORMULA, UNSAVED, b"<f>5*6</f><v>0</v>"), "no saved value"),
    "error": (workbook(Data=[HEADER, ["a", "#DIV/0!"]]), 'line 2: rate: "#DIV/0!"'),
    "per cent": (workbook(shown_as("B2", "0%"), Data=[HEADER, ["a", 0.6]]), '"60%" is not a'),
    "date": (workbook(Data=[HEADER, ["a", date(2024, 5, 1)]]), '"2024-05-01" is not a number'),
    "text in doubt": (workbook(Data=[HEADER, ["a", 1.5], ["b", "1.200"]]), "line 3: .* could be"),
    "empty": (workbook(Data=[]), "no visible worksheet"),
    "cut short": (workbook(Data=ROWS)[:-99], "damaged"),
    "broken inside": (with_replaced(workbook(Data=ROWS), b"</row>", b"</rov>"), "damaged"),
}


@pytest.mark.parametrize("case", READ)
def test_a_workbook_gives_its_values_and_says_what_else_it_holds(tmp_path, case):
    data, said = READ[case]
    rows, notes = read(tmp_path, data)
    assert rows == [("Köln", 1.125), ("7", 30)]
    assert said in notes
    assert bool(notes) == bool(said)


@pytest.mark.parametrize("case", REFUSED)
def test_an_unclear_workbook_names_the_cause(tmp_path, case):
    data, message = REFUSED[case]
    with pytest.raises(InputError, match=message):
        read(tmp_path, data)


def test_a_merged_label_holds_for_each_of_its_rows(tmp_path):
    rows = [HEADER, [None, "(veh/h)"], ["Mill", 1], [None, 2]]
    data = workbook(merge("A1:A2"), merge("A3:A4"), Data=rows)
    assert read(tmp_path, data)[0] == [("Mill", 1), ("Mill", 2)]


def test_times_keep_the_digits_that_their_format_hides(tmp_path):
    times = [datetime(2024, 4, 15, 7, 30, 5, 200_000), datetime(2024, 4, 16), time(7, 30, 5)]
    data = workbook(shown_as("B2", "mm:ss.0"), Data=[HEADER, *(["a", one] for one in times)])
    cells = [row.cells[1] for row in sheet_of(tmp_path, data)[0].rows]
    assert cells == ["2024-04-15 07:30:05.200000", "2024-04-16 00:00:00", "07:30:05"]
