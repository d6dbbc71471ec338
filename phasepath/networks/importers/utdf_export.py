"""A UTDF file with another timing. Every other byte stays as it was."""

import codecs
import csv
import io
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from phasepath.files.input_notes import collected_notes
from phasepath.files.text import open_bytes
from phasepath.networks.importers.utdf_file import NodeRecords, Utdf, read_utdf
from phasepath.networks.importers.utdf_legs import with_legs
from phasepath.networks.importers.utdf_notes import UtdfNotes
from phasepath.networks.importers.utdf_timing import (
    COORDINATED,
    RECALLS,
    REFERENCES,
    nodes_of,
    place_code,
    ring_entry,
)
from phasepath.networks.streets.ring_clock import in_cycle, reference_s, starts_s
from phasepath.networks.streets.ring_schema import DualRingConfig

_SETTINGS = {
    "MinGreen": "min_green_s",
    "VehExt": "passage_s",
    "Yellow": "yellow_s",
    "AllRed": "all_red_s",
    "Walk": "walk_s",
    "DontWalk": "dont_walk_s",
}
# A file that lacks one of these records cannot hold a change to it. The others follow from them.
_NEEDED = {"BRP"}
_NEEDED_IN_STEP = {"Control Type", "Offset", "Reference Phase", "Referenced To"}
_WIDE_ENCODINGS = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")

_Change = tuple[NodeRecords, str, str, float]
"""A record and a column of one node, with their new value."""


def write_utdf(source: Path, timings: Iterable[DualRingConfig], target: Path) -> list[str]:
    """Copy a file with some controllers retimed.

    Returns the first junction of each timing that the file cannot hold.
    """
    cells: dict[int, dict[int, float]] = defaultdict(dict)
    with collected_notes():  # The import gave them.
        utdf, strays = with_legs(read_utdf(source), UtdfNotes()), []
        for timing in timings:
            found = _controller(utdf, timing)
            changes = list(_changes(utdf, *found, timing)) if found else []
            needed = _NEEDED | (_NEEDED_IN_STEP if timing.coordinated else set())
            if not found or any(x in needed and not own.place(x, c) for own, x, c, _ in changes):
                strays.append(timing.at[0])
                continue
            for records, record, column, value in changes:
                place = records.place(record, column)
                if place and records.find(record, column) != round(value, 3):
                    cells[place[0]][place[1]] = value
    with open_bytes(source) as file:
        data = file.read()
    target.write_bytes(_with_cells(data, cells, utdf.delimiter, _decimal_mark(utdf)))
    return strays


def _controller(utdf: Utdf, timing: DualRingConfig) -> tuple[str, DualRingConfig] | None:
    """The controller with these junctions, rings and barriers, and its timing as imported."""

    def members(ring: DualRingConfig) -> list[list[list[int]]]:
        return [list(map(sorted, barrier)) for barrier in ring.barriers]

    for name in utdf.phases:
        nodes = [node for node in timing.at if node in nodes_of(utdf, name) and node in utdf.lanes]
        if nodes and (entry := ring_entry(utdf, name, nodes, UtdfNotes())):
            imported = DualRingConfig.model_validate(entry)
            return (name, imported) if members(imported) == members(timing) else None
    return None


def _changes(
    utdf: Utdf, name: str, imported: DualRingConfig, timing: DualRingConfig
) -> Iterator[_Change]:
    plan, records = utdf.timeplans.get(name) or NodeRecords(utdf.path, name, {}), utdf.phases[name]
    if not timing.coordinated:  # Its first phases start at 0, and its offset follows from that.
        named = [n for n in divmod(int(plan.amount("Reference Phase")), 100) if n in timing.phases]
        reference = REFERENCES.get(int(plan.amount("Referenced To")), "first_green")
        stated = timing.model_copy(update={"coordinated": named, "reference": reference})
        timing = timing.model_copy(update={"offset_s": reference_s(stated) if named else 0})
    elif (timing.coordinated, timing.reference) != (imported.coordinated, imported.reference):
        *first, last = timing.coordinated[:2]
        yield plan, "Reference Phase", "DATA", 100 * sum(first) + last
        yield plan, "Referenced To", "DATA", _code(REFERENCES, timing.reference)
        if not imported.coordinated:
            yield plan, "Control Type", "DATA", COORDINATED
    yield plan, "Cycle Length", "DATA", timing.total_s
    yield plan, "Offset", "DATA", in_cycle(timing.offset_s, timing)
    for before, after in zip(imported.barriers, timing.barriers, strict=True):
        for old, new in (pair for pair in zip(before, after, strict=True) if pair[0] != pair[1]):
            for was, number in zip(old, new, strict=True):
                yield records, "BRP", f"D{number}", place_code(records, was)
    for number, start_s in starts_s(timing).items():
        for record, value in _phase_cells(records, imported, timing, number, start_s).items():
            yield records, record, f"D{number}", value


def _phase_cells(
    records: NodeRecords,
    imported: DualRingConfig,
    timing: DualRingConfig,
    number: int,
    start_s: float,
) -> dict[str, float]:
    phase, was, column = timing.phases[number], imported.phases[number], f"D{number}"
    yield_s = records.number("Yield", column, 0)
    # A Type 170 yields earlier by the flashing don't-walk, in some phases.
    early_s = in_cycle(yield_s - records.number("Yield170", column, yield_s), imported)
    times_s = {"Start": start_s, "Yield": start_s + phase.green_s}
    times_s["Yield170"] = times_s["Yield"] - early_s
    times_s |= {f"Local{record}": time_s - timing.offset_s for record, time_s in times_s.items()}
    times_s["End"] = start_s + phase.split_s
    cells = {record: in_cycle(time_s, timing) for record, time_s in times_s.items()}
    cells["MaxGreen"] = phase.green_s
    for record, key in _SETTINGS.items():  # These differ if the street plan has been edited.
        if getattr(phase, key) != getattr(was, key):
            cells[record] = getattr(phase, key)
    if phase.recall != was.recall:
        cells["Recall"] = _code(RECALLS, phase.recall)
    return cells


def _code(codes: Mapping[int, str], name: str) -> int:
    return next(code for code, own in codes.items() if own == name)


def _decimal_mark(utdf: Utdf) -> str:
    rows = (row for records in utdf.phases.values() for row in records.rows.values())
    return "," if any(re.fullmatch(r"\d+,\d+", c) for row in rows for c in row.cells) else "."


def _with_cells(
    data: bytes, cells: Mapping[int, Mapping[int, float]], delimiter: str, mark: str
) -> bytes:
    """A file with new numbers, which are given by line and then by column."""
    # Latin-1 keeps each byte of any encoding in which digits and line ends are single bytes.
    starts = (e for e in _WIDE_ENCODINGS if data.startswith(codecs.encode("\ufeff", e)))
    unmarked = "utf-16-le" if data[0] else "utf-16-be"
    encoding = next(starts, unmarked if b"\0" in data[:2] else "latin-1")
    parts = re.split(r"(\r+\n?|\n)", data.decode(encoding))
    for line, values in cells.items():
        row = next(csv.reader([parts[2 * line - 2]], delimiter=delimiter))
        row += [""] * (max(values) + 1 - len(row))
        for column, value in values.items():
            row[column] = f"{round(value, 3):g}".replace(".", mark)
        csv.writer(text := io.StringIO(), delimiter=delimiter, lineterminator="").writerow(row)
        parts[2 * line - 2] = text.getvalue()
    return "".join(parts).encode(encoding)
