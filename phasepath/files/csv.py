"""The CSV files that phasepath writes, with text that no spreadsheet takes for a formula."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path

# A minus sign is harmless before digits, `#`, `_` and `.`, or one word: SUMO ids such as -23#1 and
# -E4 stay as they are.
_PLAIN_ID = re.compile(r"-+[\w#.]*(?:-[\w#.]*)*", re.ASCII)
_RISKY_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n", "'")
DECIMALS = 3
_ROUNDED = f"z.{DECIMALS}f"

Cell = str | int | float | bool | None
RowWriter = Callable[[Iterable[Cell]], object]


@lru_cache(maxsize=4096)  # Logs name the same links and types over and over.
def guard(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would evaluate."""
    risky = text.lstrip(" ").startswith(_RISKY_STARTS) and not _PLAIN_ID.fullmatch(text)
    return f"'{text}" if risky else text


def unguard(text: str) -> str:
    """Undo `guard`."""
    return text.removeprefix("'")


@contextmanager
def row_writer(path: Path, columns: Sequence[str]) -> Iterator[RowWriter]:
    """Yield a function that writes one row. Floats are rounded, and None is an empty cell."""
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(guard, columns))
        yield lambda row: writer.writerow(map(_cell, row))


def _cell(value: Cell) -> Cell:
    if isinstance(value, float):
        digits = format(value, _ROUNDED).rstrip("0")  # Half the work of rounding and printing.
        return f"{digits}0" if digits[-1] == "." else digits
    return guard(value) if isinstance(value, str) else value
