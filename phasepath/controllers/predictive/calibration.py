"""How much slower than the model each lane really discharges.

A queue can stand at a green for reasons that the model does not know: a driver in the wrong lane,
a junction without signals just before the stop line, a bus, or pedestrians. The controller would
hold that green for nobody. So it compares what it has predicted with what has crossed.
"""

import math
from typing import NamedTuple

import numpy as np

from phasepath.arrays import FloatArray, IntArray
from phasepath.controllers.predictive.forecast import HEADWAY_FACTOR, ApproachRoads
from phasepath.controllers.predictive.model import RED, inner_kernel

_WINDOW_S = 10
_LEAST_PREDICTED = 2.5  # If the model alone lets fewer cross in a window, there is no queue.
_PRIOR = 6.0  # The model counts as much as this many vehicles that crossed as it predicted.
_MEMORY_S = 300
_HIGHEST_FACTOR = 8.0

# The rows of `DischargeRecord.by_lane`, and the entries of `DischargeRecord.window`.
_MODELLED, _CROSSED, _EXPECTED = range(3)
_FROM_S, _PHASE = range(2)


class DischargeRecord(NamedTuple):
    """What one signal's lanes were expected to discharge, and what they did."""

    by_lane: FloatArray
    count_before: FloatArray
    """Each movement's detector count at the start of the current window."""
    window: FloatArray
    """When that window began, and in which phase."""


def empty_record(movements: int, lanes: int, time_s: float) -> DischargeRecord:
    return DischargeRecord(np.zeros((3, lanes)), np.zeros(movements), np.array([time_s, -1.0]))


@inner_kernel
def calibrate(
    record: DischargeRecord,
    roads: ApproachRoads,
    phase: int,
    rights: IntArray,
    time_s: float,
    time_in_phase: float,
    count: FloatArray,
    departures: FloatArray,
) -> None:
    """Update the lanes' headway factors. Call it at each decision, with the expected departures."""
    by_lane, (movements, lanes) = record.by_lane, roads.use.shape
    elapsed_s = time_s - record.window[_FROM_S]
    is_same_green = phase == record.window[_PHASE] and time_in_phase >= elapsed_s
    if is_same_green and elapsed_s < _WINDOW_S:
        return
    kept = math.exp(-elapsed_s / _MEMORY_S)
    for lane in range(lanes):
        crossed = served = 0.0
        for movement in range(movements):
            share = roads.use[movement, lane]
            crossed += (count[movement] - record.count_before[movement]) * share
            if share > 0 and rights[movement] != RED:
                for second in range(_WINDOW_S):
                    served += departures[movement, second] * share
        by_lane[_MODELLED, lane] *= kept
        by_lane[_CROSSED, lane] *= kept
        if is_same_green and by_lane[_EXPECTED, lane] >= _LEAST_PREDICTED:
            by_lane[_MODELLED, lane] += by_lane[_EXPECTED, lane]
            by_lane[_CROSSED, lane] += crossed
        by_lane[_EXPECTED, lane] = served * roads.by_lane[HEADWAY_FACTOR, lane]
        factor = (by_lane[_MODELLED, lane] + _PRIOR) / (by_lane[_CROSSED, lane] + _PRIOR)
        roads.by_lane[HEADWAY_FACTOR, lane] = min(max(factor, 1.0), _HIGHEST_FACTOR)
    for movement in range(movements):
        record.count_before[movement] = count[movement]
    record.window[_FROM_S], record.window[_PHASE] = time_s, phase
