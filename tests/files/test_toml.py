from typing import Literal

import pytest

from phasepath.errors import InputError
from phasepath.files.toml import InputFile, Table, load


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
