"""Dijkstra over turns."""

import math
from collections.abc import Sequence
from functools import cache, lru_cache
from typing import TYPE_CHECKING, Literal

from phasepath import Router, Traffic, Vehicle
from phasepath.arrays import FloatArray
from phasepath.configs.values import Amount, PositiveCount
from phasepath.networks.turns import ShortestPaths, Tree, TurnGraph
from phasepath.routing.spread import LARGE_LINKS
from phasepath.routing.vehicles import links_of

if TYPE_CHECKING:
    from phasepath.routing.path_search import PathSearch

_LABELS_KEPT = 4_000_000  # About 64 MB of trees, however many destinations there are.


class ShortestPath(Router):
    """The quickest route, on measured or free-flow times."""

    times: Literal["measured", "free_flow"] = "measured"
    """Whether link times are measured on connected vehicles, or taken at free flow."""
    update_s: PositiveCount = 30
    """How often measured times are read."""
    margin: Amount = 0.05
    """The share of the remaining time that a new route must save, once a vehicle is under way."""

    def start(self, traffic: Traffic) -> None:
        cost_s = traffic.travel_s if self.times == "measured" else traffic.graph().free_flow_s
        self.set_costs(cost_s, traffic)

    def step(self, traffic: Traffic) -> None:
        if self.times == "measured" and traffic.time >= self._read_s + self.update_s:
            self.set_costs(traffic.travel_s, traffic)

    def route(self, vehicle: Vehicle, traffic: Traffic) -> Sequence[str] | None:
        graph = traffic.graph(vehicle.vehicle_class)
        if vehicle.departing:
            return self._quickest(vehicle, graph, math.inf)
        present_s = sum(map(self._cost_s.item, graph.turns_along(vehicle.route)))
        route = self._quickest(vehicle, graph, self.worth_below_s(present_s))
        return route if route and set(route).isdisjoint(vehicle.passed) else None

    def worth_below_s(self, present_s: float) -> float:
        """The cost below which a vehicle under way should leave its present route for another."""
        return (1 - self.margin) * present_s

    def set_costs(self, cost_s: FloatArray, traffic: Traffic) -> None:
        """Route on these costs, one for each turn, until the next are set."""

        @cache
        def paths(graph: TurnGraph) -> ShortestPaths:
            return ShortestPaths(graph, cost_s)

        @lru_cache(_LABELS_KEPT // len(traffic.network.links))
        def tree(graph: TurnGraph, destination: str) -> Tree:
            return paths(graph).to(destination)

        @cache
        def search(graph: TurnGraph) -> "PathSearch":
            from phasepath.routing.path_search import PathSearch  # It imports numba.

            return PathSearch(graph, cost_s)

        self._cost_s, self._tree, self._search, self._read_s = cost_s, tree, search, traffic.time

    def _quickest(self, vehicle: Vehicle, graph: TurnGraph, below_s: float) -> list[str] | None:
        """The quickest route, if it costs less than `below_s`.

        On a large network, few vehicles would share a tree, so each gets a search of its own.
        """
        origin, destination = graph.link_index[vehicle.link], graph.link_index[vehicle.destination]
        if len(graph.links) > LARGE_LINKS:
            turns = self._search(graph).turns(origin, destination, below_s)
            return None if turns is None else links_of(vehicle, turns, graph)
        tree = self._tree(graph, vehicle.destination)
        return tree.route(vehicle.link) if tree.cost[origin] < below_s else None
