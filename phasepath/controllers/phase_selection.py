"""Phase selection (Chai 2019, equation 4.4)."""

import numpy as np
from pydantic import PositiveInt

from phasepath import Controller, Signal
from phasepath.arrays import FloatArray
from phasepath.controllers.lanes import by_lane


class PhaseSelection(Controller):
    """Choose the phase and the green that serve the most vehicles per second."""

    max_green_s: PositiveInt = 50

    def start(self, signal: Signal) -> None:
        self._greens_s = np.arange(1.0, max(self.max_green_s, signal.min_green_s) + 1)
        self._until_s = signal.time

    def decide(self, signal: Signal) -> int:
        if not signal.can_switch or signal.time < self._until_s:
            return signal.phase
        lost_s = signal.change_s[signal.phase]
        rate = self.benefit(signal, self._greens_s) / (lost_s[:, None] + self._greens_s)
        others = np.arange(len(signal.phases)) != signal.phase
        rate[others, : signal.min_green_s - 1] = 0
        phase, green = np.unravel_index(rate.argmax(), rate.shape)
        if rate[phase, green] <= 0:
            return signal.phase
        return int(phase)

    def benefit(self, signal: Signal, greens_s: FloatArray) -> FloatArray:
        """Phases × greens: the vehicles that would cross, each lane at its saturation flow."""
        lanes, now = by_lane(signal), signal.serves[signal.phase].tolist()
        served = np.zeros((len(signal.phases), len(greens_s)))
        for phase, serves in enumerate(signal.serves.tolist()):
            lost_s, crossing_s = signal.change_s[signal.phase, phase], []
            for lane in lanes:
                free_s = 0.0
                for movement, earliest_s, queued in lane:
                    if not serves[movement]:
                        break  # It blocks those behind it.
                    start_s = 0 if now[movement] else lost_s
                    free_s = max(
                        free_s, start_s + earliest_s if queued else max(earliest_s, start_s)
                    )
                    crossing_s.append(free_s)
                    free_s += 2.0
            served[phase] = np.searchsorted(sorted(crossing_s), lost_s + greens_s, side="right")
        return served
