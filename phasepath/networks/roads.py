"""The road graph of a SUMO network, as plain frozen data."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any
from xml.sax import SAXException, parse

from phasepath.errors import InputError
from phasepath.files.text import open_bytes

Point = tuple[float, float]


@dataclass(frozen=True, slots=True)
class Lane:
    """One lane of a link, or a lane inside a junction."""

    id: str
    """The lane's id in SUMO."""
    length_m: float
    """Its length."""
    speed_mps: float
    """Its speed limit."""
    allows: frozenset[str]
    """The names of SUMO's vehicle classes that may use it."""

    @property
    def carries_vehicles(self) -> bool:
        return bool(self.allows - {"pedestrian"})


@dataclass(frozen=True, slots=True)
class Link:
    """One direction of a road between two junctions. SUMO calls it an edge."""

    id: str
    """The link's id in SUMO."""
    start: str
    """The id of the junction at which it starts."""
    end: str
    """The id of the junction at which it ends."""
    lanes: tuple[Lane, ...]
    """Its lanes, counted from the kerb."""
    shape: tuple[Point, ...]
    name: str = ""
    """The name of its street, or an empty string."""

    @property
    def length_m(self) -> float:
        """The length of its first lane."""
        return self.lanes[0].length_m

    @property
    def speed_mps(self) -> float:
        """The highest speed limit of its lanes."""
        return max(lane.speed_mps for lane in self.lanes)

    def allows(self, vehicle_class: str) -> bool:
        return any(vehicle_class in lane.allows for lane in self.lanes)

    def lanes_for(self, vehicle_classes: Collection[str]) -> int:
        """The number of lanes that any of these classes may use. `ignoring` may use them all."""
        if "ignoring" in vehicle_classes:
            return sum(lane.carries_vehicles for lane in self.lanes)
        return sum(not lane.allows.isdisjoint(vehicle_classes) for lane in self.lanes)


@dataclass(frozen=True, slots=True)
class Connection:
    """A way for vehicles from one lane to another, across a junction."""

    from_link: str
    """The id of the link that it leaves."""
    to_link: str
    """The id of the link that it enters."""
    from_lane: Lane
    """The lane that it leaves."""
    to_lane: Lane
    """The lane that it enters."""
    direction: str
    """SUMO's letter: s straight, l or L left, r or R right, t or T a U-turn."""
    via: tuple[Lane, ...]
    """The lanes inside the junction, in order."""
    allows: frozenset[str]
    junction: str
    """The id of the junction that it crosses."""
    index: int
    """Its row in the junction's table of foes."""
    signal: str | None
    """The id of the signal that controls it, or None."""
    head: int
    """Its place in the signal's state string, or -1."""
    second_head: int = -1
    """The head at a second stop line inside the junction, as for a two-stage turn, or -1."""

    @property
    def length_m(self) -> float:
        return sum(lane.length_m for lane in self.via)

    @property
    def carries_vehicles(self) -> bool:
        return bool(self.allows - {"pedestrian"})

    @property
    def is_u_turn(self) -> bool:
        return self.direction in ("t", "T")

    @property
    def leads_on(self) -> bool:
        """Whether a queue can reach back across it: vehicles use it, and it is no U-turn."""
        return self.carries_vehicles and not self.is_u_turn

    @property
    def bay(self) -> Lane | None:
        """The lane inside the junction at whose end a turning driver waits for a gap."""
        return self.via[0] if len(self.via) > 1 else None


@dataclass(frozen=True, slots=True)
class Crossing:
    """A pedestrian crossing under a signal."""

    id: str
    length_m: float
    kerbs: tuple[str, ...]
    """The walking areas at its ends."""
    junction: str
    index: int
    signal: str
    heads: tuple[int, ...]


@dataclass(frozen=True, slots=True)
class Junction:
    """A place where links meet or end."""

    id: str
    """The junction's id in SUMO."""
    position: Point
    """Its x and y in the network's coordinates, in metres."""
    kind: str
    """SUMO's junction type, such as `traffic_light` or `priority`."""
    foes: Mapping[int, str]

    def are_foes(self, one: int, other: int) -> bool:
        """Whether the paths with these indices cross or merge."""
        row = self.foes.get(one, "")
        return 0 <= other < len(row) and row[-1 - other] == "1"


@dataclass(frozen=True)
class Network:
    """The roads of a SUMO network, as read-only data. `read_network` returns it."""

    links: Mapping[str, Link]
    """The links by id, without those inside junctions."""
    junctions: Mapping[str, Junction]
    """The junctions by id."""
    connections: tuple[Connection, ...]
    """Every way from a lane of one link to a lane of another."""
    crossings: tuple[Crossing, ...]

    @cached_property
    def outgoing(self) -> Mapping[str, tuple[Connection, ...]]:
        """The connections that leave each link."""
        return self._grouped("from_link")

    @cached_property
    def incoming(self) -> Mapping[str, tuple[Connection, ...]]:
        """The connections that enter each link."""
        return self._grouped("to_link")

    @cached_property
    def signals(self) -> Mapping[str, tuple[Connection, ...]]:
        """The connections under each signal, rail signals and level crossings included."""
        groups = defaultdict(list)
        for connection in self.connections:
            if connection.signal is not None:
                groups[connection.signal].append(connection)
        return {signal: tuple(groups[signal]) for signal in sorted(groups)}

    def _grouped(self, side: str) -> dict[str, tuple[Connection, ...]]:
        groups: dict[str, list[Connection]] = {link: [] for link in self.links}
        for connection in self.connections:
            groups[getattr(connection, side)].append(connection)
        return {link: tuple(group) for link, group in groups.items()}


def without_internal_lanes(network: Network) -> Network:
    """The network as SUMO loads it under `no-internal-links`: everyone jumps across junctions."""
    return replace(
        network,
        connections=tuple(replace(c, via=(), second_head=-1) for c in network.connections),
        crossings=tuple(replace(crossing, kerbs=()) for crossing in network.crossings),
    )


def link_of(lane: str) -> str:
    """The id of the link, or of the way through a junction, that a lane id belongs to."""
    return lane.rpartition("_")[0]


def read_network(path: Path | str) -> Network:
    """Read a SUMO network.

    Args:
        path: A `.net.xml` file, plain or gzipped.

    Returns:
        Its links, junctions and connections.

    Raises:
        InputError: If the file cannot be read, or is not a SUMO network.
    """
    from sumolib.net import NetReader  # Slow to import, and not needed to use the classes above.

    path = Path(path)
    reader = NetReader(withPedestrianConnections=True, withMacroConnectors=True)
    try:
        with open_bytes(path) as file:
            parse(file, reader)
        network = _convert(reader.getNet())
    except SAXException as error:
        raise InputError(f"{path}: not valid XML: {str(error).removeprefix(f'{path}:')}.") from None
    except InputError:
        raise
    except (KeyError, IndexError, ValueError, TypeError, AttributeError) as error:
        raise InputError(f"{path}: not a SUMO network: missing or bad {error}.") from None
    if not network.links:
        raise InputError(f"{path}: not a SUMO network: it has no edges.")
    return network


def _convert(net: Any) -> Network:
    classes: dict[frozenset[str], frozenset[str]] = {}  # Thousands of lanes share a few sets.

    def shared(allowed: frozenset[str]) -> frozenset[str]:
        return classes.setdefault(allowed, allowed)

    lanes = {
        lane.getID(): Lane(
            lane.getID(),
            lane.getLength(),
            lane.getSpeed(),
            shared(frozenset(lane.getPermissions())),
        )
        for edge in net.getEdges()
        for lane in edge.getLanes()
    }
    roads = [edge for edge in net.getEdges() if edge.getFunction() in ("", "connector")]
    links = {
        edge.getID(): Link(
            edge.getID(),
            edge.getFromNode().getID(),
            edge.getToNode().getID(),
            tuple(lanes[lane.getID()] for lane in edge.getLanes()),
            tuple(edge.getShape()),
            edge.getName(),
        )
        for edge in roads
    }
    connections = []
    for edge in roads:
        for found in (c for lane in edge.getLanes() for c in lane.getOutgoing()):
            if found.getTo().getID() not in links:
                continue
            start, end = lanes[found.getFromLane().getID()], lanes[found.getToLane().getID()]
            inside = _inside(net, found)
            via = tuple(lanes[lane] for lane in inside)
            allowed = start.allows.intersection(end.allows, *(lane.allows for lane in via))
            connections.append(
                Connection(
                    from_link=edge.getID(),
                    to_link=found.getTo().getID(),
                    from_lane=start,
                    to_lane=end,
                    direction=found.getDirection(),
                    via=via,
                    allows=shared(frozenset(name for name in allowed if found.allows(name))),
                    junction=edge.getToNode().getID(),
                    index=found.getJunctionIndex() if found.getTLSID() else -1,
                    signal=found.getTLSID() or None,
                    head=found.getTLLinkIndex(),
                    second_head=max(inside.values(), default=-1),
                )
            )
    junctions = {
        # sumolib can test a pair for conflict but has no getter for the table.
        node.getID(): Junction(node.getID(), node.getCoord(), node.getType(), node._foes)
        for node in net.getNodes()
        if node.getType() is not None
    }
    crossings = (_crossing(edge) for edge in net.getEdges() if edge.getFunction() == "crossing")
    return Network(links, junctions, tuple(connections), tuple(filter(None, crossings)))


def _inside(net: Any, connection: Any) -> dict[str, int]:
    """A connection's lanes inside the junction, in order, each with the head at its end or -1."""
    heads: dict[str, int] = {}
    while (lane := connection.getViaLaneID()) and lane not in heads:
        connection = net.getLane(lane).getOutgoing()[0]
        heads[lane] = connection.getTLLinkIndex()
    return heads


def _crossing(edge: Any) -> Crossing | None:
    entries = [c for group in edge.getIncoming().values() for c in group]
    exits = [c for group in edge.getOutgoing().values() for c in group]
    controlled = [c for c in entries + exits if c.getTLSID()]
    if not controlled:
        return None
    return Crossing(
        id=edge.getID(),
        length_m=edge.getLength(),
        kerbs=(*(c.getFrom().getID() for c in entries), *(c.getTo().getID() for c in exits)),
        junction=edge.getToNode().getID(),
        index=entries[0].getJunctionIndex(),
        signal=controlled[0].getTLSID(),
        heads=tuple(sorted({c.getTLLinkIndex() for c in controlled})),
    )
