"""XML files: small ones as a tree, large ones as a stream."""

import re
import shutil
from collections.abc import Collection, Iterator
from pathlib import Path
from xml.etree import ElementTree
from xml.parsers import expat

from phasepath.errors import InputError
from phasepath.files.text import MAX_TEXT_BYTES, open_bytes, read_text

_CHUNK_BYTES = 1 << 16


def read_tree(path: Path, *, max_bytes: int = MAX_TEXT_BYTES) -> ElementTree.Element:
    """The root element of a user's XML file."""
    try:
        return ElementTree.fromstring(_undeclared(read_text(path, max_bytes=max_bytes)))
    except ElementTree.ParseError as error:
        raise _invalid(path, error) from None


def stream(path: Path, tags: Collection[str]) -> Iterator[tuple[str, dict[str, str]]]:
    """The tag and attributes of each element with one of these tags, in constant memory.

    A tag with a slash, such as "/interval", asks for the end of each such element.
    """
    found: list[tuple[str, dict[str, str]]] = []

    def start(tag: str, attributes: dict[str, str]) -> None:
        if tag in tags:
            found.append((tag, attributes))

    def end(tag: str) -> None:
        start(f"/{tag}", {})

    parser = expat.ParserCreate()
    parser.StartElementHandler = start
    if any(tag.startswith("/") for tag in tags):
        parser.EndElementHandler = end
    with open_bytes(path) as file:
        while True:
            chunk = file.read(_CHUNK_BYTES)
            try:
                parser.Parse(chunk, not chunk)
            except (expat.ExpatError, LookupError, ValueError) as error:  # Or its encoding.
                raise _invalid(path, error) from None
            yield from found
            found.clear()
            if not chunk:
                return


def stream_with_includes(
    path: Path, tags: Collection[str], within: tuple[Path, ...] = ()
) -> Iterator[tuple[str, dict[str, str]]]:
    """Like `stream`, with the elements of each `<include>` in its place, as SUMO reads them.

    `within` lists the files through which this one was included.
    """
    if path.resolve() in within:
        raise InputError(f"{path}: it includes itself.")
    for tag, attributes in stream(path, {*tags, "include"}):
        if tag != "include":
            yield tag, attributes
        elif "href" in attributes:
            included = path.parent / attributes["href"]
            yield from stream_with_includes(included, tags, (*within, path.resolve()))
        else:
            raise InputError(f"{path}: an <include> has no href.")


def copy_clean(path: Path, target: Path) -> None:
    """Copy a user's XML file, checked, unpacked and in an encoding that SUMO's programs read."""
    with open_bytes(path) as source, target.open("wb") as copy:
        shutil.copyfileobj(source, copy)
    try:
        list(stream(target, ()))
    except InputError:
        # An editor changes a file's encoding, and leaves the declaration as it was.
        text = _undeclared(read_text(path))
        try:
            expat.ParserCreate().Parse(text, True)
        except expat.ExpatError as error:
            raise _invalid(path, error) from None
        target.write_text(text, encoding="utf-8")


def write_tree(root: ElementTree.Element, path: Path) -> None:
    """Write an element as an indented UTF-8 file."""
    ElementTree.indent(root, "    ")
    ElementTree.ElementTree(root).write(path, encoding="UTF-8", xml_declaration=True)


def _undeclared(text: str) -> str:
    """Text without its XML declaration, and with its lines where they were."""
    return re.sub(r"\A(\s*)<\?xml[^>]*\?>", r"\1", text)


def _invalid(path: Path, error: Exception) -> InputError:
    return InputError(f"{path}: not valid XML: {error}.")
