"""The states at the end of a link: one for each period of its cycle and each status."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from phasepath.arrays import FloatArray, IntArray
from phasepath.routing.mdp.aggregation import periods
from phasepath.routing.signal_delays.delays import Delays


@dataclass(frozen=True, eq=False)
class ApproachStates:
    """The states at the end of one link: one for each period of its cycle and each status.

    A status is what the driver knows of the lights ahead, such as which turns have green.
    """

    period: IntArray
    """The period that each cycle time belongs to."""
    statuses: IntArray
    chance: FloatArray
    """Cycle times × statuses: the probability of the status."""
    state: IntArray
    """Periods × statuses: the state in which a turn is chosen, or −1 for one that never occurs."""

    @property
    def arrival(self) -> IntArray:
        """For each cycle time, the state before the status is seen."""
        return self.period + int(self.state.max()) + 1

    @property
    def cycle_s(self) -> int:
        return len(self.period)


def outcomes(delays: Delays, cycle_s: int) -> tuple[IntArray, IntArray]:
    """The outcomes' numbers and cycle times, repeated to fill a longer cycle."""
    laps, outcome = np.divmod(
        np.arange(cycle_s // delays.cycle_s * len(delays.time_s)), len(delays.time_s)
    )
    return outcome, delays.time_s[outcome] + laps * delays.cycle_s


def approach_of(turns: Sequence[Delays], cycle_s: int, step_s: int, first: int) -> ApproachStates:
    """The states that the delays of a link's turns call for, numbered from `first`."""
    statuses, chance = np.zeros(1, dtype=np.int64), np.ones((cycle_s, 1))
    if lit := [delays for delays in turns if delays.status.any()]:
        statuses = np.unique(np.concatenate([delays.status for delays in lit]))
        chance = np.zeros((cycle_s, len(statuses)))
        for delays in lit:
            outcome, time_s = outcomes(delays, cycle_s)
            status = np.searchsorted(statuses, delays.status[outcome])
            np.add.at(chance, (time_s, status), delays.probability[outcome] / len(lit))
    period = periods(cycle_s, step_s)
    occurs = np.add.reduceat(chance, np.searchsorted(period, np.unique(period))) > 0
    state = np.where(occurs, first - 1 + occurs.cumsum().reshape(occurs.shape), -1)
    return ApproachStates(period, statuses, chance, state)
