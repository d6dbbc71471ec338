"""Queues as the theory of max pressure has them, and what each phase could really serve."""

from itertools import compress

import numpy as np

from phasepath import Signal
from phasepath.arrays import FloatArray
from phasepath.controllers.lanes import LaneOrder


class PointQueue:
    """A vehicle is in the queue from when it first slows to a crawl until it crosses the line."""

    def __init__(self, signal: Signal) -> None:
        self._signal = signal
        self._joined_s: dict[str, float] = {}
        self._movements: list[int] = []
        self._order: LaneOrder | None = None
        self.length = np.zeros(len(signal.movements))
        self.pedestrians = np.zeros(len(signal.crossings))
        """For each crossing, the people who wait at its red."""
        self.has_pedestrians = False
        self._called_s = np.full(len(signal.crossings), np.inf)

    def update(self) -> None:
        self._update_vehicles()
        if self._signal.crossings:
            self._update_pedestrians()

    def _update_pedestrians(self) -> None:
        signal = self._signal
        self.pedestrians = signal.pedestrians * (1 - signal.walks[signal.phase])
        self.has_pedestrians = bool(self.pedestrians.any())
        self._called_s = np.where(self.pedestrians, np.minimum(self._called_s, signal.time), np.inf)

    def _update_vehicles(self) -> None:
        vehicles, before, self._order = self._signal.vehicles, self._joined_s, None
        queued = vehicles.queued.tolist() if vehicles.ids else []
        if not before and True not in queued:
            return
        time_s, rows = self._signal.time, zip(vehicles.ids, queued, strict=True)
        self._joined_s = {v: before.get(v, time_s) for v, slow in rows if slow or v in before}
        inside = map(self._joined_s.__contains__, vehicles.ids)
        if (movements := list(compress(vehicles.movement.tolist(), inside))) != self._movements:
            self._movements = movements
            self.length = np.bincount(movements, minlength=len(self.length)).astype(np.float64)

    @property
    def has_vehicles(self) -> bool:
        return bool(self._movements)

    @property
    def order(self) -> LaneOrder:
        self._order = self._order or LaneOrder(self._signal)
        return self._order

    @property
    def head_delay_s(self) -> FloatArray:
        """For each movement, the time that its first vehicle has been in the queue."""
        delay_s = np.zeros(len(self.length))
        since_s = self._signal.time + 1 - np.array(list(self._joined_s.values()))
        np.maximum.at(delay_s, self._movements, since_s)
        return delay_s

    @property
    def pedestrian_delay_s(self) -> FloatArray:
        """For each crossing, the time that its first pedestrian has waited."""
        delay_s: FloatArray = np.maximum(self._signal.time + 1 - self._called_s, 0)
        return delay_s

    def service_rates(self) -> FloatArray:
        """Phases × movements: the saturation flow, or 0 where the phase could move nobody.

        That is so with no queue, behind a vehicle that the phase holds, and into a full exit.
        """
        return self.order.movable * (self._signal.saturation_flow * np.sign(self.length))
