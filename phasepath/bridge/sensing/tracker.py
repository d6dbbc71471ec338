"""Which vehicles are heading for a signal, and for which movement: the unfiltered truth."""

import operator
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import chain, compress, count

import numpy as np

from phasepath.arrays import FloatArray, IntArray
from phasepath.bridge.sensing.lazy import lazy
from phasepath.bridge.world import ROUTE_TRUSTED_S, VehicleInfo, World
from phasepath.networks.approaches import Stretch, catchment
from phasepath.signals.layout import Layout

_LEAST_RANGE_M = 100.0  # The guard against long reds must see this far, whatever plugins see.

Passage = tuple[str, int]
"""A vehicle, and the place in its route of the link after the stop line."""


@dataclass(slots=True, eq=False)
class Target:
    """A vehicle on its way to one of the signal's stop lines."""

    vehicle: str
    movement: int
    start_m: float
    """From the start of the stretch that it is on to the stop line."""
    stretch: str
    passage: Passage
    info: VehicleInfo
    in_range: bool
    """Whether it is known to be within sensing range. `Tracker.in_range` brings it up to date."""


class Scan:
    """Some targets, by column. It is kept while they are the same and none changes its link."""

    def __init__(self, targets: list[Target], number: int = 0, new: Sequence[Target] = ()) -> None:
        self.targets, self.number = targets, number
        self.new = new
        """The targets that the scan with the number before did not have."""

    @lazy
    def ids(self) -> list[str]:
        return [target.vehicle for target in self.targets]

    @lazy
    def movement(self) -> IntArray:
        return np.array([target.movement for target in self.targets], np.int64)

    @lazy
    def start_m(self) -> FloatArray:
        return np.array([target.start_m for target in self.targets], np.float64)

    @lazy
    def space_m(self) -> FloatArray:
        types = [target.info.type for target in self.targets]
        return np.array([kind.length_m + kind.min_gap_m for kind in types], np.float64)


class Tracker:
    def __init__(self, world: World, layout: Layout) -> None:
        self.world, self.layout = world, layout
        self._sensed_m = world.experiment.sensing.range_m
        self._range_m = max(self._sensed_m, _LEAST_RANGE_M)
        self._stretches = catchment(world.network, layout.approaches, self._range_m, world.barriers)
        self._names = [stretch.id for stretch in self._stretches]
        self._vehicles_on = world.sumo.getter("edge", "getLastStepVehicleIDs")
        self._position_m = world.sumo.getter("vehicle", "getLanePosition")
        self._route_index = world.sumo.getter("vehicle", "getRouteIndex")
        turns = [(m.from_link, m.to_link) for m in layout.movements]
        # Where one turn has several heads, the movement changes with the lane.
        self._by_lane = {self._names.index(turn[0]) for turn in turns if turns.count(turn) > 1}
        self._on: list[tuple[str, ...]] = [()] * len(self._names)
        """The vehicles on each stretch."""
        self._known: list[dict[str, Target | None]] = [{} for _ in self._names]
        self._targets: list[list[Target]] = [[] for _ in self._names]
        self._scan = self._sifted = self._in_range = Scan([])
        self._doubtful: list[Target] = []
        self._scanned_s = self._cleared_s = -np.inf

    def scan(self) -> Scan:
        world = self.world
        time_s = world.time_s
        if time_s != self._scanned_s:
            now_on = list(map(self._vehicles_on, self._names))
            stale: Collection[int] = ()
            if time_s - self._cleared_s >= ROUTE_TRUSTED_S:
                self._cleared_s, stale = time_s, self._occupied()
            elif self._by_lane or world.route_changed_s:
                stale = self._undecided()
            self._scanned_s = time_s
            if stale or now_on != self._on:
                self._rescan(now_on, stale)
        return self._scan

    def in_range(self, scan: Scan) -> Scan:
        """Those of this second's scan that are within sensing range.

        Nobody drives backwards, so only those out of range and those with stops need a look.
        """
        changed = scan is not self._sifted
        if changed:
            self._sifted = scan
            self._doubtful = [t for t in scan.targets if not t.in_range or t.info.has_stops]
            if not self._doubtful:
                self._in_range = scan
                return scan
        for target in self._doubtful:
            if self._is_within(target, self._sensed_m) != target.in_range:
                target.in_range, changed = not target.in_range, True
        if changed:
            self._in_range = Scan([target for target in scan.targets if target.in_range])
        return self._in_range

    def wanted(self) -> set[int]:
        """The movements that some vehicle near the signal is heading for."""
        found = set()
        for target in self.scan().targets:
            if target.movement not in found and self._is_within(target, self._range_m):
                found.add(target.movement)
        return found

    def _is_within(self, target: Target, range_m: float) -> bool:
        """Whether a vehicle is this near its stop line, and not at a bus stop."""
        return bool(target.start_m - self._position_m(target.vehicle) <= range_m) and not (
            target.info.has_stops and self.world.sumo.api.vehicle.isStopped(target.vehicle)
        )

    def _occupied(self) -> list[int]:
        return list(compress(count(), self._on))

    def _undecided(self) -> list[int]:
        """The stretches on which a vehicle may have changed its lane or been given a new route."""
        changed_s = self.world.route_changed_s
        return [
            place
            for place in self._occupied()
            if place in self._by_lane or changed_s.get(self._names[place], -1) >= self._scanned_s
        ]

    def _rescan(self, now_on: list[tuple[str, ...]], stale: Collection[int]) -> None:
        for place in stale:
            self._on[place], self._known[place], self._targets[place] = (), {}, []
        new = []
        for place in compress(count(), map(operator.ne, now_on, self._on)):
            before, here = self._known[place], {}
            for vehicle in now_on[place]:
                if vehicle in before:
                    here[vehicle] = before[vehicle]
                else:
                    here[vehicle] = target = self._resolve(vehicle, self._stretches[place])
                    if target:
                        new.append(target)
            self._known[place], self._targets[place] = here, list(filter(None, here.values()))
        self._on = now_on
        self._scan = Scan(list(chain.from_iterable(self._targets)), self._scan.number + 1, new)

    def _resolve(self, vehicle: str, stretch: Stretch) -> Target | None:
        world, inside_m = self.world, stretch.inside_m
        route, index = world.route(vehicle), self._route_index(vehicle)
        if index >= len(route) or (inside_m is None and route[index] != stretch.id):
            route = world.route(vehicle, fresh=True)
        index += inside_m is not None
        distance_m, limit_m = inside_m or 0.0, None
        for place in range(index + 1, len(route)):
            turn = route[place - 1], route[place]
            distance_m += world.length_m[turn[0]]
            if held := world.signal_turns.get(turn):
                signal, movements = held
                if signal != self.layout.id:
                    return None
                movement = (
                    movements[0] if len(movements) == 1 else self._by_its_lane(vehicle, movements)
                )
                info, near = world.vehicle_info(vehicle), distance_m <= self._sensed_m
                return Target(
                    vehicle, movement, distance_m, stretch.id, (vehicle, place), info, near
                )
            limit_m = limit_m or distance_m + self._range_m
            distance_m += world.turn_m.get(turn, 0.0)
            if distance_m > limit_m:
                break
        return None

    def _by_its_lane(self, vehicle: str, movements: tuple[int, ...]) -> int:
        lane = self.world.sumo.api.vehicle.getLaneID(vehicle)
        vehicle_class = self.world.vehicle_info(vehicle).type.vehicle_class

        def fit(movement: int) -> tuple[bool, bool]:
            connections = self.layout.movements[movement].connections
            return (
                any(vehicle_class in connection.allows for connection in connections),
                any(connection.from_lane.id == lane for connection in connections),
            )

        return max(movements, key=fit)
