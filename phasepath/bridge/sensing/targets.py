"""The signal and the movement that each vehicle is heading for: the unfiltered truth."""

from collections.abc import Mapping
from functools import cached_property
from itertools import chain, count, repeat
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from phasepath.bridge.backend import Getter
from phasepath.bridge.sensing.snapshot import Snapshot, WatchedLanes
from phasepath.bridge.sensing.surroundings import Surroundings, tracking_range_m
from phasepath.bridge.world import ROUTE_TRUSTED_S, VehicleInfo, World
from phasepath.networks.roads import link_of

NOBODY = -1
"""The signal of a vehicle that is heading for none of those that are watched."""

# `signal.vehicles` has those in the catchment first, then the held ones, then the entering ones.
HELD, ENTERING, RANKS = 2**20, 2**20 + 1, 2**20 + 2


class Target(NamedTuple):
    """The stop line that a vehicle is heading for. It holds while the vehicle is on one lane."""

    signal: int = NOBODY
    order: int = -1
    """The signal's number times `RANKS`, plus the rank of the vehicle's lane."""
    movement: int = 0
    """An index among the signal's movements."""
    network_movement: int = 0
    """The same movement's index in the network's arrays."""
    lane: int = -1
    """The index of the stop-line lane that its own leads to, or -1."""
    start_m: float = np.inf
    """From the start of its own lane to the stop line."""
    exit_index: int = 0
    """The place in its route of the link after the stop line."""
    type_number: int = 0
    space_m: float = 0.0
    connected: bool = False
    has_stops: bool = False
    undetected: bool = False
    """Whether it is off the detectors, before a lane that may be too short to hold it."""
    uncounted: bool = False
    """Whether it has yet to be counted for the turning ratios."""


Targets = NDArray[Any]
"""A table with a row for each vehicle, and the columns of `Target`."""

_COLUMNS = np.dtype(list(Target.__annotations__.items()), align=True)
NO_TARGET = Target()


def table_of(targets: list[Target]) -> Targets:
    return np.array(targets, _COLUMNS)


class TargetFinder:
    """Follows a vehicle's route to the first stop line, if that is a watched signal's."""

    def __init__(self, world: World, signals: Mapping[str, Surroundings]) -> None:
        self._world, self._signals = world, signals
        self._range_m = tracking_range_m(world.experiment.sensing)

    def target(
        self,
        info: VehicleInfo,
        lane: str,
        index: int,
        distance_m: float,
        rank: int | None = None,
    ) -> Target:
        """The link at `index` in the route begins `distance_m` after the start of `lane`.

        The lane must be in the signal's catchment, unless the `rank` is `HELD`.
        """
        world, route, limit_m = self._world, info.route, None
        for place in range(index + 1, len(route)):
            turn = route[place - 1], route[place]
            distance_m += world.length_m[turn[0]]
            if stop_line := world.signal_turns.get(turn):
                break
            limit_m = limit_m or distance_m + self._range_m
            distance_m += world.turn_m.get(turn, 0.0)
            if distance_m > limit_m:
                return NO_TARGET
        else:
            return NO_TARGET
        signal, movements = self._signals.get(stop_line[0]), stop_line[1]
        if signal is None or (rank != HELD and lane not in signal.rank):
            return NO_TARGET
        movement = movements[0]
        if len(movements) > 1:
            movement = _by_lane(signal, movements, info, "" if rank == ENTERING else lane)
        return Target(
            signal.number,
            signal.number * RANKS + (rank or signal.rank[lane]),
            movement,
            signal.movements.start + movement,
            -1 if rank == ENTERING else signal.leads_to.get(lane, -1),
            distance_m,
            place,
            info.type_number,
            info.type.space_m,
            info.connected,
            info.has_stops,
            signal.is_short[movement] and lane not in signal.covering,
            info.connected and (signal.number, place) not in info.counted_at,
        )


class Tracker:
    """Keeps the targets of the vehicles on the watched lanes from one snapshot to the next.

    Only a vehicle that has changed its lane or its route costs a step in Python.
    """

    def __init__(
        self,
        world: World,
        lanes: WatchedLanes,
        finder: TargetFinder,
        catchment: Mapping[str, float | None],
    ) -> None:
        self._world, self._finder = world, finder
        self._places = [
            (lane, link_of(lane), catchment[lane]) if lane in catchment else None
            for lane in lanes.ids
        ]
        # Both arrays end with a row that stands for any vehicle which was not there.
        self._table, self._lane = table_of([NO_TARGET]), np.array([-1])
        self._checked_s = -np.inf
        self.row_of: dict[str, int] = {}
        self.changed: list[tuple[str, Target]] = []
        """The vehicles whose targets were found anew in the latest update."""

    def update(self, snapshot: Snapshot) -> Targets:
        """The targets, in the rows of the snapshot."""
        world, ids, row_before = self._world, snapshot.ids, self.row_of
        if world.time_s - self._checked_s >= ROUTE_TRUSTED_S:
            self._checked_s = world.time_s
            for vehicle in filter(world.knows, ids):
                world.route(vehicle)
        if row_before:  # A new tracker has nothing to forget, and leaves the news to the old one.
            while world.rerouted:
                row_before.pop(world.rerouted.pop(), None)
        rows = map(row_before.get, chain(ids, [""]), repeat(-1))
        before = np.fromiter(rows, np.int64, len(ids) + 1)
        table, lane = self._table.take(before), self._lane[before]
        (moved,) = (lane[:-1] != snapshot.lane).nonzero()
        self.changed = []
        if len(moved):
            lane[:-1] = snapshot.lane
            vehicles = [ids[row] for row in moved.tolist()]
            found = list(map(self._find, vehicles, lane[moved].tolist()))
            table.put(moved, table_of(found))
            self.changed = list(zip(vehicles, found, strict=True))
        self._table, self._lane, self.row_of = table, lane, dict(zip(ids, count()))
        return table[:-1]

    @cached_property
    def _route_index(self) -> Getter:
        return self._world.sumo.getter("vehicle", "getRouteIndex")

    def _find(self, vehicle: str, lane_number: int) -> Target:
        place = self._places[lane_number]
        if place is None:
            return NO_TARGET
        world, (lane, link, inside_m) = self._world, place
        info, index = world.vehicle_info(vehicle), self._route_index(vehicle)
        is_off_route = index >= len(info.route) or (inside_m is None and info.route[index] != link)
        if is_off_route or world.time_s - info.route_read_s >= ROUTE_TRUSTED_S:
            world.route(vehicle, fresh=True)
        return self._finder.target(info, lane, index + (inside_m is not None), inside_m or 0.0)


def _by_lane(signal: Surroundings, movements: tuple[int, ...], info: VehicleInfo, lane: str) -> int:
    """Where one turn has several heads, the movement that a vehicle's class and lane fit best."""

    def fit(movement: int) -> tuple[bool, bool]:
        connections = signal.layout.movements[movement].connections
        return (
            any(info.type.vehicle_class in connection.allows for connection in connections),
            any(connection.from_lane.id == lane for connection in connections),
        )

    return max(movements, key=fit)
