"""A point-queue model of stop lines, loaded with the vehicles that are expected."""

from typing import NamedTuple

import numpy as np

from phasepath.arrays import FloatArray, IntArray
from phasepath.compiling import compiled
from phasepath.routing.red_waits import PlannedWaits


class StopLines(NamedTuple):
    """The roads as the queue model reads them. Arrays are by turn unless they say otherwise."""

    first_lane: IntArray
    """Turn i starts from `lanes[first_lane[i]:first_lane[i + 1]]`."""
    lanes: IntArray
    lane_count: int
    to_link: IntArray
    crossing_s: FloatArray
    """The time across the junction, with the mean wait at an adaptive signal."""
    planned: PlannedWaits


class Load(NamedTuple):
    """Vehicles on their way. Vehicle i has yet to take `turns[first[i]:end[i]]`."""

    turns: IntArray
    first: IntArray
    end: IntArray
    arrival_s: FloatArray
    """From now until it would reach the first stop line. Negative once it has crossed that."""
    weight: FloatArray
    """How many vehicles it stands for."""


@compiled()
def run_queues(
    lines: StopLines,
    load: Load,
    link_s: FloatArray,
    headway_s: FloatArray,
    held_s: FloatArray,
    now_s: float,
    step_s: float,
    samples: int,
) -> tuple[FloatArray, FloatArray]:
    """Send each vehicle along its turns, first come first served in each lane.

    `link_s` and `headway_s` are by step, and `held_s` is when each lane starts to move. Returns
    the wait of one more vehicle, steps × turns, and when each vehicle crosses its first line.
    """
    first_lane, lanes, _, to_link, crossing_s, (reds_s, first_red, cycle_s, offset_s) = lines
    steps, turns = headway_s.shape
    slot_s = step_s / samples
    slots = steps * samples
    # The vehicles due in each slot, as linked lists: `latest` is the head, `before` the next.
    latest, before = np.full(slots, -1), np.full(len(load.first), -1)
    place, arrival_s, free_s = load.first.copy(), load.arrival_s.copy(), held_s.copy()
    wait_s, crossed_s = np.zeros((steps, turns)), np.full(len(place), np.inf)
    counts = np.zeros((steps, 1))

    def red_s(turn: int, ahead_s: float) -> float:
        if not first_red[turn]:
            return 0.0
        cycles = (now_s + ahead_s - offset_s[turn]) / cycle_s[turn]
        second = int((cycles - np.floor(cycles)) * cycle_s[turn] + 1e-6)
        return float(reds_s[first_red[turn] + second])

    def freest(turn: int) -> int:
        best = lanes[first_lane[turn]]
        for other in range(first_lane[turn] + 1, first_lane[turn + 1]):
            if free_s[lanes[other]] < free_s[best]:
                best = lanes[other]
        return int(best)

    for vehicle in range(len(place)):
        slot = max(int(arrival_s[vehicle] / slot_s), 0)
        if slot < slots:
            before[vehicle], latest[slot] = latest[slot], vehicle
    for slot in range(slots):
        time_s = slot * slot_s
        step = min(int(time_s / step_s + 0.5), steps - 1)
        counts[step, 0] += 1
        for turn in range(turns):
            start_s = max(time_s, free_s[freest(turn)])
            wait_s[step, turn] += start_s - time_s + red_s(turn, start_s)
        while latest[slot] >= 0:
            vehicle = latest[slot]
            latest[slot], turn = before[vehicle], load.turns[place[vehicle]]
            leave_s = 0.0
            if arrival_s[vehicle] >= 0:
                lane = freest(turn)
                leave_s = max(arrival_s[vehicle], free_s[lane])
                leave_s += red_s(turn, leave_s)
                then = min(int(leave_s / step_s), steps - 1)
                free_s[lane] = leave_s + headway_s[then, turn] * load.weight[vehicle]
            crossed_s[vehicle] = min(crossed_s[vehicle], leave_s)
            place[vehicle] += 1
            then = min(int(leave_s / step_s), steps - 1)
            arrival_s[vehicle] = leave_s + crossing_s[turn] + link_s[then, to_link[turn]]
            later = max(int(arrival_s[vehicle] / slot_s), slot)
            if place[vehicle] < load.end[vehicle] and later < slots:
                before[vehicle], latest[later] = latest[later], vehicle
    return wait_s / counts, crossed_s
