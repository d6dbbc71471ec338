import gzip
from xml.etree.ElementTree import Element

import pytest

from phasepath.errors import InputError
from phasepath.files.xml import copy_clean, read_tree, stream, write_tree


def test_a_users_text_stays_text(tmp_path):
    name = '<b a="1"> & Köln'
    write_tree(Element("a", name=name), tmp_path / "a.xml")
    assert read_tree(tmp_path / "a.xml").attrib == {"name": name}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "iso-8859-1"])
def test_a_stream_finds_every_element_of_a_long_packed_file(tmp_path, encoding):
    body = "".join(f'<a id="é{n}"/><b/>' for n in range(9000))
    text = f'<?xml version="1.0" encoding="{encoding}"?><r>{body}</r>'
    (tmp_path / "a.xml").write_bytes(gzip.compress(text.encode(encoding)))
    assert list(stream(tmp_path / "a.xml", ["a"])) == [("a", {"id": f"é{n}"}) for n in range(9000)]
    assert len(read_tree(tmp_path / "a.xml")) == 18000


@pytest.mark.parametrize("read", [read_tree, lambda path: list(stream(path, ["a"]))])
def test_broken_xml_names_its_line(tmp_path, read):
    (tmp_path / "a.xml").write_text('<?xml version="1.0"?>\n<r>\n<a></r>')
    with pytest.raises(InputError, match=r"a\.xml: not valid XML: .*line 3"):
        read(tmp_path / "a.xml")


@pytest.mark.parametrize(
    ("declared", "saved"),
    [("UTF-8", "utf-8"), ("UTF-8", "cp1252"), ("UTF-8", "utf-16"), ("ANSI", "cp1252")],
)
def test_a_clean_copy_is_valid_whatever_an_editor_did_to_the_encoding(tmp_path, declared, saved):
    (tmp_path / "a").write_text(f'<?xml version="1.0" encoding="{declared}"?><a b="Köln"/>', saved)
    copy_clean(tmp_path / "a", tmp_path / "copy")
    assert list(stream(tmp_path / "copy", ["a"])) == [("a", {"b": "Köln"})]
