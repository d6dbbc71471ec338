"""Which vehicles are heading for a signal, and for which movement: the unfiltered truth."""

import itertools
import operator
from collections.abc import Collection, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from phasepath.arrays import BoolArray, FloatArray, IntArray
from phasepath.bridge.world import ROUTE_TRUSTED_S, Facts, World
from phasepath.networks.approaches import Stretch, catchment
from phasepath.networks.layout import Layout

_LEAST_RANGE_M = 100.0  # The guard against long reds must see this far, whatever plugins see.
_SECOND = operator.itemgetter(1)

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

    def __init__(self, targets: list[Target], number: int = 0, new: Sequence[Target] = ()) -> None:
        self.targets, self.number = targets, number
        self.new = new
        """The targets that the scan with the number before did not have."""
        columns: list[tuple[Any, ...]] = list(zip(*targets, strict=True)) or [()] * 8
        self.ids: tuple[str, ...] = columns[0]
        self.movement: IntArray = np.fromiter(columns[1], np.int64, len(targets))
        self.start_m: FloatArray = np.fromiter(columns[2], np.float64, len(targets))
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
        stretches = catchment(world.network, layout.approaches, self.range_m, world.barriers)
        self._stretches = {stretch.id: stretch for stretch in stretches}
        self._vehicles_on = world.sumo.getter("edge", "getLastStepVehicleIDs")
        self._position_m = world.sumo.getter("vehicle", "getLanePosition")
        self._route_index = world.sumo.getter("vehicle", "getRouteIndex")
        turns = [(m.from_link, m.to_link) for m in layout.movements]
        # Where one turn has several heads, the movement changes with the lane.
        self._by_lane = {turn[0] for turn in turns if turns.count(turn) > 1}
        self._on: dict[str, tuple[str, ...]] = {}
        """The vehicles on each stretch that has any."""
        self._known: dict[str, dict[str, Target | None]] = {}
        self._scan, self._distance_m = Scan([]), np.zeros(0)
        self._scanned_s = self._measured_s = self._cleared_s = -np.inf

    def scan(self) -> Scan:
        time_s = self.world.time_s
        if time_s != self._scanned_s:
            names = self._stretches
            now_on = dict(filter(_SECOND, zip(names, map(self._vehicles_on, names), strict=True)))
            stale = self._stale()
            self._scanned_s = time_s
            if stale or now_on != self._on:
                self._rescan(now_on, stale)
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

    def _stale(self) -> Collection[str]:
        """The stretches on which a vehicle may have changed its mind."""
        if self.world.time_s - self._cleared_s >= ROUTE_TRUSTED_S:
            self._cleared_s = self.world.time_s
            return self._on
        stale = self._by_lane and self._by_lane & self._on.keys()
        if changed_s := self.world.route_changed_s:
            return stale | {name for name in self._on if changed_s.get(name, -1) >= self._scanned_s}
        return stale

    def _rescan(self, now_on: dict[str, tuple[str, ...]], stale: Collection[str]) -> None:
        known: dict[str, dict[str, Target | None]] = {}
        new = []
        for name, vehicles in now_on.items():
            if name not in self._on or name in stale:
                before = {}
            else:
                before = known[name] = self._known[name]
                if vehicles == self._on[name]:
                    continue
            here = known[name] = {}
            for vehicle in vehicles:
                if vehicle in before:
                    here[vehicle] = before[vehicle]
                else:
                    here[vehicle] = target = self._resolve(vehicle, self._stretches[name])
                    if target:
                        new.append(target)
        self._on, self._known = now_on, known
        found = itertools.chain.from_iterable(map(dict.values, known.values()))
        self._scan = Scan(list(filter(None, found)), self._scan.number + 1, new)

    def _resolve(self, vehicle: str, stretch: Stretch) -> Target | None:
        world = self.world
        route, index = world.route(vehicle), self._route_index(vehicle)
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
