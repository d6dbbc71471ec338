"""Time aggregation (section 3.3.2): fewer, longer periods in place of a cycle's seconds."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from phasepath.arrays import FloatArray, IntArray


@lru_cache(1024)  # Thousands of links share a few cycles.
def periods(cycle_s: int, step_s: int) -> IntArray:
    """The period of each second of a cycle. They are near equal, and at most `step_s` long."""
    period = np.arange(cycle_s) * -(-cycle_s // step_s) // cycle_s
    period.flags.writeable = False
    return period


def aggregate(
    transition: ArrayLike,
    cost: ArrayLike,
    period: ArrayLike,
    next_period: ArrayLike,
    weight: ArrayLike = 1.0,
) -> tuple[FloatArray, FloatArray]:
    """One action's transitions and costs between periods (equations 3.5 and 3.6).

    `period` numbers the rows of `transition` and `next_period` its columns. The seconds of a
    period count by `weight`, which is exact where the chain is lumpable.
    """
    mean = _members(period) * np.asarray(weight)
    mean /= mean.sum(axis=1, keepdims=True)
    return mean @ np.asarray(transition) @ _members(next_period).T, mean @ np.asarray(cost)


def _members(period: ArrayLike) -> FloatArray:
    numbers = np.asarray(period)
    members: FloatArray = (np.unique(numbers)[:, None] == numbers) * 1.0
    return members
