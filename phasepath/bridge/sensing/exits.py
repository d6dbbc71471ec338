"""The space behind the queues on the signals' exits."""

from collections.abc import Iterable

import numpy as np

from phasepath.arrays import FloatArray
from phasepath.bridge.sensing.snapshot import QUEUE_SPEED_MPS, Snapshot, WatchedLanes, sum_by
from phasepath.bridge.sensing.surroundings import Surroundings
from phasepath.networks.storage import VEHICLE_SPACE_M

CAR_M = 5.0


class ExitRoads:
    """The roads after some signals. Each is a chain of lanes, from one exit lane on."""

    def __init__(
        self, signals: Iterable[Surroundings], lanes: WatchedLanes, range_m: float, movements: int
    ) -> None:
        self._range_m, self._movement_count = range_m, movements
        pieces: list[tuple[int, int, float]] = []
        uses: list[tuple[int, int]] = []
        self._road_count = 0
        for signal in signals:
            numbers = {first: n for n, first in enumerate(signal.exit_roads, self._road_count)}
            self._road_count += len(numbers)
            for first, road in signal.exit_roads.items():
                pieces += [(numbers[first], lanes.number[x.id], at_m) for x, at_m in road.items()]
            for index, movement in enumerate(signal.layout.movements, signal.movements.start):
                exits = dict.fromkeys(connection.to_lane for connection in movement.connections)
                uses += [(index, numbers[first]) for first in exits]
        road, lane, start_m = np.reshape(pieces, (-1, 3)).T
        self._road, self._lane, self._start_m = road.astype(int), lane.astype(int), start_m.copy()
        self._movement, self._road_used = np.array(uses, np.int64).reshape(-1, 2).T.copy()

    def space(self, snapshot: Snapshot) -> FloatArray:
        """For each of the network's movements, the cars that fit behind a queue on its exit."""
        rows, piece = snapshot.rows_on(self._lane)
        road = self._road[piece]
        (slow,) = (snapshot.speed_mps[rows] < QUEUE_SPEED_MPS).nonzero()
        space = np.full(self._road_count, np.inf)
        if len(slow):
            # The last slow vehicle of a road ends its queue. Those behind it will take space too.
            of_slow = road[slow]
            last = slow[of_slow.searchsorted(of_slow)]
            front_m = self._start_m[piece[last]] + snapshot.position_m[rows[last]]
            behind = last - road.searchsorted(of_slow)
            free = np.maximum((front_m - CAR_M) / VEHICLE_SPACE_M - behind, 0.0)
            free[front_m > self._range_m] = np.inf
            space[of_slow] = free
        return sum_by(self._movement, space[self._road_used], self._movement_count)
