from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from phasepath import InputError
from phasepath.files.input_notes import collected_notes
from phasepath.signals.timing_sheets import read_sheet

ROWS = [["A", "0", "25"], ["A", "1", "15"], ["7", "0", "30"], ["7", "1", "20"]]


def greens(tmp_path, text):
    (tmp_path / "plan.csv").write_text(text)
    with collected_notes() as notes:
        signals = read_sheet(tmp_path / "plan.csv", ["A", "7"])
    rows = (row for plans in signals.values() for plan in plans.values() for row in plan)
    return sorted(row.green_s for row in rows), " ".join(notes)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("signal,Plan,phase,green\nA,AM,0,9\nA,AM,1,9\nA,PM,0,8\nA,PM,1,8", 'line 4: Plan: "PM"'),
        ("signal,ab,phase,green\nA,0,0,9\n,,1,9\n,900,0,8\n,,1,8", 'line 4: ab: "900" seems to'),
        ("signal,phase,green\nA,0,9\nA,1,9\n# Evening\nA,0,8\nA,1,8", "line 5: .* second plan"),
        ("signal,phase,green\nA,0,9\nA,1,9\n" * 2, "line 5: .* second plan"),
        ("signal,phase,green\nA,0,9\nA,1,9\n7,0,5\n7,1,5\nA,1,8\nA,0,8", "line 6: .* second plan"),
        ("signal,Start time,phase,green\nA,7:00,0,9\nA,7:00,1,9", "line 2: Start time"),
        ("signal,phase,green\n,,%\nA,0,60\nA,1,40", 'line 2: green: "%" is not seconds'),
        ("signal,phase,green,unit\nA,0,60,%", 'line 2: unit: "%" is not seconds'),
        ("Greens in % of the cycle\nsignal,phase,green\nA,0,60", "line 1: .* in seconds"),
        ("signal,from,phase,green\n,[min],,[s]\nA,30,0,60", "line 2: from: .* is not seconds"),
        ("signal,phase,green,Offset [1/10 s]\nA,0,60,50", "line 1: .* in seconds, as offset_s"),
    ],
)
def test_a_column_or_unit_that_changes_the_plans_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        greens(tmp_path, text)


@pytest.mark.parametrize(
    "cells",
    [("begin", "0", "30", "50"), ("road", "main", "side", "main"), ("remark", "", "new", "")],
)
def test_a_column_that_describes_each_green_is_named_and_passed_over(tmp_path, cells):
    text = "signal,phase,green,{}\n,,(s),\nA,0,25,{}\nA,1,15,{}\nA,0,10,{}".format(*cells)
    found, notes = greens(tmp_path, text)
    assert found == [10, 15, 25]
    assert "did not use the column" in notes


@pytest.mark.parametrize("line_end", ["\n", "\n\n"])
def test_evenly_spaced_rows_that_serve_each_phase_twice_are_one_plan(tmp_path, line_end):
    rows = ["signal,phase,green", "A,0,25", "A,1,15", "A,0,10", "A,1,5"]
    assert greens(tmp_path, line_end.join(rows))[0] == [5, 10, 15, 25]


@settings(max_examples=100)
@given(
    rows=st.permutations([["signal", "phase", "green_s"], *ROWS]),
    marks=st.lists(st.sampled_from([",", ",", ",", ",", ";", " ", "\t"]), min_size=5, max_size=5),
)
def test_a_disturbed_sheet_keeps_its_greens_or_is_refused(tmp_path, rows, marks):
    text = "\n".join(mark.join(row) for mark, row in zip(marks, rows, strict=True))
    with suppress(InputError):
        assert greens(tmp_path, text)[0] == [15, 20, 25, 30]
