"""The road graph of a SUMO network, as plain frozen data."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, lru_cache
from pathlib import Path

from phasepath.errors import InputError
from phasepath.networks.net_file import (
    Attributes,
    LaneKey,
    NetEdge,
    NetFile,
    lane_key,
    read_net_file,
)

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
    is_minor: bool = False
    """Whether it has to give way where no signal is working."""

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
class Sidewalk:
    """One end of a link that pedestrians may use."""

    link: str
    at_end: bool
    across: tuple[str, ...] = ()
    """The further crossings that lead to it, from a crossing that ends on an island."""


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
    links: tuple[str, ...] = ()
    """The links that it leads across."""
    sidewalks: tuple[Sidewalk, ...] = ()
    """The nearest on each side, which may be beyond an island. Empty if a side has none."""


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
    path = Path(path)
    try:
        network = _NetworkBuilder(read_net_file(path)).network()
    except InputError:
        raise
    except (KeyError, IndexError, ValueError) as error:
        raise InputError(f"{path}: not a SUMO network: missing or bad {error}.") from None
    if not network.links:
        raise InputError(f"{path}: not a SUMO network: it has no edges.")
    return network


class _NetworkBuilder:
    """Turns the elements of a network's file into a `Network`."""

    def __init__(self, net: NetFile) -> None:
        self._net = net
        self._foe_indices = cache(net.foe_indices)
        self._lanes = {
            (edge.id, index): Lane(
                f"{edge.id}_{index}",
                float(given["length"]),
                float(given["speed"]),
                _allowed(given.get("allow"), given.get("disallow")),
            )
            for edge in net.edges.values()
            for index, given in enumerate(edge.lanes)
        }

    def network(self) -> Network:
        net = self._net
        roads = [edge for edge in net.edges.values() if edge.is_road]
        links = {edge.id: self._link(edge) for edge in roads}
        connections = (
            self._connection(edge, given)
            for edge in roads
            for given in self._leaving(edge)
            if net.edges[given["to"]].is_road
        )
        # Seeds draw junctions by their place in this order, so it must not change.
        named = (name for edge in net.edges.values() for name in (edge.start, edge.end))
        junctions = {
            name: Junction(name, (float(own["x"]), float(own["y"])), own["type"], net.foes[name])
            for name in dict.fromkeys((*named, *net.junctions))
            if (own := net.junctions.get(name))
        }
        return Network(links, junctions, tuple(connections), tuple(self._crossings()))

    def _leaving(self, edge: NetEdge) -> list[Attributes]:
        leaving = self._net.leaving
        return [c for index in range(len(edge.lanes)) for c in leaving.get((edge.id, index), ())]

    def _link(self, edge: NetEdge) -> Link:
        for junction in (edge.start, edge.end):
            if junction not in self._net.junctions:
                raise ValueError(f'junction "{junction}"')
        lanes = tuple(self._lanes[edge.id, index] for index in range(len(edge.lanes)))
        return Link(edge.id, edge.start, edge.end, lanes, _centre_line(edge), edge.name)

    def _connection(self, edge: NetEdge, given: Attributes) -> Connection:
        start = self._lanes[edge.id, int(given["fromLane"])]
        end = self._lanes[given["to"], int(given["toLane"])]
        inside = self._inside(given)
        via = tuple(self._lanes[lane] for lane in inside)
        own = _allowed(given.get("allow"), given.get("disallow"))
        signal = given.get("tl") or None
        has_foes = signal or self._net.foes[edge.end]
        return Connection(
            from_link=edge.id,
            to_link=self._net.edges[given["to"]].id,
            from_lane=start,
            to_lane=end,
            direction=given["dir"],
            via=via,
            allows=_allowed_by_all(own, start.allows, end.allows, *(x.allows for x in via)),
            junction=edge.end,
            index=self._foe_indices(edge.end).get(id(given), -1) if has_foes else -1,
            signal=signal,
            head=_head(given),
            second_head=max(inside.values(), default=-1),
            is_minor=given.get("state", "M") not in ("M", "O"),
        )

    def _inside(self, given: Attributes) -> dict[LaneKey, int]:
        """A connection's lanes in the junction, in order, each with the head at its end or -1."""
        heads: dict[LaneKey, int] = {}
        while given.get("via") and (lane := lane_key(given["via"])) not in heads:
            given = self._net.leaving[lane][0]
            heads[lane] = _head(given)
        return heads

    def _crossings(self) -> Iterator[Crossing]:
        """The crossings that a signal controls."""
        net = self._net
        entries: dict[str, list[Attributes]] = {
            edge.id: [] for edge in net.edges.values() if edge.function == "crossing"
        }
        for given in (c for own in net.leaving.values() for c in own if c["to"] in entries):
            entries[given["to"]].append(given)
        at_kerbs = self._sidewalks() if entries else {}
        kerbs = {
            name: (*(c["from"] for c in into), *(c["to"] for c in self._leaving(net.edges[name])))
            for name, into in entries.items()
        }
        for name, into in entries.items():
            edge = net.edges[name]
            exits = self._leaving(edge)
            if controlled := [given for given in into + exits if given.get("tl")]:
                yield Crossing(
                    id=name,
                    length_m=self._lanes[name, 0].length_m,
                    kerbs=kerbs[name],
                    junction=edge.end,
                    index=self._foe_indices(net.edges[into[0]["from"]].end).get(id(into[0]), -1),
                    signal=controlled[0]["tl"],
                    heads=tuple(sorted(set(map(_head, controlled)))),
                    links=edge.crossed,
                    sidewalks=_on_each_side(name, kerbs, at_kerbs),
                )

    def _sidewalks(self) -> dict[str, Sidewalk]:
        """A sidewalk at each walking area that has one."""
        edges, found = self._net.edges, {}
        for given in (c for own in self._net.leaving.values() for c in own):
            start, end = edges[given["from"]], edges[given["to"]]
            if start.is_road and end.function == "walkingarea":
                found[end.id] = Sidewalk(start.id, at_end=True)
            elif end.is_road and start.function == "walkingarea":
                found[start.id] = Sidewalk(end.id, at_end=False)
        return found


def _on_each_side(
    crossing: str, kerbs: Mapping[str, Sequence[str]], sidewalks: Mapping[str, Sidewalk]
) -> tuple[Sidewalk, ...]:
    """The nearest sidewalk on each side of a crossing. `kerbs` has the ends of every crossing."""
    found = []
    for kerb in kerbs[crossing]:
        reached, seen = [(kerb, tuple[str, ...]())], set(kerbs[crossing])
        for place, across in reached:  # The list grows.
            if place in sidewalks:
                found.append(replace(sidewalks[place], across=across))
                break
            for other, ends in kerbs.items():
                if place in ends:
                    reached += [(end, (*across, other)) for end in ends if end not in seen]
                    seen.update(ends)
    return tuple(found) if len(found) == 2 else ()


def _head(connection: Attributes) -> int:
    return int(connection["linkIndex"]) if connection.get("tl") else -1


def _centre_line(edge: NetEdge) -> tuple[Point, ...]:
    """The shape of the middle lane. With an even number of lanes, it is the mean of them all."""
    middle, is_odd = divmod(len(edge.lanes), 2)
    lanes = [edge.lanes[middle]] if is_odd else edge.lanes
    shapes = [[point.split(",") for point in lane["shape"].split()] for lane in lanes]
    line = tuple(
        (
            sum(float(point[0]) for point in points) / len(lanes),
            sum(float(point[1]) for point in points) / len(lanes),
        )
        for points in zip(*shapes, strict=False)
    )
    if not line:
        raise ValueError(f'shape of edge "{edge.id}"')
    return line


@lru_cache(1024)  # Thousands of lanes share a few sets.
def _allowed(allow: str | None, disallow: str | None) -> frozenset[str]:
    """The vehicle classes that a lane's or a connection's attributes admit."""
    from sumolib.net.lane import get_allowed  # Slow to import, and the classes above do without.

    return frozenset(get_allowed(allow, disallow))


@lru_cache(1024)
def _allowed_by_all(connection: frozenset[str], *lanes: frozenset[str]) -> frozenset[str]:
    return (connection | {"ignoring"}).intersection(*lanes)
