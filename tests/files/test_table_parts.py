"""Every row and column of a table is used, named in a note, or refused."""

import pytest

from phasepath.errors import InputError
from phasepath.files.input_notes import InputWarning, collected_notes
from phasepath.files.tables import read_table

NAMES = ("from", "to", "cars")
TABLE = "from,to,cars\nmill,dock,80\ndock,mill,25\n"


def read(tmp_path, text):
    (tmp_path / "t.csv").write_text(text, encoding="utf-8")
    with collected_notes() as notes:
        sheet = read_table(tmp_path / "t.csv", NAMES)
        sheet.pass_over_other_columns([sheet.column(name) for name in NAMES])
    return sum(sheet.number(row, sheet.column("cars")) for row in sheet.rows), " ".join(notes)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (TABLE, ""),
        (f"Traffic counts 2024\n{TABLE}", 'line 1 ("Traffic counts 2024")'),
        (f"Counts, May, 2024\n15 April 2024\n{TABLE}", 'line 2 ("15 April 2024")'),
        (f"Site,12\nDate,2024-04-15,07:00\n{TABLE}", 'line 1 ("Site, 12")'),
        (f"# mill,farm,9\n{TABLE}# farm mill 9\n", 'line 5 ("# farm mill 9")'),
        (f"{TABLE}Counted over 3 days by the city\n", "line 4"),
        (TABLE.replace("cars\n", "cars\n,,veh/h\n"), 'line 2 ("veh/h")'),
        (TABLE + "from,to,cars\n", "repeated header in line 4"),
        ("from,to,cars,km,\nmill,dock,80,120,\ndock,mill,25,125,\n", 'column "km"'),
        ("from,to,,cars\nmill,dock,x,80\ndock,mill,,25\n", "column no. 3"),
    ],
)
def test_what_is_not_data_is_named(tmp_path, text, said):
    total, notes = read(tmp_path, text)
    assert total == 105
    assert said in notes
    assert bool(notes) == bool(said)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"farm,quay,9\n{TABLE}", "line 1: .* looks like data"),
        (f"Counts\nmill,dock,2000\n{TABLE}", "line 2: .* looks like data"),
        (f"farm;quay;9\n{TABLE}", "line 1: .* looks like data"),
        (f"{TABLE}farm   quay   9\n", "line 4: .* not separated like"),
        (f"{TABLE}mill farm 9\nSource: the city\n", "line 4: .* not separated like"),
        (TABLE.replace(",", ";") + "farm, quay, 9\n", "line 4: .* not separated like"),
        ("from,to,cars,by\nmill,dock,2,450\ndock,mill,25,Ann\n", 'line 2: "2,450" may be one'),
        ("from,to,cars,by\nmill,dock,2,450\ndock,mill,25,\n", 'line 2: "2,450" may be one'),
        ("from,to,cars,km\nmill,dock,2,050,\ndock,mill,1,000,\n", 'line 2: "2,050" may be one'),
        ("from,to,cars,note\nmill,dock,2,5\n", 'line 2: "2,5" may be one'),
        ("from,to,cars,km\nmill,dock,25,7\ndock,mill,2,450,\n", 'line 3: "2,450" may be one'),
    ],
)
def test_what_could_be_data_is_refused_by_its_line(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


def test_a_note_that_nobody_collects_is_a_python_warning(tmp_path):
    (tmp_path / "t.csv").write_text(f"Counts\n{TABLE}")
    with pytest.warns(InputWarning, match=r't\.csv: .*line 1 \("Counts"\)'):
        read_table(tmp_path / "t.csv", NAMES)
