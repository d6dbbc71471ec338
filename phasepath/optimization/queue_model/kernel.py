"""The queue model's compiled loop. It visits each lane once a second, but times are continuous."""

from typing import NamedTuple

import numpy as np

from phasepath.arrays import BoolArray, FloatArray, IntArray
from phasepath.compiling import compiled
from phasepath.optimization.queue_model.ring_kernel import RingArrays, advance, first_states

RED, GIVES_WAY, PRIORITY, YELLOW = range(4)
_DETECTED_S = 1.5  # A car is on a detector this long before it reaches the stop line.


class DriverParameters(NamedTuple):
    """The behaviour of drivers in the queue model.

    The defaults were fitted to SUMO's default driver at one isolated signal.
    """

    space_m: float
    """A vehicle's length and the gap before it, when it stands."""
    tau_s: float
    reaction: float = 1.55
    """The time between two cars beyond their spacing, as a multiple of tau."""
    wave: float = 1.45
    """The time for a start to pass from one queued car to the next, as a multiple of tau."""
    discharge: float = 1.05
    """The speed that sets a queue's headway, as a multiple of the limit."""
    start_up: float = 0.14
    """Seconds that a queue loses in starting, for each metre a second of that speed."""
    restart: float = 0.55
    """The share of that loss after a wait for a gap or for room."""
    stop_s: float = 1.9
    """The time that a stop costs in addition to the wait itself."""
    gap_s: float = 4.6
    """The gap that a turning driver needs before an oncoming vehicle."""
    behind_s: float = 2.5
    """The time that a turning driver waits after an oncoming vehicle has passed."""
    looking_s: float = 0.1
    """The extra headway of drivers who must give way, even if no vehicle is coming."""


class LaneArrays(NamedTuple):
    """The network as arrays for the compiled loop.

    A way leads from one lane through a turn, or out of the network. A turn bay counts as a lane.
    Each `first_` array says where an entry's rows start in the array that it is named after.
    """

    first_slot: IntArray
    wave_s: FloatArray
    """For each lane, the time that a free place takes to move back to its start."""
    first_way: IntArray
    """Where the ways of each leg start. A leg is a link with the turn at its end."""
    lane: IntArray
    bay: IntArray
    signal: IntArray
    head: IntArray
    run_s: FloatArray
    cross_s: FloatArray
    headway_s: FloatArray
    start_up_s: FloatArray
    first_foe: IntArray
    foe: IntArray
    """For each way, the ways to which it must yield."""
    first_monitored_lane: IntArray
    monitored_lanes: IntArray
    """The lanes of each block."""
    monitored_signal: IntArray
    monitored_head: IntArray


class VehicleArrays(NamedTuple):
    """The vehicles as arrays for the compiled loop, sorted by origin and then by time."""

    first_car: IntArray
    """The index of each origin's first car."""
    due_s: FloatArray
    pace: FloatArray
    """A factor on the time that a link takes."""
    first_leg: IntArray
    """For each car, where its route starts in `legs`. A route ends with -1."""
    legs: IntArray


class SignalArrays(NamedTuple):
    """The signal programs as arrays for the compiled loop."""

    letters: IntArray
    """States × heads: the light that each head shows in each state."""
    first_step: IntArray
    state: IntArray
    duration_s: FloatArray
    loop: IntArray
    elapsed_s: FloatArray
    """For each signal, how far into its steps it is at the start."""


@compiled(error_model="numpy")
def _shown(lights: SignalArrays, seconds: int) -> IntArray:
    """Seconds × signals: the state that each signal showed one second earlier."""
    shown = np.empty((seconds + 1, len(lights.loop)), np.int64)
    for signal in range(len(lights.loop)):
        step, time = lights.first_step[signal], -lights.elapsed_s[signal]
        while time <= seconds:
            end = time + lights.duration_s[step]
            # A change falls in the second within which its time lies, as in SUMO.
            first = int(time + 1.0005) if time >= 0.9995 else 0
            shown[first : max(int(end + 1.0005), 0), signal] = lights.state[step]
            time, step = end, step + 1
            if step == lights.first_step[signal + 1]:
                step = lights.first_step[signal] + lights.loop[signal]
    return shown


@compiled(error_model="numpy")
def simulate(
    roads: LaneArrays,
    drivers: DriverParameters,
    cars: VehicleArrays,
    lights: SignalArrays,
    rings: RingArrays,
    seconds: int,
    sample_s: int,
) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray, int, IntArray, BoolArray]:
    """Run the queue model.

    It returns each car's entry, arrival, lost and standing times, the number of stop-line
    crossings, and each monitored block's vehicle count and green in each sample.
    """
    first_slot, wave_s, first_way, lane_of, bay_of, signal_of, head_of = roads[:7]
    run_s, cross_s, headway_s, start_up_s, first_foe, foes = roads[7:13]
    first_car, due_s, pace, first_leg, legs = cars
    letters, shown = lights.letters, _shown(lights, seconds)
    lanes, count, origins = len(wave_s), len(due_s), len(first_car) - 1
    occupant, free_s = np.zeros(first_slot[-1], np.int64), np.zeros(first_slot[-1])
    front, back, held = first_slot[:-1].copy(), first_slot[:-1].copy(), np.zeros(lanes, np.int64)
    # When a queue's first car next tries to leave. The origins' queues follow the lanes.
    next_s, open_s = np.full(lanes + origins, np.inf), np.zeros(lanes + origins)
    next_car, jammed = first_car[:-1].copy(), np.zeros(lanes + origins, np.bool_)
    owed = np.zeros(lanes + origins)  # The share of a start-up loss that a queue has yet to pay.
    next_s[lanes:] = due_s[next_car]
    leg, way, ready_s = first_leg - 1, np.zeros(count, np.int64), due_s.copy()
    entered_s, arrived_s = np.full(count, -1.0), np.full(count, -1.0)
    lost_s, stood_s, passed_s = np.zeros(count), np.zeros(count), np.full(len(lane_of), -np.inf)
    shape = -(-seconds // sample_s), len(roads.monitored_head)
    counts, green, crossings = np.zeros(shape, np.int64), np.zeros(shape, np.bool_), 0

    ring_states, detected = first_states(rings), np.zeros(lanes, np.bool_)

    def light(own: int, second: int) -> int:
        if signal_of[own] < 0:
            return PRIORITY
        # Lights act one second late, since drivers brake for a red until it ends and drive on into
        # a yellow.
        letter = letters[shown[second, signal_of[own]], head_of[own]]
        return RED if letter == YELLOW else int(letter)

    def has_gap(own: int, second: int, now: float) -> bool:
        for foe in foes[first_foe[own] : first_foe[own + 1]]:
            lane = lane_of[foe]
            if light(foe, second) != RED:
                is_coming = next_s[lane] < now + drivers.gap_s and way[occupant[front[lane]]] == foe
                if passed_s[foe] > now - drivers.behind_s or (is_coming and not jammed[lane]):
                    return False
        return True

    for second in range(seconds):
        if len(rings.signal):
            for lane in rings.lanes:
                is_near = ready_s[occupant[front[lane]]] < second + _DETECTED_S
                detected[lane] = held[lane] > 0 and is_near
            advance(rings, ring_states, detected, second, shown[second + 1])
        for queue in range(lanes + origins):
            while next_s[queue] < second + 1:
                now, is_outside = max(next_s[queue], second), queue >= lanes
                car = next_car[queue - lanes] if is_outside else occupant[front[queue]]
                own, onward, target = way[car], -1, -1
                at_line = not is_outside and queue == lane_of[own]
                letter = PRIORITY if is_outside else light(own, second)
                if letter == RED and at_line:
                    next_s[queue], owed[queue] = second + 1, 1.0
                    break
                bay = bay_of[own] if at_line else -1
                must_wait = letter == GIVES_WAY and not has_gap(own, second, now)
                if bay >= 0 and (must_wait or held[bay]):
                    target = bay if free_s[back[bay]] <= now else -1
                elif not must_wait and legs[leg[car] + 1] >= 0:
                    following = legs[leg[car] + 1]
                    for choice in range(first_way[following], first_way[following + 1]):
                        lane = lane_of[choice]
                        is_better = target < 0 or held[lane] < held[target]
                        if is_better and free_s[back[lane]] < second + 1:
                            onward, target = choice, lane
                    now = max(now, free_s[back[target]]) if target >= 0 else now
                jammed[queue] = target < 0 and legs[leg[car] + 1] >= 0
                if jammed[queue]:
                    next_s[queue], owed[queue] = second + 1, max(owed[queue], drivers.restart)
                    break
                wait_s = now - ready_s[car]
                slowed_s = min(wait_s, drivers.stop_s)
                if is_outside:
                    entered_s[car], slowed_s = now, 0.0
                    open_s[queue] = now + headway_s[onward] / (
                        first_way[following + 1] - first_way[following]
                    )
                    next_car[queue - lanes] += 1
                    is_last = car + 1 == first_car[queue - lanes + 1]
                    next_s[queue] = np.inf if is_last else max(due_s[car + 1], open_s[queue])
                else:
                    stood_s[car] += wait_s
                    crossings += at_line and signal_of[own] >= 0
                    slowed_s += owed[queue] * start_up_s[own]
                    open_s[queue] = now + headway_s[own] + owed[queue] * start_up_s[own]
                    if letter == GIVES_WAY:
                        open_s[queue] += drivers.looking_s
                    passed_s[own], owed[queue] = now, 0.0
                    lost_s[car] += wait_s + slowed_s
                    free_s[front[queue]] = now + wave_s[queue]
                    held[queue] -= 1
                    front[queue] += 1
                    if front[queue] == first_slot[queue + 1]:
                        front[queue] = first_slot[queue]
                    first_s = ready_s[occupant[front[queue]]] if held[queue] else np.inf
                    next_s[queue] = max(first_s, open_s[queue])
                if target < 0:
                    arrived_s[car] = now
                    continue
                ready_s[car] = now + slowed_s
                if onward >= 0:
                    ready_s[car] += pace[car] * run_s[onward] + (
                        0.0 if is_outside else cross_s[own]
                    )
                    leg[car], way[car] = leg[car] + 1, onward
                occupant[back[target]], free_s[back[target]] = car, np.inf
                back[target] += 1
                if back[target] == first_slot[target + 1]:
                    back[target] = first_slot[target]
                held[target] += 1
                if held[target] == 1:
                    next_s[target] = max(ready_s[car], open_s[target])
        if (second + 1) % sample_s == 0 or second + 1 == seconds:
            for block in range(shape[1]):
                for lane in roads.monitored_lanes[
                    roads.first_monitored_lane[block] : roads.first_monitored_lane[block + 1]
                ]:
                    counts[second // sample_s, block] += held[lane]
                letter = letters[
                    shown[second + 1, roads.monitored_signal[block]], roads.monitored_head[block]
                ]
                green[second // sample_s, block] = letter in (GIVES_WAY, PRIORITY)
    overdue_s = np.maximum(seconds - ready_s, 0) * ((entered_s >= 0) & (arrived_s < 0))
    return entered_s, arrived_s, lost_s + overdue_s, stood_s + overdue_s, crossings, counts, green
