"""The elements of a `.net.xml` file, with their attributes still as text.

sumolib's reader builds the geometry of every lane and junction. On a city that takes twice as long
as this, and much more memory.
"""

from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path

from phasepath.files.xml import stream

Attributes = dict[str, str]
LaneKey = tuple[str, int]
"""A lane, by the id of its edge and its index there."""

_TAGS = frozenset({"net", "edge", "lane", "junction", "request", "connection"})
_ROADS = ("", "connector")
_INSIDE = ("internal", "crossing", "walkingarea")


@dataclass(slots=True)
class NetEdge:
    """An `<edge>` with its lanes: a road, or a way inside a junction."""

    id: str
    function: str
    start: str
    end: str
    name: str
    lanes: list[Attributes] = field(default_factory=list)
    crossed: tuple[str, ...] = ()
    """For a crossing, the roads that it leads across."""

    @property
    def is_road(self) -> bool:
        return self.function in _ROADS


@dataclass(slots=True)
class NetFile:
    """The edges, junctions and connections of a network's file, in the file's order."""

    edges: dict[str, NetEdge] = field(default_factory=dict)
    junctions: dict[str, Attributes] = field(default_factory=dict)
    foes: dict[str, dict[int, str]] = field(default_factory=dict)
    """Each junction's table of foes."""
    leaving: dict[LaneKey, list[Attributes]] = field(default_factory=lambda: defaultdict(list))
    """The connections from each lane."""

    def foe_indices(self, junction: str) -> dict[int, int]:
        """The row in a junction's table of foes, by the `id()` of each connection that has one."""
        rows: dict[int, int] = {}
        for lane in self.junctions[junction]["incLanes"].split():
            edge, index = lane_key(lane)
            is_from_kerb = self.edges[edge].function == "walkingarea"
            for connection in self.leaving.get((edge, index), ()):
                onto = self.edges[connection["to"]].function
                if onto != "walkingarea" and (onto == "crossing" or not is_from_kerb):
                    rows[id(connection)] = len(rows)
        return rows


def lane_key(lane: str) -> LaneKey:
    edge, _, index = lane.rpartition("_")
    return edge, int(index)


def read_net_file(path: Path) -> NetFile:
    """Read a network's file. A missing or bad attribute raises `KeyError` or `ValueError`."""
    net = NetFile()
    edge: NetEdge | None = None
    foes: dict[int, str] = {}
    for tag, given in stream(path, _TAGS):
        if tag == "connection":
            net.leaving[given["from"], int(given["fromLane"])].append(given)
        elif tag == "lane" and edge:
            if not edge.is_road:
                given.pop("shape", None)
            edge.lanes.append(given)
        elif tag == "edge":
            if edge := _edge(given):
                edge = net.edges.setdefault(edge.id, edge)
        elif tag == "request":
            foes[int(given["index"])] = given["foes"]
        elif tag == "junction" and not given["id"].startswith(":"):
            net.junctions[given["id"]] = given
            net.foes[given["id"]] = foes = {}
        elif tag == "net":
            float(given["version"].partition(".")[2])  # SUMO crashes on a network without one.
    return net


def _edge(given: Attributes) -> NetEdge | None:
    name, function = given["id"], given.get("function", "")
    if function in _INSIDE:
        junction = name[1 : name.rfind("_")]
        crossed = tuple(given.get("crossingEdges", "").split())
        return NetEdge(name, function, junction, junction, "", crossed=crossed)
    if function in _ROADS:
        return NetEdge(name, function, given["from"], given["to"], given.get("name", ""))
    return None
