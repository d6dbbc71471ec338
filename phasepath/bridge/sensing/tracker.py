"""Which vehicles are heading for a signal, and for which movement: the unfiltered truth."""

import operator
from collections.abc import Collection
from itertools import chain, compress, count

import numpy as np

from phasepath.bridge.sensing.entering import EnteringVehicles
from phasepath.bridge.sensing.held import HeldVehicles
from phasepath.bridge.sensing.targets import Scan, Target, TargetFinder
from phasepath.bridge.world import ROUTE_TRUSTED_S, World
from phasepath.networks.approaches import Stretch, catchment
from phasepath.signals.layout import Layout

_LEAST_RANGE_M = 100.0  # The guard against long reds must see this far, whatever plugins see.


class Tracker:
    """Finds the vehicles that are heading for one signal."""

    def __init__(self, world: World, layout: Layout) -> None:
        self.world, self.layout = world, layout
        config = world.experiment.sensing
        self._sensed_m = config.range_m
        self._range_m = max(config.range_m, config.detector_range_m, _LEAST_RANGE_M)
        self._stretches = catchment(world.network, layout.approaches, self._range_m, world.barriers)
        self._names = [stretch.id for stretch in self._stretches]
        self._finder = TargetFinder(world, layout, self._range_m)
        self.entering = EnteringVehicles(world, self._finder, self._names, self._range_m)
        self.held = HeldVehicles(world, layout, self._finder)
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
        """The vehicles on the road whose next stop line is one of this signal's."""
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
        """Everyone within sensing range: from this second's scan, held, or waiting to enter."""
        near, others = self._sift(scan), self.held.by_this_signal() + self.entering.targets()
        if others:
            return Scan(near.targets + [target for target in others if target.in_range])
        return near

    def wanted(self) -> set[int]:
        """The movements that some vehicle near the signal is heading for."""
        found = {target.movement for target in self.held.targets() + self.entering.targets()}
        for target in self.scan().targets:
            if target.movement not in found and self._is_within(target, self._range_m):
                found.add(target.movement)
        return found

    def is_at_stop(self, target: Target) -> bool:
        """Whether a vehicle stands at one of its planned stops, and so waits for no green."""
        return target.info.has_stops and self.world.sumo.api.vehicle.isStopped(target.vehicle)

    def _sift(self, scan: Scan) -> Scan:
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

    def _is_within(self, target: Target, range_m: float) -> bool:
        """Whether a vehicle is this near its stop line, and not at a bus stop."""
        distance_m: float = target.start_m - self._position_m(target.vehicle)
        return distance_m <= range_m and not self.is_at_stop(target)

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
            world.route(vehicle, fresh=True)
        index += inside_m is not None
        info = world.vehicle_info(vehicle)
        return self._finder.target(vehicle, info, stretch.id, index, inside_m or 0.0)
