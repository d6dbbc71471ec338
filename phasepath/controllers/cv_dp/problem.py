"""What the solvers are given: arrays alone, with times counted from now and costs in dollars."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from phasepath.arrays import BoolArray, FloatArray, IntArray
from phasepath.controllers.cv_dp.fuel import cost_rate

VEHICLE = np.dtype(
    [
        ("lane", np.int64),
        ("movement", np.int64),
        ("enters_s", np.float64),  # When it is at distance_m: 0 for one that is there now.
        ("distance_m", np.float64),
        ("speed_mps", np.float64),
        ("desired_mps", np.float64),
        ("length_m", np.float64),
        ("min_gap_m", np.float64),
        ("accel_mps2", np.float64),
        ("decel_mps2", np.float64),
        ("tariff", np.float64, (5,)),
        # `lined_up` works out the rest.
        ("arrives_s", np.float64),  # At the stop line, with nothing in its way.
        ("clears_s", np.float64),  # From its crossing to the earliest crossing of the next.
        ("slowing_s", np.float64),  # The delay that braking and speeding up again can take up.
        ("slow_usd", np.float64),  # For each second of that delay.
        ("idle_usd", np.float64),  # For each second beyond it.
    ]
)
_REACTION_S = 1.0
_DISCHARGE_MPS = 7.5  # With a headway of 1 s, cars then leave a queue at 1,800 an hour.


class CycleDemand(NamedTuple):
    """The vehicles to serve."""

    vehicles: NDArray[np.void]
    """Lane by lane, first to last."""
    first: IntArray
    """Where each lane's vehicles start, and where the last lane's end."""
    wait_s: FloatArray
    """Phases × movements: a vehicle's wait for a gap. 0 with priority, infinite at red."""
    headway_s: float


class Stages(NamedTuple):
    """What is left of a cycle. Stage 0 is green now, and the last column is the cycle's end."""

    phases: IntArray
    """One for each stage, then the one that starts the next cycle."""
    follows: BoolArray
    change_s: IntArray
    least_s: IntArray
    most_s: IntArray
    start_usd: FloatArray
    """Stages × seconds: what starting the green then costs, beside what vehicles pay."""


class NextCycle(NamedTuple):
    """The cycle that is taken to repeat after the planned one. Arrays are seconds × movements."""

    red_s: FloatArray
    """The time to the movement's next green."""
    wait_s: FloatArray
    """The wait for a gap in that green."""


def lined_up(
    vehicles: NDArray[np.void], lanes: int, wait_s: FloatArray, headway_s: float
) -> CycleDemand:
    """Sort vehicles into their lanes, and price their delay by equations 27 to 29."""
    v = vehicles[np.lexsort((vehicles["distance_m"], vehicles["enters_s"], vehicles["lane"]))]
    speed, desired, accel = v["speed_mps"], v["desired_mps"], v["accel_mps2"]
    reached = np.minimum(np.sqrt(speed**2 + 2 * accel * v["distance_m"]), desired)
    cruising_m = v["distance_m"] - (reached**2 - speed**2) / (2 * accel)
    v["arrives_s"] = v["enters_s"] + (reached - speed) / accel + cruising_m / desired
    v["arrives_s"] += _REACTION_S * (1 - speed / desired)
    v["clears_s"] = headway_s + (v["length_m"] + v["min_gap_m"]) / _DISCHARGE_MPS
    v["slowing_s"] = speed / (2 * v["decel_mps2"]) + speed / (2 * accel)
    # Two seconds at half speed replace one at full speed, and so lose one.
    v["slow_usd"] = 2 * cost_rate(v["tariff"], desired / 2) - cost_rate(v["tariff"], desired)
    v["idle_usd"] = v["tariff"][:, 4]
    return CycleDemand(
        v, np.searchsorted(v["lane"], np.arange(lanes + 1)), wait_s, float(headway_s)
    )


def repeating(
    phases: IntArray, greens_s: IntArray, change_s: IntArray, wait_s: FloatArray
) -> NextCycle:
    """The next cycle after a plan that serves every movement."""
    following = np.roll(phases, -1)
    rows = np.stack([wait_s[phases], np.maximum(wait_s[phases], wait_s[following])], axis=1)
    lengths_s = np.stack([greens_s, change_s[phases, following]], axis=1)
    waits = np.repeat(rows.reshape(lengths_s.size, -1), lengths_s.ravel(), axis=0)
    twice, seconds = np.vstack([waits, waits]), np.arange(2 * len(waits))[:, None]
    green_at = np.where(np.isfinite(twice), seconds, len(twice) - 1)
    next_green = np.minimum.accumulate(green_at[::-1])[::-1][: len(waits)]
    red_s = (next_green - seconds[: len(waits)]).astype(np.float64)
    return NextCycle(red_s, np.take_along_axis(twice, next_green, axis=0))
