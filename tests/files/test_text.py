import gzip
from pathlib import Path

import pytest

from phasepath.errors import InputError
from phasepath.files.text import UNREADABLE, plain_name, read_text


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_text_reads_the_same_in_any_encoding(tmp_path, encoding, pack):
    (tmp_path / "a").write_bytes(pack("Köln €\r\nb\rc\n".encode(encoding)))
    assert read_text(tmp_path / "a") == "Köln €\nb\nc\n"


def test_xml_is_read_in_the_code_page_that_it_declares(tmp_path):
    text = '<?xml version="1.0" encoding="windows-1250"?><a>Łódź</a>'
    (tmp_path / "a").write_bytes(text.encode("cp1250"))
    assert read_text(tmp_path / "a") == text


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (gzip.compress(b"abc" * 9, mtime=0)[:-9], "cut short"),
        (gzip.compress(b"a" * 5000, mtime=0), "larger than the limit"),
        (b"abc\nd\0e", "not a text file: line 2"),
        (b"\xef\xbb\xbfa\nb\xe9", "line 2: not valid utf-8 text. Save it as UTF-8"),
        (b"PK\x03\x04\x14\0", "a workbook"),
        (gzip.compress(b"PAR1\x15\0", mtime=0), "a Parquet file"),
        (b"{\\rtf1 a}", "rich text"),
    ],
)
def test_what_is_not_text_is_refused(tmp_path, data, message):
    (tmp_path / "a").write_bytes(data)
    with pytest.raises(InputError, match=message):
        read_text(tmp_path / "a", max_bytes=1000)


def test_a_small_gzip_file_cannot_fill_the_memory(tmp_path):
    (tmp_path / "a").write_bytes(gzip.compress(b"0," * 500_000) * 5000)  # 5 GB.
    with pytest.raises(InputError, match="expand more than 200 times"):
        read_text(tmp_path / "a")


@pytest.mark.parametrize(
    ("text", "encoding"),
    [("Улица", "cp1251"), ("Οδός", "cp1253"), ("中山路", "gbk"), ("銀座通り", "shift_jis")],
)
def test_another_script_is_not_taken_for_western_letters(tmp_path, text, encoding):
    (tmp_path / "a").write_bytes(f"{text}\n12".encode(encoding))
    first, second = read_text(tmp_path / "a").split("\n")
    assert UNREADABLE in first
    assert second == "12"


def test_western_accents_in_a_row_and_a_loggers_padding_are_read(tmp_path):
    text = "Größe, þýðing, «\xa0Été\xa0» — ação"
    (tmp_path / "a").write_bytes(text.encode("cp1252") + b"\0\0\0")
    assert read_text(tmp_path / "a") == text


def test_a_name_loses_the_endings_of_gzip_and_notepad():
    names = ["A.toml.TXT", "a.osm.gz", "a_net.txt", "a.net.xml"]
    assert [plain_name(Path(n)) for n in names] == ["a.toml", "a.osm", "a_net.txt", "a.net.xml"]


def test_a_missing_file_gets_its_nearest_neighbour(tmp_path):
    (tmp_path / "counts.csv").touch()
    with pytest.raises(InputError, match=r'Did you mean "counts\.csv"'):
        read_text(tmp_path / "conts.csv")
    with pytest.raises(InputError, match="is a folder"):
        read_text(tmp_path)
    with pytest.raises(InputError, match="does not exist"):
        read_text(tmp_path / "counts.csv" / "a")
