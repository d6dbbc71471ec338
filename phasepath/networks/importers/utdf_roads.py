"""The nodes and links of a UTDF file, whole or round some chosen nodes."""

import math
from collections import defaultdict, deque
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

from phasepath.errors import InputError, unknown
from phasepath.files.input_notes import first_few, note
from phasepath.networks.compass import HEADINGS
from phasepath.networks.importers.utdf_file import Utdf
from phasepath.networks.roads import Point

SIGNAL, EXTERNAL, BEND, UNSIGNALISED, ROUNDABOUT = range(5)

_DEFAULT_LENGTH_M = 150
_APART_M = 2000  # Between parts of a file without positions that no link joins.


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
        for column in records.filled("Up ID"):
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
    return {pair: link for pair, link in (leaving | entering | links).items() if all(pair)}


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
            if lanes or records.amount("Volume", column):
                old = leaving.get((node, end), UtdfLink(node, end, _heading_after(column), 1))
                leaving[node, end] = replace(old, lanes=max(old.lanes, lanes))
    return entering, leaving


def _heading_after(column: str) -> str:
    degrees = HEADINGS.get(column[:2], 0) + {"L": 90, "R": -90, "U": 180}.get(column[2:3], 0)
    return next(name for name, own in HEADINGS.items() if own == degrees % 360)


def around(utdf: Utdf, links: Links, chosen: Collection[str]) -> dict[tuple[str, str], UtdfLink]:
    """The links at some nodes, and on through bends up to the next nodes."""
    neighbours = _neighbours(links)
    for node in chosen:
        if node not in utdf.lanes:
            raise InputError(f"--nodes: {unknown('node with lanes', node, utdf.lanes)}")
    inside = list(chosen)
    for node in inside:  # The list grows.
        bends = (n for n in neighbours[node] if node_type(utdf, n) == BEND)
        inside += [bend for bend in bends if bend not in inside]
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
    if missing := [node for node in neighbours if node not in found]:
        note(
            f"The file has no positions for nodes {first_few(missing)}. They were placed by the "
            "directions and lengths of their links."
        )
    waiting = deque(found)
    while missing := [node for node in missing if node not in found]:
        if not waiting:
            found[missing[0]] = max((x for x, _ in found.values()), default=0) + _APART_M, 0
            waiting.append(missing[0])
        while waiting:
            node = waiting.popleft()
            for other in (other for other in neighbours[node] if other not in found):
                found[other] = _placed(
                    found[node], links.get((other, node)), links.get((node, other))
                )
                waiting.append(other)
    return {node: found[node] for node in sorted(found, key=lambda name: (len(name), name))}


def _placed(known: Point, towards: UtdfLink | None, away: UtdfLink | None) -> Point:
    link = towards or away
    assert link
    length_m = link.length_m or (away.length_m if away else 0) or _DEFAULT_LENGTH_M
    angle = math.radians(HEADINGS.get(link.heading, 0) + (180 if towards else 0))
    x, y = known[0] + length_m * math.cos(angle), known[1] + length_m * math.sin(angle)
    return round(x, 1), round(y, 1)


def _neighbours(links: Links) -> dict[str, list[str]]:
    found: dict[str, list[str]] = defaultdict(list)
    for start, end in links:
        for node, other in ((start, end), (end, start)):
            if other not in found[node]:
                found[node].append(other)
    return found
