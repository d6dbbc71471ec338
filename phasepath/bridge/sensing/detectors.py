"""A signal's detectors. They see every vehicle, but not where it wants to go."""

from collections.abc import Sequence

import numpy as np

from phasepath.arrays import FloatArray, IntArray
from phasepath.bridge.sensing.lazy import lazy
from phasepath.bridge.sensing.sensors import Sensors


class Detectors:
    """Areas and loops on each of `signal.lanes`, and loops behind the stop lines.

    The loops count from the second in which they are first read. Where a lane feeds several
    stop-line lanes, a vehicle on it is split evenly among them. A vehicle that waits behind an
    entry, or before a lane that is too short to hold it, is split among its movement's lanes.
    """

    def __init__(
        self,
        sensors: Sensors,
        signals: Sequence[int],
        movements: slice | IntArray,
        lanes: slice | IntArray,
    ) -> None:
        self._sensors, self._signals = sensors, signals
        self._movements, self._lanes = movements, lanes
        self.range_m = sensors.world.experiment.sensing.detector_range_m
        """The reach of the areas, from the stop line."""
        sensors.advance_loops.install(lanes)

    @lazy
    def setback_m(self) -> FloatArray:
        """From each lane's advance loop to its stop line."""
        by_number = self._sensors.network.by_number
        return np.concatenate([[], *(by_number[number].setback_m for number in self._signals)])

    @property
    def vehicles(self) -> FloatArray:
        """For each lane, the vehicles in its area."""
        return self._sensors.readings(self._signals).area_vehicles[self._lanes].copy()

    @property
    def queue(self) -> FloatArray:
        """For each lane, the queued vehicles in its area."""
        return self._sensors.readings(self._signals).area_queue[self._lanes].copy()

    @property
    def gap_s(self) -> FloatArray:
        """For each lane, the time since a vehicle was over its advance loop."""
        loops = self._sensors.updated(self._sensors.advance_loops, self._signals)
        gap_s: FloatArray = self._sensors.world.time_s - loops.actuated_s[self._lanes]
        return gap_s

    @property
    def count(self) -> FloatArray:
        """For each movement, the vehicles that have crossed the stop line."""
        loops = self._sensors.updated(self._sensors.stop_line_loops, self._signals)
        return loops.count[self._movements].copy()

    @property
    def turning(self) -> FloatArray:
        """For each lane, the vehicles from it that are in the turn bays inside the junction."""
        return self._sensors.readings(self._signals).turning[self._lanes].copy()

    @property
    def exit_space(self) -> FloatArray:
        """For each movement, the cars that fit behind a queue on its exit; infinite without one."""
        return self._sensors.readings(self._signals).exit_space[self._movements].copy()
