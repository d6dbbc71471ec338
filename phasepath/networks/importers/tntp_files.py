"""The files of a network in the TNTP format of Transportation Networks for Research."""

import math
import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from phasepath.errors import InputError
from phasepath.files.cells import readings
from phasepath.files.tables import LARGEST, Row, Sheet
from phasepath.files.text import missing_file, plain_name, read_text
from phasepath.networks.roads import Point

Trip = tuple[str, str, float]
"""Origin, destination and flow."""

_PART = re.compile(r"(.*?)(net|nodes?|trips)\.(?:tntp|txt)")
_LAST_NODE = 10**15  # Some sets keep the ids of OpenStreetMap.
_TOTAL_TOLERANCE = 0.005  # Flows are rounded after their total is stated.
_FLOW = re.compile(r"(\d+)\s*:\s*([^\s;]+)")


@dataclass(frozen=True)
class Arc:
    start: str
    end: str
    capacity: float
    time: float


@dataclass(frozen=True)
class TntpSet:
    arcs: list[Arc]
    first_through: int
    """Nobody drives through a node with a lower number."""
    positions: dict[str, Point]
    """Of the nodes that have links."""
    trips: list[Trip]


def is_tntp(file: Path) -> bool:
    return ".tntp" in plain_name(file) or bool(_PART.fullmatch(plain_name(file)))


def read_set(file: Path) -> TntpSet:
    """Read the set of files that `file` belongs to."""
    net, nodes, trips = _files(file)
    text = _text(net)
    arcs = _arcs(net, text)
    positions = _positions(nodes, arcs)
    first_through = int(min(_stated(text, "FIRST THRU NODE"), default=0))
    return TntpSet(arcs, first_through, positions, _trips(trips, positions) if trips else [])


def _files(file: Path) -> tuple[Path, Path, Path | None]:
    named = _PART.fullmatch(plain_name(file))
    if not named:
        raise InputError(f"{file}: name the files NAME_net.tntp, NAME_node.tntp, NAME_trips.tntp.")
    parts = {
        match[2].removesuffix("s"): other
        for other in [*sorted(file.parent.iterdir()), file]
        if (match := _PART.fullmatch(plain_name(other))) and match[1] == named[1]
    }
    for part in ("net", "node"):
        if part not in parts:
            missing = missing_file(file.with_name(f"{file.name[: len(named[1])]}{part}.tntp"))
            raise InputError(f"{file}: a TNTP network needs its net and node files: {missing}")
    return parts["net"], parts["node"], parts.get("trip")


def _arcs(file: Path, text: str) -> list[Arc]:
    sheet = _records(file, text, ("init node", "term node", "capacity", "length", "free-flow time"))
    stated = _stated(text, "NUMBER OF LINKS")
    if stated and len(sheet.rows) not in stated:
        raise InputError(f"{file}: it states {max(stated):g} links and has {len(sheet.rows)}.")
    arcs = [
        Arc(
            _node(sheet, row, 0),
            _node(sheet, row, 1),
            *(sheet.amount(row, column, range(2, 5)) for column in (2, 4)),
        )
        for row in sheet.rows
    ]
    if not (arcs := [arc for arc in arcs if arc.start != arc.end]):
        raise InputError(f"{file}: it has no links.")
    return arcs


def _positions(file: Path, arcs: Sequence[Arc]) -> dict[str, Point]:
    text = _text(file)
    sheet = _records(file, text, ("node", "x", "y"))
    # Read in the wrong order, the map would be mirrored and its left turns would be right turns.
    y_first = re.search(r"(?im)^\W*node\w*\W+(y|lat\w*)\W+(x|lon\w*)\b", text)
    positions: dict[str, Point] = {}
    for row in sheet.rows:
        node = _node(sheet, row, 0)
        x, y = (sheet.number(row, n, range(1, 3)) for n in ((2, 1) if y_first else (1, 2)))
        if max(abs(x), abs(y)) > LARGEST:
            raise InputError(f"{sheet.where(row)}: the position of node {node} is too large.")
        if positions.setdefault(node, (x, y)) != (x, y):
            raise InputError(f"{sheet.where(row)}: node {node} has another position above.")
    used = sorted({node for arc in arcs for node in (arc.start, arc.end)}, key=int)
    for node in used:
        if node not in positions:
            raise InputError(f"{file}: node {node} has links but no position.")
    return {node: positions[node] for node in used}


def _trips(file: Path, nodes: Collection[str]) -> list[Trip]:
    text = _text(file)
    header = ("origin", "destination", "flow")
    sheet = Sheet(file, header, tuple(_flows(file, text)), expects_points=True)
    flows: dict[tuple[str, str], float] = {}
    for row in sheet.rows:
        origin, destination = pair = _node(sheet, row, 0), _node(sheet, row, 1)
        if pair in flows:
            raise InputError(
                f"{sheet.where(row)}: the flow from {origin} to {destination} is also given above."
            )
        flows[pair] = sheet.amount(row, 2)
        for node in pair if flows[pair] and origin != destination else ():
            if node not in nodes:
                raise InputError(f"{sheet.where(row)}: zone {node} has trips but no links.")
    total, stated = sum(flows.values()), _stated(text, "TOTAL OD FLOW")
    if any(stated) and not any(math.isclose(total, s, rel_tol=_TOTAL_TOLERANCE) for s in stated):
        raise InputError(
            f"{file}: it states a total flow of {max(stated):.10g} and has {total:.10g}. "
            "If it is not cut short, correct or remove <TOTAL OD FLOW>."
        )
    trips = [(*pair, flow) for pair, flow in flows.items() if flow and pair[0] != pair[1]]
    if not trips:
        raise InputError(f'{file}: it has no trips under a line that starts with "Origin".')
    return trips


def _flows(file: Path, text: str) -> Iterator[Row]:
    origin = None
    for number, line in _lines(text):
        if heading := re.match(r"origin[\s;,]*(\d+)", line, re.IGNORECASE):
            origin, line = heading[1], line[heading.end() :]
        rest = _FLOW.sub("", line).strip(" \t;,")
        if origin is None:
            if not rest:
                raise InputError(f'{file}: line {number}: flows come after a line like "Origin 1".')
        elif rest:
            raise InputError(
                f'{file}: line {number}: expected "destination : flow;", not "{rest:.40}".'
            )
        else:
            yield from (Row(number, (origin, *flow)) for flow in _FLOW.findall(line))


def _records(file: Path, text: str, fields: tuple[str, ...]) -> Sheet:
    """The first cells of each line below the header."""
    rows: list[Row] = []
    for number, line in _lines(text):
        cells = re.split(r" *[\t;] *| +", line)
        if "," in cells[0]:  # Saved as CSV.
            cells = re.split(r"\s*,\s*", line.rstrip(";"))
        if not (rows or readings(cells[0])):
            continue
        filled = list(filter(None, cells))
        # Tabs may be doubled to line columns up, but an empty cell must not shift the next ones.
        shifted = rows and "" in cells[: len(fields)] and len(filled) < len(rows[0].cells)
        if shifted or len(filled) < len(fields):
            raise InputError(f"{file}: line {number}: expected {', '.join(fields)}.")
        rows.append(Row(number, tuple(filled)))
    first_cells = (Row(row.line, row.cells[: len(fields)]) for row in rows)
    return Sheet(file, fields, tuple(first_cells), expects_points=True)


def _text(file: Path) -> str:
    """Without a spreadsheet's quotes, and a web page's no-break spaces."""
    return read_text(file).replace('"', "").replace("\xa0", " ")


def _lines(text: str) -> Iterator[tuple[int, str]]:
    """The lines that are not metadata, without their comments and a spreadsheet's padding."""
    for number, line in enumerate(text.split("\n"), 1):
        line = line.partition("~")[0].strip(" \t;,")
        if line and not line.startswith("<"):
            yield number, line


def _stated(text: str, key: str) -> set[float]:
    """What the metadata's number may mean. Empty if there is none."""
    found = re.search(rf"<{key}>[ \t;,]*(\d[\d.,]*(?:e[+-]?\d+)?)", text, re.IGNORECASE)
    return set(readings(found[1].rstrip(",")).values()) if found else set()


def _node(sheet: Sheet, row: Row, column: int) -> str:
    if (node := sheet.whole(row, column, _LAST_NODE)) < 0:
        raise sheet.fault(row, column, "is negative.")
    return str(node)
