"""The nodes and links of a UTDF file, whole or round some chosen nodes."""

import math
from collections import defaultdict, deque
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from phasepath.errors import InputError, unknown
from phasepath.files.input_notes import first_few, note
from phasepath.networks.compass import HEADINGS
from phasepath.networks.importers.utdf_file import Utdf
from phasepath.networks.importers.utdf_legs import is_driven, split_column
from phasepath.networks.roads import Point

SIGNAL, EXTERNAL, BEND, UNSIGNALISED, ROUNDABOUT = range(5)

_DEFAULT_LENGTH_M = 150
_LEG_M = 200  # For the legs of a node that stands alone.
_APART_M = 200  # Between parts of a file without positions that no link joins.
_NEAREST_M = 12  # A street plan needs its junctions apart, and a bend apart from both.


@dataclass(frozen=True)
class UtdfLink:
    """One direction between two nodes. The file lists it at its end."""

    start: str
    end: str
    heading: str
    """Its column, such as NB."""
    lanes: int
    name: str = ""
    speed: float = 0
    """In the file's unit, or 0 if it gives none."""
    length_m: float = 0
    curve: tuple[Point, ...] = ()


Links = Mapping[tuple[str, str], UtdfLink]


def node_type(utdf: Utdf, node: str) -> int:
    """Synchro's kind of a node. Without [Nodes], its lanes and phases show it."""
    if node in utdf.nodes:
        return int(utdf.nodes[node].number("node", "TYPE"))
    if node not in utdf.lanes:
        return EXTERNAL
    return SIGNAL if utdf.lanes[node].filled("Phase1") or node in utdf.phases else UNSIGNALISED


def read_links(utdf: Utdf) -> dict[tuple[str, str], UtdfLink]:
    """Every link, by its two nodes. One with no lanes is the closed direction of a one-way road."""
    links = {}
    for node, records in utdf.links.items():
        for column in (c for c in records.filled("Up ID") if c[:2] in HEADINGS):
            x, y = (records.find(f"Curve Pt {axis}", column) for axis in "XY")
            link = UtdfLink(
                start=records.node_id("Up ID", column),
                end=node,
                heading=column,
                lanes=int(records.amount("Lanes", column)),
                name=records.text("Name", column),
                speed=records.amount("Speed", column),
                length_m=utdf.metres(records.amount("Distance", column)),
                curve=() if x is None or y is None else ((utdf.metres(x), utdf.metres(y)),),
            )
            links[link.start, node] = link
    entering, leaving = _links_of_lanes(utdf)
    links = {pair: link for pair, link in (leaving | entering | links).items() if all(pair)}
    # A curve has a point near each end, and each direction lists the one near its own end.
    back = {(end, start): link.curve for (start, end), link in links.items()}
    return {
        pair: replace(link, curve=(*back.get(pair, ()), *link.curve))
        for pair, link in links.items()
        if link.start != link.end
    }


def _links_of_lanes(
    utdf: Utdf,
) -> tuple[dict[tuple[str, str], UtdfLink], dict[tuple[str, str], UtdfLink]]:
    """The links into and out of each node, as far as its lane groups show them."""
    entering: dict[tuple[str, str], UtdfLink] = {}
    leaving: dict[tuple[str, str], UtdfLink] = {}
    for node, records in utdf.lanes.items():
        for column in records.filled("Up Node"):
            start, end = records.node_id("Up Node", column), records.node_id("Dest Node", column)
            lanes = int(records.amount("Lanes", column))
            old = entering.get((start, node), UtdfLink(start, node, column[:2], 0))
            entering[start, node] = replace(
                old,
                lanes=old.lanes + lanes,
                speed=old.speed or records.amount("Speed", column),
                length_m=old.length_m or utdf.metres(records.amount("Distance", column)),
            )
            if is_driven(records, column):
                old = leaving.get((node, end), UtdfLink(node, end, _heading_after(column), 1))
                leaving[node, end] = replace(old, lanes=max(old.lanes, lanes))
    return entering, leaving


def _heading_after(column: str) -> str:
    turns = {"L": 90, "R": -90, "L2": 135, "R2": -135, "U": 180}
    degrees = HEADINGS.get(column[:2], 0) + turns.get(split_column(column)[1], 0)
    return next(name for name, own in HEADINGS.items() if own == degrees % 360)


def around(utdf: Utdf, links: Links, chosen: Collection[str]) -> dict[tuple[str, str], UtdfLink]:
    """The links at some nodes, and on through bends up to the next nodes."""
    neighbours = _neighbours(links)
    for node in chosen:
        if node not in utdf.lanes:
            raise InputError(f"--nodes: {unknown('node with lanes', node, utdf.lanes)}")
    inside = list(chosen)
    for node in inside:  # The list grows.
        bent = (n for n in neighbours[node] if node_type(utdf, n) == BEND)
        inside += [bend for bend in bent if bend not in inside]
    kept = {pair: link for pair, link in links.items() if not set(pair).isdisjoint(inside)}
    between = [n for n, own in _neighbours(kept).items() if len(own) > 1 and n not in inside]
    if between:
        note(
            f"Nodes {first_few(between)} lie between the chosen ones. Traffic passes them without "
            "their signals, signs and side roads."
        )
    return kept


def positions(utdf: Utdf, links: Links) -> dict[str, Point]:
    """Where each node of some links is, in metres. Without [Nodes], the links' lengths show it."""
    neighbours, found = _neighbours(links), {}
    for node in (node for node in neighbours if node in utdf.nodes):
        x, y = (utdf.metres(utdf.nodes[node].number("node", axis)) for axis in "XY")
        found[node] = x, y
    missing = [node for node in neighbours if node not in found]
    if linked := [
        n for n in missing if n not in utdf.legs and not utdf.legs.keys() >= {*neighbours[n]}
    ]:
        note(
            f"The file has no positions for nodes {first_few(linked)}. They were placed by the "
            "directions and lengths of their links."
        )
    _place_neighbours(utdf, links, neighbours, found)
    parts, placed = [], set(found)
    for node in (node for node in missing if node not in placed):
        parts.append({node: (0.0, 0.0)})
        _place_neighbours(utdf, links, neighbours, parts[-1])
        placed.update(parts[-1])
    found |= _side_by_side(parts, max((x for x, _ in found.values()), default=0))
    _keep_apart(found, neighbours)
    return {node: found[node] for node in sorted(found, key=lambda name: (len(name), name))}


def bends(link: UtdfLink, places: Mapping[str, Point]) -> list[Point]:
    """The points of a link's curve that lie far enough from each other to show a direction."""
    kept = [places[link.start]]
    for point in link.curve:
        if min(math.dist(point, kept[-1]), math.dist(point, places[link.end])) >= _NEAREST_M:
            kept.append(point)
    return kept[1:]


def _place_neighbours(
    utdf: Utdf, links: Links, neighbours: Mapping[str, list[str]], found: dict[str, Point]
) -> None:
    """Add the position of each node that links join to those that have one."""
    waiting = deque(found)
    while waiting:
        node = waiting.popleft()
        for other in (other for other in neighbours[node] if other not in found):
            towards, away = links.get((other, node)), links.get((node, other))
            link = towards or links[node, other]
            length_m = link.length_m or (away.length_m if away else 0)
            if other in utdf.legs:
                degrees, length_m = utdf.legs[other], length_m or _LEG_M
            elif node in utdf.legs:
                degrees, length_m = utdf.legs[node] + 180, length_m or _LEG_M
            else:
                degrees = HEADINGS.get(link.heading, 0) + (180 if towards else 0)
            found[other] = _moved(found[node], math.radians(degrees), length_m or _DEFAULT_LENGTH_M)
            waiting.append(other)


def _side_by_side(parts: Sequence[Mapping[str, Point]], left_m: float) -> dict[str, Point]:
    """Parts that no link joins, in rows to the east of a line."""
    found, in_row = dict[str, Point](), math.ceil(math.sqrt(len(parts)))
    corners = [np.min(list(part.values()), axis=0) for part in parts]
    size_m = (
        max((np.ptp(list(part.values()), axis=0).max() for part in parts), default=0) + _APART_M
    )
    for number, (part, (west_m, south_m)) in enumerate(zip(parts, corners, strict=True)):
        row, column = divmod(number, in_row)
        x_m, y_m = left_m + _APART_M + column * size_m - west_m, -row * size_m - south_m
        found |= {
            n: (round(float(x + x_m), 1), round(float(y + y_m), 1)) for n, (x, y) in part.items()
        }
    return found


def _keep_apart(places: dict[str, Point], neighbours: Mapping[str, list[str]]) -> None:
    """Of two neighbours that are too close for a street between them, move the simpler one away."""
    moved = []
    for node in sorted(neighbours, key=lambda name: len(neighbours[name])):
        for other in neighbours[node]:
            (x, y), (from_x, from_y) = places[node], places[other]
            if math.dist(places[node], places[other]) < _NEAREST_M - 1:
                places[node] = _moved(places[other], math.atan2(y - from_y, x - from_x), _NEAREST_M)
                moved.append(node)
    if moved:
        note(f"Nodes {first_few(moved)} were moved, to lie {_NEAREST_M} m from their neighbours.")


def _moved(start: Point, angle: float, length_m: float) -> Point:
    x, y = start[0] + length_m * math.cos(angle), start[1] + length_m * math.sin(angle)
    return round(x, 1), round(y, 1)


def _neighbours(links: Links) -> dict[str, list[str]]:
    found: dict[str, list[str]] = defaultdict(list)
    for start, end in links:
        for node, other in ((start, end), (end, start)):
            if other not in found[node]:
                found[node].append(other)
    return found
