"""The one place where a user's bytes become text."""

import codecs
import gzip
import io
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from phasepath.errors import InputError, unknown

MAX_TEXT_BYTES = 500_000_000
UNREADABLE = "\ufffd"
"""Stands for text in a code page that the file does not name. It is harmless in a note."""
UNREADABLE_CAUSE = "the text is in an unknown code page. Save the file as UTF-8."

_CHUNK_BYTES = 1 << 20
_GZIP_MARK = b"\x1f\x8b"
_ZIP_MARK = b"PK\x03\x04"
_MOST_EXPANSION = 200  # Networks, maps and logs shrink 5 to 50 times.
_HARMLESS_BYTES = 4_000_000
_OTHER_FORMATS = {
    _ZIP_MARK: "a workbook or a zip archive. Save the sheet as CSV, or unpack the archive",
    b"\xd0\xcf\x11\xe0": "an Excel or Word file in the old format, or with a password. "
    "Save a table as .xlsx or CSV, and anything else as plain text",
    b"PAR1\x15": "a Parquet file. Save it as CSV",
    b"%PDF-": "a PDF file. Export its data as CSV",
    b"{\\rtf": "rich text. Save it as plain text",
    b"BZh9": "packed with bzip2. Unpack it, or use gzip",
    b"\xfd7zXZ": "packed with xz. Unpack it, or use gzip",
}
# The UTF-32 marks begin with the UTF-16 ones, so they come first.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Central European, Turkish and Baltic. Their bytes are Western letters too: Czech č is French è.
_OTHER_LATIN_PAGES = ("cp1250", "iso8859-2", "cp1254", "cp1257")
# Western languages do not put four accents in a row. Other scripts do, when read as Western.
_OTHER_SCRIPT = re.compile(r"[^\0-\x7f\xa0«»–—‘’“”…]{4,}")


def missing_file(path: Path) -> str:
    """Say that there is no such file, and name the nearest one in its folder."""
    if path.is_dir():
        return f"{path} is a folder, not a file."
    if not path.parent.is_dir():
        return f'no file "{path.name}": the folder {path.parent} does not exist.'
    alike = [
        other.name
        for other in path.parent.iterdir()
        if other.suffix == path.suffix or plain_name(other) == plain_name(path)
    ]
    cause = unknown("file", path.name, alike)
    return cause if path.parent == Path() else f"in {path.parent}: {cause}"


def plain_name(path: Path) -> str:
    """A file's name in lower case, without the endings that gzip and Notepad add."""
    return re.sub(r"(\.\w+)\.txt$", r"\1", path.name.lower().removesuffix(".gz"))


def is_zip(path: Path) -> bool:
    """Whether a file starts like a zip archive, as workbooks do. `open_bytes` explains errors."""
    with suppress(OSError), path.open("rb") as file:
        return file.read(len(_ZIP_MARK)) == _ZIP_MARK
    return False


def is_packed(path: Path) -> bool:
    """Whether a file holds gzip data, whatever its name."""
    with suppress(OSError), path.open("rb") as file:
        return file.read(len(_GZIP_MARK)) == _GZIP_MARK
    return False


@contextmanager
def open_bytes(path: Path) -> Iterator[io.BufferedIOBase]:
    """Open a user's file, through gzip if that is what it holds, whatever its name."""
    try:
        with path.open("rb") as raw:
            packed = raw.peek(2).startswith(_GZIP_MARK)
            file = io.BufferedReader(_Unpacked(raw), _CHUNK_BYTES) if packed else raw
            for mark, kind in _OTHER_FORMATS.items():
                if file.peek(len(mark)).startswith(mark):
                    raise InputError(f"{path}: this is {kind}.")
            yield file
    except (FileNotFoundError, IsADirectoryError, NotADirectoryError):
        raise InputError(missing_file(path)) from None
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise InputError(f"{path}: the gzip data are damaged or cut short.") from None
    except PermissionError:
        raise InputError(f"{path}: no permission to read it.") from None


class _Unpacked(io.RawIOBase):
    """The content of a gzip file, unless it grows as no real data do."""

    def __init__(self, packed: io.BufferedReader) -> None:
        self.name = packed.name
        self._packed, self._gzip = packed, gzip.GzipFile(fileobj=packed)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        count, size = self._gzip.readinto(buffer), self._gzip.tell()
        if size > _HARMLESS_BYTES and size > _MOST_EXPANSION * self._packed.tell():
            raise InputError(
                f"{self.name}: the gzip data expand more than {_MOST_EXPANSION} times, which is "
                "the limit. If that is right, unpack the file first."
            )
        return count


def read_text(path: Path, *, max_bytes: int = MAX_TEXT_BYTES) -> str:
    """A user's text file in any common encoding, with `\\n` for line ends."""
    data = bytearray()
    with open_bytes(path) as file:
        stored_bytes = path.stat().st_size
        while chunk := file.read(_CHUNK_BYTES):
            data += chunk
            if max(len(data), stored_bytes) > max_bytes:
                raise InputError(f"{path}: larger than the limit of {max_bytes / 1e6:g} MB.")
    try:
        text = _decode(data)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{path}: line {line}: not valid {error.encoding} text. Save it as UTF-8."
        ) from None
    # Loggers pad a file with zero bytes, and DOS ends it with Ctrl-Z.
    text = re.sub(r"\r+\n?", "\n", text).lstrip("\ufeff").rstrip("\0\x1a")
    if "\0" in text:
        line = line_at(text, text.index("\0"))
        raise InputError(f"{path}: not a text file: line {line} holds a zero byte.")
    return text


def line_at(text: str, position: int) -> int:
    """The number of the line that holds a position."""
    return text.count("\n", 0, position) + 1


def is_misreading(read: str, meant: str) -> bool:
    """Whether `read` is what becomes of `meant` in a file with another Latin code page."""
    if read == meant or read.isascii() or len(read) != len(meant):
        return False
    saved = (meant.encode(page, "replace") for page in _OTHER_LATIN_PAGES)
    return any(data.decode("cp1252", "replace") == read for data in saved)


def _decode(data: bytearray) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return data.decode(encoding)
    if b"\0" in data[:2]:
        return data.decode("utf-16-le" if data[0] else "utf-16-be")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        declared = re.match(rb"\s*<\?xml[^>]*encoding=[\"']((?!utf)[\w-]+)", data, re.IGNORECASE)
    if declared:
        with suppress(LookupError):
            return data.decode(declared[1].decode())
    return _OTHER_SCRIPT.sub(UNREADABLE, data.decode("cp1252", errors="replace"))
