"""The order in which connected vehicles will cross the stop line of each lane."""

import itertools
from typing import NamedTuple

import numpy as np

from phasepath import Signal
from phasepath.arrays import FloatArray


class Coming(NamedTuple):
    distance_m: float
    movement: int
    lane: int
    speed_mps: float


def lane_use(signal: Signal) -> FloatArray:
    """Movements × lanes: 1 where the movement starts from the lane."""
    lanes = range(len(signal.lanes))
    return np.array([[lane in own for lane in lanes] for own in signal.lanes_of], dtype=np.float64)


def by_lane(signal: Signal) -> list[list[Coming]]:
    """The vehicles of each lane, first to last. One that has yet to pick takes the emptiest."""
    vehicles = signal.vehicles
    lanes: list[list[Coming]] = [[] for _ in signal.lanes]
    columns = vehicles.distance_m, vehicles.movement, vehicles.lane, vehicles.speed_mps
    for vehicle in sorted(map(Coming, *(column.tolist() for column in columns))):
        lane, choices = vehicle.lane, signal.lanes_of[vehicle.movement]
        if lane not in choices:
            lane = min(choices, key=lambda choice: len(lanes[choice]))
        lanes[lane].append(vehicle)
    return lanes


def servable(signal: Signal) -> list[list[list[Coming]]]:
    """By phase and lane, the vehicles ahead of the first that a red or a full exit would hold."""
    lanes = by_lane(signal)
    open_to = (signal.serves * (signal.detectors.exit_space >= 1)).tolist()
    return [[_ahead_of_a_hold(lane, is_open) for lane in lanes] for is_open in open_to]


def _ahead_of_a_hold(lane: list[Coming], is_open: list[float]) -> list[Coming]:
    return list(itertools.takewhile(lambda vehicle: is_open[vehicle.movement], lane))
