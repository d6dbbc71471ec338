"""The approximate cost of a stage (section III.A): vehicles leave each lane's queue in turn."""

import math
from typing import Any

from phasepath.arrays import FloatArray
from phasepath.capacity import START_UP_LOSS_S
from phasepath.compiling import compiled

kernel = compiled(error_model="numpy")
END_GAIN_S = 1.0
"""The part of a yellow in which vehicles still cross."""


@kernel
def delay_usd(vehicle: Any, crosses_s: float) -> float:
    delay_s = crosses_s - vehicle.arrives_s
    slow_s = min(delay_s, vehicle.slowing_s)
    return float(slow_s * vehicle.slow_usd + (delay_s - slow_s) * vehicle.idle_usd)


@kernel
def leftover_usd(
    vehicles: Any, first: int, end: int, red_s: FloatArray, wait_s: FloatArray, from_s: int
) -> float:
    """What some vehicles of a lane cost if they wait for a next cycle that starts at a time."""
    cost, free_s = 0.0, from_s + START_UP_LOSS_S
    for index in range(first, end):
        vehicle = vehicles[index]
        time_s = max(vehicle.arrives_s, free_s)
        second = int(time_s - from_s) % len(red_s)
        if red_s[second, vehicle.movement]:
            time_s = math.floor(time_s) + red_s[second, vehicle.movement] + START_UP_LOSS_S
        time_s += wait_s[second, vehicle.movement]
        cost += delay_usd(vehicle, time_s)
        free_s = time_s + vehicle.clears_s
    return cost
