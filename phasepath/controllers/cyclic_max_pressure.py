"""Max pressure with a fixed cycle: the "original max pressure" of Chai (2019, appendix A.3)."""

import numpy as np

from phasepath import Controller, Signal
from phasepath.configs.values import Seconds
from phasepath.controllers.fixed_time import (
    check_cycle,
    following_phases,
    own_cycle_s,
    phase_order,
    share_out,
)


class CyclicMaxPressure(Controller):
    """Max pressure in a fixed cycle: the phase of most pressure gets all the spare green.

    It is the baseline of Chai (2019), and much weaker than `max_pressure`. It needs connected
    vehicles.
    """

    cycle_s: Seconds | None = None
    """The cycle length. By default that of the signal's own program."""

    def start(self, signal: Signal) -> None:
        self._order, self._after = phase_order(signal), following_phases(signal)
        if self.cycle_s:
            check_cycle(self.cycle_s, self._order, signal)
        self._cycle_s = self.cycle_s or own_cycle_s(signal)
        self._greens_s = self._timing(signal)

    def decide(self, signal: Signal) -> int:
        # Turning ratios are measured only in the seconds in which vehicles are read.
        _ = signal.vehicles
        if signal.phase == self._order[0] and signal.time_in_phase == 0:
            self._greens_s = self._timing(signal)
        if signal.time_in_phase < self._greens_s.get(signal.phase, 0):
            return signal.phase
        return self._after[signal.phase][0]

    def _timing(self, signal: Signal) -> dict[int, int]:
        """The green of each phase (equations A.1 to A.3). Phases that tie share the spare green."""
        weight = signal.queue - signal.downstream_queue
        pressure = signal.serves[list(self._order)] @ (signal.saturation_flow * weight)
        greens_s = share_out(
            self._cycle_s, self._order, np.isclose(pressure, pressure.max()), signal
        )
        return dict(zip(self._order, greens_s, strict=True))
