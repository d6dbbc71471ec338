"""Finding the cycle that a signal keeps by the clock, from its greens alone."""

from collections.abc import Iterable, Sequence

import numpy as np

from phasepath.arrays import FloatArray, IntArray
from phasepath.routing.signal_delays.delays import Waits

_SHORTEST_CYCLE_S, LONGEST_CYCLE_S = 10, 300
_FEWEST_CYCLES = 3
_LEAST_EXPLAINED = 0.3


def find_cycle(lights: Iterable[Sequence[Waits]]) -> int:
    """Find the cycle length of a signal from its recorded greens.

    Each candidate is scored by how well the other cycles of the log predict each cycle's greens.
    The result is the shortest cycle that scores about as well as the best. It must explain at least
    30% of the variance of the greens, and more in a short log.

    Args:
        lights: For each movement of the signal, its recorded stretches of waits.

    Returns:
        The cycle in seconds, from 10 to 300, or 1 if the signal keeps no cycle.
    """
    distinct = {}
    for own in filter(None, lights):
        green = np.concatenate([stretch.status for stretch in own]) * 1.0
        if len(green) and np.ptp(green):
            distinct[green.tobytes()] = np.concatenate([stretch.time_s for stretch in own]), green
    series = distinct.values()
    variance = sum(len(green) * green.var() for _, green in series)
    explained = {
        cycle_s: 1 - sum(_error(time_s % cycle_s, green) for time_s, green in series) / variance
        for cycle_s in _candidates([green for _, green in series])
    }
    # A few cycles of a free-running signal can look alike by chance.
    seconds = max((len(green) for _, green in series), default=0)
    explained = {
        cycle_s: share
        for cycle_s, share in explained.items()
        if share >= np.clip(5 * cycle_s / seconds, _LEAST_EXPLAINED, 0.9)
    }
    if not explained:
        return 1
    best = max(explained.values())
    # Platoons from a neighbour on another cycle make a common multiple fit slightly better.
    enough = max(0.85 * best, 1 - 1.5 * (1 - best)) - 0.005
    longest_s = max(explained, key=explained.__getitem__)
    return next(c for c, share in explained.items() if share >= enough and longest_s % c == 0)


def _candidates(greens: Sequence[FloatArray]) -> list[int]:
    """The lags near a peak of the autocorrelation."""
    autocorrelation = np.zeros(LONGEST_CYCLE_S + 2)
    for green in greens:
        spectrum = np.fft.rfft(
            green - green.mean(), 1 << (len(green) + len(autocorrelation)).bit_length()
        )
        autocorrelation += np.fft.irfft(np.abs(spectrum) ** 2)[: len(autocorrelation)]
    peaks = 1 + np.flatnonzero(
        autocorrelation[1:-1] > np.maximum(autocorrelation[:-2], autocorrelation[2:]).clip(0)
    )
    longest_s = min(max(map(len, greens), default=0) // _FEWEST_CYCLES, LONGEST_CYCLE_S)
    near = np.unique(peaks[:, None] + np.arange(-2, 3))
    return [int(lag) for lag in near if _SHORTEST_CYCLE_S <= lag <= longest_s]


def _error(time_s: IntArray, green: FloatArray) -> float:
    """The squared error of predicting each second by the others of its cycle time."""
    count, greens = np.bincount(time_s), np.bincount(time_s, green)
    left_out = greens * (count - greens) * count / np.maximum(count - 1, 1) ** 2
    return float(left_out.sum() + (count == 1).sum() * green.var())
