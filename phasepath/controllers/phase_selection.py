"""Phase selection and modified max pressure (Chai 2019, equations 4.4 to 4.7)."""

from collections.abc import Iterator

import numpy as np

from phasepath import Signal
from phasepath.arrays import FloatArray
from phasepath.capacity import SATURATION_HEADWAY_S
from phasepath.configs.values import Amount, Seconds
from phasepath.controllers.greedy import Greedy
from phasepath.controllers.lanes import Coming, LaneOrder
from phasepath.controllers.point_queue import PointQueue

_ACCEL_MPS2 = 2.0
_STANDING_MPS = 1.0


class PhaseSelection(Greedy):
    """Chooses the phase and the green time that serve the most vehicles per second.

    The method is from Chai (2019). It needs connected vehicles.
    """

    max_green_s: Seconds = 50
    """The longest green time that is considered, and that is shown while someone waits."""

    def scores(self, signal: Signal, queue: PointQueue) -> FloatArray:
        least_s = signal.least_green_s[signal.phase].copy()
        least_s[signal.phase] = 0  # It has had its minimum green.
        greens_s = np.arange(1.0, max(self.max_green_s, least_s.max()) + 1)
        rate = self.benefit(signal, queue.order, greens_s)
        if queue.has_pedestrians:
            rate += self.pedestrian_weight * self.benefit_on_foot(signal, queue, greens_s)
        rate /= signal.change_s[signal.phase, :, None] + greens_s
        rate[greens_s < least_s[:, None]] = 0
        best: FloatArray = rate.max(axis=1)
        return best

    def benefit(self, signal: Signal, order: LaneOrder, greens_s: FloatArray) -> FloatArray:
        """Phases × greens: the vehicles that would cross by the end of that green."""
        served = np.zeros((len(signal.phases), len(greens_s)))
        for phase, counts in enumerate(order.servable):
            lost_s = signal.change_s[signal.phase, phase]
            starts_s = (lost_s * (1 - signal.serves[signal.phase])).tolist()
            crossings_s = [
                crossing_s
                for lane, coming, count in zip(signal.lanes, order.lanes, counts, strict=True)
                if coming and count
                for crossing_s in _crossings_s(coming[:count], starts_s, lane.speed_mps)
            ]
            served[phase] = np.searchsorted(sorted(crossings_s), lost_s + greens_s, side="right")
        return served

    def benefit_on_foot(
        self, signal: Signal, queue: PointQueue, greens_s: FloatArray
    ) -> FloatArray:
        """Phases × greens: the pedestrians served. All who wait set off when their green starts."""
        return np.outer(signal.walks @ queue.pedestrians, np.ones_like(greens_s))


class ModifiedMaxPressure(PhaseSelection):
    """Phase selection, with a bonus for long queues and for free road downstream."""

    alpha: Amount = 1.0
    """The weight of the vehicles served."""
    beta: Amount = 0.01
    """The weight of pressure."""
    as_printed: bool = False
    """Whether pressure counts once, as in equation 4.5, and not for each second of green."""

    def benefit(self, signal: Signal, order: LaneOrder, greens_s: FloatArray) -> FloatArray:
        served, queue = super().benefit(signal, order, greens_s), signal.queue
        weight = queue + np.maximum(signal.downstream_storage - signal.downstream_queue, 0)
        # Free road downstream is worth nothing to a movement or a phase that has nobody to send.
        pressure = signal.serves @ (signal.saturation_flow * weight * (queue > 0))
        bonus = np.outer(pressure, self._counted_s(greens_s))
        return self.alpha * served + self.beta * bonus * (served > 0)

    def benefit_on_foot(
        self, signal: Signal, queue: PointQueue, greens_s: FloatArray
    ) -> FloatArray:
        served = super().benefit_on_foot(signal, queue, greens_s)
        return served * (self.alpha + self.beta * self._counted_s(greens_s) / SATURATION_HEADWAY_S)

    def _counted_s(self, greens_s: FloatArray) -> FloatArray:
        """For each green, the seconds for which pressure counts."""
        return np.ones_like(greens_s) if self.as_printed else greens_s


def _crossings_s(lane: list[Coming], starts_s: list[float], limit_mps: float) -> Iterator[float]:
    """When each vehicle of a lane crosses, given when each movement's green starts."""
    free_s = 0.0
    for distance_m, movement, _, speed_mps in lane:
        drive_s = _drive_s(distance_m, speed_mps, max(limit_mps, speed_mps))
        if speed_mps < _STANDING_MPS:
            drive_s += starts_s[movement]
        crossing_s = max(free_s, drive_s, starts_s[movement])
        free_s = crossing_s + SATURATION_HEADWAY_S
        yield crossing_s


def _drive_s(distance_m: float, speed_mps: float, top_mps: float) -> float:
    """The time to cover a distance, speeding up evenly to a top speed."""
    reached_mps = min((speed_mps**2 + 2 * _ACCEL_MPS2 * max(distance_m, 0)) ** 0.5, top_mps)
    speeding_up_m = (reached_mps**2 - speed_mps**2) / (2 * _ACCEL_MPS2)
    return float((reached_mps - speed_mps) / _ACCEL_MPS2 + (distance_m - speeding_up_m) / top_mps)
