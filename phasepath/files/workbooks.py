"""The rows of each worksheet of an Excel workbook, as text."""

import re
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import IO, Any
from xml.etree.ElementTree import ParseError, iterparse

from openpyxl.reader.excel import ExcelReader
from openpyxl.utils.cell import coordinate_to_tuple, range_boundaries

from phasepath.errors import InputError
from phasepath.files.csv import unguard
from phasepath.files.rows import (
    NO_VALUE,
    MergedCell,
    MergedNumberCell,
    NumberCell,
    Row,
    check_size,
    row_of,
)
from phasepath.files.text import MAX_TEXT_BYTES

_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, EOFError, OSError, ParseError),
    *(LookupError, TypeError, ValueError, AttributeError, RuntimeError),
)


@dataclass(frozen=True)
class Worksheet:
    """One sheet of a workbook, with its rows as text."""

    name: str
    is_hidden: bool
    rows: list[Row]
    hidden_rows: list[Row]


@dataclass
class _Structure:
    """What openpyxl does not give while it streams the values of a worksheet."""

    merged: list[Any] = field(default_factory=list)
    """The left, top, right and bottom of each range."""
    without_value: set[tuple[int, int]] = field(default_factory=set)
    hidden_lines: set[int] = field(default_factory=set)


def read_workbook(path: Path) -> list[Worksheet]:
    """The worksheets that hold anything."""
    try:
        # openpyxl warns of features that it drops, such as styles, and none of them is data.
        with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
            return [sheet for sheet in _worksheets(file, path) if sheet.rows]
    except InputError:
        raise
    except _DAMAGE:
        raise InputError(
            f"{path}: this is a zip archive, but no .xlsx workbook or a damaged one. Save the "
            "table as .xlsx or CSV, or unpack the archive."
        ) from None


def _worksheets(file: IO[bytes], path: Path) -> Iterator[Worksheet]:
    reader = ExcelReader(file, read_only=True, data_only=True, keep_links=False)
    if sum(part.file_size for part in reader.archive.infolist()) > MAX_TEXT_BYTES:
        raise InputError(
            f"{path}: unpacked, it is beyond the limit of {MAX_TEXT_BYTES / 1e6:g} MB."
        )
    reader.read()
    settings = reader.archive.read(reader.parser.workbook_part_name)
    never_calculated = bool(re.search(rb'fullCalcOnLoad="(1|true)"', settings))
    parts = {entry.name: relation.target for entry, relation in reader.parser.find_sheets()}
    for sheet in reader.wb.worksheets:
        with reader.archive.open(parts[sheet.title]) as part:
            structure = _structure(part, never_calculated)
        rows = _rows(sheet, structure, path)
        hidden = [row for row in rows if row.line in structure.hidden_lines]
        yield Worksheet(sheet.title, sheet.sheet_state != "visible", rows, hidden)


def _structure(part: IO[bytes], never_calculated: bool) -> _Structure:
    found, line = _Structure(), 0
    for _, element in iterparse(part):
        if element.tag.endswith("}mergeCell"):
            found.merged.append(range_boundaries(element.attrib["ref"]))
        elif element.tag.endswith("}row"):
            line, column = int(element.get("r", line + 1)), 0
            namespace = element.tag.removesuffix("row")
            if element.get("hidden") in ("1", "true"):
                found.hidden_lines.add(line)
            for cell in element:
                column = coordinate_to_tuple(cell.attrib["r"])[1] if cell.get("r") else column + 1
                if cell.find(f"{namespace}f") is not None:
                    value = cell.findtext(f"{namespace}v")
                    # Programs that cannot calculate save nothing, or 0 and a plea to calculate.
                    is_empty = value is None or (value == "" and cell.get("t") != "str")
                    if is_empty or (value == "0" and never_calculated):
                        found.without_value.add((line, column))
            element.clear()
    return found


def _rows(sheet: Any, structure: _Structure, path: Path) -> list[Row]:
    sheet.reset_dimensions()  # Some programs state a size that is too small.
    lines: dict[int, list[str]] = {}
    count = 0
    for line, cells in enumerate(sheet.iter_rows(), 1):
        check_size(path, line, count := count + len(cells))
        if cells:
            lines[line] = [
                NO_VALUE if (line, column) in structure.without_value else _text(cell)
                for column, cell in enumerate(cells, 1)
            ]
    for left, top, right, bottom in structure.merged:
        value = "".join(first := lines.get(top, [])[left - 1 : left])
        if not value:
            continue
        is_number = isinstance(first[0], NumberCell)
        # A title that spans columns stays one cell. A label that spans rows holds for each.
        right = right if is_number else left
        check_size(path, bottom, count := count + (bottom - top + 1) * right)
        for line in range(top, bottom + 1):
            cells = lines.setdefault(line, [])
            cells += [""] * (right - len(cells))
            for column in range(left + 1 if line == top else left, right + 1):
                cells[column - 1] = MergedNumberCell(value) if is_number else MergedCell(value)
    return [row for line in sorted(lines) if (row := row_of(line, lines[line]))]


def _text(cell: Any) -> str:
    """A cell's full value, however few digits its format shows."""
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, datetime):
        is_date = value.time() == time() and not re.search("[hs]", cell.number_format.lower())
        return value.date().isoformat() if is_date else value.isoformat(" ")
    if isinstance(value, time | timedelta | bool):
        return str(value)
    if isinstance(value, int | float):
        # Excel keeps 60% as 0.6, which must not pass for seconds or vehicles.
        if "%" in cell.number_format:
            return f"{100 * value:g}%"
        return NumberCell(f"{value:.15g}")
    return unguard(str(value).strip())
