"""The order in which connected vehicles will cross the stop line of each lane."""

import numpy as np

from phasepath import Signal
from phasepath.arrays import BoolArray, FloatArray

Coming = tuple[float, int, int, float]
"""A vehicle's distance, movement, lane and speed."""

_NEVER = 1e9


def lane_use(signal: Signal) -> FloatArray:
    """Movements × lanes: 1 where the movement starts from the lane."""
    lanes = range(len(signal.lanes))
    return np.array([[lane in own for lane in lanes] for own in signal.lanes_of], dtype=np.float64)


class LaneOrder:
    """Who follows whom at this moment, and whom each phase could therefore serve."""

    def __init__(self, signal: Signal) -> None:
        vehicles, lanes_of = signal.vehicles, signal.lanes_of
        self.lanes: list[list[Coming]] = [[] for _ in signal.lanes]
        """The vehicles of each lane, first to last. One that has yet to pick takes the emptiest."""
        lanes, first = self.lanes, dict[tuple[int, int], int]()
        columns = vehicles.distance_m, vehicles.movement, vehicles.lane, vehicles.speed_mps
        for vehicle in sorted(zip(*(column.tolist() for column in columns), strict=True)):
            _, movement, lane, _ = vehicle
            if lane not in (choices := lanes_of[movement]):
                lane = choices[0]
                for other in choices[1:]:
                    lane = other if len(lanes[other]) < len(lanes[lane]) else lane
            first.setdefault((lane, movement), len(lanes[lane]))
            lanes[lane].append(vehicle)
        self._first = np.full((len(lanes), len(lanes_of)), _NEVER)
        for where, place in first.items():
            self._first[where] = place
        is_open = signal.serves * (signal.detectors.exit_space >= 1)
        self.servable: FloatArray = (self._first + _NEVER * is_open[:, None]).min(
            axis=2, initial=_NEVER
        )
        """Phases × lanes: the place of the first vehicle that a red or a full exit would hold."""

    @property
    def movable(self) -> BoolArray:
        """Phases × movements: whether the phase could serve any of its vehicles."""
        return np.asarray((self._first < self.servable[:, :, None]).any(axis=1))
