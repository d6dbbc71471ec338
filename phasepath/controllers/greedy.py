"""The base class of greedy controllers, which keeps them from starving a narrow road."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Self

import numpy as np

from phasepath import Controller, Signal, SignalBatch
from phasepath.arrays import BoolArray, FloatArray
from phasepath.configs.values import Amount, Seconds
from phasepath.controllers.point_queue import PointQueue


class Greedy(Controller):
    """Chooses the phase that is best now, but holds the green of a queue that waited long.

    Without the hold, three saturated lanes would always beat one. That lane would get only one
    minimum green in each maximum red, and its queue could lock the network.
    """

    hold: Amount = 0.3
    """A queue that is still moving keeps its green for this share of the red that it had."""
    max_green_s: Seconds | None = None
    """A green of this length ends as soon as someone waits for another phase."""
    pedestrian_weight: Amount = 1.0
    """The vehicles that a waiting pedestrian counts as."""

    @abstractmethod
    def scores(self, signal: Signal, queue: PointQueue) -> FloatArray:
        """How good it is to ask for each phase now."""

    def start(self, signal: Signal) -> None:
        self._queue, self._phase = PointQueue(signal), signal.phase
        self._hold_s, self._longest_hold_s = np.zeros(len(signal.movements)), 0.0
        """For each movement, the green that it is due for the red that the present phase ended."""
        self._served_s = np.full(len(signal.movements), signal.time)
        self._asked_s = signal.time

    def decide(self, signal: Signal) -> int:
        if not signal.can_switch:
            return signal.phase
        phase, queue = self._follow_phase(signal), self._queue
        queue.update()
        if not len(signal.vehicles) and not queue.has_pedestrians:
            return phase
        if self.max_green_s is not None and signal.time_in_phase >= self.max_green_s:
            called = np.flatnonzero(self._called(signal))
            if called.size:
                return int(called[self.scores(signal, queue)[called].argmax()])
        if queue.has_vehicles and self._longest_hold_s > signal.time_in_phase:
            entitled = self._hold_s > signal.time_in_phase
            if queue.length[entitled].any() and queue.service_rates()[phase, entitled].any():
                return phase
        scores = self.scores(signal, queue)
        best = int(scores.argmax())
        return best if scores[best] > scores[phase] else phase

    @classmethod
    def decide_all(cls, controllers: Sequence[Self], signals: SignalBatch) -> list[int]:
        """Decide only where somebody is near, or has just left."""
        counts = np.diff(signals.first_vehicle).tolist()
        return [
            peer.decide(signal)
            if count or signal.crossings or peer._queue.has_vehicles
            else peer._follow_phase(signal)
            for peer, signal, count in zip(controllers, signals, counts, strict=True)
        ]

    def _follow_phase(self, signal: Signal) -> int:
        """The current phase. If it is a new one, work out how long it may be held."""
        phase, time_s = signal.phase, signal.time
        if phase != self._phase:
            self._served_s[signal.serves[self._phase] > 0] = self._asked_s
            green_from_s, self._phase = time_s - signal.time_in_phase, phase
            self._hold_s = self.hold * (green_from_s - self._served_s) * signal.serves[phase]
            self._longest_hold_s = float(self._hold_s.max(initial=0))
        self._asked_s = time_s
        return phase

    def _called(self, signal: Signal) -> BoolArray:
        """For each phase, whether it has more to give than this one to someone who waits."""
        rights = signal.serves + signal.protected
        gains = (rights > rights[signal.phase]) & (self._queue.service_rates() > 0)
        called: BoolArray = gains.any(axis=1) | (signal.walks @ self._queue.pedestrians > 0)
        return called
