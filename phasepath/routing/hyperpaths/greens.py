"""The paper's two models of a signal: known timings, and a chain of greens and reds."""

import numpy as np
from numpy.typing import ArrayLike

from phasepath.arrays import FloatArray


def penalties(green: ArrayLike, step_s: float = 1.0) -> FloatArray:
    """Compute the wait for the next green in each step (section 3.1 of the paper).

    Args:
        green: Steps × turns: true where the turn has green. From the last step on, every turn
            counts as green.
        step_s: The length of a step in seconds.

    Returns:
        Steps × turns: the wait in seconds, for use as a problem's `wait_s`.
    """
    shown = np.array(green, dtype=bool)
    shown[-1] = True
    step = np.arange(len(shown)).reshape(-1, *[1] * (shown.ndim - 1))
    next_green = np.minimum.accumulate(np.where(shown, step, len(shown))[::-1])[::-1]
    return np.asarray((next_green - step) * step_s, dtype=float)


def green_probability(
    green_s: ArrayLike, red_s: ArrayLike, green_now: ArrayLike, times_s: ArrayLike
) -> FloatArray:
    """Compute the probability of green at future times (section 4.2.1 of the paper).

    The signal is a two-state Markov chain, whose greens and reds have exponential lengths.

    Args:
        green_s: The mean length of a green, for each turn.
        red_s: The mean length of a red, for each turn.
        green_now: The probability that each turn has green at time 0.
        times_s: The times, in seconds from now.

    Returns:
        Times × turns: the probability of green, for use as a problem's `green`.
    """
    to_red, to_green = 1 / np.asarray(green_s, dtype=float), 1 / np.asarray(red_s, dtype=float)
    steady = to_green / (to_green + to_red)
    memory = np.exp(-np.multiply.outer(np.asarray(times_s, dtype=float), to_green + to_red))
    return np.asarray(steady + (np.asarray(green_now, dtype=float) - steady) * memory)
