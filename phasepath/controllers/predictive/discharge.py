"""How first-in, first-out lanes discharge under given lights, and the delay that this costs.

A state has four rows with a value for each lane: its next entry, when its stop line is free, the
vehicles that wait inside the junction, and until when its last crossing keeps it in use.
"""

from phasepath.arrays import FloatArray, IntArray
from phasepath.capacity import START_UP_LOSS_S
from phasepath.controllers.predictive.model import (
    BAYS,
    COUNT,
    HEADWAY,
    HELD_RIGHT,
    HELD_S,
    PERMITTED,
    PROTECTED,
    READY,
    RED,
    SPEED,
    TURN,
    TURNING,
    WEIGHT,
    ArrivalForecast,
    JunctionModel,
    inner_kernel,
)

NEXT, FREE_S, WAITING, USED_S = range(4)

STOP_S = 4.0
"""What braking and speeding up again cost a vehicle at full speed."""
_OVERRUN_S = 0.3  # Into the yellow, by those too near to stop.
_CRITICAL_GAP_S = 4.5
_FOLLOW_UP_S = 2.5
_BAY_SLACK = 0.3  # So that a fraction of an expected vehicle does not block a lane.


@inner_kernel
def run(
    junction: JunctionModel,
    forecast: ArrivalForecast,
    old: int,
    new: int,
    time_s: int,
    price: float,
    state: FloatArray,
    departures: FloatArray,
) -> float:
    """Run one more second of a phase, or a change and a minimum green. Return the delay.

    Each second in which no lane is in use adds `price`. `departures` (streams × seconds) is filled
    in as far as it has room.
    """
    changing, delay_s = junction.changing[old, new], 0.0
    for second in range(time_s, end_s(junction, old, new, time_s)):
        rights = changing[min(second - time_s, len(changing) - 1)]
        used_s = 0.0
        for lane in range(state.shape[1]):
            delay_s += _second(junction, forecast, rights, lane, second, state, departures)
            used_s = max(used_s, state[USED_S, lane] - second)
        delay_s += price * max(1 - used_s, 0.0)
    return delay_s


@inner_kernel
def end_s(junction: JunctionModel, old: int, new: int, time_s: int) -> int:
    """When the next decision comes, or the horizon if that is sooner."""
    if old == new:
        return time_s + 1
    free_s: int = time_s + junction.change_s[old, new] + junction.least_green_s[old, new]
    return min(free_s, junction.horizon_s)


@inner_kernel
def _second(
    junction: JunctionModel,
    forecast: ArrivalForecast,
    rights: IntArray,
    lane: int,
    time_s: int,
    state: FloatArray,
    departures: FloatArray,
) -> float:
    entries, own = forecast.entries, forecast.lanes[lane]
    at, free_s, inside = int(state[NEXT, lane]), state[FREE_S, lane], state[WAITING, lane]
    limit_s, turn, delay_s, opposed = time_s + 1 + _OVERRUN_S, int(own[TURN]), 0.0, -1.0
    if inside > 0:
        opposed = _opposed(junction, forecast, rights, lane, time_s, state)
        inside = max(inside - (1 - opposed) / _FOLLOW_UP_S, 0.0)
        delay_s += inside
    while at < forecast.first[lane + 1] and entries[at, READY] < limit_s + START_UP_LOSS_S:
        stream, count = forecast.stream[at], entries[at, COUNT]
        right = rights[stream]
        if right == RED:
            free_s = max(free_s, time_s + 1 + START_UP_LOSS_S)
            break
        cross_s = max(entries[at, READY], free_s)
        if at == forecast.first[lane] and right <= own[HELD_RIGHT]:
            cross_s = max(cross_s, own[HELD_S])
        if cross_s >= limit_s:
            break
        turning = entries[at, TURNING] if rights[turn] == PERMITTED else 0.0
        if turning > 0 and opposed < 0:
            opposed = _opposed(junction, forecast, rights, lane, time_s, state)
        must_wait = 1.0 if turning >= 1 and opposed >= 1 else 0.0
        if inside + must_wait > own[BAYS] + _BAY_SLACK:
            free_s = limit_s
            break
        waits = turning * max(opposed, min(inside, 1.0))
        late_s = cross_s - entries[at, READY]
        stop_s = entries[at, SPEED] * max(min(late_s, STOP_S), STOP_S * waits / count)
        delay_s += entries[at, WEIGHT] * (late_s + stop_s)
        free_s = cross_s + entries[at, HEADWAY]
        state[USED_S, lane] = max(state[USED_S, lane], time_s) + entries[at, HEADWAY]
        inside += waits
        if cross_s < departures.shape[1]:
            departures[stream, int(cross_s)] += count
        at += 1
    state[NEXT, lane], state[FREE_S, lane], state[WAITING, lane] = at, free_s, inside
    return float(delay_s)


@inner_kernel
def _opposed(
    junction: JunctionModel,
    forecast: ArrivalForecast,
    rights: IntArray,
    lane: int,
    time_s: int,
    state: FloatArray,
) -> float:
    """The chance that a lane's turn finds no gap in the traffic that has priority."""
    conflicts, clear = junction.conflicts[int(forecast.lanes[lane, TURN])], 1.0
    for facing in range(state.shape[1]):
        if facing == lane:
            continue
        at = int(state[NEXT, facing])
        if at > forecast.first[facing] and state[FREE_S, facing] > time_s + 0.5:
            at -= 1  # The one that has just crossed is still in the junction.
        while at < forecast.first[facing + 1]:
            stream = forecast.stream[at]
            late = forecast.entries[at, READY] >= time_s + _CRITICAL_GAP_S
            if late or rights[stream] != PROTECTED:
                break
            if conflicts[stream]:
                clear *= 1 - min(forecast.entries[at, COUNT], 1.0)
            if clear < 0.05:
                return 1.0
            at += 1
    return 1 - clear
