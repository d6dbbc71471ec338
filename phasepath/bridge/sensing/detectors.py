"""A signal's detectors. They see every vehicle, but not where it wants to go."""

import itertools
from collections import Counter
from collections.abc import Callable
from functools import cached_property

import numpy as np

from phasepath.arrays import FloatArray
from phasepath.bridge.sensing.held import LONGEST_VEHICLE_M
from phasepath.bridge.sensing.targets import QUEUE_SPEED_MPS, Passage, Scan, Target
from phasepath.bridge.sensing.tracker import Tracker
from phasepath.networks.approaches import lanes_after, lanes_before
from phasepath.networks.storage import VEHICLE_SPACE_M

_CAR_M = 5.0

_Chain = list[tuple[str, float]]
"""The lanes of a road, each with the distance to its start."""


class Detectors:
    """Areas and loops on each of `signal.lanes`, and loops behind the stop lines.

    The loops count from the second in which they are first read. Where a lane feeds several
    stop-line lanes, a vehicle on it is split evenly among them. A vehicle that waits behind an
    entry, or before a lane that is too short to hold it, is split among its movement's lanes.
    """

    def __init__(self, tracker: Tracker) -> None:
        self._tracker, self._world = tracker, tracker.world
        world, lanes = tracker.world, tracker.layout.lanes
        config = world.experiment.sensing
        self.range_m = config.detector_range_m
        """The reach of the areas, from the stop line."""
        setbacks_m = [config.setback_s * lane.speed_mps for lane in lanes]
        chains = [
            lanes_before(world.network, lane, max(self.range_m, setback_m), world.barriers)
            for lane, setback_m in zip(lanes, setbacks_m, strict=True)
        ]
        self.setback_m: FloatArray = np.minimum(setbacks_m, [max(c.values()) for c in chains])
        """From each lane's advance loop to its stop line."""
        sharing = Counter(name for chain in chains for name in chain)
        self._covered = [
            (index, name, start_m, 1 / sharing[name])
            for index, chain in enumerate(chains)
            for name, start_m in chain.items()
        ]
        self._short = {
            index
            for index, movement in enumerate(tracker.layout.movements)
            if movement.lanes[0].length_m < LONGEST_VEHICLE_M
        }
        """The movements whose first vehicle may have to wait on a side road or in a junction."""
        self._lanes_of = [list(map(lanes.index, m.lanes)) for m in tracker.layout.movements]
        self._vehicles_on = world.sumo.getter("lane", "getLastStepVehicleIDs")
        self._position_m = world.sumo.getter("vehicle", "getLanePosition")
        self._speed_mps = world.sumo.getter("vehicle", "getSpeed")
        self._seen: list[tuple[int, float, float, float]] = []
        self._seen_s = -np.inf
        self._on: list[Callable[[], None]] = []
        self._counted: Scan | None = None
        self._count = np.zeros(len(tracker.layout.movements))
        self._heading: dict[Passage, int] = {}
        self._actuated_s = np.full(len(lanes), world.time_s)

    @property
    def vehicles(self) -> FloatArray:
        """For each lane, the vehicles in its area."""
        return self._in_areas(np.inf)

    @property
    def queue(self) -> FloatArray:
        """For each lane, the queued vehicles in its area."""
        return self._in_areas(QUEUE_SPEED_MPS)

    @property
    def gap_s(self) -> FloatArray:
        """For each lane, the time since a vehicle was over its advance loop."""
        self._switch_on(self._time_gaps)
        return np.array(self._world.time_s - self._actuated_s)

    @property
    def count(self) -> FloatArray:
        """For each movement, the vehicles that have crossed the stop line."""
        self._switch_on(self._count_crossings)
        return self._count.copy()

    @property
    def turning(self) -> FloatArray:
        """For each lane, the vehicles from it that are in the turn bays inside the junction."""
        found = np.zeros(len(self.setback_m))
        for lane, bay in self._bays:
            if vehicles := self._vehicles_on(bay):
                found[lane] += len(vehicles)
        return found

    @property
    def exit_space(self) -> FloatArray:
        """For each movement, the cars that fit behind a queue on its exit; infinite without one."""
        chains, lanes_of = self._exits
        space = list(map(self._space, chains))
        if min(space, default=np.inf) == np.inf:
            return np.array([np.inf] * len(lanes_of))
        return np.array([sum(map(space.__getitem__, lanes)) for lanes in lanes_of])

    def _time_gaps(self) -> None:
        setbacks_m = self.setback_m.tolist()
        for lane, distance_m, speed_mps, _ in self._look():
            # Its front is past the loop, and a second ago its back was not.
            if distance_m <= setbacks_m[lane] <= distance_m + speed_mps + _CAR_M:
                self._actuated_s[lane] = self._world.time_s

    def _count_crossings(self) -> None:
        scan = self._tracker.scan()
        if scan is self._counted:
            return
        heading = {target.passage: target.movement for target in scan.targets}
        for vehicle, exit_index in self._heading.keys() - heading.keys():
            movement = self._heading[vehicle, exit_index]
            self._count[movement] += self._has_crossed(vehicle, exit_index, movement)
        self._heading, self._counted = heading, scan

    def _switch_on(self, loops: Callable[[], None]) -> None:
        if loops not in self._on:
            self._on.append(loops)
            self._world.each_second.append(loops)
            loops()

    def _has_crossed(self, vehicle: str, exit_index: int, movement: int) -> bool:
        """Whether a vehicle that no longer heads for a movement took it, or was sent elsewhere."""
        if not self._world.knows(vehicle):
            return True
        turn = self._tracker.layout.movements[movement]
        taken = self._world.route(vehicle)[exit_index - 1 : exit_index + 1]
        return taken == (turn.from_link, turn.to_link)

    def _look(self) -> list[tuple[int, float, float, float]]:
        """The lane, distance, speed and weight of each vehicle on the covered lanes."""
        if self._seen_s != self._world.time_s:
            self._seen_s = self._world.time_s
            self._seen, covered = [], set()
            for lane, name, start_m, weight in self._covered:
                for vehicle in self._vehicles_on(name):
                    distance_m = start_m - self._position_m(vehicle)
                    self._seen.append((lane, distance_m, self._speed_mps(vehicle), weight))
                    covered.add(vehicle)
            for target, distance_m in self._waiting_outside(covered):
                lanes = self._lanes_of[target.movement]
                self._seen += [(lane, distance_m, 0.0, 1 / len(lanes)) for lane in lanes]
        return self._seen

    def _waiting_outside(self, covered: set[str]) -> list[tuple[Target, float]]:
        """Those who wait for this signal but are not on a covered lane, with their distances."""
        tracker = self._tracker
        on_road = tracker.held.by_this_signal()
        if self._short:
            on_road += [
                target
                for target in tracker.scan().targets
                if target.movement in self._short
                and target.vehicle not in covered
                and self._speed_mps(target.vehicle) < QUEUE_SPEED_MPS
                and not tracker.is_at_stop(target)
            ]
        found = [(target, target.start_m - self._position_m(target.vehicle)) for target in on_road]
        return found + [(target, target.start_m) for target in tracker.entering.targets()]

    def _in_areas(self, below_mps: float) -> FloatArray:
        found = [0.0] * len(self.setback_m)
        for lane, distance_m, speed_mps, weight in self._look():
            if distance_m <= self.range_m and speed_mps < below_mps:
                found[lane] += weight
        return np.array(found)

    @cached_property
    def _bays(self) -> list[tuple[int, str]]:
        layout = self._tracker.layout
        connections = (c for movement in layout.movements for c in movement.connections)
        return [(layout.lanes.index(c.from_lane), c.bay.id) for c in connections if c.bay]

    @cached_property
    def _exits(self) -> tuple[list[_Chain], list[list[int]]]:
        """The exit lanes' roads, and which of them each movement leads to."""
        world, movements = self._world, self._tracker.layout.movements
        own = [dict.fromkeys(c.to_lane for c in movement.connections) for movement in movements]
        exits = list(dict.fromkeys(itertools.chain(*own)))
        roads = (lanes_after(world.network, lane, self.range_m, world.barriers) for lane in exits)
        return (
            [[(lane.id, start_m) for lane, start_m in road.items()] for road in roads],
            [[exits.index(lane) for lane in lanes] for lanes in own],
        )

    def _space(self, chain: _Chain) -> float:
        moving = 0
        for lane, start_m in chain:
            for vehicle in self._vehicles_on(lane):  # The last to have entered comes first.
                if self._speed_mps(vehicle) < QUEUE_SPEED_MPS:
                    front_m = start_m + self._position_m(vehicle)
                    space = max((front_m - _CAR_M) / VEHICLE_SPACE_M - moving, 0.0)
                    return space if front_m <= self.range_m else np.inf
                moving += 1
        return np.inf
