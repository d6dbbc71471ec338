"""Following vehicles from link to link, and the travel times that this measures."""

import itertools
from collections.abc import Container, Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from phasepath.arrays import FloatArray, IntArray
from phasepath.bridge.world import World
from phasepath.networks.turns import TurnGraph

_HALF_LIFE_S = 120.0
# In vehicles. It pulls the estimate of an unused turn back to its free-flow time.
_FREE_FLOW_WEIGHT = 0.1


class Traversal(NamedTuple):
    """One vehicle's drive from the start of a link to the start of the next."""

    turn: int
    """The turn's index in the turn graph."""
    entered_s: float
    duration_s: float
    """The time taken, including any wait at the link's end, or the time so far if unfinished."""
    vehicle: str = ""
    delay_s: float = 0.0
    """The part of a completed duration that was lost against the driver's own free speed."""


class Positions(NamedTuple):
    """The positions of vehicles, as arrays. Vehicles on their last link are left out."""

    vehicles: list[str]
    """The ids of the vehicles, in the order of the arrays."""
    turn: IntArray
    """The turn at the end of the vehicle's link, which it may already be crossing."""
    distance_m: FloatArray
    """The distance to the end of the link. It is 0 inside the junction."""


@dataclass(slots=True)
class _Place:
    """The link that a followed vehicle is on, as an index into its route, and when it entered."""

    index: int
    entered_s: float | None
    """None on a trip's first link, which is not driven from its start."""
    lost_s: float = 0.0
    """The vehicle's time loss when it entered the link."""


class TraversalRecorder:
    """Follows vehicles from link to link, and records how long each link takes."""

    def __init__(self, world: World, graph: TurnGraph, *, everyone: bool = False) -> None:
        """With `everyone`, vehicles that are not connected are measured too."""
        self._world, self._graph, self._everyone = world, graph, everyone
        self._places: dict[str, _Place] = {}
        self.finished: list[Traversal] = []
        """The traversals that measured vehicles have completed in this second."""

    def follow(self, vehicle: str) -> None:
        self._places[vehicle] = _Place(self._world.sumo.api.vehicle.getRouteIndex(vehicle), None)

    def step(self, arrived: Iterable[str]) -> list[str]:
        """The followed vehicles that have entered a link since the last step."""
        for vehicle in arrived:
            self._places.pop(vehicle, None)
        indices = map(self._world.sumo.getter("vehicle", "getRouteIndex"), self._places)
        moved = [
            (vehicle, place, index)
            for (vehicle, place), index in zip(self._places.items(), indices, strict=True)
            if index != place.index
        ]
        self.finished = []
        for vehicle, place, index in moved:
            self._world.route(vehicle, fresh=True)
            lost_s = self._world.sumo.api.vehicle.getTimeLoss(vehicle)
            self.finished += self._traversals(vehicle, place, index, lost_s - place.lost_s)
            place.index, place.entered_s, place.lost_s = index, self._world.time_s, lost_s
        return [vehicle for vehicle, _, _ in moved]

    def under_way(self) -> list[Traversal]:
        """The traversals that measured vehicles have begun but not completed."""
        places = self._places.items()
        return [t for v, place in places for t in self._traversals(v, place, place.index + 1)]

    def positions(self, also: Container[str]) -> Positions:
        """The positions of connected vehicles without stops, and of the vehicles in `also`."""
        world, api, graph = self._world, self._world.sumo.api.vehicle, self._graph
        vehicles, turns, driven_m = [], [], []
        for vehicle, place in self._places.items():
            info = world.vehicle_info(vehicle)
            pair = info.route[place.index : place.index + 2]
            turn = graph.turn_index.get((pair[0], pair[-1])) if len(pair) == 2 else None
            if turn is not None and (vehicle in also or (info.connected and not info.has_stops)):
                vehicles.append(vehicle)
                turns.append(turn)
                on_link = api.getRoadID(vehicle) == pair[0]
                driven_m.append(api.getLanePosition(vehicle) if on_link else np.inf)
        turn_array = np.array(turns, dtype=np.int64)
        left_m = graph.length_m[graph.from_link[turn_array]] - driven_m
        return Positions(vehicles, turn_array, left_m.clip(0))

    def _traversals(
        self, vehicle: str, place: _Place, index: int, lost_s: float = 0.0
    ) -> Iterator[Traversal]:
        info, time_s = self._world.vehicle_info(vehicle), self._world.time_s
        if not (info.connected or self._everyone) or info.has_stops:
            return
        links, entered_s = info.route[place.index : index + 1], place.entered_s
        for turn in map(self._graph.turn_index.get, itertools.pairwise(links)):
            if turn is not None and entered_s is not None:
                duration_s = time_s - entered_s
                yield Traversal(turn, entered_s, duration_s, vehicle, min(lost_s, duration_s))
            entered_s = time_s  # Any further link was crossed within the second.


class TravelTimes:
    """A mean of recent traversals for each turn. Their weight halves every two minutes."""

    def __init__(self, graph: TurnGraph, time_s: float) -> None:
        self._free_flow_s, self._faded_s = graph.free_flow_s, time_s
        self._count, self._total_s = np.zeros((2, len(graph.free_flow_s)))

    def add(self, traversals: Iterable[Traversal], time_s: float) -> None:
        if time_s - self._faded_s >= _HALF_LIFE_S / 10:
            fade = 0.5 ** ((time_s - self._faded_s) / _HALF_LIFE_S)
            self._count, self._total_s = self._count * fade, self._total_s * fade
            self._faded_s = time_s
        for turn, _, duration_s, _, _ in traversals:
            self._count[turn] += 1
            self._total_s[turn] += duration_s

    def estimate_s(self, under_way: Iterable[Traversal]) -> FloatArray:
        """Estimate the time of each turn.

        Vehicles that are already overdue count too. Otherwise a blocked link would look fast.
        """
        count = self._count + _FREE_FLOW_WEIGHT
        total_s = self._total_s + _FREE_FLOW_WEIGHT * self._free_flow_s
        mean_s = total_s / count
        for turn, _, so_far_s, _, _ in under_way:
            if so_far_s > mean_s[turn]:
                count[turn] += 1
                total_s[turn] += so_far_s
        return total_s / count
