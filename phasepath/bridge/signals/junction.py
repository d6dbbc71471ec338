"""The vehicles inside a signal's junctions, and whose way they are in.

SUMO lets cross traffic drive in around a vehicle that stands in a junction. If that traffic then
has to stop as well, each can block the other for good.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from phasepath.arrays import FloatArray
from phasepath.bridge.signals.facing_turns import FacingTurns
from phasepath.bridge.world import World
from phasepath.networks.approaches import lanes_after
from phasepath.networks.roads import Connection, Lane, link_of
from phasepath.signals.intergreens import NEAR_M
from phasepath.signals.layout import Layout
from phasepath.signals.phases import GREEN

_CLEAR_MPS = 4.0  # A faster vehicle has left before anyone from a stop line can get to it.
_REACH_S = 1.5  # So has one that leaves the other's path within this.
_MOVING_MPS = 0.1
_SETTING_OFF_S = 3  # A turner who has waited for a gap needs this long to be seen moving.
_WIDTH_M = 2.2  # Two paths that are nearer than this have no room for two vehicles.
_SAMPLE_M = 0.5
_LONGEST_VEHICLE_M = 40.0


@dataclass(frozen=True)
class _Occupant:
    """A slow vehicle on a connection. Distances are from the connection's stop line."""

    rear_m: float
    front_m: float
    speed_mps: float


@dataclass(frozen=True)
class _ShortLink:
    """A lane from one of the signal's junctions to a stop line so near that it soon fills up."""

    entries: tuple[Connection, ...]
    lanes: tuple[Lane, ...]
    """In order, up to that stop line."""
    signal: str
    """The signal of that stop line: this one, or a neighbour."""


class JunctionWatch:
    """Reads one signal's junctions, and only in the seconds in which a change asks."""

    def __init__(
        self, world: World, layout: Layout, calls: dict[str, tuple[float, int]], facing: FacingTurns
    ) -> None:
        self._facing = facing
        self._world, self._layout, self._calls = world, layout, calls
        self._vehicles_on = world.sumo.getter("lane", "getLastStepVehicleIDs")
        self._speed_mps = world.sumo.getter("vehicle", "getSpeed")
        self._position_m = world.sumo.getter("vehicle", "getLanePosition")
        self._connections: dict[int, list[Connection]] = {}
        for connection in world.network.signals[layout.id]:
            # Whoever waits at a second stop line is out of the way.
            if connection.via and connection.head >= 0 and connection.second_head < 0:
                self._connections.setdefault(connection.head, []).append(connection)
        self._crossed: dict[tuple[str, tuple[int, ...]], list[Connection]] = {}
        self._paths: dict[str, tuple[FloatArray, FloatArray]] = {}
        self._zones: dict[tuple[str, int], tuple[float, float] | None] = {}

    def blocked(self, starting: Collection[int], state: str, waited_s: float) -> frozenset[int]:
        """The groups, among the starting heads of a state, that have somebody across their path."""
        foes, found = self._layout.geometry.foes, set[int]()
        for connection in self._crossing(starting, state):
            for occupant in self._occupants(connection):
                heads = foes[connection.head].intersection(starting)
                in_way = [h for h in heads if self._is_in_way(occupant, connection, h, waited_s)]
                if in_way and occupant.speed_mps < _MOVING_MPS:
                    self._call_neighbour(connection)
                found.update(in_way)
        found.update(self._walked_across(starting, state))
        found.update(self._facing.dangers().keys() & starting)
        held: frozenset[int] = frozenset()
        while not found <= held:
            held = self._layout.rules.with_groups(found)
            # A head that fills the link to a held one would only add to the queue inside.
            found.update(a for a, b in self._linked if b in held and a in starting)
        return held.intersection(starting)

    def stranded(self, state: str) -> set[int]:
        """The heads that are red in a state, and whose queues would reach back across its paths."""
        found, foes = set[int](), self._layout.geometry.foes
        for link in self._short_links:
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
            if state[own] in GREEN or not any(head in self._connections for head in heads):
                continue
            for person in sumo.getter("edge", "getLastStepPersonIDs")(crossing.id):
                place = sumo.api.person.getPosition(person)
                for head in heads:
                    paths = (self._path(c)[1] for c in self._connections.get(head, ()))
                    if any(np.hypot(*(path - place).T).min() < _WIDTH_M for path in paths):
                        yield head

    def _crossing(self, starting: Collection[int], state: str) -> list[Connection]:
        """The connections that are red in a state, and whose paths cross a starting head's."""
        key = state, tuple(starting)
        if key not in self._crossed:
            foes = self._layout.geometry.foes
            self._crossed[key] = [
                connection
                for head, connections in self._connections.items()
                if state[head] not in GREEN and not foes[head].isdisjoint(starting)
                for connection in connections
            ]
        return self._crossed[key]

    def _occupants(self, connection: Connection) -> Iterator[_Occupant]:
        start_m = 0.0
        for lane in connection.via:
            for vehicle in self._vehicles_on(lane.id):
                if (speed_mps := self._speed_mps(vehicle)) < _CLEAR_MPS:
                    yield self._occupant(vehicle, start_m, speed_mps)
            start_m += lane.length_m
        # The last vehicle on the exit may still have its tail in the junction.
        for lane, after_m in self._exits[connection.to_lane.id].items():
            for vehicle in self._vehicles_on(lane.id)[:1]:
                if (speed_mps := self._speed_mps(vehicle)) < _CLEAR_MPS:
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
        zone = self._zone(connection, head)
        if zone is None or occupant.rear_m + _REACH_S * occupant.speed_mps > zone[1]:
            return False
        is_coming = occupant.speed_mps > _MOVING_MPS or waited_s < _SETTING_OFF_S
        return is_coming or occupant.front_m > zone[0]

    def _zone(self, connection: Connection, head: int) -> tuple[float, float] | None:
        """From where to where a connection crosses a head's paths. Merging is no crossing."""
        key = connection.via[0].id, head
        if key not in self._zones:
            along_m, points = self._path(connection)
            near = np.zeros(len(points), dtype=bool)
            for other in self._connections.get(head, ()):
                if other.junction == connection.junction and other.to_lane != connection.to_lane:
                    offsets = points[:, None] - self._path(other)[1]
                    near |= np.hypot(offsets[..., 0], offsets[..., 1]).min(axis=1) < _WIDTH_M
            self._zones[key] = (along_m[near][0], along_m[near][-1]) if near.any() else None
        return self._zones[key]

    def _path(self, connection: Connection) -> tuple[FloatArray, FloatArray]:
        """Points along a connection's way through the junction: their distances and places."""
        key = connection.via[0].id
        if key not in self._paths:
            distances, corners, start_m = [], [], 0.0
            for lane in connection.via:
                shape = np.array(self._world.sumo.api.lane.getShape(lane.id))[:, :2]
                drawn_m = np.concatenate([[0], np.hypot(*np.diff(shape, axis=0).T).cumsum()])
                distances.append(start_m + drawn_m * lane.length_m / max(drawn_m[-1], 1e-6))
                corners.append(shape)
                start_m += lane.length_m
            along_m = np.arange(0, start_m + _SAMPLE_M, _SAMPLE_M)
            known_m, places = np.concatenate(distances), np.concatenate(corners)
            points = np.column_stack([np.interp(along_m, known_m, axis) for axis in places.T])
            self._paths[key] = along_m, points
        return self._paths[key]

    def _call_neighbour(self, connection: Connection) -> None:
        """Ask the signal at the end of a short link to let its first vehicle go."""
        for link in self._short_links:
            if link.signal != self._layout.id and connection in link.entries:
                for vehicle in self._queue(link, [connection])[:1]:
                    if (head := self._next_head(vehicle, link.signal)) is not None:
                        self._calls[link.signal] = self._world.time_s, head

    def _queue(self, link: _ShortLink, entries: Collection[Connection]) -> list[str]:
        """The vehicles on a short link and on some of the ways into it, the first one first."""
        lanes = [*(lane for entry in entries for lane in entry.via), *link.lanes]
        return [vehicle for lane in lanes for vehicle in self._vehicles_on(lane.id)][::-1]

    def _next_head(self, vehicle: str, signal: str) -> int | None:
        ahead = self._world.sumo.api.vehicle.getNextTLS(vehicle)
        return int(ahead[0][1]) if ahead and ahead[0][0] == signal else None

    @cached_property
    def _linked(self) -> list[tuple[int, int]]:
        """The pairs of heads in series that are near each other, or have a lag."""
        series_m, lags_s = self._layout.geometry.series_m, self._layout.rules.lags_s
        return [pair for pair, m in series_m.items() if m <= NEAR_M or pair in lags_s]

    @cached_property
    def _exits(self) -> dict[str, dict[Lane, float]]:
        """For each exit lane, the lanes on which the front of a vehicle that is leaving can be."""
        world = self._world
        exits = {c.to_lane for own in self._connections.values() for c in own}
        return {lane.id: lanes_after(world.network, lane, _LONGEST_VEHICLE_M, ()) for lane in exits}

    @cached_property
    def _short_links(self) -> list[_ShortLink]:
        world, entries = self._world, dict[Lane, list[Connection]]()
        for connection in (c for own in self._connections.values() for c in own):
            entries.setdefault(connection.to_lane, []).append(connection)
        found = []
        for first, own in entries.items():
            starts_m = lanes_after(world.network, first, NEAR_M, world.barriers)
            last = list(starts_m)[-1]
            onward = world.network.outgoing[link_of(last.id)]
            signal = next((c.signal for c in onward if c in world.barriers), None)
            if signal and signal in world.layouts and starts_m[last] + last.length_m <= NEAR_M:
                found.append(_ShortLink(tuple(own), tuple(starts_m), signal))
        return found
