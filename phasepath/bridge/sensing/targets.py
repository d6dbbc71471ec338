"""A vehicle on its way to a stop line, and the movement that its route takes there."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from phasepath.arrays import FloatArray, IntArray
from phasepath.bridge.sensing.lazy import lazy
from phasepath.bridge.world import VehicleInfo, World
from phasepath.signals.layout import Layout

QUEUE_SPEED_MPS = 5 / 3.6
"""A vehicle slower than this is in a queue."""

Passage = tuple[str, int]
"""A vehicle, and the place in its route of the link after the stop line."""


@dataclass(slots=True, eq=False)
class Target:
    """A vehicle on its way to one of the signal's stop lines."""

    vehicle: str
    movement: int
    start_m: float
    """From the start of the stretch that it is on to the stop line."""
    stretch: str
    passage: Passage
    info: VehicleInfo
    in_range: bool
    """Whether it is known to be within sensing range. `Tracker.in_range` brings it up to date."""
    due_s: float | None = None
    """For one that waits to enter, when it was due. It stands `start_m` before the stop line."""


class Scan:
    """Some targets, by column. It is kept while they are the same and none changes its link."""

    def __init__(self, targets: list[Target], number: int = 0, new: Sequence[Target] = ()) -> None:
        self.targets, self.number = targets, number
        self.new = new
        """The targets that the scan with the number before did not have."""

    @lazy
    def ids(self) -> list[str]:
        return [target.vehicle for target in self.targets]

    @lazy
    def movement(self) -> IntArray:
        return np.array([target.movement for target in self.targets], np.int64)

    @lazy
    def start_m(self) -> FloatArray:
        return np.array([target.start_m for target in self.targets], np.float64)

    @lazy
    def space_m(self) -> FloatArray:
        return np.array([target.info.type.space_m for target in self.targets], np.float64)

    @lazy
    def due_s(self) -> list[float]:
        """Of the targets that wait to enter, which come last."""
        if not self.targets or self.targets[-1].due_s is None:
            return []
        return [target.due_s for target in self.targets if target.due_s is not None]


class TargetFinder:
    """Follows a vehicle's route to the first stop line, and tells whether it is this signal's."""

    def __init__(self, world: World, layout: Layout, range_m: float) -> None:
        self._world, self._layout, self._range_m = world, layout, range_m
        self._sensed_m = world.experiment.sensing.range_m

    def target(
        self, vehicle: str, info: VehicleInfo, stretch: str, index: int, distance_m: float
    ) -> Target | None:
        """The link at `index` in the route begins `distance_m` after the start of the stretch."""
        world, route, limit_m = self._world, info.route, None
        for place in range(index + 1, len(route)):
            turn = route[place - 1], route[place]
            distance_m += world.length_m[turn[0]]
            if held := world.signal_turns.get(turn):
                signal, movements = held
                if signal != self._layout.id:
                    return None
                movement = movements[0]
                if len(movements) > 1:
                    movement = self._by_its_lane(vehicle, info, movements)
                near = distance_m <= self._sensed_m
                return Target(vehicle, movement, distance_m, stretch, (vehicle, place), info, near)
            limit_m = limit_m or distance_m + self._range_m
            distance_m += world.turn_m.get(turn, 0.0)
            if distance_m > limit_m:
                break
        return None

    def _by_its_lane(self, vehicle: str, info: VehicleInfo, movements: tuple[int, ...]) -> int:
        lane = self._world.sumo.api.vehicle.getLaneID(vehicle)
        vehicle_class = info.type.vehicle_class

        def fit(movement: int) -> tuple[bool, bool]:
            connections = self._layout.movements[movement].connections
            return (
                any(vehicle_class in connection.allows for connection in connections),
                any(connection.from_lane.id == lane for connection in connections),
            )

        return max(movements, key=fit)
