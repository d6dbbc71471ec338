"""Users' tables, in CSV files and workbooks, as people and spreadsheets save them.

Every row and column is used, named in a note, or refused. `read_table` sees to the rows. The
reader of each kind of table then calls `Sheet.pass_over_other_columns`.
"""

import re
from collections.abc import Collection, Container, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path

from phasepath.errors import InputError, unknown
from phasepath.files.cells import readings
from phasepath.files.delimited import read_delimited
from phasepath.files.input_notes import first_few, note
from phasepath.files.rows import (
    MOST_TITLE_ROWS,
    NO_VALUE,
    MergedCell,
    NumberCell,
    Row,
    title_key,
    titles_among,
)
from phasepath.files.table_parts import DataShape, TableParts, quoted, split_table
from phasepath.files.text import is_zip
from phasepath.plurals import counted

LARGEST = 10**9

_SWITCH = re.compile(r"active|(en|dis)abled?|used?|(in|ex)cluded?|ignored?|skip|deleted")
_SECONDS = re.compile(r"((in|whole) )?(s|secs?|seconds?)?\.?", re.IGNORECASE)
_FOR_PROSE = re.compile(r"(note|comment|remark|description|source)s?")
_LEADING_DIGITS = re.compile(r"-?[1-9]\d{0,2}")
_THOUSANDS = re.compile(r"\d{3}(\.\d+)?")


@dataclass(frozen=True)
class Sheet:
    """A table's header and rows, as text."""

    path: Path
    header: tuple[str, ...]
    rows: tuple[Row, ...]
    expects_points: bool
    """Whether 1.200 is 1.2 where no other number shows the decimal mark."""
    header_line: int = 1
    units: Row | None = None
    """The row of units below the header, if there is one."""
    prose: tuple[Row, ...] = ()
    """Titles, comments and footnotes."""
    delimiter: str = ""
    margin: int = 0
    """The empty columns before the table. The rows of `prose` still have them."""
    _marks: dict[Sequence[int], set[str]] = field(default_factory=dict, init=False)

    def find(self, *names: str) -> int | None:
        """The column with the first of these names that there is, whatever its case or spacing."""
        keys = list(map(title_key, self.header))
        for name in names:
            if keys.count(title_key(name)) > 1:
                raise InputError(f'{self.path}: two columns are named "{name}".')
            if title_key(name) in keys:
                return keys.index(title_key(name))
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
        if values and isinstance(row.cells[column], NumberCell):
            return values["."]
        if row.cells[column] == NO_VALUE:
            raise self.fault(
                row, column, "cannot be read. Open the workbook in Excel, and save it."
            )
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

    def unit(self, column: int) -> str:
        """What the row of units says of a column."""
        cell = self.units.cells[column] if self.units else ""
        return "" if isinstance(cell, MergedCell) else cell.strip("()[]-= ")

    def check_seconds(self, column: int | None) -> None:
        """Refuse a column of seconds to which the row of units gives another unit."""
        if self.units and column is not None and not is_seconds(self.unit(column)):
            raise self.fault(self.units, column, "is not seconds. Give this column in seconds.")

    def other_columns(self, used: Collection[int | None]) -> list[int]:
        """The columns that hold anything and are not among `used`."""
        others = (column for column in range(len(self.header)) if column not in used)
        return [column for column in others if any(row.cells[column] for row in self.rows)]

    def pass_over_other_columns(self, used: Collection[int | None]) -> None:
        """Say which columns are not used. Refuse one that may hold the end of a number."""
        others = self.other_columns(used)
        for column in others:
            if _SWITCH.fullmatch(title_key(self.header[column])):
                self._check_same_in_all_rows(column)
            if self.delimiter == "," and column - 1 in used:
                self._check_no_overflow(column)
        if others:
            titles = [
                f'"{self.header[n]:.40}"' if self.header[n] else f"no. {n + 1}" for n in others
            ]
            self.note(
                f"did not use the column{'s' if len(others) > 1 else ''} {first_few(titles)}."
            )

    def note(self, text: str) -> None:
        """Tell the user something about this table."""
        note(f"{self.path.name}: {text}")

    def _check_same_in_all_rows(self, column: int) -> None:
        for row in self.rows:
            if row.cells[column].casefold() != self.rows[0].cells[column].casefold():
                cause = (
                    "seems to switch rows on and off. Delete those that are off, and the column."
                )
                raise self.fault(row, column, cause)

    def _check_no_overflow(self, column: int) -> None:
        """A comma in a number pushes its last digits into a column that is not for numbers."""
        cells = {row.cells[column] for row in self.rows}
        has_words = any(cell and not readings(cell) for cell in cells)
        is_prose = has_words or _FOR_PROSE.fullmatch(title_key(self.header[column]))
        # A column of numbers with gaps is in doubt only if each number could be such digits.
        is_sparse = "" in cells and all(_THOUSANDS.fullmatch(cell) for cell in cells if cell)
        for row in self.rows if is_prose or is_sparse else ():
            before, after = row.cells[column - 1 : column + 1]
            if _splits_thousands(before, after) or (
                is_prose and before.isdigit() and after.isdigit() and len(after) < 3
            ):
                raise _split_number(self.path, row, before, after)

    def _proved_marks(self, columns: Sequence[int]) -> set[str]:
        if columns not in self._marks:
            cells = (row.cells[column] for row in self.rows for column in columns)
            found = map(readings, {cell for cell in cells if not isinstance(cell, NumberCell)})
            self._marks[columns] = {mark for values in found if len(values) == 1 for mark in values}
        return self._marks[columns]


def read_table(path: Path, names: Collection[str] = (), ids: Container[str] = ()) -> Sheet:
    """Read a table of two or more columns, and say which rows are not part of it.

    `names` are those of likely columns, and show the header. `ids` are what cells may name, and
    help to tell data from titles.
    """
    if is_zip(path):
        rows, delimiter = _worksheet_rows(path, names, ids), ""
    else:
        rows, delimiter = read_delimited(path, names)
    parts = split_table(path, rows, names, ids)
    _check_widths(path, parts, delimiter)
    # A table that starts in a spreadsheet's second column has an empty first one.
    margin = min(_first_filled(row) for row in (parts.header, *parts.body))
    width = len(parts.header.cells)
    sheet = Sheet(
        path,
        parts.header.cells[margin:],
        tuple(_fitted(row, margin, width) for row in parts.body),
        expects_points=delimiter == ",",
        header_line=parts.header.line,
        units=parts.units and _fitted(parts.units, margin, width),
        prose=tuple(parts.prose),
        delimiter=delimiter,
        margin=margin,
    )
    if passed := [*parts.prose, *filter(None, [parts.units])]:
        lines = [f'line {row.line} ("{quoted(row)}")' for row in sorted(passed, key=_line)]
        sheet.note(f"did not read as data: {first_few(lines)}.")
    if parts.repeated_headers:
        sheet.note(f"passed over the repeated header in {lines_of(parts.repeated_headers)}.")
    return sheet


def is_seconds(unit: str) -> bool:
    """Whether a unit is seconds, or is not given."""
    return bool(_SECONDS.fullmatch(unit))


def lines_of(rows: Iterable[Row]) -> str:
    """Where some rows are, as in "lines 3, 7"."""
    lines = sorted(set(map(_line, rows)))
    return f"line{'s' if len(lines) > 1 else ''} {first_few(lines)}"


def _worksheet_rows(path: Path, names: Collection[str], ids: Container[str]) -> list[Row]:
    """The rows of the one visible worksheet that holds such a table."""
    from phasepath.files.workbooks import read_workbook  # Slow to import.

    sheets = read_workbook(path)
    visible = [sheet for sheet in sheets if not sheet.is_hidden]
    tops = [(sheet, sheet.rows[:MOST_TITLE_ROWS]) for sheet in visible]
    data = DataShape((), ids)
    if any(titles_among(row.cells, names) for _, top in tops for row in top):
        # A sheet that starts with data may be the rest of the table.
        tables = [
            sheet
            for sheet, top in tops
            if data.fits(top[0]) or any(titles_among(row.cells, names) for row in top)
        ]
    else:
        tables = [sheet for sheet, top in tops if any(map(data.fits, top))] or visible
    if not tables:
        raise InputError(f"{path}: no visible worksheet holds anything.")
    if len(tables) > 1:
        raise InputError(
            f"{path}: the table could be in any of the worksheets "
            f"""{first_few([f'"{sheet.name}"' for sheet in tables])}. Hide all but one, or """
            "copy that one to a workbook of its own."
        )
    chosen = tables[0]
    if others := [f'"{sheet.name}"' for sheet in sheets if sheet is not chosen]:
        note(f'{path.name}: read the worksheet "{chosen.name}", and not {first_few(others)}.')
    if chosen.hidden_rows:
        note(f"{path.name}: also read what is hidden in {lines_of(chosen.hidden_rows)}.")
    return chosen.rows


def _check_widths(path: Path, parts: TableParts, delimiter: str) -> None:
    header = parts.header
    cure = f"Put quotes round a cell with {delimiter!r} in it." if delimiter else "Add a title."
    for row in filter(None, (parts.units, *parts.body)):
        if len(row.cells) > len(header.cells):
            raise InputError(
                f"{path}: line {row.line}: {counted(len(row.cells), 'cell')} under a header of "
                f"{len(header.cells)} in line {header.line}. {cure}"
            )
    # A comma in a number makes a row too long even where the last cell is empty.
    longer = [row for row in parts.body if delimiter == "," and row.written > header.written]
    is_padding = len(longer) == len(parts.body) > 1 and len({row.written for row in longer}) == 1
    for row in longer:
        for before, after in pairwise(row.cells):
            if _splits_thousands(before, after) and (after[0] == "0" or not is_padding):
                raise _split_number(path, row, before, after)


def _splits_thousands(before: str, after: str) -> bool:
    return bool(_THOUSANDS.fullmatch(after) and _LEADING_DIGITS.fullmatch(before))


def _split_number(path: Path, row: Row, before: str, after: str) -> InputError:
    return InputError(
        f'{path}: line {row.line}: "{before},{after}" may be one number or two cells. Write a '
        "number without commas. If they are two cells, remove the second or add a word to it."
    )


def _line(row: Row) -> int:
    return row.line


def _first_filled(row: Row) -> int:
    return next(n for n, cell in enumerate(row.cells) if cell)


def _fitted(row: Row, margin: int, width: int) -> Row:
    if not margin and len(row.cells) == width:
        return row
    cells = row.cells[margin:] + ("",) * (width - max(len(row.cells), margin))
    return Row(row.line, cells, max(row.written - margin, 0))
