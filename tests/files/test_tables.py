import csv
import gzip
import io
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from phasepath.errors import InputError
from phasepath.files.csv import row_writer
from phasepath.files.tables import read_table

CLEAN = "link,rate_vph\nKöln,1200.5\n-23#1,7\n"


def read(tmp_path, data):
    (tmp_path / "t.csv").write_bytes(data if isinstance(data, bytes) else data.encode())
    sheet = read_table(tmp_path / "t.csv", ["link", "rate_vph"])
    link, rate = sheet.column("link"), sheet.column("rate_vph")
    return [(row.cells[link], sheet.number(row, rate)) for row in sheet.rows]


@pytest.mark.parametrize(
    "data",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("cp1252"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        gzip.compress(CLEAN.encode(), mtime=0),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", ",,\n\n,,,\n"),
        CLEAN.replace("link,rate_vph", " LINK , Rate (vph) "),
        f"Counts, May 2024\n\n{CLEAN}",
        f"# Exported\n{CLEAN}",
        "Counts;;\n;link;rate_vph\n;Köln;1.200,5\n;-23#1;7\n",
        "sep=;\nlink;rate_vph\nKöln;1\u00a0200,5\n-23#1;7\n",
        '"link","rate_vph"\n"Köln","1,200.50"\nlink,rate_vph\n"-23#1","7"',
        "Counts, May\nMain St, Köln\nBy hand, twice\nlink;rate_vph\nKöln;1200,5\n-23#1;7",
        "link,rate_vph\n----,--------\nKöln,1200.5\n-23#1,7\n\n(2 rows affected)\n",
        "link,rate_vph\n,(veh/h)\nKöln,1200.5\n-23#1,7\nSource: the city\n",
        "sep=;;\nlink;rate_vph;\nKöln;1'200.5;\n-23#1;7;\n",
        'link,rate_vph,note\nKöln,1200.5,"rain,\nthen sun"\n-23#1,7,12" pipe',
        "Подсчёт\n".encode("cp1251") + CLEAN.encode("cp1252"),
        f"```csv\n{CLEAN}```\n",
        "rate_vph|note|link\n1.2005e3||Köln\n7|x|-23#1",
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, data):
    assert read(tmp_path, data) == [("Köln", 1200.5), ("-23#1", 7)]


def test_three_digits_after_a_mark_are_settled_by_the_other_numbers(tmp_path):
    assert read(tmp_path, "link;rate_vph\na;1.200\nb;2,5")[0] == ("a", 1200)
    assert read(tmp_path, "link;rate_vph\na;1.200\nb;2.5")[0] == ("a", 1.2)
    assert read(tmp_path, "link,rate_vph\na,1.200")[0] == ("a", 1.2)


def test_guarded_text_comes_back_as_it_was_written(tmp_path):
    texts = ["=1+1", "'quoted", "@x", "-23#1", "a,b", "# 5"]
    with row_writer(tmp_path / "t.csv", ["link", "rate_vph"]) as write:
        for text in texts:
            write([text, -1.5])
    assert read(tmp_path, (tmp_path / "t.csv").read_bytes()) == [(text, -1.5) for text in texts]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("", "no table found"),
        ("link,rate_vhp\na,1", 'Did you mean "rate_vhp"'),
        ("link,Link,rate_vph\na,b,1", "two columns"),
        ("link,rate_vph\n\na,many", 'line 3: rate_vph: "many" is not a number'),
        ("link,rate_vph\na,nan", "not a number"),
        ("link,rate_vph\na,1e999", "not a number"),
        ("link,rate_vph\na,1\nb,2,5", "line 3: 3 cells under a header of 2"),
        ("link,rate_vph\na,1,5\nb,2,5", "line 2: 3 cells under a header of 2"),
        ("link;rate_vph\na;1.200", "line 2: .* could be 1.2 or 1200"),
        ('link,rate_vph\na,"1,200"', "could be 1200 or 1.2"),
        ('link,rate_vph\na,1.200\nb,"2,5"\nc,2.5', "line 2: .* could be"),
        ("link;rate_vph\n1.5;1.200", "could be"),
        ("link rate_vph\na 1", "commas, semicolons or tabs"),
        ('link,rate_vph,note\na,1,"Main St\nb,2,\nc,3,', "line 2: a quote is left open"),
        ('link,rate_vph,note\na,1,"\nb,2,"\nc,3,', "line 2: a quote is left open"),
        ('link,rate_vph,note\na,x,"two\nlines"', "line 2: rate_vph"),
        ("link,rate_vph\na,1\nb", "line 3: rate_vph"),
        pytest.param('link,rate_vph\na,"' + "1" * 200_000, "line 2: a cell is too long", id="long"),
        pytest.param("a,b\n" * 5_000_001, "limit of 5,000,000 rows", id="rows"),
        pytest.param("link,rate_vph" + ",a" * 9000 + "\n1" * 9000, "30,000,000 cells", id="cells"),
    ],
)
def test_a_faulty_or_ambiguous_table_names_the_cause(tmp_path, data, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, data)


@settings(max_examples=80)
@given(
    rows=st.lists(
        st.tuples(st.sampled_from(["Köln", "-23#1", "1.5", "a;b", 'a"b']), st.integers(0, 10**8)),
        min_size=1,
        max_size=4,
    ),
    decimals=st.integers(0, 4),
    marks=st.sampled_from([(".", ""), (".", ","), (",", ""), (",", "."), (",", "\xa0")]),
    delimiter=st.sampled_from(",;\t|"),
    title=st.sampled_from(["", "Counts, May; north\r\n\r\n"]),
    encoding=st.sampled_from(["utf-8-sig", "utf-16", "cp1252"]),
)
def test_a_saved_table_gives_its_numbers_or_says_that_they_are_ambiguous(
    tmp_path, rows, decimals, marks, delimiter, title, encoding
):
    rows = [(link, count / 10**decimals) for link, count in rows]
    local = str.maketrans(dict(zip(".,", marks, strict=True)))
    cells = [(link, f"{rate:,.{decimals}f}".translate(local)) for link, rate in rows]
    csv.writer(text := io.StringIO(), delimiter=delimiter).writerows([("Link", "RATE_VPH"), *cells])
    data = (title + text.getvalue()).encode(encoding)
    if decimals not in (0, 3):
        assert read(tmp_path, data) == rows
    elif (delimiter, marks[1], decimals) != (",", ".", 0):  # Between commas, 1.200 is 1.2.
        try:
            found = read(tmp_path, data)
        except InputError as error:
            found = rows if "could be" in str(error) else error
        assert found == rows


@settings(max_examples=150)
@given(st.lists(st.sampled_from([*',,;\n\n"-1. ', "link", "rate_vph", "sep=", "See it"])))
def test_any_text_gives_a_rectangle_or_a_message(tmp_path, pieces):
    (tmp_path / "t.csv").write_text("".join(pieces))
    with suppress(InputError):
        sheet = read_table(tmp_path / "t.csv", ["link", "rate_vph"])
        assert all(len(row.cells) == len(sheet.header) for row in sheet.rows)
