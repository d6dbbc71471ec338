import json
from typing import Literal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from phasepath.errors import InputError
from phasepath.files.toml import InputFile, Table, load, read_toml


class Entry(Table):
    length_m: float
    kind: Literal["signal", "stop"] = "stop"


class Root(Table):
    entries: tuple[Entry, ...] = ()
    file: InputFile | None = None


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("entries = [{length_m = 1}, {lenght_m = 1}]", r'\[2\].lenght_m: .*mean "length_m"'),
        ("entries = [{}]", r"entries\[1\].length_m: this key is required"),
        ("entries = [{length_m = 1, kind = 'Signl'}]", 'Did you mean "signal"'),
        ("entries = [{length_m = nan}]", "finite number"),
        ("entries = 3", "should be a list"),
        ("entries = [3]", "should be a table"),
        ("file = 'a.tml'", r'file: .*no file "a\.tml"'),
        ("\nx = 1,5", "line 2.*decimal point"),
        ("x = 1,200", "without a thousands separator"),
        ("x = 40 m", "without its unit"),
        ("x = .5", "0 before the point"),
        ("\nx = [0,8, 1,2]", 'line 2: "0,8" could be one number or two'),
        ("x = [800, 1,600]", '"1,600" could be one number or two'),
        ("entries = [{length_m = true}]", "length_m: should be a number, not true"),
        pytest.param("x = " + "1" * 5000, "thousands of digits", id="long number"),
        pytest.param("x = {" + "x." * 99_000 + "x = 1}", "32 levels", id="deep inline key"),
        pytest.param('x = """' + "\\" * 99_000, "end of document", id="open text"),
        ("x = “a”", "straight quotes"),
        ("x = True", "lower case"),
        ("x = word", "in quotes"),
        ('x = "C:\\Users"', "single quotes"),
        pytest.param("x = " + "[" * 40 + "]" * 40, "32 levels", id="deep list"),
        pytest.param("x = " + "[" * 9000, "32 levels", id="very deep list"),
        pytest.param("x." * 9000 + "x = 1", "32 levels", id="deep key"),
        pytest.param("#" * 1_000_001, "1 MB", id="large"),
    ],
)
def test_a_mistake_gets_the_file_the_key_and_the_cause(tmp_path, text, message):
    (tmp_path / "a.toml").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=rf"a\.toml: .*{message}"):
        load(Root, tmp_path / "a.toml")


def test_a_path_is_relative_to_the_file_with_either_slash(tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "od.csv").touch()
    (tmp_path / "a.toml").write_text(r"file = 'data\od.csv'", encoding="utf-16")
    assert load(Root, tmp_path / "a.toml").file == tmp_path / "data" / "od.csv"


def test_another_code_page_is_harmless_in_a_comment_and_refused_in_a_value(tmp_path):
    (tmp_path / "a.toml").write_text("x = 1  # Улица", encoding="cp1251")
    assert read_toml(tmp_path / "a.toml") == {"x": 1}
    (tmp_path / "a.toml").write_text('x = 1\nname = "# Улица"', encoding="cp1251")
    with pytest.raises(InputError, match=r"line 2: .*unknown code page"):
        read_toml(tmp_path / "a.toml")


def test_no_break_spaces_and_lists_without_spaces_are_read(tmp_path):
    (tmp_path / "a.toml").write_text("x\xa0=\xa0[[1,200], [1,2,\n 3,4], [1,2, 3]]", "utf-8")
    assert read_toml(tmp_path / "a.toml") == {"x": [[1, 200], [1, 2, 3, 4], [1, 2, 3]]}


@settings(max_examples=60)
@given(st.lists(st.sampled_from([*"\"'#\\\n\xa0", "[0,8, 1,2]", "{" + "a." * 70]), max_size=6))
def test_what_stands_in_a_string_or_a_comment_is_left_alone(tmp_path, pieces):
    quoted = json.dumps(text := "".join(pieces), ensure_ascii=False)
    (tmp_path / "a.toml").write_text(f'x = {quoted}  # {quoted}\ny = ""{quoted}""', "utf-8")
    assert read_toml(tmp_path / "a.toml") == {"x": text, "y": text}
