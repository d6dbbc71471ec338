"""The order in which connected vehicles will cross the stop line of each lane."""

import numpy as np

from phasepath import Signal
from phasepath.arrays import FloatArray

Coming = tuple[float, int, int, float]
"""A vehicle's distance, movement, lane and speed."""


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
        lanes = self.lanes
        firsts: list[dict[int, int]] = [{} for _ in lanes]
        rows = zip(
            vehicles.distance_m.tolist(),
            vehicles.movement.tolist(),
            vehicles.lane.tolist(),
            vehicles.speed_mps.tolist(),
            strict=True,
        )
        for vehicle in sorted(rows):
            _, movement, lane, _ = vehicle
            if lane not in (choices := lanes_of[movement]):
                lane = choices[0]
                for other in choices[1:]:
                    lane = other if len(lanes[other]) < len(lanes[lane]) else lane
            if movement not in firsts[lane]:
                firsts[lane][movement] = len(lanes[lane])
            lanes[lane].append(vehicle)
        self.servable = [list(map(len, lanes)) for _ in signal.phases]
        """Phases × lanes: the vehicles ahead of the first that a red or a full exit would hold."""
        self.movable: FloatArray = np.zeros(signal.serves.shape)
        """Phases × movements: 1 where the phase could serve one of its vehicles."""
        space = signal.detectors.exit_space.tolist()
        for phase, green in enumerate(signal.serves.tolist()):
            for lane, first in enumerate(firsts):
                for movement in first:
                    if not green[movement] or space[movement] < 1:
                        self.servable[phase][lane] = first[movement]
                        break
                    self.movable[phase, movement] = 1
