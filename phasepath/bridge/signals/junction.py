"""The vehicles inside a signal's junctions, and whose way they are in.

SUMO lets cross traffic drive in around a vehicle that stands in a junction. If that traffic then
has to stop as well, each can block the other for good.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

from phasepath.bridge.signals.junction_paths import JunctionPaths, ShortLink
from phasepath.bridge.world import World
from phasepath.capacity import STANDING_MPS
from phasepath.networks.roads import Connection
from phasepath.signals.layout import Layout
from phasepath.signals.phases import GREEN

CLEAR_MPS = 4.0  # A faster vehicle has left before anyone from a stop line can get to it.
_REACH_S = 1.5  # So has one that leaves the other's path within this.
_CALL_S = 2  # A neighbour repeats its call each second, for as long as it needs the green.
_SETTING_OFF_S = 3  # A turner who has waited for a gap needs this long to be seen moving.


@dataclass(frozen=True)
class _Occupant:
    """A slow vehicle on a connection. Distances are from the connection's stop line."""

    rear_m: float
    front_m: float
    speed_mps: float


class JunctionCalls:
    """The greens that signals need from their neighbours, to clear their own junctions."""

    def __init__(self, world: World) -> None:
        self._world = world
        self._latest: dict[str, tuple[float, int]] = {}

    def call(self, signal: str, head: int) -> None:
        self._latest[signal] = self._world.time_s, head

    def head_at(self, signal: str) -> int | None:
        """The head of a signal that a neighbour needs green now, if any."""
        latest = self._latest.get(signal)
        return latest[1] if latest and self._world.time_s - latest[0] <= _CALL_S else None


class JunctionWatch:
    """Reads one signal's junctions, and only in the seconds in which a change asks."""

    def __init__(self, world: World, layout: Layout, calls: JunctionCalls) -> None:
        self._world, self._layout, self._calls = world, layout, calls
        self._paths = JunctionPaths(world, layout)
        self._vehicles_on = world.sumo.getter("lane", "getLastStepVehicleIDs")
        self._speed_mps = world.sumo.getter("vehicle", "getSpeed")
        self._position_m = world.sumo.getter("vehicle", "getLanePosition")

    def blocked(self, starting: Collection[int], state: str, waited_s: float) -> set[int]:
        """Those of the starting heads of a state that have somebody across their path."""
        foes, found = self._layout.geometry.foes, set[int]()
        for connection in self._paths.crossing(starting, state):
            for occupant in self._occupants(connection):
                heads = foes[connection.head].intersection(starting)
                in_way = [h for h in heads if self._is_in_way(occupant, connection, h, waited_s)]
                if in_way and occupant.speed_mps < STANDING_MPS:
                    self._call_neighbour(connection)
                found.update(in_way)
        found.update(self._walked_across(starting, state))
        return found

    def with_feeders(self, heads: set[int], starting: Collection[int]) -> frozenset[int]:
        """The starting heads that must wait with some others: their groups, and those before."""
        found, held = set(heads), frozenset[int]()
        while not found <= held:
            held = self._layout.rules.with_groups(found)
            # A head that fills the link to a held one would only add to the queue inside.
            found.update(a for a, b in self._paths.linked if b in held and a in starting)
        return held.intersection(starting)

    def stranded(self, state: str) -> set[int]:
        """The heads that are red in a state, and whose queues would reach back across its paths."""
        found, foes = set[int](), self._layout.geometry.foes
        for link in self._paths.short_links:
            ended = [c for c in link.entries if state[c.head] not in GREEN]
            if link.signal != self._layout.id or not ended:
                continue
            if not any(state[foe] in GREEN for c in ended for foe in foes[c.head]):
                continue
            vehicles = self._queue(link, ended)
            types = [self._world.vehicle_info(vehicle).type for vehicle in vehicles]
            needed_m = sum(kind.space_m for kind in types)
            if needed_m > sum(lane.length_m for lane in link.lanes):
                heads = (self._next_head(vehicle, link.signal) for vehicle in vehicles)
                found.update(h for h in heads if h is not None and state[h] not in GREEN)
        return found

    def _walked_across(self, starting: Collection[int], state: str) -> Iterator[int]:
        """The heads that would get priority while somebody is still walking over their path."""
        sumo, foes = self._world.sumo, self._layout.geometry.foes
        for crossing in self._layout.crossings:
            own = crossing.heads[0]
            heads = [head for head in foes[own].intersection(starting) if state[head] == "G"]
            if state[own] in GREEN or not any(head in self._paths.connections for head in heads):
                continue
            for person in sumo.getter("edge", "getLastStepPersonIDs")(crossing.id):
                place = sumo.api.person.getPosition(person)
                yield from (head for head in heads if self._paths.is_near(head, place))

    def _occupants(self, connection: Connection) -> Iterator[_Occupant]:
        start_m = 0.0
        for lane in connection.via:
            for vehicle in self._vehicles_on(lane.id):
                if (speed_mps := self._speed_mps(vehicle)) < CLEAR_MPS:
                    yield self._occupant(vehicle, start_m, speed_mps)
            start_m += lane.length_m
        # The last vehicle on the exit may still have its tail in the junction.
        for lane, after_m in self._paths.exits[connection.to_lane.id].items():
            for vehicle in self._vehicles_on(lane.id)[:1]:
                if (speed_mps := self._speed_mps(vehicle)) < CLEAR_MPS:
                    occupant = self._occupant(vehicle, start_m + after_m, speed_mps)
                    if occupant.rear_m < start_m and self._came_by(vehicle, connection):
                        yield occupant
                return

    def _occupant(self, vehicle: str, lane_start_m: float, speed_mps: float) -> _Occupant:
        front_m = lane_start_m + self._position_m(vehicle)
        length_m = self._world.vehicle_info(vehicle).type.length_m
        return _Occupant(front_m - length_m, front_m, speed_mps)

    def _came_by(self, vehicle: str, connection: Connection) -> bool:
        index = self._world.sumo.getter("vehicle", "getRouteIndex")(vehicle)
        return connection.from_link in self._world.route(vehicle)[max(index - 3, 0) : index]

    def _is_in_way(
        self, occupant: _Occupant, connection: Connection, head: int, waited_s: float
    ) -> bool:
        """Whether a vehicle is across a head's path, or is on its way across."""
        zone = self._paths.zone(connection, head)
        if zone is None or occupant.rear_m + _REACH_S * occupant.speed_mps > zone[1]:
            return False
        is_coming = occupant.speed_mps > STANDING_MPS or waited_s < _SETTING_OFF_S
        return is_coming or occupant.front_m > zone[0]

    def _call_neighbour(self, connection: Connection) -> None:
        """Ask the signal at the end of a short link to let its first vehicle go."""
        for link in self._paths.short_links:
            if link.signal != self._layout.id and connection in link.entries:
                for vehicle in self._queue(link, [connection])[:1]:
                    if (head := self._next_head(vehicle, link.signal)) is not None:
                        self._calls.call(link.signal, head)

    def _queue(self, link: ShortLink, entries: Collection[Connection]) -> list[str]:
        """The vehicles on a short link and on some of the ways into it, the first one first."""
        lanes = [*(lane for entry in entries for lane in entry.via), *link.lanes]
        return [vehicle for lane in lanes for vehicle in self._vehicles_on(lane.id)][::-1]

    def _next_head(self, vehicle: str, signal: str) -> int | None:
        ahead = self._world.sumo.api.vehicle.getNextTLS(vehicle)
        return int(ahead[0][1]) if ahead and ahead[0][0] == signal else None
