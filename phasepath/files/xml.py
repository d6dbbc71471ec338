"""XML files: small ones as a tree, large ones as a stream."""

import re
from collections.abc import Collection, Iterator
from pathlib import Path
from xml.etree import ElementTree
from xml.parsers import expat

from phasepath.errors import InputError
from phasepath.files.text import open_bytes, read_text

_CHUNK_BYTES = 1 << 16


def read_tree(path: Path) -> ElementTree.Element:
    """The root element of a user's XML file."""
    text = re.sub(r"\A\s*<\?xml[^>]*\?>", "", read_text(path))
    try:
        return ElementTree.fromstring(text)
    except ElementTree.ParseError as error:
        raise InputError(f"{path}: not valid XML: {error}.") from None


def stream(path: Path, tags: Collection[str]) -> Iterator[tuple[str, dict[str, str]]]:
    """The tag and attributes of each element with one of these tags, in constant memory."""
    found: list[tuple[str, dict[str, str]]] = []

    def start(tag: str, attributes: dict[str, str]) -> None:
        if tag in tags:
            found.append((tag, attributes))

    parser = expat.ParserCreate()
    parser.StartElementHandler = start
    with open_bytes(path) as file:
        while True:
            chunk = file.read(_CHUNK_BYTES)
            try:
                parser.Parse(chunk, not chunk)
            except expat.ExpatError as error:
                raise InputError(f"{path}: not valid XML: {error}.") from None
            yield from found
            found.clear()
            if not chunk:
                return


def write_tree(root: ElementTree.Element, path: Path) -> None:
    """Write an element as an indented UTF-8 file."""
    ElementTree.indent(root, "    ")
    ElementTree.ElementTree(root).write(path, encoding="UTF-8", xml_declaration=True)
