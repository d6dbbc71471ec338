"""The loop detectors, which must not miss a second once a plugin has read them."""

from collections.abc import Collection

import numpy as np

from phasepath.arrays import FloatArray
from phasepath.bridge.sensing.exits import CAR_M
from phasepath.bridge.sensing.readings import Readings
from phasepath.bridge.sensing.surroundings import NetworkSurroundings
from phasepath.bridge.sensing.targets import Target
from phasepath.bridge.world import World


class AdvanceLoops:
    """The loops before the stop lines."""

    def __init__(self, world: World, network: NetworkSurroundings) -> None:
        self._world, self._network = world, network
        self.signals: set[int] = set()
        """Those whose loops are switched on."""
        self.gap_s = np.zeros(network.lane_count)
        """For each lane, the time since a vehicle was over its loop, or since `install`."""
        self._actuated_s = np.zeros(network.lane_count)
        self._setback_m = np.full(network.lane_count, np.nan)
        self._installed: set[int] = set()

    def install(self, numbers: Collection[int]) -> None:
        """Start the clocks of some signals' loops, unless they are running."""
        for number in set(numbers) - self._installed:
            self._installed.add(number)
            self._actuated_s[self._network.by_number[number].lanes] = self._world.time_s

    def setbacks_m(self, numbers: Collection[int]) -> FloatArray:
        """From each loop to its stop line. Only the lanes of these signals are filled in."""
        setbacks_m = np.zeros(self._network.lane_count)
        for number in numbers:
            signal = self._network.by_number[number]
            setbacks_m[signal.lanes] = signal.setback_m
        return setbacks_m

    def switch_on(self, numbers: set[int], readings: Readings) -> None:
        self.signals |= numbers
        for number in numbers:
            signal = self._network.by_number[number]
            self._setback_m[signal.lanes] = signal.setback_m
        self.update(readings)

    def update(self, readings: Readings) -> None:
        lane, distance_m, speed_mps, _ = readings.detections
        setback_m = self._setback_m[lane]
        # Its front is past the loop, and a second ago its back was not.
        is_over = (distance_m <= setback_m) & (setback_m <= distance_m + speed_mps + CAR_M)
        self._actuated_s[lane[is_over]] = self._world.time_s
        self.gap_s = self._world.time_s - self._actuated_s


class StopLineLoops:
    """The loops behind the stop lines."""

    def __init__(self, world: World, network: NetworkSurroundings) -> None:
        self._world, self._network = world, network
        self.signals: set[int] = set()
        """Those whose loops are switched on."""
        self.count = np.zeros(network.movement_count)
        """For each movement, the vehicles that have crossed."""
        self._heading: dict[str, Target] = {}

    def switch_on(self, numbers: set[int], readings: Readings) -> None:
        self.signals |= numbers
        for row in np.isin(readings.targets["signal"], list(numbers)).nonzero()[0].tolist():
            self._heading[readings.snapshot.ids[row]] = Target(*readings.targets[row].item())

    def update(self, readings: Readings) -> None:
        _, tracker, heading = readings.targets, readings.coverage.tracker, self._heading
        for vehicle in heading.keys() - tracker.row_of.keys():
            self._count_if_crossed(vehicle, heading.pop(vehicle))
        for vehicle, new in tracker.changed:
            old = heading.pop(vehicle, None)
            if old and (old.signal != new.signal or old.exit_index != new.exit_index):
                self._count_if_crossed(vehicle, old)
            if new.signal in self.signals:
                heading[vehicle] = new

    def _count_if_crossed(self, vehicle: str, target: Target) -> None:
        """A vehicle that no longer heads for a movement has taken it, or was sent elsewhere."""
        if self._world.knows(vehicle):
            turn = self._network.by_number[target.signal].layout.movements[target.movement]
            taken = self._world.route(vehicle)[target.exit_index - 1 : target.exit_index + 1]
            if taken != (turn.from_link, turn.to_link):
                return
        self.count[target.network_movement] += 1
