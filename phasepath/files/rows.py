"""The rows of a table as they stand in its file, before a header gives them meaning."""

import re
import unicodedata
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from phasepath.errors import InputError

MAX_ROWS = 5_000_000
MAX_CELLS = 30_000_000
MOST_TITLE_ROWS = 100
NO_VALUE = "=formula with no saved value"
"""Stands for such a cell of a workbook. It does no harm in a note or a total."""

_RULE = re.compile(r"[-=+:| ]*[-=]{3}[-=+:| ]*|```\w*")


@dataclass(frozen=True, slots=True)
class Row:
    """The cells of one row, and its line in the file."""

    line: int
    cells: tuple[str, ...]
    """Trimmed. In a `Sheet` there are as many as the header has."""
    written: int = 0
    """How many cells the line of a text file has, with the empty ones at its end."""


class NumberCell(str):
    """A workbook's true number. Unlike text, it leaves no doubt about its decimal mark."""

    __slots__ = ()


class MergedCell(str):
    """The value of a workbook's merged cell, repeated in a further cell that it covers."""

    __slots__ = ()


class MergedNumberCell(MergedCell, NumberCell):
    """A merged cell that holds a true number."""

    __slots__ = ()


def row_of(line: int, cells: list[str], written: int = 0) -> Row | None:
    """A row without the empty cells at its end, or None if it is empty or only a ruled line."""
    while cells and not cells[-1]:
        cells.pop()
    if all(map(_RULE.fullmatch, filter(None, cells))):
        return None
    return Row(line, tuple(cells), written)


def check_size(path: Path, rows: int, cells: int) -> None:
    if rows > MAX_ROWS or cells > MAX_CELLS:
        raise InputError(
            f"{path}: larger than the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells."
        )


def titles_among(cells: Sequence[str], names: Collection[str]) -> int:
    """How many of the column names a row has. One alone may be chance, and counts as none."""
    count = len(set(map(title_key, names)) & set(map(title_key, cells)))
    return count if count > 1 else 0


@lru_cache(maxsize=1024)
def title_key(title: str) -> str:
    """A title without what does not change its meaning: "Offset (sec)" is offset_s."""
    title = unicodedata.normalize("NFKC", title).casefold()
    return re.sub(r"[^\w%]+|_", "", re.sub(r"(?<=[\W_])sec(ond)?s?\b", "s", title))
