"""Forward dynamic programming over the times at which each phase could end.

There is a label for each time, phase and first decision (stay or go). Where two sequences meet in
a label, the one with less delay, so far and in prospect, goes on. That makes the search a
heuristic: the other may have left the lanes in a better state.
"""

import numpy as np

from phasepath.arrays import FloatArray, IntArray
from phasepath.controllers.predictive.discharge import NEXT, STOP_S, WAITING, end_s, run
from phasepath.controllers.predictive.model import (
    COUNT,
    HEADWAY,
    INSIDE,
    READY,
    RED,
    SPEED,
    WEIGHT,
    ArrivalForecast,
    JunctionModel,
    callee,
    inner_kernel,
)

_NO_LABEL = 1e30
_BEAM_S = 25.0  # Labels this much worse than the best of their time are dropped.
_FINE_S = 12  # Beyond this, phases end only at even seconds.
_LEAST_SEEN_S = 5  # A change is tried only if this much of its green is within the horizon.
_LEAST_CALL = 0.5  # Vehicles that a phase must have in prospect to be tried.
_RED_WAIT_S = 7.0  # What remains for a vehicle at a red, before the queue ahead of it.
_BAY_WAIT_S = 5.0
_SHORT_QUEUE = 10
_NEAR_S = 15
_FEW_VEHICLES = 8  # So few clear within the horizon, whatever the flows.
_LOST_TIME_PRICE = 2.0


@callee
def search(
    junction: JunctionModel,
    forecast: ArrivalForecast,
    phase: int,
    waits_s: FloatArray,
    later_price: float,
    departures: FloatArray,
) -> int:
    """The phase to ask for now. `departures` gets the crossings of the best sequence.

    `later_price` is what each second that a change loses costs each near vehicle after the horizon.
    """
    phases, lanes = len(junction.rights), len(forecast.lanes)
    horizon_s = junction.horizon_s
    sums, arrived = _running_sums(forecast), _arrived(forecast, horizon_s)
    price = _LOST_TIME_PRICE * _backlog(forecast, sums, arrived)
    change_price = later_price * max(_near(forecast, arrived) - _FEW_VEHICLES, 0)
    most_lost_s = 0.0
    for lost_s in junction.lost_s.flat:  # An array's `max` would import SciPy with the kernel.
        most_lost_s = max(most_lost_s, lost_s)
    beam_s = _BEAM_S + 8 * price + change_price * most_lost_s
    labels = (horizon_s + 1) * phases * 2
    score, paid = np.full(labels, _NO_LABEL), np.zeros(labels)
    before, states = np.zeros(labels, np.int64), np.empty((labels, 4, lanes))
    state, unrecorded = np.zeros((4, lanes)), np.zeros((0, 0))
    for lane in range(lanes):
        state[NEXT, lane], state[WAITING, lane] = forecast.first[lane], forecast.lanes[lane, INSIDE]
    root = 2 * phase
    _copy(state, states[root])
    score[root] = 0
    for time_s in range(horizon_s):
        start, stop = time_s * phases * 2, (time_s + 1) * phases * 2
        cut = min(score[_least(score, start, stop)] + beam_s, _NO_LABEL / 2)
        for label in range(start, stop):
            old = label // 2 % phases
            for new in range(phases if score[label] <= cut else 0):
                after_s = end_s(junction, old, new, time_s)
                if new != old and (
                    time_s + junction.change_s[old, new] + _LEAST_SEEN_S > horizon_s
                    or (label % 2 == 0 and old == phase and time_s < waits_s[new])
                    or (time_s > _FINE_S and time_s % 2)
                    or not _is_called(junction, forecast, arrived, old, new, after_s, states[label])
                ):
                    continue
                _copy(states[label], state)
                delay_s = paid[label] + change_price * junction.lost_s[old, new]
                delay_s += run(junction, forecast, old, new, time_s, price, state, unrecorded)
                total_s = delay_s + _prospect(
                    junction.rights[new], forecast, sums, arrived, after_s, state
                )
                goes = 1 if time_s == 0 and new != old else label % 2
                reached = (after_s * phases + new) * 2 + goes
                if total_s < score[reached]:
                    score[reached], paid[reached], before[reached] = total_s, delay_s, label
                    _copy(state, states[reached])
    label, choice = _least(score, horizon_s * phases * 2, labels), phase
    while label != root:
        choice, label = label // 2 % phases, before[label]
        _copy(states[label], state)
        old, time_s = label // 2 % phases, label // 2 // phases
        run(junction, forecast, old, choice, time_s, price, state, departures)
    return choice


@inner_kernel
def _least(score: FloatArray, start: int, stop: int) -> int:
    """The best label in a range. Staying wins a tie."""
    best = start
    for label in range(start, stop):
        if score[label] + 1e-6 * (label % 2) < score[best] + 1e-6 * (best % 2):
            best = label
    return best


@inner_kernel
def _copy(source: FloatArray, target: FloatArray) -> None:
    for row in range(source.shape[0]):
        for lane in range(source.shape[1]):
            target[row, lane] = source[row, lane]


@callee
def _running_sums(forecast: ArrivalForecast) -> FloatArray:
    """Before each entry: the sums of weights, weighted ready times less stops, and headways."""
    sums = np.zeros((len(forecast.entries) + 1, 3))
    for at in range(len(forecast.entries)):
        entry = forecast.entries[at]
        sums[at + 1, 0] = sums[at, 0] + entry[WEIGHT]
        sums[at + 1, 1] = sums[at, 1] + entry[WEIGHT] * (entry[READY] - entry[SPEED] * STOP_S)
        sums[at + 1, 2] = sums[at, 2] + entry[HEADWAY]
    return sums


@callee
def _arrived(forecast: ArrivalForecast, horizon_s: int) -> IntArray:
    """For each lane and second, the first entry that is not yet ready."""
    arrived = np.zeros((len(forecast.lanes), horizon_s + 1), np.int64)
    for lane in range(len(forecast.lanes)):
        at = forecast.first[lane]
        for time_s in range(horizon_s + 1):
            while at < forecast.first[lane + 1] and forecast.entries[at, READY] <= time_s:
                at += 1
            arrived[lane, time_s] = at
    return arrived


@inner_kernel
def _backlog(forecast: ArrivalForecast, sums: FloatArray, arrived: IntArray) -> float:
    """The weight of vehicles deep in long queues, whom lost time delays beyond the horizon."""
    backlog = 0.0
    for lane in range(len(forecast.lanes)):
        start, stop = forecast.first[lane] + _SHORT_QUEUE, arrived[lane, 2 * _SHORT_QUEUE]
        while stop > start and forecast.entries[stop - 1, COUNT] != 1:
            stop -= 1
        if stop > start:
            backlog += sums[stop, 0] - sums[start, 0]
    return backlog


@inner_kernel
def _near(forecast: ArrivalForecast, arrived: IntArray) -> float:
    """The vehicles that wait, or soon will."""
    count = 0.0
    for lane in range(len(forecast.lanes)):
        for at in range(forecast.first[lane], arrived[lane, _NEAR_S]):
            count += forecast.entries[at, COUNT]
    return count


@inner_kernel
def _is_called(
    junction: JunctionModel,
    forecast: ArrivalForecast,
    arrived: IntArray,
    old: int,
    new: int,
    time_s: int,
    state: FloatArray,
) -> bool:
    """Whether someone near the front of a lane would be better off in the new phase."""
    call = 0.0
    for lane in range(state.shape[1]):
        call += state[WAITING, lane]
        start = int(state[NEXT, lane])
        for at in range(start, min(arrived[lane, min(time_s + 5, junction.horizon_s)], start + 4)):
            stream = forecast.stream[at]
            if junction.rights[new, stream] > junction.rights[old, stream]:
                call += forecast.entries[at, COUNT]
    return call >= _LEAST_CALL


@inner_kernel
def _prospect(
    rights: IntArray,
    forecast: ArrivalForecast,
    sums: FloatArray,
    arrived: IntArray,
    time_s: int,
    state: FloatArray,
) -> float:
    """The delay of those who wait at a time: so far, and roughly until they have crossed."""
    delay_s = 0.0
    for lane in range(state.shape[1]):
        delay_s += _BAY_WAIT_S * state[WAITING, lane]
        start, stop = int(state[NEXT, lane]), arrived[lane, time_s]
        if stop > start:
            red_s = _RED_WAIT_S if rights[forecast.stream[start]] == RED else 0.0
            cross_s = time_s + red_s + (sums[stop, 2] - sums[start, 2]) / 2
            delay_s += (sums[stop, 0] - sums[start, 0]) * cross_s - (sums[stop, 1] - sums[start, 1])
    return delay_s
