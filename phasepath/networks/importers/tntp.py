"""Networks in the TNTP format of Transportation Networks for Research."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from phasepath.errors import InputError
from phasepath.files.text import missing_file, read_text
from phasepath.networks.roads import Point
from phasepath.networks.streets.schema import Controls, Street, StreetPlan, Timing

_PART = re.compile(r"(.*?)(net|nodes?|trips)\.(?:tntp|txt)(?:\.gz)?", re.IGNORECASE)
_SPEED_KMH = 50
_LANE_CAPACITY_VPH = 1800
_MOST_LANES = 3
_SHORTEST_M = 50
_METRES_PER_DEGREE = 111_200
_WIDEST_DEGREES = 5


@dataclass(frozen=True)
class _Arc:
    start: str
    end: str
    capacity: float
    time: float


@dataclass(frozen=True)
class Tntp:
    plan: StreetPlan
    trips: list[tuple[str, str, float]]
    """Origin, destination and flow. Empty without a trips file."""


def is_tntp(file: Path) -> bool:
    return ".tntp" in file.name.lower() or bool(_PART.fullmatch(file.name))


def read_tntp(file: Path, *, time_unit_s: float, left_hand: bool) -> Tntp:
    """Read the set of files that `file` belongs to.

    TNTP fixes no unit of length or speed, so each link is made as long as its free-flow time
    takes at one speed. Routes that are quickest in the data then stay so.
    """
    net, nodes, trips = _files(file)
    arcs, first_through = _read_arcs(net)
    positions = _read_positions(nodes, arcs)
    lengths = [arc.time * time_unit_s * _SPEED_KMH / 3.6 for arc in arcs]
    positions = _apart(_in_metres(positions, arcs, lengths), arcs)
    # Some sets give capacities for a day, so the small links count as one lane.
    lane = max(_LANE_CAPACITY_VPH, float(np.percentile([arc.capacity for arc in arcs], 25)))
    streets = [
        Street(
            through=(arc.start, arc.end),
            one_way=True,
            lanes=min(max(round(arc.capacity / lane), 1), _MOST_LANES),
            speed_kmh=_SPEED_KMH,
            turn_lane=True,
            length_m=min(max(length_m, _SHORTEST_M), 1e6),
        )
        for arc, length_m in zip(arcs, lengths, strict=True)
    ]
    plan = StreetPlan(
        left_hand=left_hand,
        junctions=positions,
        streets=tuple(streets),
        control=Controls(terminal=tuple(n for n in positions if int(n) < first_through)),
        timing=Timing(type="actuated", protected_turns=True),
    )
    return Tntp(plan, list(_read_trips(trips, positions)) if trips else [])


def _files(file: Path) -> tuple[Path, Path, Path | None]:
    named = _PART.fullmatch(file.name)
    if not named:
        raise InputError(f"{file}: name the files NAME_net.tntp, NAME_node.tntp, NAME_trips.tntp.")
    parts = {
        match[2].lower().removesuffix("s"): other
        for other in [*sorted(file.parent.iterdir()), file]
        if (match := _PART.fullmatch(other.name)) and match[1].lower() == named[1].lower()
    }
    for part in ("net", "node"):
        if part not in parts:
            missing = missing_file(file.with_name(f"{named[1]}{part}.tntp"))
            raise InputError(f"{file}: a TNTP network needs its net and node files: {missing}")
    return parts["net"], parts["node"], parts.get("trip")


def _records(file: Path, fields: Sequence[str]) -> Iterator[list[float]]:
    """The first numbers of each line that is not metadata, a comment or the header."""
    started = False
    for number, line in enumerate(read_text(file).split("\n"), 1):
        cells = line.partition("~")[0].replace(";", " ").split()
        if not cells or cells[0].startswith("<") or not (started or cells[0][0].isdigit()):
            continue
        started = True
        values = [_number(cell, f"{file}: line {number}") for cell in cells[: len(fields)]]
        if len(values) < len(fields):
            raise InputError(f"{file}: line {number}: expected {', '.join(fields)}.")
        yield values


def _number(text: str, where: str) -> float:
    try:
        if math.isfinite(value := float(text)):
            return value
    except ValueError:
        pass
    raise InputError(
        f'{where}: "{text:.40}" is not a number{". Use a decimal point" * ("," in text)}.'
    )


def _node(number: float) -> str:
    return str(abs(int(number)))


def _read_arcs(file: Path) -> tuple[list[_Arc], int]:
    fields = ("init node", "term node", "capacity", "length", "free-flow time")
    found = [_Arc(_node(a), _node(b), c, time) for a, b, c, _, time in _records(file, fields)]
    stated = dict(re.findall(r"<([A-Z ]+)>\s*(\d+)", read_text(file).upper()))
    if int(stated.get("NUMBER OF LINKS", len(found))) != len(found):
        raise InputError(
            f"{file}: it states {stated['NUMBER OF LINKS']} links and has {len(found)}."
        )
    # Of parallel links the quickest stays.
    quickest = {(a.start, a.end): a for a in sorted(found, key=lambda arc: -arc.time)}
    arcs = [arc for arc in found if quickest[arc.start, arc.end] is arc and arc.start != arc.end]
    if not arcs:
        raise InputError(f"{file}: it has no links.")
    return arcs, int(stated.get("FIRST THRU NODE", 0))


def _read_positions(file: Path, arcs: Sequence[_Arc]) -> dict[str, Point]:
    positions = {_node(node): (x, y) for node, x, y in _records(file, ("node", "x", "y"))}
    used = sorted({node for arc in arcs for node in (arc.start, arc.end)}, key=int)
    for node in used:
        if node not in positions:
            raise InputError(f"{file}: node {node} has links but no position.")
    return {node: positions[node] for node in used}


def _in_metres(
    positions: dict[str, Point], arcs: Sequence[_Arc], lengths_m: Sequence[float]
) -> dict[str, Point]:
    """Degrees are projected. Other units are scaled to fit the median link."""
    points = np.array(list(positions.values()))
    on_globe = (np.abs(points) <= [180, 90]).all() and (points % 1).any()
    if on_globe and np.ptp(points, axis=0).max() < _WIDEST_DEGREES:
        scale = _METRES_PER_DEGREE * np.array([math.cos(math.radians(points[:, 1].mean())), 1])
    else:
        spans = [math.dist(positions[arc.start], positions[arc.end]) for arc in arcs]
        ratios = [m / span for m, span in zip(lengths_m, spans, strict=True) if m > 0 and span]
        scale = np.full(2, np.median(ratios or [1]))
    points = (points - points.min(axis=0)) * scale
    return {node: (x, y) for node, (x, y) in zip(positions, points.tolist(), strict=True)}


def _apart(positions: dict[str, Point], arcs: Sequence[_Arc]) -> dict[str, Point]:
    """Move nodes off their neighbours: a zone's centroid often lies on a junction."""
    neighbours: dict[str, set[str]] = {node: set() for node in positions}
    for arc in arcs:
        neighbours[arc.start].add(arc.end)
        neighbours[arc.end].add(arc.start)
    moved = dict(positions)
    for node, others in neighbours.items():
        while any(math.dist(moved[node], moved[other]) < _SHORTEST_M / 2 for other in others):
            moved[node] = moved[node][0] + _SHORTEST_M / 2, moved[node][1] + _SHORTEST_M / 2
    return moved


def _read_trips(file: Path, nodes: dict[str, Point]) -> Iterator[tuple[str, str, float]]:
    origin = None
    for number, line in enumerate(read_text(file).split("\n"), 1):
        where, line = f"{file}: line {number}", line.partition("~")[0].strip()
        if heading := re.match(r"origin\s+(\d+)", line, re.IGNORECASE):
            origin, line = str(int(heading[1])), line[heading.end() :]
        if origin is None:
            continue
        if rest := re.sub(r"\d+\s*:\s*[^\s;]+|[\s;]", "", line):
            raise InputError(f'{where}: expected "destination : flow;", not "{rest:.40}".')
        for zone, text in re.findall(r"(\d+)\s*:\s*([^\s;]+)", line):
            destination, flow = str(int(zone)), _number(text, where)
            if flow > 0 and origin != destination:
                for node in {origin, destination} - nodes.keys():
                    raise InputError(f"{where}: zone {node} has trips but no links.")
                yield origin, destination, flow
    if origin is None:
        raise InputError(f'{file}: no line starts with "Origin".')
