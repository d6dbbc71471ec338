"""A signal's cycle that is known in advance, as routers see it."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from phasepath.arrays import BoolArray
from phasepath.signals.phases import lets_go


@dataclass(frozen=True)
class SignalCycle:
    """One cycle of SUMO's state strings, which repeats for the whole run."""

    states: tuple[str, ...]
    durations_s: tuple[float, ...]
    offset_s: float
    """A time on the simulation's clock at which the first state starts."""

    @property
    def cycle_s(self) -> float:
        return sum(self.durations_s)

    def green(self, heads: Iterable[int], times_s: ArrayLike) -> BoolArray:
        """Whether any of these heads lets drivers go, at each time. Yellow does not."""
        heads = tuple(heads)
        goes = np.array([lets_go(state, heads) for state in self.states])
        in_cycle_s = (np.asarray(times_s, dtype=float) - self.offset_s) % self.cycle_s
        shown = np.searchsorted(np.cumsum(self.durations_s), in_cycle_s, side="right")
        green: BoolArray = goes[shown % len(goes)]
        return green
