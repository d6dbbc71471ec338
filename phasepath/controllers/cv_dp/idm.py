"""The price of a plan, from trajectories by the Intelligent Driver Model (section II)."""

import math
from typing import Any

import numpy as np

from phasepath.arrays import FloatArray, IntArray
from phasepath.controllers.cv_dp.fuel import IDLE_MPS
from phasepath.controllers.cv_dp.problem import CycleDemand, NextCycle, Stages
from phasepath.controllers.cv_dp.queues import kernel, leftover_usd

_BEYOND_M = 60.0  # A vehicle is followed this far past the line, by when it is up to speed.
_BEYOND_S = 20
_YELLOW_S = 3


def price(
    demand: CycleDemand, stages: Stages, next_cycle: NextCycle, shown: IntArray, greens_s: IntArray
) -> FloatArray:
    """Plans × lanes: the cost beyond free flow of plans that give `greens_s` to the stages `shown`.

    A lane is driven once for each distinct sequence of lights that the plans show it.
    """
    following = np.append(shown[1:], len(stages.least_s))
    lengths_s = np.repeat(greens_s, 2, axis=1)
    lengths_s[:, 1::2] = stages.change_s[shown, following]
    ends_s = lengths_s.cumsum(axis=1)
    # The rows are each green, then the change after it, in which a movement needs both phases.
    wait_s = np.repeat(demand.wait_s[stages.phases[shown]], 2, axis=0)
    wait_s[1::2] = np.maximum(wait_s[1::2], demand.wait_s[stages.phases[following]])
    changes = np.vstack([wait_s[1:] != wait_s[:-1], np.ones_like(wait_s[0], dtype=bool)])
    salts = np.random.default_rng(0).integers(2**62, size=len(wait_s))
    costs = np.zeros((len(greens_s), len(demand.first) - 1))
    for lane in np.flatnonzero(np.diff(demand.first)):
        vehicles = demand.vehicles[demand.first[lane] : demand.first[lane + 1]]
        seen = ends_s @ (salts * changes[:, vehicles["movement"]].any(axis=1))
        _, distinct, same = np.unique(seen, return_index=True, return_inverse=True)
        costs[:, lane] = _lane(vehicles, demand.headway_s, ends_s[distinct], wait_s, *next_cycle)[
            same
        ]
    return costs


@kernel
def acceleration(
    vehicle: Any, headway_s: float, speed: float, gap_m: float, ahead_mps: float
) -> float:
    """Equations 17 to 19. The paper prints the difference in speed with the wrong sign."""
    braking = 2 * math.sqrt(vehicle.accel_mps2 * vehicle.decel_mps2)
    wanted_m = vehicle.min_gap_m + max(speed * (headway_s + (speed - ahead_mps) / braking), 0.0)
    free, crowded = (speed / vehicle.desired_mps) ** 2, wanted_m / max(gap_m, 0.01)
    return float(vehicle.accel_mps2 * (1 - free * free - crowded * crowded))


@kernel
def _usd_per_s(tariff: FloatArray, speed: float) -> float:
    moving = tariff[0] + speed * (tariff[1] + speed * (tariff[2] + speed * tariff[3]))
    return float(tariff[4] if speed < IDLE_MPS else moving)


@kernel
def _lane(
    vehicles: Any,
    headway_s: float,
    ends_s: IntArray,
    wait_s: FloatArray,
    later_red_s: FloatArray,
    later_wait_s: FloatArray,
) -> FloatArray:
    """One lane's cost under each plan. Vehicles that do not cross wait for the next cycle."""
    costs = np.zeros(len(ends_s))
    for plan in range(len(ends_s)):
        end = ends_s[plan, -1]
        row = np.empty(end, np.int64)
        for second in range(end):
            row[second] = row[second - 1] if second else 0
            while ends_s[plan, row[second]] <= second:
                row[second] += 1
        back_m, speeds = np.full(end + _BEYOND_S, np.inf), np.zeros(end + _BEYOND_S)
        crossed_s = 0.0
        for index in range(len(vehicles)):
            cost, crossed_s = drive(
                vehicles[index], headway_s, wait_s, row, back_m, speeds, crossed_s
            )
            if crossed_s == np.inf:
                costs[plan] += leftover_usd(
                    vehicles, index, len(vehicles), later_red_s, later_wait_s, end
                )
                break
            costs[plan] += cost
    return costs


@kernel
def drive(
    vehicle: Any,
    headway_s: float,
    wait_s: FloatArray,
    row: IntArray,
    back_m: FloatArray,
    speeds: FloatArray,
    ahead_crossed_s: float,
) -> tuple[float, float]:
    """A vehicle's cost beyond free flow, and when it crosses the line: never, if not in the cycle.

    `row` gives the row of `wait_s` for each second. `back_m` and `speeds` hold the trajectory of
    the vehicle ahead, measured from the stop line, and are overwritten with this one's.
    """
    start, speed, tariff = math.ceil(vehicle.enters_s), vehicle.speed_mps, vehicle.tariff
    at_m = (start - vehicle.enters_s) * speed - vehicle.distance_m
    usd_per_m = _usd_per_s(tariff, vehicle.desired_mps) / vehicle.desired_mps
    cost, crossed_s, red_for_s = 0.0, np.inf, _YELLOW_S
    ready_s = max(vehicle.arrives_s, ahead_crossed_s)
    for second in range(start, len(back_m)):
        if crossed_s == np.inf and second >= len(row):
            break
        if at_m > _BEYOND_M:
            back_m[second], speeds[second] = at_m - vehicle.length_m, speed
            at_m += speed
            continue
        gap_m = back_m[second] - at_m
        accel = acceleration(vehicle, headway_s, speed, gap_m, speeds[second])
        held = False
        if crossed_s == np.inf:
            wait = wait_s[row[second], vehicle.movement]
            if wait == np.inf:
                red_for_s, ready_s = red_for_s + 1, max(ready_s, second + 1.0)
                held = red_for_s > _YELLOW_S or speed * speed <= -2 * vehicle.decel_mps2 * at_m
            else:
                red_for_s, held = 0, wait > 0 and second + 1 < ready_s + wait
        if held:  # Equations 13 to 15: the stop line is a standing vehicle.
            to_line_m = vehicle.min_gap_m - at_m
            accel = min(accel, acceleration(vehicle, headway_s, speed, to_line_m, 0.0))
        back_m[second], speeds[second] = at_m - vehicle.length_m, speed
        next_speed = max(speed + accel, 0.0)
        step_m = min((speed + next_speed) / 2, -at_m if held else np.inf)
        cost += _usd_per_s(tariff, step_m) - usd_per_m * step_m
        if at_m <= 0 < at_m + step_m:
            crossed_s = second - at_m / step_m
        at_m, speed = at_m + step_m, next_speed
    return cost, crossed_s
