"""The order in which connected vehicles will cross the stop line of each lane."""

from typing import NamedTuple

import numpy as np

from phasepath import Signal
from phasepath.arrays import FloatArray


class Arrival(NamedTuple):
    movement: int
    earliest_s: float
    """The time to the stop line if nothing were in its way."""
    queued: bool


_ACCEL_MPS2 = 2.0


def lane_use(signal: Signal) -> FloatArray:
    """Movements × lanes: 1 where the movement starts from the lane."""
    lanes = range(len(signal.lanes))
    return np.array([[lane in own for lane in lanes] for own in signal.lanes_of], dtype=np.float64)


def by_lane(signal: Signal) -> list[list[Arrival]]:
    """The vehicles of each lane, first to last. One that has yet to pick takes the emptiest."""
    vehicles = signal.vehicles
    lanes: list[list[Arrival]] = [[] for _ in signal.lanes]
    if not len(vehicles):
        return lanes
    columns = (
        vehicles.distance_m,
        vehicles.movement,
        vehicles.lane,
        vehicles.speed_mps,
        vehicles.queued,
    )
    for distance_m, movement, lane, speed_mps, queued in sorted(
        zip(*(c.tolist() for c in columns), strict=True)
    ):
        choices = signal.lanes_of[movement]
        if lane not in choices:
            lane = min(choices, key=lambda choice: len(lanes[choice]))
        top_mps = max(signal.lanes[lane].speed_mps, speed_mps)
        lanes[lane].append(Arrival(movement, _time_s(distance_m, speed_mps, top_mps), queued))
    return lanes


def _time_s(distance_m: float, speed_mps: float, top_mps: float) -> float:
    """The time to cover a distance, speeding up evenly to the limit."""
    reached_mps = min((speed_mps**2 + 2 * _ACCEL_MPS2 * max(distance_m, 0)) ** 0.5, top_mps)
    speeding_up_m = (reached_mps**2 - speed_mps**2) / (2 * _ACCEL_MPS2)
    return float((reached_mps - speed_mps) / _ACCEL_MPS2 + (distance_m - speeding_up_m) / top_mps)
