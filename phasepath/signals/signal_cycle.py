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
        """The length of the cycle."""
        return sum(self.durations_s)

    def green(self, heads: Iterable[int], times_s: ArrayLike) -> BoolArray:
        """Tell whether any of some heads shows green at some times. Yellow does not count.

        Args:
            heads: Indices into the signal's state string.
            times_s: Times on the simulation's clock.

        Returns:
            A boolean for each time.
        """
        heads = tuple(heads)
        goes = np.array([lets_go(state, heads) for state in self.states])
        in_cycle_s = (np.asarray(times_s, dtype=float) - self.offset_s) % self.cycle_s
        shown = np.searchsorted(np.cumsum(self.durations_s), in_cycle_s, side="right")
        green: BoolArray = goes[shown % len(goes)]
        return green
