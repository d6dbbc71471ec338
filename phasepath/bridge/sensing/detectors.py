"""A signal's detectors. They see every vehicle, but not where it wants to go."""

from collections.abc import Callable, Sequence

from phasepath.arrays import FloatArray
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
        by_movement: Callable[[FloatArray], FloatArray],
        by_lane: Callable[[FloatArray], FloatArray],
    ) -> None:
        # The two functions copy these signals' part out of an array for the whole network.
        self._sensors, self._signals = sensors, signals
        self._by_movement, self._by_lane = by_movement, by_lane
        self.range_m = sensors.world.experiment.sensing.detector_range_m
        """The reach of the areas, from the stop line."""
        sensors.advance_loops.install(signals)

    @lazy
    def setback_m(self) -> FloatArray:
        """From each lane's advance loop to its stop line."""
        return self._by_lane(self._sensors.advance_loops.setbacks_m(self._signals))

    @property
    def vehicles(self) -> FloatArray:
        """For each lane, the vehicles in its area."""
        return self._by_lane(self._sensors.readings(self._signals).area_vehicles)

    @property
    def queue(self) -> FloatArray:
        """For each lane, the queued vehicles in its area."""
        return self._by_lane(self._sensors.readings(self._signals).area_queue)

    @property
    def gap_s(self) -> FloatArray:
        """For each lane, the time since a vehicle was over its advance loop."""
        loops = self._sensors.updated(self._sensors.advance_loops, self._signals)
        return self._by_lane(loops.gap_s)

    @property
    def count(self) -> FloatArray:
        """For each movement, the vehicles that have crossed the stop line."""
        loops = self._sensors.updated(self._sensors.stop_line_loops, self._signals)
        return self._by_movement(loops.count)

    @property
    def turning(self) -> FloatArray:
        """For each lane, the vehicles from it that are in the turn bays inside the junction."""
        return self._by_lane(self._sensors.readings(self._signals).turning)

    @property
    def exit_space(self) -> FloatArray:
        """For each movement, the cars that fit behind a queue on its exit; infinite without one."""
        return self._by_movement(self._sensors.readings(self._signals).exit_space)
