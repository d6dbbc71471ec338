"""What connected vehicles tell a signal, within the set share, range, delay and loss."""

from collections.abc import Sequence

import numpy as np

from phasepath.arrays import BoolArray, FloatArray, IntArray
from phasepath.bridge.sensing.lazy import lazy
from phasepath.bridge.sensing.reports import Reports
from phasepath.bridge.sensing.snapshot import QUEUE_SPEED_MPS, pick
from phasepath.bridge.world import VehicleType


class Vehicles:
    """The connected vehicles that are heading for a signal. Each array has one entry for each."""

    def __init__(self, reports: Reports, rows: slice | IntArray) -> None:
        self._reports, self._rows = reports, rows
        self.ids: Sequence[str] = (
            reports.ids[rows] if isinstance(rows, slice) else pick(reports.ids, rows)
        )
        """SUMO's id of each vehicle, in the order of the arrays."""

    def __len__(self) -> int:
        return len(self.ids)

    @lazy
    def movement(self) -> IntArray:
        """The index in `signal.movements` of the movement that it will take."""
        return self._reports.targets["movement"][self._rows].copy()

    @lazy
    def entering(self) -> BoolArray:
        """Whether it still waits to enter the network. It then stands behind its first link."""
        return self._reports.entering[self._rows].copy()

    @lazy
    def distance_m(self) -> FloatArray:
        """The distance to the stop line."""
        return self._current().distance_m[self._rows].copy() if self.ids else np.zeros(0)

    @lazy
    def speed_mps(self) -> FloatArray:
        """Its speed. It is 0 for one that waits to enter the network."""
        return self._current().speed_mps[self._rows].copy() if self.ids else np.zeros(0)

    @lazy
    def queued(self) -> BoolArray:
        """Whether it is slow enough to count as part of a queue."""
        return self.speed_mps < QUEUE_SPEED_MPS

    @lazy
    def waiting_s(self) -> FloatArray:
        """How long it has stood without moving."""
        return self._current().fetch("waiting_s", self._rows, self.ids)

    @lazy
    def delay_s(self) -> FloatArray:
        """The time that it has lost on its trip so far."""
        return self._current().fetch("delay_s", self._rows, self.ids)

    @lazy
    def lane(self) -> IntArray:
        """The index in `signal.lanes` of the lane that it is in, or -1 if that is still open."""
        return self._reports.targets["lane"][self._rows].copy()

    @property
    def space_m(self) -> FloatArray:
        """The road that it takes in a queue: its length and its gap."""
        return self._reports.targets["space_m"][self._rows].copy()

    @lazy
    def types(self) -> Sequence[VehicleType]:
        """Its type, which gives its class, length and acceleration."""
        types, numbers = self._reports.world.types, self._reports.targets["type_number"]
        return [types[number] for number in numbers[self._rows].tolist()]

    @lazy
    def occupancy(self) -> FloatArray:
        """The people on board, by SUMO's count or by the experiment's `[occupancy]`."""
        return self._current().fetch("occupancy", self._rows, self.ids)

    @lazy
    def line(self) -> Sequence[str]:
        """Its public transport line, from SUMO's attribute `line`, or an empty string."""
        return list(self._current().fetch("line", self._rows, self.ids))

    def _current(self) -> Reports:
        """The reports, if SUMO can still be asked about them or everything has been kept."""
        reports, world = self._reports, self._reports.world
        if world.time_s != reports.time_s and self.ids and not world.experiment.sensing.delay_s:
            raise RuntimeError(  # Not one of our errors, so that it gets the plugin's traceback.
                f"These vehicles are those of time {reports.time_s:g} s, and SUMO has moved on. "
                "Keep the arrays that you need, not `signal.vehicles` itself."
            )
        return reports
