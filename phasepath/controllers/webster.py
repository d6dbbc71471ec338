"""Splits in proportion to measured flow ratios: the high-density control of Chai (2019)."""

import numpy as np

from phasepath import Controller, Plan, Signal
from phasepath.arrays import FloatArray
from phasepath.capacity import START_UP_LOSS_S
from phasepath.configs.values import PositiveCount, Seconds
from phasepath.controllers.fixed_time import (
    check_cycle,
    following_phases,
    own_cycle_s,
    phase_order,
    share_out,
    shortest_cycle_s,
)
from phasepath.controllers.lanes import lane_use

# For a turn that also has a protected phase, a permitted green counts as this share of a protected
# one.
_PERMITTED_SHARE = 0.5


class Webster(Controller):
    """Webster's cycle and splits, recomputed from the flows that detectors measure."""

    update_s: PositiveCount = 120
    """How often the timing is recomputed, from the flows since the last update."""
    cycle_s: Seconds | None = None
    """A fixed cycle length. By default, the cycle is Webster's optimum."""
    own_cycle: bool = False
    """Whether each signal keeps the cycle of its own program, unless `cycle_s` is given."""
    max_cycle_s: Seconds = 120
    """The upper limit on Webster's optimum."""

    def start(self, signal: Signal) -> None:
        self._order, self._after = phase_order(signal), following_phases(signal)
        if self.cycle_s:
            check_cycle(self.cycle_s, self._order, signal)
        self._fixed_s = self.cycle_s or (own_cycle_s(signal) if self.own_cycle else None)
        self._count, self._counted_s = signal.detectors.count, signal.time
        self._greens_s = self._timing(signal, np.full(len(self._order), 0.5 / len(self._order)))

    def decide(self, signal: Signal) -> int:
        if signal.time - self._counted_s >= self.update_s:
            serves, protected = (x[list(self._order)] for x in (signal.serves, signal.protected))
            ratios = phase_ratios(serves, protected, self._flow_ratios(signal))
            self._greens_s = self._timing(signal, ratios)
        if signal.time_in_phase < self._greens_s.get(signal.phase, 0):
            return signal.phase
        return self._after[signal.phase][0]

    def _flow_ratios(self, signal: Signal) -> FloatArray:
        """For each movement, the flow over the saturation flow of the lanes that it uses."""
        count, use = signal.detectors.count, lane_use(signal)
        spread = use / use.sum(axis=1, keepdims=True)
        # What crossed the line is only what the greens let through, so the queue counts too.
        by_lane = (count - self._count) @ spread + signal.detectors.queue
        elapsed_s = signal.time - self._counted_s
        self._count, self._counted_s = count, signal.time
        ratios: FloatArray = use @ by_lane / elapsed_s / signal.saturation_flow
        return ratios

    def _timing(self, signal: Signal, ratios: FloatArray) -> dict[int, int]:
        """The green of each phase."""
        order = self._order
        changes_s = sum(Plan(order, ()).changes_s(signal.change_s))
        shortest_s = shortest_cycle_s(order, signal)
        optimum_s = webster_cycle_s(changes_s + len(order) * START_UP_LOSS_S, float(ratios.sum()))
        cycle_s = self._fixed_s or max(round(min(optimum_s, self.max_cycle_s)), shortest_s)
        return dict(zip(order, share_out(cycle_s, order, ratios + 1e-6, signal), strict=True))


def webster_cycle_s(lost_s: float, total_ratio: float) -> float:
    """The cycle of least delay (Webster 1958): infinite at or beyond saturation."""
    return (1.5 * lost_s + 5) / (1 - total_ratio) if total_ratio < 1 else np.inf


def phase_ratios(
    serves: FloatArray, protected: FloatArray, movement_ratios: FloatArray
) -> FloatArray:
    """The critical flow ratio of each phase, where a movement may run in several."""
    worth = np.where(
        protected.any(axis=0), np.maximum(protected, _PERMITTED_SHARE * serves), serves
    )
    ratios = np.zeros(len(serves))
    for movement in np.argsort(serves.sum(axis=0), kind="stable"):
        missing = movement_ratios[movement] - ratios @ worth[:, movement]
        # Add the rest to the phase that serves it best, or among equal phases to the longest.
        if missing > 0:
            ratios[np.lexsort((ratios, worth[:, movement]))[-1]] += missing
    return ratios
