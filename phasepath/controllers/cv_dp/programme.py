"""The dynamic programme over stages (section III), with its end-stage cost (III.B).

The state of a stage is the second at which its green ends. What a later stage costs also depends
on the queues that it inherits, so a state keeps a label for each distinct set of queues on the
lanes that will get green again. The result is exact while no state has more than `width` of them.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from phasepath.arrays import BoolArray, FloatArray, IntArray
from phasepath.capacity import START_UP_LOSS_S
from phasepath.controllers.cv_dp.problem import CycleDemand, NextCycle, Stages
from phasepath.controllers.cv_dp.queues import END_GAIN_S, delay_usd, kernel, leftover_usd

SKIPPED = -1
WIDTH = 24


class PlansByEndTime(NamedTuple):
    """The best plan for each second at which the cycle can end."""

    greens_s: IntArray
    """Seconds × stages. A stage that is left out has `SKIPPED`."""
    value_usd: FloatArray
    """What the recursion minimised, with the next cycle on time. Infinite if there is no plan."""
    cost_usd: FloatArray
    """The same with the next cycle starting when the plan ends."""


def end_stage_usd(ends_s: IntArray, cycle_s: int, tolerance_s: int, weight: float) -> FloatArray:
    """The end-stage cost of missing the cycle by more than the tolerance (equation 32)."""
    return np.where(abs(ends_s - cycle_s) <= tolerance_s, 0.0, weight * (ends_s - cycle_s) ** 2.0)


def solve(
    demand: CycleDemand, stages: Stages, next_cycle: NextCycle, expected_s: int, width: int = WIDTH
) -> PlansByEndTime:
    """Plans that end at any second of `stages.start_usd`, for a next cycle expected at a time."""
    vehicles, lanes = demand.vehicles, len(demand.first) - 1
    count, seconds = stages.start_usd.shape
    used = np.zeros((lanes, demand.wait_s.shape[1]), dtype=np.bool_)
    used[vehicles["lane"], vehicles["movement"]] = True
    moves = np.isfinite(demand.wait_s[stages.phases[:-1]]) @ used.T
    again = moves[::-1].cumsum(axis=0)[::-1] > moves
    # Labels are told apart by a sum of random multiples of their queues.
    salts = again * np.random.default_rng(0).integers(2**62, size=lanes)
    leftover = _leftovers(vehicles, demand.first, *next_cycle, expected_s)
    value, parent, served = _forward(
        vehicles,
        demand.first,
        demand.wait_s,
        stages.phases,
        stages.follows,
        stages.change_s,
        stages.least_s,
        stages.most_s,
        seconds - 1 - to_end_s(stages),
        stages.start_usd,
        leftover,
        salts,
        width,
    )
    greens_s = np.full((seconds, count), SKIPPED)
    value_usd, cost_usd = np.full(seconds, np.inf), np.full(seconds, np.inf)
    best = np.full(seconds, -1)
    for stage in np.flatnonzero(stages.follows[:, -1]):
        ended_s = np.arange(max(seconds - stages.change_s[stage, -1], 0))
        labels = (stage * seconds + ended_s) * width
        labels += value.reshape(-1, width)[labels // width].argmin(axis=1)
        better = value[labels] < value_usd[ended_s + stages.change_s[stage, -1]]
        ends_s = ended_s[better] + stages.change_s[stage, -1]
        best[ends_s], value_usd[ends_s] = labels[better], value[labels[better]]
    for end_s in np.flatnonzero(best >= 0).tolist():
        label = int(best[end_s])
        cost_usd[end_s] = value_usd[end_s] + _postponed_usd(
            vehicles, demand.first, served[label], leftover, *next_cycle, end_s
        )
        while label >= 0:
            (stage, ended), label = divmod(label // width, seconds), int(parent[label])
            before, began = divmod(label // width, seconds)
            greens_s[end_s, stage] = ended - (
                began + stages.change_s[before, stage] if stage else 0
            )
    return PlansByEndTime(greens_s, value_usd, cost_usd)


def to_end_s(stages: Stages) -> IntArray:
    """The least time from the end of each stage's green to the end of the cycle."""
    count = len(stages.least_s)
    least_s, rest_s = np.append(stages.least_s, 0), np.zeros(count + 1, dtype=np.int64)
    for stage in reversed(range(count)):
        rest_s[stage] = (stages.change_s[stage] + least_s + rest_s)[stages.follows[stage]].min()
    return rest_s[:count]


@kernel
def _leftovers(
    vehicles: Any, first: IntArray, red_s: FloatArray, wait_s: FloatArray, from_s: int
) -> FloatArray:
    """At `index + lane`, the cost if a lane's vehicles from `index` on wait for the next cycle."""
    costs = np.zeros(len(vehicles) + len(first))
    for lane in range(len(first) - 1):
        end = first[lane + 1]
        for index in range(first[lane], end):
            costs[index + lane] = leftover_usd(vehicles, index, end, red_s, wait_s, from_s)
    return costs


@kernel
def _postponed_usd(
    vehicles: Any,
    first: IntArray,
    served: IntArray,
    leftover: FloatArray,
    red_s: FloatArray,
    wait_s: FloatArray,
    from_s: int,
) -> float:
    """The extra cost if the next cycle starts at `from_s` and not at its expected time."""
    cost = 0.0
    for lane in range(len(served)):
        cost += leftover_usd(vehicles, served[lane], first[lane + 1], red_s, wait_s, from_s)
        cost -= leftover[served[lane] + lane]
    return cost


@kernel
def _forward(
    vehicles: Any,
    first: IntArray,
    wait_s: FloatArray,
    phases: IntArray,
    follows: BoolArray,
    change_s: IntArray,
    least_s: IntArray,
    most_s: IntArray,
    latest_s: IntArray,
    start_usd: FloatArray,
    leftover: FloatArray,
    salts: IntArray,
    width: int,
) -> tuple[FloatArray, IntArray, IntArray]:
    """The forward recursion of equation 30.

    Labels are numbered by stage and then by second, and -1 is the present. A label's value is the
    cost of the plan so far, with all remaining vehicles waiting for the next cycle.
    """
    count, seconds = start_usd.shape
    lanes, size = len(first) - 1, count * seconds * width
    value, parent = np.full(size + 1, np.inf), np.empty(size, np.int64)
    keys = np.empty(size, np.int64)
    # For each label and lane: the next vehicle to cross, and the earliest that it can.
    served, free_s = np.empty((size + 1, lanes), np.int64), np.empty((size + 1, lanes))
    now_served, now_free_s = np.empty(lanes, np.int64), np.empty(lanes)
    crosses_s = np.empty(len(vehicles))
    value[-1] = 0.0
    for lane in range(lanes):
        served[-1, lane], free_s[-1, lane] = first[lane], 0.0
        value[-1] += leftover[first[lane] + lane]
    for label in range(-1, size):
        if value[label] == np.inf:
            continue
        before, ended = divmod(max(label, 0) // width, seconds)
        for stage in range(before + 1 if label >= 0 else 0, count if label >= 0 else 1):
            if stage and not follows[before, stage]:
                continue
            start = ended + (change_s[before, stage] if stage else 0)
            last = min(start + most_s[stage], latest_s[stage])
            if start + least_s[stage] > last:
                continue
            for lane in range(lanes):
                now_served[lane], now_free_s[lane] = served[label, lane], free_s[label, lane]
                _discharge(
                    vehicles[now_served[lane] : first[lane + 1]],
                    crosses_s[now_served[lane] : first[lane + 1]],
                    wait_s[phases[before]],
                    wait_s[phases[stage]],
                    max(now_free_s[lane], ended),
                    start + START_UP_LOSS_S,
                    last + END_GAIN_S,
                )
            total = value[label] + start_usd[stage, start]
            for end in range(start + least_s[stage], last + 1):
                key = 0
                for lane in range(lanes):
                    index = now_served[lane]
                    while index < first[lane + 1] and crosses_s[index] < end + END_GAIN_S:
                        total += delay_usd(vehicles[index], crosses_s[index])
                        total += leftover[index + lane + 1] - leftover[index + lane]
                        now_free_s[lane] = crosses_s[index] + vehicles[index].clears_s
                        index += 1
                    now_served[lane] = index
                    busy = int(1024 * max(now_free_s[lane] - end, 0.0))
                    key += salts[stage, lane] * (index * 1_000_003 + busy)
                # The new label competes with the one that has the same queues. If there is none, it
                # takes a free place or competes with the most expensive label.
                rival = base = (stage * seconds + end) * width
                for other in range(base, base + width):
                    if value[other] == np.inf or keys[other] == key:
                        rival = other
                        break
                    if value[other] > value[rival]:
                        rival = other
                if total < value[rival]:
                    value[rival], keys[rival], parent[rival] = total, key, label
                    for lane in range(lanes):
                        served[rival, lane], free_s[rival, lane] = (
                            now_served[lane],
                            now_free_s[lane],
                        )
    return value[:size], parent, served


@kernel
def _discharge(
    vehicles: Any,
    crosses_s: FloatArray,
    wait_before_s: FloatArray,
    wait_s: FloatArray,
    free_s: float,
    opens_s: float,
    until_s: float,
) -> None:
    """Fill in when a lane's vehicles cross, as far as the first that is too late."""
    for index in range(len(vehicles)):
        vehicle = vehicles[index]
        time_s = max(vehicle.arrives_s, free_s)
        if math.isinf(wait_before_s[vehicle.movement]):
            time_s = max(time_s, opens_s)
        crosses_s[index] = time_s + wait_s[vehicle.movement]
        if crosses_s[index] >= until_s:
            return
        free_s = crosses_s[index] + vehicle.clears_s
