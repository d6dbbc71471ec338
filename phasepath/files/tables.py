"""Tables in CSV files, as people and spreadsheets save them."""

import csv
import io
import math
import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from pathlib import Path

from phasepath.errors import InputError, unknown
from phasepath.files.csv import unguard
from phasepath.files.text import read_text

_DELIMITERS = "\t;,|"
_SAMPLE_CHARACTERS = 20_000
_GROUPING = re.compile(r"(?<=\d)[ '’\u00a0\u202f](?=\d{3}(?!\d))")
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:\{other}\d{{3}})+)(?:\{mark}\d*)?|\{mark}\d+)"
        r"(?:[eE][+-]?\d+)?"
    )
    for mark, other in (".,", ",.")
}


@dataclass(frozen=True, slots=True)
class Row:
    line: int
    cells: tuple[str, ...]
    """As many as the header has, trimmed."""


@dataclass(frozen=True)
class Sheet:
    """A table's header and rows, as text."""

    path: Path
    header: tuple[str, ...]
    rows: tuple[Row, ...]
    delimiter: str

    def find(self, *names: str) -> int | None:
        """The column with the first of these names that there is, whatever its case or spacing."""
        keys = [_key(title) for title in self.header]
        for name in names:
            if keys.count(_key(name)) > 1:
                raise InputError(f'{self.path}: two columns are named "{name}".')
            if _key(name) in keys:
                return keys.index(_key(name))
        return None

    def column(self, *names: str) -> int:
        """Like `find`, for a column that must be there."""
        found = self.find(*names)
        if found is None:
            raise InputError(f"{self.path}: {unknown('column', names[0], self.header)}")
        return found

    def where(self, row: Row) -> str:
        """The start of a message about a row."""
        return f"{self.path}: line {row.line}"

    def number(self, row: Row, column: int) -> float:
        """A cell as a finite number, with the decimal mark that the file uses."""
        text = _bare(row.cells[column])
        values = {mark: _parse(text, mark) for mark in _NUMBER if _NUMBER[mark].fullmatch(text)}
        where = f'{self.where(row)}: {self.header[column]}: "{row.cells[column]:.40}"'
        if not values or not all(map(math.isfinite, values.values())):
            raise InputError(f"{where} is not a number.")
        if len(set(values.values())) == 1:
            return next(iter(values.values()))
        # Between commas a point is a decimal mark, unless the other numbers prove it is not.
        mark = self._decimal_mark or ("." if self.delimiter == "," and "," not in text else None)
        if mark is None:
            raise InputError(
                f"{where} could be {values['.']:g} or {values[',']:g}. Write it without a "
                "thousands separator, or with more or fewer than three decimals."
            )
        return values[mark]

    @cached_property
    def _decimal_mark(self) -> str | None:
        """The mark that the file's other numbers prove."""
        cells = {_bare(cell) for row in self.rows for cell in row.cells}
        fits = ([mark for mark in _NUMBER if _NUMBER[mark].fullmatch(cell)] for cell in cells)
        proved = {marks[0] for marks in fits if len(marks) == 1}
        return proved.pop() if len(proved) == 1 else None


def read_table(path: Path, names: Collection[str] = ()) -> Sheet:
    """Read a table of two or more columns. Titles above it and empty rows are passed over.

    The header is the first row with two of the column `names`, or else the first as wide as most.
    """
    text = read_text(path)
    declared = re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE)
    text = text[declared.end() - 1 :] if declared else text
    sample = text[:_SAMPLE_CHARACTERS]
    try:
        delimiter = declared[1] if declared else max(_DELIMITERS, key=lambda d: _fit(sample, d))
        rows = _rows(text, delimiter)
    except csv.Error as error:
        raise InputError(f"{path}: not a CSV table: {error}.") from None
    if all(len(row.cells) < 2 for row in rows):
        raise InputError(f"{path}: no table found. It needs a header and at least two columns.")
    start = _header_row(rows, names)
    # A table that starts in a spreadsheet's second column has an empty first one.
    margin = min(next(n for n, cell in enumerate(row.cells) if cell) for row in rows[start:])
    header = rows[start].cells[margin:]
    body = []
    for row in rows[start + 1 :]:
        cells = row.cells[margin:]
        if len(cells) > len(header):
            raise InputError(
                f"{path}: line {row.line}: {len(cells)} cells under a header of {len(header)}. "
                f"Put quotes round a cell with {delimiter!r} in it."
            )
        if cells != header:  # Files that were joined end to end repeat it.
            body.append(Row(row.line, cells + ("",) * (len(header) - len(cells))))
    return Sheet(path, header, tuple(body), delimiter)


def _rows(text: str, delimiter: str) -> list[Row]:
    """The rows that hold anything, without the empty cells at their ends."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows = []
    for found in reader:
        cells = [unguard(cell.strip().lstrip("\ufeff")) for cell in found]
        while cells and not cells[-1]:
            cells.pop()
        if cells and not (len(cells) == 1 and cells[0].startswith("# ")):
            rows.append(Row(reader.line_num, tuple(cells)))
    return rows


def _fit(sample: str, delimiter: str) -> int:
    """The most rows that the delimiter cuts into the same number of cells."""
    widths = Counter(map(len, csv.reader(io.StringIO(sample), delimiter=delimiter)))
    return max((count for width, count in widths.items() if width > 1), default=0)


def _header_row(rows: Sequence[Row], names: Collection[str]) -> int:
    keys = set(map(_key, names))
    named = (n for n, row in enumerate(rows) if len(keys & set(map(_key, row.cells))) > 1)
    usual = Counter(len(row.cells) for row in rows if len(row.cells) > 1).most_common(1)[0][0]
    # In a matrix whose rows end in empty cells, the header is wider than most rows.
    wide = (n for n, row in enumerate(rows) if len(row.cells) >= usual and any(row.cells[:-1]))
    return next(chain(named, wide), 0)


def _key(title: str) -> str:
    return re.sub(r"[\W_]+", "", title).casefold()


def _bare(cell: str) -> str:
    return _GROUPING.sub("", cell).replace("−", "-")


def _parse(text: str, mark: str) -> float:
    return float(text.replace("," if mark == "." else ".", "").replace(",", "."))
