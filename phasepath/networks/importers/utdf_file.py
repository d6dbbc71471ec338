"""Synchro's UTDF file: its sections, and the records of each node in them."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from phasepath.errors import InputError
from phasepath.files.cells import plain_id, readings
from phasepath.files.delimited import read_delimited
from phasepath.files.input_notes import first_few, note
from phasepath.files.rows import Row

_SECTIONS = ("network", "nodes", "links", "lanes", "timeplans", "phases")
_TITLES = ("RECORDNAME", "INTID", "DATA", "TYPE")
_METRES_PER_FOOT = 0.3048
_LARGEST = 1e9


@dataclass(frozen=True)
class NodeRecords:
    """What one section says of one node: a row for each record, and a column for each item."""

    path: Path
    node: str
    columns: Mapping[str, int]
    rows: dict[str, Row] = field(default_factory=dict)
    """By the record's name, in lower case and without spaces."""

    def text(self, record: str, column: str = "DATA") -> str:
        """A cell, or an empty string if it is not there."""
        row, place = self.rows.get(_key(record)), self.columns.get(column)
        return row.cells[place] if row and place is not None and place < len(row.cells) else ""

    def place(self, record: str, column: str = "DATA") -> tuple[int, int] | None:
        """The line of a cell and its index there, if the file has this record and column."""
        row, index = self.rows.get(_key(record)), self.columns.get(column)
        return (row.line, index) if row and index is not None else None

    def node_id(self, record: str, column: str = "DATA") -> str:
        """A cell that names a node, or an empty string for none."""
        name = plain_id(self.text(record, column), str(self.path))
        return "" if name == "0" else name

    def find(self, record: str, column: str = "DATA") -> float | None:
        """A cell's number, or None if it is empty. A star marks a value that Synchro derived."""
        if not (cell := self.text(record, column).lstrip("*")):
            return None
        values = readings(cell)
        value = values.get(".", values.get(","))
        if value is None or abs(value) > _LARGEST:
            raise self.fault(record, column, "is not a number.")
        return value

    def number(self, record: str, column: str = "DATA", default: float | None = None) -> float:
        """Like `find`. Without a default, the cell must be there."""
        value = self.find(record, column)
        if value is None and default is None:
            raise InputError(f"{self.path}: node {self.node} has no {record} for {column}.")
        return value if value is not None else default or 0.0

    def amount(self, record: str, column: str = "DATA", default: float | None = 0) -> float:
        """Like `number`, for what cannot be negative."""
        if (value := self.number(record, column, default)) < 0:
            raise self.fault(record, column, "is negative.")
        return value

    def filled(self, record: str) -> list[str]:
        """The columns in which a record has a value."""
        return [column for column in self.columns if self.text(record, column)]

    def fault(self, record: str, column: str, cause: str) -> InputError:
        line, cell = self.rows[_key(record)].line, self.text(record, column)
        return InputError(f'{self.path}: line {line}: {record}, {column}: "{cell:.40}" {cause}')


@dataclass(frozen=True)
class Utdf:
    """A whole file. Each mapping is a section, by node. The one record in `nodes` is "node"."""

    path: Path
    delimiter: str
    is_metric: bool
    nodes: Mapping[str, NodeRecords]
    links: Mapping[str, NodeRecords]
    lanes: Mapping[str, NodeRecords]
    timeplans: Mapping[str, NodeRecords]
    phases: Mapping[str, NodeRecords]
    legs: Mapping[str, float]
    """The nodes that the file lacks, each with its direction in degrees from its one neighbour."""

    def metres(self, length: float) -> float:
        """A length from the file, in metres."""
        return round(length * (1 if self.is_metric else _METRES_PER_FOOT), 1)


def with_record(records: NodeRecords, record: str, cells: Mapping[str, str]) -> NodeRecords:
    """A node's records and one more, with these cells by column."""
    by_place = {records.columns[column]: cell for column, cell in cells.items()}
    row = Row(0, tuple(by_place.get(place, "") for place in range(max(by_place) + 1)))
    return replace(records, rows=records.rows | {_key(record): row})


def read_utdf(path: Path) -> Utdf:
    """Read the sections. Those that are missing are empty."""
    rows, delimiter = read_delimited(path, _TITLES)
    found: dict[str, dict[str, NodeRecords]] = {name: {} for name in _SECTIONS}
    unread = []
    for name, own in _sections(rows):
        if name in found:
            _read_section(path, name, own, found[name])
        else:
            unread.append(f"[{name}]" if name else f"line {own[0].line}")
    if not found["lanes"]:
        raise InputError(
            f"{path}: no section [Lanes]. Export the combined file from Synchro, in UTDF 8."
        )
    if unread:
        note(f"Did not read {first_few(unread)}.")
    settings = found.pop("network").get("")
    if not settings or settings.find("Metric") is None:
        note("The file does not give its units. Assumed feet and miles an hour.")
    return Utdf(path, delimiter, bool(settings and settings.find("Metric")), **found, legs={})


def _sections(rows: Sequence[Row]) -> Iterator[tuple[str, list[Row]]]:
    name, own = "", list[Row]()
    for row in rows:
        if row.cells[0].startswith("[") and row.cells[0].endswith("]"):
            if own:
                yield name, own
            name, own = _key(row.cells[0][1:-1])[:40], []
        else:
            own.append(row)
    if own:
        yield name, own


def _read_section(path: Path, name: str, rows: list[Row], found: dict[str, NodeRecords]) -> None:
    headers = (n for n, row in enumerate(rows[:3]) if row.cells[0].upper() in _TITLES[:2])
    if (start := next(headers, None)) is None:
        raise InputError(f"{path}: line {rows[0].line}: a header with RECORDNAME or INTID is due.")
    titles = [cell.upper() for cell in rows[start].cells]
    columns = {title: n for n, title in enumerate(titles) if title not in ("", *_TITLES[:2])}
    for row in rows[start + 1 :]:
        where = f"{path}: line {row.line}"
        if len(row.cells) > len(titles):
            raise InputError(f"{where}: more cells than the header in line {rows[start].line}.")
        given = dict(zip(titles, row.cells, strict=False))
        node = plain_id(given.get("INTID", ""), where)
        if "INTID" in titles and not re.fullmatch(r"\w+", node, re.ASCII):
            raise InputError(
                f'{where}: INTID: "{node:.40}" cannot be a node\'s id: use the letters a to z, '
                "digits and _."
            )
        record = given.get("RECORDNAME", "node")
        records = found.setdefault(node, NodeRecords(path, node, columns))
        if (first := records.rows.setdefault(_key(record), row)) is not row:
            raise InputError(f"{where}: [{name}] has this record already, in line {first.line}.")


def _key(name: str) -> str:
    return name.casefold().replace(" ", "")
