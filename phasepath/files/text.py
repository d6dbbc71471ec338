"""The one place where a user's bytes become text."""

import codecs
import gzip
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from io import BufferedIOBase
from pathlib import Path

from phasepath.errors import InputError, unknown

_GZIP_MARK = b"\x1f\x8b"
# The UTF-32 marks begin with the UTF-16 ones, so they come first.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def missing_file(path: Path) -> str:
    """Say that there is no such file, and name the nearest one in its folder."""
    if path.is_dir():
        return f"{path} is a folder, not a file."
    if not path.parent.is_dir():
        return f'no file "{path.name}": the folder {path.parent} does not exist.'
    alike = [other.name for other in path.parent.iterdir() if other.suffix == path.suffix]
    cause = unknown("file", path.name, alike)
    return cause if path.parent == Path() else f"in {path.parent}: {cause}"


@contextmanager
def open_bytes(path: Path) -> Iterator[BufferedIOBase]:
    """Open a user's file, through gzip if that is what it holds, whatever its name."""
    try:
        with path.open("rb") as raw:
            yield gzip.GzipFile(fileobj=raw) if raw.peek(2).startswith(_GZIP_MARK) else raw
    except (FileNotFoundError, IsADirectoryError, NotADirectoryError):
        raise InputError(missing_file(path)) from None
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise InputError(f"{path}: the gzip data are damaged or cut short.") from None
    except PermissionError:
        raise InputError(f"{path}: no permission to read it.") from None


def read_text(path: Path, *, max_bytes: int | None = None) -> str:
    """A user's text file in any common encoding, with `\\n` for line ends."""
    with open_bytes(path) as file:
        data = file.read() if max_bytes is None else file.read(max_bytes + 1)
    if max_bytes is not None and len(data) > max_bytes:
        raise InputError(f"{path}: larger than the limit of {max_bytes / 1e6:g} MB.")
    try:
        text = _decode(data)
    except UnicodeDecodeError as error:
        kind = error.encoding.replace("charmap", "UTF-8 or Windows-1252")
        raise InputError(f"{path}: not valid {kind} text. Save it as UTF-8.") from None
    if "\0" in text:
        raise InputError(f"{path}: not a text file.")
    return re.sub(r"\r+\n?", "\n", text).lstrip("\ufeff").removesuffix("\x1a")


def _decode(data: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return data.decode(encoding)
    if b"\0" in data[:2]:
        return data.decode("utf-16-le" if data[0] else "utf-16-be")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        declared = re.match(rb"\s*<\?xml[^>]*encoding=[\"']((?!utf)[\w-]+)", data, re.IGNORECASE)
    try:
        return data.decode(declared[1].decode() if declared else "cp1252")
    except LookupError:
        return data.decode("cp1252")
