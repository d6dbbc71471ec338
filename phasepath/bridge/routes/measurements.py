"""What is measured of the traffic for a router."""

from collections.abc import Sequence
from functools import cached_property

from phasepath.arrays import FloatArray
from phasepath.bridge.routes.traversals import Positions, TravelTimes, Traversal, TraversalRecorder
from phasepath.bridge.world import World
from phasepath.networks.turns import TurnGraph, turn_graph


class Measurements:
    """Follows vehicles from link to link. `Guidance` steps it, and `Traffic` reads it.

    Guided vehicles are always followed, and the others from the first reading on.
    """

    def __init__(self, world: World) -> None:
        self._world = world
        self.guided: set[str] = set()
        """The guided vehicles that are on the road."""
        self._graphs: dict[str, TurnGraph] = {}
        self.is_read = False
        """Whether any plugin has read a measurement."""
        self._seen: tuple[float, Positions] | None = None

    def graph(self, vehicle_class: str = "passenger") -> TurnGraph:
        if vehicle_class not in self._graphs:
            self._graphs[vehicle_class] = turn_graph(self._world.network, vehicle_class)
        return self._graphs[vehicle_class]

    def step(self, arrived: Sequence[str]) -> list[str]:
        """Record this second. Return the followed vehicles that have entered a link."""
        self.guided.difference_update(arrived)
        entered = self._follower.step(arrived)
        self._times.add(self._follower.finished, self._world.time_s)
        return entered

    def add(self, vehicle: str) -> None:
        """Follow a vehicle that has just departed, if anyone needs it."""
        if vehicle in self.guided or self.is_read:
            self._follower.follow(vehicle)

    def traversals(self) -> Sequence[Traversal]:
        self.is_read = True
        return self._follower.finished

    def under_way(self) -> Sequence[Traversal]:
        self.is_read = True
        return self._follower.under_way()

    def positions(self) -> Positions:
        self.is_read = True
        if not self._seen or self._seen[0] != self._world.time_s:
            self._seen = self._world.time_s, self._follower.positions(self.guided)
        return self._seen[1]

    def travel_s(self) -> FloatArray:
        return self._times.estimate_s(self.under_way())

    @cached_property
    def _follower(self) -> TraversalRecorder:
        return TraversalRecorder(self._world, self.graph())

    @cached_property
    def _times(self) -> TravelTimes:
        return TravelTimes(self.graph(), self._world.time_s)
