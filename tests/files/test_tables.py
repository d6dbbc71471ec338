import gzip

import pytest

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
        gzip.compress(CLEAN.encode()),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", ",,\n\n,,,\n"),
        CLEAN.replace("link,rate_vph", " LINK , Rate (vph) "),
        f"Counts, May 2024\n\n{CLEAN}",
        f"# Exported\n{CLEAN}",
        "Counts;;\n;link;rate_vph\n;Köln;1.200,5\n;-23#1;7\n",
        "sep=;\nlink;rate_vph\nKöln;1\u00a0200,5\n-23#1;7\n",
        '"link","rate_vph"\n"Köln","1,200.50"\nlink,rate_vph\n"-23#1","7"',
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
        (b"PK\x03\x04\x00\x00", "not a text file"),
    ],
)
def test_a_faulty_or_ambiguous_table_names_the_cause(tmp_path, data, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, data)
