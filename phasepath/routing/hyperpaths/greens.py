"""The paper's two models of a signal: known timings, and a chain of greens and reds."""

import numpy as np
from numpy.typing import ArrayLike

from phasepath.arrays import FloatArray


def penalties(green: ArrayLike, step_s: float = 1.0) -> FloatArray:
    """The time to the next green (section 3.1), from a table of steps × turns that is true at one.

    From the last step on, every turn is green.
    """
    shown = np.array(green, dtype=bool)
    shown[-1] = True
    step = np.arange(len(shown)).reshape(-1, *[1] * (shown.ndim - 1))
    next_green = np.minimum.accumulate(np.where(shown, step, len(shown))[::-1])[::-1]
    return np.asarray((next_green - step) * step_s, dtype=float)


def green_probability(
    green_s: ArrayLike, red_s: ArrayLike, green_now: ArrayLike, times_s: ArrayLike
) -> FloatArray:
    """Times × turns, where greens and reds are exponential with these means (section 4.2.1)."""
    to_red, to_green = 1 / np.asarray(green_s, dtype=float), 1 / np.asarray(red_s, dtype=float)
    steady = to_green / (to_green + to_red)
    memory = np.exp(-np.multiply.outer(np.asarray(times_s, dtype=float), to_green + to_red))
    return np.asarray(steady + (np.asarray(green_now, dtype=float) - steady) * memory)
