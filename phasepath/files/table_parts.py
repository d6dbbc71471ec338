"""Telling a table's header and data from the titles, units and footnotes round them."""

import re
from collections import Counter
from collections.abc import Collection, Container, Sequence
from dataclasses import dataclass
from pathlib import Path

from phasepath.errors import InputError
from phasepath.files.cells import readings
from phasepath.files.rows import (
    MOST_TITLE_ROWS,
    MergedCell,
    Row,
    check_size,
    title_key,
    titles_among,
)

_UNIT = re.compile(
    r"[-=]*|\(.*\)|\[.*\]|%|m?s|secs?|seconds|min(ute)?s?|h|hours?|vp[hd]"
    r"|(veh(icles)?|trips|pcu)/\w+|veh(icles)?",
    re.IGNORECASE,
)
_SENTENCE = re.compile(r"[^\W\d]{3}[:.,]? ")
_YEAR = re.compile(r"(19|20)\d\d")
_SAMPLE_ROWS = 200


@dataclass(frozen=True)
class TableParts:
    """A file's rows, sorted by their part in the table."""

    header: Row
    units: Row | None
    body: list[Row]
    prose: list[Row]
    """Titles, comments and footnotes."""
    repeated_headers: list[Row]


def split_table(
    path: Path, rows: Sequence[Row], names: Collection[str], ids: Container[str]
) -> TableParts:
    """Sort a file's rows. One that could be data is in the body, or is refused."""
    comments = [row for row in rows if _is_comment(row)]
    rows = [row for row in rows if not _is_comment(row)]
    if all(len(row.cells) < 2 for row in rows):
        raise InputError(
            f"{path}: no table found. It needs a header and at least two columns, with commas, "
            "semicolons or tabs between them."
        )
    start = _header_row(rows, names)
    titles, header, body = rows[:start], rows[start], rows[start + 1 :]
    check_size(path, len(body), len(body) * len(header.cells))
    units = body.pop(0) if body and _holds_units(body[0]) else None
    # Files that were joined end to end repeat the header.
    repeated = [row for row in body if row.cells == header.cells]
    body = [row for row in body if row.cells != header.cells]
    data = DataShape(body, ids)
    for row in titles:
        if not row.cells[0].startswith("#") and data.fits(row):
            raise InputError(
                f'{path}: line {row.line}: "{quoted(row)}" looks like data, so the table starts '
                "with data and not with a header. Move the header to the top, or if the line is "
                'a title, start it with "# ".'
            )
    for row in body:
        if len(row.cells) == 1 and data.fits(row):
            raise InputError(
                f'{path}: line {row.line}: "{quoted(row)}" looks like data, but its cells are '
                f"not separated like those of the header in line {header.line}."
            )
    footnotes = []
    while body and len(body[-1].cells) == 1 and _SENTENCE.search(body[-1].cells[0]):
        footnotes.append(body.pop())
    prose = sorted([*titles, *comments, *footnotes], key=lambda row: row.line)
    return TableParts(header, units, body, prose, repeated)


class DataShape:
    """What the data rows of a table look like, to recognise one that has strayed."""

    def __init__(self, body: Sequence[Row], ids: Container[str]) -> None:
        sample = [row.cells for row in body[:_SAMPLE_ROWS] if len(row.cells) > 1]
        self._ids = ids
        self._starts_with_phrases = any(" " in cells[0] for cells in sample)
        self._values = {cell for cells in sample for cell in cells}
        numbers = Counter(n for cells in sample for n, cell in enumerate(cells) if readings(cell))
        self._filled_columns = [
            n
            for n in range(max(numbers, default=0))
            if all(n < len(cells) and cells[n] for cells in sample)
        ]
        self._number_columns = [n for n, count in numbers.items() if 2 * count > len(sample)]

    def fits(self, row: Row) -> bool:
        """Whether a row could be data, as it stands or with some other separator."""
        line = ",".join(row.cells) if len(row.cells) > 1 else row.cells[0]
        words = re.split(r"[\s;,|]+", line.replace('"', ""))
        cuts = [re.split(mark, line) for mark in (r" *[\t;|] *|  +", ", *")]
        return (
            any(map(self._has_numbers_in_place, [row.cells, *cuts]))
            or self._is_mostly_values(row.cells)
            or self._is_mostly_values(words)
        )

    def _has_numbers_in_place(self, cells: Sequence[str]) -> bool:
        numbers = [cells[n] for n in self._number_columns if n < len(cells) and readings(cells[n])]
        if len(cells) < 2 or 2 * len(numbers) <= len(self._number_columns):
            return False
        is_dated_title = all(map(_YEAR.fullmatch, numbers))
        is_labelled = re.search(r"[^\W\d] [^\W\d]", cells[0]) and not self._starts_with_phrases
        has_gap = any(not cells[n] for n in self._filled_columns if n < len(cells))
        return not (is_dated_title or is_labelled or has_gap)

    def _is_mostly_values(self, cells: Sequence[str]) -> bool:
        """Dates and times count neither way, since titles have them too."""
        is_value = {
            cell: cell in self._ids or cell in self._values or bool(readings(cell))
            for cell in cells
            if re.search(r"[^\W\d]", cell) or readings(cell) or (cell and cell in self._ids)
        }
        kept = [cell for cell in cells if cell in is_value]
        if not all(is_value.values()):
            kept = [cell for cell in kept if not _YEAR.fullmatch(cell)]
        values = [is_value[cell] for cell in kept]
        if not any(values[:1]) and not any(is_value[c] and not readings(c) for c in kept):
            return False  # A label and its numbers, such as "Hours 7 9".
        return values[:3] == [True] * 3 or (sum(values) >= 2 and 2 * sum(values) > len(values))


def quoted(row: Row) -> str:
    """The start of a row, for a message."""
    text = " ".join(", ".join(filter(None, row.cells)).split())
    return text if len(text) <= 50 else f"{text[:47]}..."


def _is_comment(row: Row) -> bool:
    return len(row.cells) == 1 and row.cells[0].startswith("# ")


def _holds_units(row: Row) -> bool:
    return all(isinstance(cell, MergedCell) or _UNIT.fullmatch(cell) for cell in row.cells)


def _header_row(rows: Sequence[Row], names: Collection[str]) -> int:
    """The row with the most of the column names, or else the first that is as wide as most."""
    named = [titles_among(row.cells, names) for row in rows[:MOST_TITLE_ROWS]]
    if any(named):
        row, *below = rows[(n := named.index(max(named))) : n + 2]
        # A pivot table names its axes in a short row above its header.
        pivots = below and len(below[0].cells) > len(row.cells) == 2
        corners = ("", *map(title_key, names))
        return n + 1 if pivots and title_key(below[0].cells[0]) in corners else n
    usual = Counter(len(row.cells) for row in rows if len(row.cells) > 1).most_common(1)[0][0]
    # In a matrix whose rows end in empty cells, the header is wider than most rows.
    wide = (n for n, row in enumerate(rows) if len(row.cells) >= usual and any(row.cells[:-1]))
    return next(wide, 0)
