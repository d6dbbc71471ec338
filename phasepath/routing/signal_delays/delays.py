"""Red and queue delay at a stop line (section 3.5): second by second, and as distributions."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from phasepath.arrays import BoolArray, FloatArray, IntArray
from phasepath.capacity import SATURATION_FLOW, SATURATION_HEADWAY_S, START_UP_LOSS_S
from phasepath.errors import InputError

_FULLEST = 0.95


@dataclass(frozen=True, eq=False)
class Waits:
    """The wait that one more vehicle would have had, for each second of a continuous log."""

    start_s: int
    status: IntArray
    """What the driver knew of the lights. `waits` gives 1 for green, and otherwise 0."""
    red_s: IntArray
    """The time from the vehicle's arrival to the start of the green in which it leaves."""
    queue_s: IntArray
    """The further time that it waits in the queue until it leaves."""

    @property
    def time_s(self) -> IntArray:
        return self.start_s + np.arange(len(self.red_s))

    @property
    def end_s(self) -> int:
        return self.start_s + len(self.red_s)

    def delay_at(self, time_s: FloatArray) -> FloatArray:
        """The whole delay of arriving at each time; NaN outside the stretch."""
        second = np.floor(time_s).astype(np.int64) - self.start_s
        outside = (second < 0) | (second >= len(self.red_s))
        return np.append(self.red_s + self.queue_s, np.nan)[np.where(outside, -1, second)]

    def between(self, begin_s: int, end_s: int) -> "Waits":
        part = slice(max(begin_s - self.start_s, 0), max(end_s - self.start_s, 0))
        start_s = max(begin_s, self.start_s)
        return Waits(start_s, self.status[part], self.red_s[part], self.queue_s[part])


def waits(
    green: ArrayLike,
    arrivals: ArrayLike | None = None,
    *,
    start_s: int = 0,
    flow: float = SATURATION_FLOW,
    startup_s: float = START_UP_LOSS_S,
) -> Waits:
    """Compute the wait of one more vehicle at a light, for each second of arrival.

    Args:
        green: For each second, whether the light is green.
        arrivals: The number of vehicles that arrive in each second. They queue at the stop line and
            leave in order. Without them, there is only red delay.
        start_s: The time of the first second.
        flow: The saturation flow, in vehicles a second.
        startup_s: The seconds at the start of each green in which a queue does not yet move.

    Returns:
        The red and queue delays. They end with the last arrival that could leave within the log.
    """
    lit = np.asarray(green, dtype=bool)
    began = _green_began(lit)
    second = np.arange(len(lit))
    capacity = flow * (lit if arrivals is None else _discharging(lit, startup_s))
    served = np.cumsum(capacity)
    ahead = served - capacity
    if arrivals is not None:
        surplus = np.append(0, np.cumsum(np.asarray(arrivals) - capacity))[:-1]
        ahead += surplus - np.minimum.accumulate(surplus)
    leaves = np.searchsorted(served, ahead + 1e-6)
    leaves = leaves[leaves < len(lit)]
    second = second[: len(leaves)]
    red_s = np.maximum(began[leaves] - second, 0)
    return Waits(start_s, lit[second].astype(np.int64), red_s, leaves - second - red_s)


def flow_for(green: BoolArray, arrivals: FloatArray, flow: float) -> float:
    """`flow`, or more if the vehicles that were counted could not have got through at it."""
    usable_s = max(int(_discharging(green, START_UP_LOSS_S).sum()), 1)
    return max(flow, float(arrivals.sum()) / usable_s / _FULLEST)


def per_second(time_s: FloatArray, start_s: int, seconds: int) -> FloatArray:
    """How many of the times fall in each second of a stretch."""
    second = np.floor(time_s - start_s).astype(np.int64)
    return np.bincount(second[(second >= 0) & (second < seconds)], minlength=seconds).astype(float)


def _green_began(green: BoolArray) -> IntArray:
    """For each second of green, the second in which that green began."""
    return np.maximum.accumulate(np.where(green, 0, np.arange(len(green)) + 1))


def _discharging(green: BoolArray, startup_s: float) -> BoolArray:
    """The seconds of green in which a queue moves: those after the start-up lost time."""
    began = _green_began(green)
    moving: BoolArray = (np.arange(len(green)) - began >= startup_s) | (began == 0)
    return green & moving


@dataclass(frozen=True, eq=False)
class Delays:
    """The joint distribution of red and queue delay at a stop line, by cycle time and status.

    The arrays have an entry for each outcome. Make one with `of`, `sampled` or `delays_of`.
    """

    cycle_s: int
    """The cycle length. It is 1 if the delay does not depend on the clock."""
    time_s: IntArray
    """The cycle time of arrival."""
    status: IntArray
    """What the driver knew of the lights on arrival."""
    red_s: IntArray
    """The wait for the green in which the vehicle leaves."""
    queue_s: IntArray
    """The further wait in the queue."""
    weight: FloatArray
    """The outcome's number of samples, or its probability."""

    @classmethod
    def of(cls, probability: ArrayLike) -> "Delays":
        """Make a distribution from a table of probabilities.

        Args:
            probability: Cycle times × seconds: the probability of each whole second of delay, from
                0. A single row applies at all times.

        Returns:
            The distribution, in which all delay counts as red delay.

        Raises:
            InputError: If a probability is negative, or a row does not add up to 1.
        """
        table = np.atleast_2d(np.asarray(probability, dtype=np.float64))
        if table.ndim != 2 or (table < 0).any() or not np.allclose(table.sum(axis=1), 1):
            raise InputError("Each cycle time needs probabilities of delay that add up to 1.")
        time_s, delay_s = table.nonzero()
        none = np.zeros_like(time_s)
        return cls(len(table), time_s, none, delay_s, none, table[time_s, delay_s])

    @classmethod
    def sampled(cls, stretches: Iterable[Waits], cycle_s: int, *, live: bool = True) -> "Delays":
        """Make a distribution from recorded waits, with each second as one sample.

        Args:
            stretches: The recorded waits.
            cycle_s: The cycle length, for example from `find_cycle`.
            live: Whether drivers know the status of the lights. If not, the status is left out.

        Returns:
            The distribution.
        """
        columns = [np.zeros((4, 0), dtype=np.int64)]
        columns += [
            np.array([w.time_s % cycle_s, w.status * live, w.red_s, w.queue_s]) for w in stretches
        ]
        samples = np.concatenate(columns, axis=1)
        shape = tuple(samples.max(axis=1, initial=0) + 1)
        keys, counts = np.unique(np.ravel_multi_index(tuple(samples), shape), return_counts=True)
        time_s, status, red_s, queue_s = np.array(np.unravel_index(keys, shape), np.int32)
        return cls(cycle_s, time_s, status, red_s, queue_s, counts.astype(float))

    @property
    def delay_s(self) -> IntArray:
        """The whole delay of each outcome."""
        return self.red_s + self.queue_s

    @property
    def stops(self) -> BoolArray:
        """Whether each outcome is a stop. A queue delay of at most one headway is not."""
        return (self.red_s > 0) | (self.queue_s > SATURATION_HEADWAY_S)

    @property
    def probability(self) -> FloatArray:
        """The probability of each outcome, given its cycle time."""
        return self.weight / np.bincount(self.time_s, self.weight)[self.time_s]

    @property
    def complete(self) -> bool:
        """Whether every cycle time has an outcome."""
        return len(np.unique(self.time_s)) == self.cycle_s

    def mean_s(self) -> FloatArray:
        """The expected delay at each cycle time."""
        return np.bincount(self.time_s, self.probability * self.delay_s, self.cycle_s).astype(float)
