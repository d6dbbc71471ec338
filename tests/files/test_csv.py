import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from phasepath.files.csv import guard, row_writer, unguard


@pytest.mark.parametrize("text", ["=1+1", "+A1", "@SUM(1)", "-2+3", "-cmd|x", "\t=1", " =1"])
def test_formulas_are_guarded(text):
    assert guard(text) == f"'{text}"


@pytest.mark.parametrize("text", ["-23#1", "-E4", "1-2.pocket", ":5_0", "Köln", ""])
def test_ids_stay_as_they_are(text):
    assert guard(text) == text


@given(st.text("=+-@' a1\t", max_size=5))
def test_unguard_undoes_guard(text):
    assert unguard(guard(text)) == text


def test_rows_are_rounded_and_end_with_a_line_feed(tmp_path):
    with row_writer(tmp_path / "a.csv", list("abcde")) as write:
        write([1.23456, -0.0001, None, 7, "x,y"])
    assert (tmp_path / "a.csv").read_bytes() == b'a,b,c,d,e\n1.235,0.0,,7,"x,y"\n'


def test_numbers_are_written_as_python_prints_them_rounded(tmp_path):
    rng = np.random.default_rng(1)
    values = (rng.normal(size=2000) * 10.0 ** rng.integers(-5, 10, 2000)).tolist()
    values += [100.0, 0.0005, 2.5005, np.float64(1.5), np.inf, -np.inf, np.nan]
    with row_writer(tmp_path / "a.csv", ["x"]) as write:
        for value in values:
            write([value])
    expected = [repr(round(float(value), 3) + 0.0) for value in values]
    assert (tmp_path / "a.csv").read_text().split() == ["x", *expected]


def test_a_cell_of_any_other_type_is_written_as_its_text(tmp_path):
    with row_writer(tmp_path / "own.csv", ("route",)) as write:
        write([["a", "b"]])
    assert (tmp_path / "own.csv").read_text().splitlines() == ["route", "\"['a', 'b']\""]
