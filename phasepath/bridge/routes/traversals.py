"""Following vehicles from link to link, and the travel times that this measures."""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from phasepath.arrays import FloatArray
from phasepath.bridge.world import World
from phasepath.networks.turns import TurnGraph

_HALF_LIFE_S = 120.0
_FREE_FLOW_WEIGHT = 0.1  # In vehicles. It draws an unused turn back to its free-flow time.


class Traversal(NamedTuple):
    """One vehicle's way from the start of a link to the start of the next."""

    turn: int
    """The turn's index in the turn graph."""
    entered_s: float
    duration_s: float
    """With any wait at the link's end. For a vehicle that is still on the link, the time so far."""


@dataclass(slots=True)
class _Place:
    index: int
    entered_s: float | None
    """None on a trip's first link, which is not driven from its start."""


class Follower:
    def __init__(self, world: World, graph: TurnGraph) -> None:
        self._world, self._graph = world, graph
        self._places: dict[str, _Place] = {}
        self.finished: list[Traversal] = []
        """What connected vehicles have completed in this second."""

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
            self.finished += self._traversals(vehicle, place, index)
            place.index, place.entered_s = index, self._world.time_s
        return [vehicle for vehicle, _, _ in moved]

    def under_way(self) -> list[Traversal]:
        """What connected vehicles have begun."""
        places = self._places.items()
        return [t for v, place in places for t in self._traversals(v, place, place.index + 1)]

    def _traversals(self, vehicle: str, place: _Place, index: int) -> Iterator[Traversal]:
        facts, time_s = self._world.facts(vehicle), self._world.time_s
        if not facts.connected or facts.has_stops:
            return
        links, entered_s = facts.route[place.index : index + 1], place.entered_s
        for turn in map(self._graph.turn_index.get, itertools.pairwise(links)):
            if turn is not None and entered_s is not None:
                yield Traversal(turn, entered_s, time_s - entered_s)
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
        for turn, _, duration_s in traversals:
            self._count[turn] += 1
            self._total_s[turn] += duration_s

    def estimate_s(self, under_way: Iterable[Traversal]) -> FloatArray:
        """Vehicles that are already overdue count too, or a blocked link would look fast."""
        count = self._count + _FREE_FLOW_WEIGHT
        total_s = self._total_s + _FREE_FLOW_WEIGHT * self._free_flow_s
        mean_s = total_s / count
        for turn, _, so_far_s in under_way:
            if so_far_s > mean_s[turn]:
                count[turn] += 1
                total_s[turn] += so_far_s
        return total_s / count
