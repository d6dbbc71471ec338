import pytest
from hypothesis import given
from hypothesis import strategies as st

from phasepath.errors import InputError
from phasepath.files.cells import known_id, readings

IDS = ["7", "8.0", "1-2", "-23#1", "Köln"]


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_a_number_comes_back_with_either_decimal_mark(number):
    assert readings(repr(number))["."] == readings(repr(number).replace(".", ","))[","] == number


@pytest.mark.parametrize("cell", ["", "nan", "inf", "1e999", "1_0", "1,2,3", "12 34", "5%", "0x1"])
def test_what_is_no_finite_number_has_no_reading(cell):
    assert readings(cell) == {}


def test_an_id_matches_with_the_accents_of_macos():
    assert known_id("Ko\u0308ln", IDS, "link", "") == "Köln"


def test_an_id_loses_its_decimals_unless_they_are_its_own():
    cells = ["7", "7.0", "7,00", "8.0"]
    assert [known_id(cell, IDS, "link", "") for cell in cells] == ["7", "7", "7", "8.0"]


@pytest.mark.parametrize("cell", ["2-Jan", "01. Feb", "01.02.2024", "1/2/24", "1.2E+11", "#NAME?"])
def test_an_id_that_a_spreadsheet_rewrote_is_explained(cell):
    with pytest.raises(InputError, match=r"^line 2: .*format its column as text"):
        known_id(cell, IDS, "link", "line 2")
