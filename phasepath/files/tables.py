"""Tables in CSV files, as people and spreadsheets save them."""

import csv
import io
import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path

from phasepath.errors import InputError, unknown
from phasepath.files.cells import readings
from phasepath.files.csv import unguard
from phasepath.files.text import read_text

MAX_ROWS = 5_000_000
MAX_CELLS = 30_000_000
LARGEST = 10**9

_DELIMITERS = "\t;,|"
_SAMPLE_CHARACTERS = 100_000
_MOST_TITLE_ROWS = 100
_RULE = re.compile(r"[-=+:| ]*[-=]{3}[-=+:| ]*|```\w*")
_UNIT = re.compile(r"[-=]*|\(.*\)|\[.*\]|s|secs?|seconds|vph|veh(icles)?(/h)?", re.IGNORECASE)
_SENTENCE = re.compile(r"[^\W\d]{3}[:.,]? ")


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
    expects_points: bool
    """Whether 1.200 is 1.2 where no other number shows the decimal mark."""
    _marks: dict[Sequence[int], set[str]] = field(default_factory=dict, init=False)

    def find(self, *names: str) -> int | None:
        """The column with the first of these names that there is, whatever its case or spacing."""
        keys = list(map(_key, self.header))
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

    def number(self, row: Row, column: int, among: range | None = None) -> float:
        """A cell as a finite number.

        The others in its column, or in the columns `among`, say whether 1,200 is 1200 or 1.2.
        """
        values = readings(row.cells[column])
        if not values:
            raise self.fault(row, column, "is not a number.")
        if len(set(values.values())) == 1:
            return next(iter(values.values()))
        marks = self._proved_marks(among or (column,))
        if len(marks) == 1:
            return values[next(iter(marks))]
        if not marks and self.expects_points and "." in row.cells[column]:
            return values["."]
        raise self.fault(
            row,
            column,
            f"could be {values['.']:g} or {values[',']:g}. Write it without a thousands "
            "separator, or with more or fewer than three decimals.",
        )

    def amount(self, row: Row, column: int, among: range | None = None) -> float:
        """Like `number`, for what cannot be negative or absurdly large."""
        if (value := self.number(row, column, among)) < 0:
            raise self.fault(row, column, "is negative.")
        if value > LARGEST:
            raise self.fault(row, column, "is too large.")
        return value

    def whole(self, row: Row, column: int, most: int = LARGEST) -> int:
        """A cell as a whole number, up to `most` either side of 0."""
        value = self.number(row, column)
        if not value.is_integer():
            raise self.fault(row, column, "is not a whole number.")
        if abs(value) > most:
            raise self.fault(row, column, f"is beyond the limit of {most:,}.")
        return int(value)

    def fault(self, row: Row, column: int, cause: str) -> InputError:
        """The error for a cell, of which `cause` says the rest."""
        return InputError(
            f'{self.where(row)}: {self.header[column]:.40}: "{row.cells[column]:.40}" {cause}'
        )

    def _proved_marks(self, columns: Sequence[int]) -> set[str]:
        if columns not in self._marks:
            cells = {row.cells[column] for row in self.rows for column in columns}
            found = map(readings, cells)
            self._marks[columns] = {mark for values in found if len(values) == 1 for mark in values}
        return self._marks[columns]


def read_table(path: Path, names: Collection[str] = ()) -> Sheet:
    """Read a table of two or more columns, without its titles, units, footnotes and empty rows.

    The header is the row with the most of the column `names`, or else the first as wide as most.
    """
    text = read_text(path)
    declared = re.match(r'"?sep=([^"\n])"?[,;\t]*\n', text, re.IGNORECASE)
    text = text[declared.end() - 1 :] if declared else text
    delimiter = declared[1] if declared else _delimiter(text[:_SAMPLE_CHARACTERS], names)
    _check_size(path, text.count("\n"), text.count(delimiter))
    rows = list(_rows(text, delimiter, path))
    if all(len(row.cells) < 2 for row in rows):
        raise InputError(
            f"{path}: no table found. It needs a header and at least two columns, with commas, "
            "semicolons or tabs between them."
        )
    rows = rows[_header_row(rows, names) :]
    _check_size(path, len(rows), len(rows) * len(rows[0].cells))
    _check_widths(rows, delimiter, path)
    while len(rows[-1].cells) == 1 and _SENTENCE.search(rows[-1].cells[0]):
        rows.pop()
    # A table that starts in a spreadsheet's second column has an empty first one.
    margin = min(next(n for n, cell in enumerate(row.cells) if cell) for row in rows)
    header, *body = (_fitted(row, margin, len(rows[0].cells)) for row in rows)
    if body and all(map(_UNIT.fullmatch, body[0].cells)):
        del body[0]
    # Files that were joined end to end repeat the header.
    body = [row for row in body if row.cells != header.cells]
    return Sheet(path, header.cells, tuple(body), expects_points=delimiter == ",")


def _delimiter(sample: str, names: Collection[str]) -> str:
    """The one that shows a header, or else the one that cuts the most rows alike."""

    def fit(delimiter: str) -> tuple[int, float]:
        rows = list(csv.reader(io.StringIO(sample), delimiter=delimiter))
        named = max((_named(cells, names) for cells in rows[:_MOST_TITLE_ROWS]), default=0)
        widths = Counter(len(cells) for cells in rows if len(cells) > 1)
        # Commas also stand in titles and in numbers, so they need a clear lead.
        return named, max(widths.values(), default=0) / (2 if delimiter == "," else 1)

    return max(_DELIMITERS, key=fit)


def _rows(text: str, delimiter: str, path: Path) -> Iterator[Row]:
    """The rows that hold anything, without the empty cells at their ends."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for found in reader:
            if reader.line_num > line and _holds_rows(found, delimiter):
                raise InputError(
                    f"{path}: line {line}: a quote is left open, and takes in the next rows."
                )
            cells = [unguard(cell.strip().lstrip("\ufeff")) for cell in found]
            while cells and not cells[-1]:
                cells.pop()
            is_comment = len(cells) == 1 and cells[0].startswith("# ")
            if not (is_comment or all(map(_RULE.fullmatch, filter(None, cells)))):
                yield Row(line, tuple(cells))
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"{path}: line {line}: a cell is too long. Is a quote left open?"
        ) from None


def _holds_rows(cells: Sequence[str], delimiter: str) -> bool:
    """A note may have several lines, but they are prose: a space follows their commas."""
    later_lines = "".join(cell.partition("\n")[2] for cell in cells)
    tight = later_lines.count(delimiter) - later_lines.count(f"{delimiter} ")
    return tight >= max(len(cells) - 2, 1)


def _header_row(rows: Sequence[Row], names: Collection[str]) -> int:
    named = [_named(row.cells, names) for row in rows[:_MOST_TITLE_ROWS]]
    if any(named):
        row, *below = rows[(n := named.index(max(named))) : n + 2]
        # A pivot table names its axes in a short row above its header.
        pivots = below and len(below[0].cells) > len(row.cells) == 2
        return n + bool(pivots and _key(below[0].cells[0]) in ("", *map(_key, names)))
    usual = Counter(len(row.cells) for row in rows if len(row.cells) > 1).most_common(1)[0][0]
    # In a matrix whose rows end in empty cells, the header is wider than most rows.
    wide = (n for n, row in enumerate(rows) if len(row.cells) >= usual and any(row.cells[:-1]))
    return next(wide, 0)


def _named(cells: Sequence[str], names: Collection[str]) -> int:
    """How many of the names a row has. One alone may be chance."""
    count = len(set(map(_key, names)) & set(map(_key, cells)))
    return count if count > 1 else 0


def _check_size(path: Path, rows: int, cells: int) -> None:
    if rows > MAX_ROWS or cells > MAX_CELLS:
        raise InputError(
            f"{path}: larger than the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells."
        )


def _check_widths(rows: Sequence[Row], delimiter: str, path: Path) -> None:
    width = len(rows[0].cells)
    for row in rows:
        if len(row.cells) > width:
            raise InputError(
                f"{path}: line {row.line}: {len(row.cells)} cells under a header of {width} in "
                f"line {rows[0].line}. Put quotes round a cell with {delimiter!r} in it."
            )


def _fitted(row: Row, margin: int, width: int) -> Row:
    if not margin and len(row.cells) == width:
        return row
    return Row(row.line, row.cells[margin:] + ("",) * (width - max(len(row.cells), margin)))


@lru_cache(maxsize=1024)
def _key(title: str) -> str:
    """A title without what does not change its meaning: "Offset (sec)" is offset_s."""
    title = unicodedata.normalize("NFKC", title).casefold()
    return re.sub(r"[^\w%]+|_", "", re.sub(r"(?<=[\W_])sec(ond)?s?\b", "s", title))
