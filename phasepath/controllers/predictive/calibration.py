"""How much slower than the model each lane really discharges.

A queue can stand at a green for reasons that the model does not know: a driver in the wrong lane,
a junction without signals just before the stop line, a bus, or pedestrians. The controller would
hold that green for nobody. So it compares what it has predicted with what has crossed.
"""

import math

import numpy as np

from phasepath import Signal
from phasepath.arrays import FloatArray

_WINDOW_S = 10
_LEAST_PREDICTED = 2.5  # If the model alone lets fewer cross in a window, there is no queue.
_PRIOR = 6.0  # The model counts as much as this many vehicles that crossed as it predicted.
_MEMORY_S = 300
_LIMITS = 1.0, 8.0


class DischargeCalibration:
    """Keeps a factor on the headways of each lane, in the array `factors`.

    `use` is movements × lanes: the share of each movement that starts from the lane.
    """

    def __init__(self, signal: Signal, use: FloatArray, factors: FloatArray) -> None:
        self._signal, self._use, self._factors = signal, use, factors
        self._modelled, self._crossed = np.zeros(len(factors)), np.zeros(len(factors))
        self._from_s, self._learnt_s, self._phase = -math.inf, signal.time, -1
        self._expected, self._count = np.zeros(len(factors)), np.zeros(len(use))

    def update(self, departures: FloatArray) -> None:
        """Called at each decision, with the departures that the controller now expects."""
        signal = self._signal
        elapsed_s = signal.time - self._from_s
        is_same_green = signal.phase == self._phase and signal.time_in_phase >= elapsed_s
        if is_same_green and elapsed_s < _WINDOW_S:
            return
        count = signal.detectors.count
        kept = math.exp((self._learnt_s - signal.time) / _MEMORY_S)
        self._learnt_s = signal.time
        self._modelled *= kept
        self._crossed *= kept
        if is_same_green:
            queued = self._expected >= _LEAST_PREDICTED
            self._modelled[queued] += self._expected[queued]
            self._crossed[queued] += ((count - self._count) @ self._use)[queued]
        served = departures[: len(count), :_WINDOW_S].sum(axis=1) * signal.serves[signal.phase]
        self._expected = served @ self._use * self._factors
        self._from_s, self._phase, self._count = signal.time, signal.phase, count
        self._factors[:] = np.clip((self._modelled + _PRIOR) / (self._crossed + _PRIOR), *_LIMITS)
