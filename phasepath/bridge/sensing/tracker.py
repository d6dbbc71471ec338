"""Which vehicles are heading for a signal, and for which movement: the unfiltered truth."""

import itertools
import operator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from phasepath.arrays import BoolArray, FloatArray, IntArray
from phasepath.bridge.world import ROUTE_TRUSTED_S, Facts, World
from phasepath.networks.approaches import Stretch, catchment
from phasepath.networks.layout import Layout

_LEAST_RANGE_M = 100.0  # The guard against long reds must see this far, whatever plugins see.


Passage = tuple[str, int]
"""A vehicle, and the place in its route of the link after the stop line."""


class Target(NamedTuple):
    """A vehicle on its way to one of the signal's stop lines."""

    vehicle: str
    movement: int
    start_m: float
    """From the start of the stretch that it is on to the stop line."""
    stretch: str
    passage: Passage
    space_m: float
    has_stops: bool
    facts: Facts


class Scan:
    """The targets at one moment, by column. It is kept while none of them changes its link."""

    def __init__(self, targets: list[Target]) -> None:
        self.targets = targets
        columns: list[tuple[Any, ...]] = list(zip(*targets, strict=True)) or [()] * 8
        self.ids: tuple[str, ...] = columns[0]
        self.movement: IntArray = np.array(columns[1], np.int64)
        self.start_m: FloatArray = np.array(columns[2], np.float64)
        self.stretches: tuple[str, ...] = columns[3]
        self.passages: tuple[Passage, ...] = columns[4]
        self.space_m: tuple[float, ...] = columns[5]
        self.with_stops = list(itertools.compress(range(len(targets)), columns[6]))

    @cached_property
    def connected(self) -> BoolArray:
        return np.array([target.facts.connected for target in self.targets], dtype=bool)


class Tracker:
    def __init__(self, world: World, layout: Layout) -> None:
        self.world, self.layout = world, layout
        self.range_m = max(world.experiment.sensing.range_m, _LEAST_RANGE_M)
        self._stretches = catchment(world.network, layout.approaches, self.range_m, world.barriers)
        self._names = [stretch.id for stretch in self._stretches]
        self._vehicles_on = world.sumo.getter("edge", "getLastStepVehicleIDs")
        self._position_m = world.sumo.getter("vehicle", "getLanePosition")
        turns = [(m.from_link, m.to_link) for m in layout.movements]
        # Where one turn has several heads, the movement changes with the lane.
        by_lane = {turn[0] for turn in turns if turns.count(turn) > 1}
        self._by_lane = [index for index, name in enumerate(self._names) if name in by_lane]
        self._on: list[tuple[str, ...]] = [()] * len(self._names)
        self._known: list[dict[str, Target | None]] = [{} for _ in self._names]
        self._scan, self._distance_m = Scan([]), np.zeros(0)
        self._scanned_s = self._measured_s = self._cleared_s = -np.inf

    def scan(self) -> Scan:
        time_s = self.world.time_s
        if time_s == self._scanned_s:
            return self._scan
        now_on = list(map(self._vehicles_on, self._names))
        stale = self._stale()
        self._scanned_s = time_s
        if stale or now_on != self._on:
            changed = itertools.compress(itertools.count(), map(operator.ne, now_on, self._on))
            for index in stale.union(changed):
                known, stretch = self._known[index], self._stretches[index]
                if index in stale:
                    known.clear()
                self._known[index] = {
                    v: known[v] if v in known else self._resolve(v, stretch) for v in now_on[index]
                }
            self._on = now_on
            found = itertools.chain.from_iterable(map(dict.values, filter(None, self._known)))
            self._scan = Scan(list(filter(None, found)))
        return self._scan

    def distance_m(self) -> FloatArray:
        """From each vehicle of the scan to its stop line; infinite while it is at a bus stop."""
        if self._measured_s != self.world.time_s:
            scan = self.scan()
            positions = np.fromiter(map(self._position_m, scan.ids), np.float64, len(scan.ids))
            self._distance_m, self._measured_s = scan.start_m - positions, self.world.time_s
            for index in scan.with_stops:
                if self.world.sumo.api.vehicle.isStopped(scan.ids[index]):
                    self._distance_m[index] = np.inf
        return self._distance_m

    def wanted(self) -> set[int]:
        """The movements that some vehicle within range is heading for."""
        return set(self.scan().movement[self.distance_m() <= self.range_m].tolist())

    def _stale(self) -> set[int]:
        """The stretches on which a vehicle may have changed its mind."""
        if self.world.time_s - self._cleared_s >= ROUTE_TRUSTED_S:
            self._cleared_s = self.world.time_s
            return {index for index, vehicles in enumerate(self._on) if vehicles}
        stale = {index for index in self._by_lane if self._on[index]}
        if changed_s := self.world.route_changed_s:
            since_s = self._scanned_s
            stale.update(i for i, n in enumerate(self._names) if changed_s.get(n, -1) >= since_s)
        return stale

    def _resolve(self, vehicle: str, stretch: Stretch) -> Target | None:
        world = self.world
        route, index = world.route(vehicle), world.sumo.api.vehicle.getRouteIndex(vehicle)
        if index >= len(route) or (stretch.inside_m is None and route[index] != stretch.id):
            route = world.route(vehicle, fresh=True)
        index += stretch.inside_m is not None
        distance_m, limit_m = stretch.inside_m or 0.0, None
        for place in range(index, len(route) - 1):
            turn = route[place], route[place + 1]
            distance_m += world.network.links[turn[0]].length_m
            limit_m = limit_m or distance_m + self.range_m
            if turn in world.signal_turns:
                signal, movements = world.signal_turns[turn]
                if signal != self.layout.id:
                    return None
                facts = world.facts(vehicle)
                movement = (
                    movements[0] if len(movements) == 1 else self._by_its_lane(vehicle, movements)
                )
                where = distance_m, stretch.id, (vehicle, place + 1)
                space_m = facts.type.length_m + facts.type.min_gap_m
                return Target(vehicle, movement, *where, space_m, facts.has_stops, facts)
            distance_m += world.turn_m.get(turn, 0.0)
            if distance_m > limit_m:
                break
        return None

    def _by_its_lane(self, vehicle: str, movements: tuple[int, ...]) -> int:
        lane = self.world.sumo.api.vehicle.getLaneID(vehicle)
        vehicle_class = self.world.facts(vehicle).type.vehicle_class

        def fit(movement: int) -> tuple[bool, bool]:
            connections = self.layout.movements[movement].connections
            return (
                any(vehicle_class in connection.allows for connection in connections),
                any(connection.from_lane.id == lane for connection in connections),
            )

        return max(movements, key=fit)
