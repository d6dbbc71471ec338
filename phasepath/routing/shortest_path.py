"""Dijkstra over turns."""

from collections.abc import Sequence
from functools import cache, lru_cache
from typing import Literal

from phasepath import Router, Traffic, Vehicle
from phasepath.arrays import FloatArray
from phasepath.configs.values import Amount, PositiveCount
from phasepath.networks.turns import ShortestPaths, Tree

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
        tree = self._tree(vehicle.vehicle_class, vehicle.destination)
        route = tree.route(vehicle.link)
        if route is None or vehicle.departing or tuple(route) == vehicle.route:
            return route
        present_s = sum(map(self._cost_s.item, tree.graph.turns_along(vehicle.route)))
        best_s = tree.cost[tree.graph.link_index[vehicle.link]]
        circles = not set(route).isdisjoint(vehicle.passed)
        return route if self.is_worth(best_s, present_s) and not circles else None

    def is_worth(self, best_s: float, present_s: float) -> bool:
        """Whether a vehicle under way should leave its present route for the best one."""
        return best_s < (1 - self.margin) * present_s

    def set_costs(self, cost_s: FloatArray, traffic: Traffic) -> None:
        """Route on these costs, one for each turn, until the next are set."""

        @cache
        def paths(vehicle_class: str) -> ShortestPaths:
            return ShortestPaths(traffic.graph(vehicle_class), cost_s)

        @lru_cache(_LABELS_KEPT // len(traffic.network.links))
        def tree(vehicle_class: str, destination: str) -> Tree:
            return paths(vehicle_class).to(destination)

        self._cost_s, self._tree, self._read_s = cost_s, tree, traffic.time
