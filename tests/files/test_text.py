import gzip

import pytest

from phasepath.errors import InputError
from phasepath.files.text import read_text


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
        (gzip.compress(b"abc" * 9)[:-9], "cut short"),
        (gzip.compress(b"a" * 5000), "larger than the limit"),
        (b"abc\0", "not a text file"),
        (b"abc\x81", "Save it as UTF-8"),
    ],
)
def test_what_is_not_text_is_refused(tmp_path, data, message):
    (tmp_path / "a").write_bytes(data)
    with pytest.raises(InputError, match=message):
        read_text(tmp_path / "a", max_bytes=1000)


def test_a_missing_file_gets_its_nearest_neighbour(tmp_path):
    (tmp_path / "counts.csv").touch()
    with pytest.raises(InputError, match=r'Did you mean "counts\.csv"'):
        read_text(tmp_path / "conts.csv")
    with pytest.raises(InputError, match="is a folder"):
        read_text(tmp_path)
    with pytest.raises(InputError, match="does not exist"):
        read_text(tmp_path / "counts.csv" / "a")
