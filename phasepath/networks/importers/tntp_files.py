"""The files of a network in the TNTP format of Transportation Networks for Research."""

import math
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from phasepath.errors import InputError
from phasepath.files.cells import readings
from phasepath.files.rows import Row
from phasepath.files.tables import LARGEST, Sheet
from phasepath.files.text import read_text
from phasepath.networks.importers.geojson import read_node_positions
from phasepath.networks.importers.tntp_names import files_of_set, is_geojson
from phasepath.networks.roads import Point
from phasepath.plurals import counted

Trip = tuple[str, str, float]
"""Origin, destination and flow."""

_LINK_FIELDS = {
    "init node": r"init|from|tail|start|a_?node|a$",
    "term node": r"term|to(?!ll)|head|end|b_?node",
    "capacity": r"cap",
    "length": r"len|dist",
    "free-flow time": r"free.?flow(?!.?speed)|ff.?t|time|t0",
}
"""The columns of a net file in their usual order, each with the ways in which its title starts."""
_LAST_NODE = 10**15  # Some sets keep the ids of OpenStreetMap.
_TOTAL_TOLERANCE = 0.005  # Flows are rounded after their total is stated.
_FLOW = re.compile(r"(\d+)\s*:\s*([^\s;]+)")


@dataclass(frozen=True)
class Arc:
    """A link of a TNTP net file, in the file's own units."""

    start: str
    end: str
    capacity: float
    length: float
    time: float


@dataclass(frozen=True)
class TntpSet:
    """The content of the files of one TNTP network."""

    arcs: list[Arc]
    first_through: int
    """Nobody drives through a node with a lower number."""
    positions: dict[str, Point]
    """Of the nodes that have links."""
    trips: list[Trip]
    length_titles: str
    time_titles: str
    """What the headers call these two columns. They may name a unit."""
    notes: list[str]
    """What the files hold and the set does not."""


def read_set(file: Path) -> TntpSet:
    """Read the set of files that `file` belongs to."""
    files = files_of_set(file)
    text = _text(files.net)
    headers = _headers(text)
    rows = _arcs(files.net, text, headers)
    if not (arcs := [arc for arc in rows if arc.start != arc.end]):
        raise InputError(f"{files.net}: it has no links.")
    given = read_node_positions(files.nodes) if is_geojson(files.nodes) else _positions(files.nodes)
    used = sorted({node for arc in arcs for node in (arc.start, arc.end)}, key=int)
    if missing := [node for node in used if node not in given]:
        others = f" So have {len(missing) - 1:,} more." if len(missing) > 1 else ""
        raise InputError(f"{files.nodes}: node {missing[0]} has links but no position.{others}")
    positions = {node: given[node] for node in used}
    flows = _trips(files.trips, positions) if files.trips else []
    dropped = {
        "links that end where they start": len(rows) - len(arcs),
        "nodes that have no links": len(given) - len(used),
        "trips that stay within their zone": sum(flow for a, b, flow in flows if a == b),
    }
    notes = [f"Dropped the {what} ({n:,.10g} in all)." for what, n in dropped.items() if n]
    notes += [
        f"Did not read {other.name}. To use its trips, import that file."
        for other in files.other_trips
    ]
    return TntpSet(
        arcs,
        int(min(_stated(text, "FIRST THRU NODE"), default=0)),
        positions,
        [trip for trip in flows if trip[0] != trip[1]],
        " ".join(header["length"][1] for header in headers if "length" in header),
        " ".join(header["free-flow time"][1] for header in headers if "free-flow time" in header),
        notes,
    )


def _headers(text: str) -> list[dict[str, tuple[int, str]]]:
    """For each header above the links, the column and the title of each field that it names."""
    headers = []
    for line in text.split("\n"):
        line = re.sub(r"(?i)^\W*<ORIGINAL HEADER>", "", line).strip(" \t;,").lower()
        if re.match(r"\d+[ \t;,]+\d", line):
            break
        titles = re.split(r"\s*[\t;,]\s*", line.lstrip("~ \t;,"))
        if len(titles) < len(_LINK_FIELDS):  # Spaces stand between the titles, and inside some.
            joined = re.sub(r" +(?=node\b|flow\b|limit\b|[(\[])|(?<=flow) +(?=time)", "_", line)
            titles = joined.lstrip("~ ").split()
        header: dict[str, tuple[int, str]] = {}
        for column, title in enumerate(titles):
            for name, start in _LINK_FIELDS.items():
                if re.match(start, title):
                    header.setdefault(name, (column, title))
        if len(titles) >= len(_LINK_FIELDS) and len(header) > 1:
            headers.append(header)
    return headers


def _arcs(file: Path, text: str, headers: Sequence[Mapping[str, tuple[int, str]]]) -> list[Arc]:
    columns = dict(enumerate(_LINK_FIELDS))
    if headers and len(headers[-1]) == len(_LINK_FIELDS):
        columns = {column: name for name, (column, _) in headers[-1].items()}
    fields = tuple(columns.get(n, f"column {n + 1}") for n in range(max(columns) + 1))
    sheet = _records(file, text, fields)
    stated = _stated(text, "NUMBER OF LINKS")
    if stated and len(sheet.rows) not in stated:
        raise InputError(
            f"{file}: it states {counted(int(max(stated)), 'link')} and has {len(sheet.rows)}."
        )
    start, end, *amounts = map(fields.index, _LINK_FIELDS)
    among = range(min(amounts), len(fields))
    return [
        Arc(
            _node(sheet, row, start),
            _node(sheet, row, end),
            *(sheet.amount(row, column, among) for column in amounts),
        )
        for row in sheet.rows
    ]


def _positions(file: Path) -> dict[str, Point]:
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
    return positions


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
    trips = [(*pair, flow) for pair, flow in flows.items() if flow]
    if all(origin == destination for origin, destination, _ in trips):
        raise InputError(f'{file}: it has no trips under a line that starts with "Origin".')
    return trips


def _flows(file: Path, text: str) -> Iterator[Row]:
    origin = None
    for number, line in _lines(text):
        if heading := re.match(r"origin[\s;,]*(\d+)", line, re.IGNORECASE):
            origin, line = heading[1], line[heading.end() :]
        rest = _FLOW.sub("", line).strip(" \t;,")
        if origin is None:
            if not rest or re.search(r"\d\s+:\s+\d|:\s*\d[\d.]*\s*;", line):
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
        filled = list(filter(None, cells))
        numbers = sum(bool(readings(cell)) for cell in filled[: len(fields)])
        if not rows and not readings(cells[0]) and numbers < len(fields) - 1:
            continue  # A title or the header.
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
