"""Guiding vehicles along hyperpaths: what `elb`, `penalty`, `arsc`, `ar` and `dtr` share."""

import math
from abc import abstractmethod
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from pydantic import PositiveFloat, PositiveInt

from phasepath import Traffic, Vehicle
from phasepath.arrays import FloatArray, IntArray
from phasepath.networks.turns import TurnGraph
from phasepath.routing.advice import Advice, Adviser, Query
from phasepath.routing.hyperpaths import Policy, Problem, solve
from phasepath.routing.hyperpaths.problem import check_size, policy_mb
from phasepath.routing.hyperpaths.visits import visits

LEAST_HORIZON_S, USUAL_HORIZON_S = 180.0, 900.0
_USUAL_LABELS = 50_000  # For one destination: a megabyte, and a millisecond to solve.
_OUTCOMES = 3


class HyperpathRouter(Adviser):
    """Solves a problem over a rolling horizon, once for each destination and update."""

    step_s: PositiveFloat = 5
    horizon_s: PositiveFloat | None = None
    """How far each update looks ahead. By default 900 s, and less on a large network."""
    update_s: PositiveInt | None = None
    """By default a third of the horizon."""
    memory_mb: PositiveFloat = 512
    """The limit for a problem's tables, and again for the policies that are kept."""

    @abstractmethod
    def problem(self, times_s: FloatArray, traffic: Traffic) -> Problem:
        """The problem whose steps are at these times, the first of which is the present."""

    def start(self, traffic: Traffic) -> None:
        affordable_s = self.step_s * _USUAL_LABELS / len(traffic.graph().links)
        horizon_s = self.horizon_s or min(max(affordable_s, LEAST_HORIZON_S), USUAL_HORIZON_S)
        self.look_ahead(horizon_s, traffic)

    def look_ahead(self, horizon_s: float, traffic: Traffic) -> None:
        """Set the horizon. Beyond it, times stay as they then are."""
        graph, self._steps = traffic.graph(), math.ceil(horizon_s / self.step_s) + 1
        sizes = self._steps, len(graph.links), _OUTCOMES, len(graph.to_link)
        check_size(*sizes, memory_mb=self.memory_mb)
        self._every_s, self._updated_s = self.update_s or horizon_s / 3, -math.inf

    def update(self, time_s: float, traffic: Traffic) -> None:
        """Make the problem anew, and drop the policies of the old one."""
        problem = self.problem(time_s + self.step_s * np.arange(self._steps), traffic)

        @lru_cache(max(1, int(self.memory_mb / policy_mb(problem.steps, problem.links))))
        def policy(vehicle_class: str, destination: str) -> Policy:
            graph = traffic.graph(vehicle_class)
            return solve(problem, graph.link_index[destination], graph.permitted)

        self._problem, self._policy, self._updated_s = problem, policy, time_s

    def way(self, vehicle: Vehicle, destination: str, traffic: Traffic) -> tuple[IntArray, float]:
        """The turns from `vehicle.link` to any link, and the expected time to that link's end.

        The time includes any tolls. It is infinite where there is no way that does not loop.
        """
        if traffic.time >= self._updated_s + self._every_s:
            self.update(traffic.time, traffic)
        policy = self._policy(vehicle.vehicle_class, destination)
        return policy.follow(*self._place(vehicle, traffic))

    def route(self, vehicle: Vehicle, traffic: Traffic) -> Sequence[str] | None:
        if not (vehicle.departing or has_choice(vehicle, traffic.graph())):
            return None
        turns, expected_s = self.way(vehicle, vehicle.destination, traffic)
        route = links_of(vehicle, turns, traffic.graph())
        return route if expected_s < math.inf and set(route).isdisjoint(vehicle.passed) else None

    def advise(self, query: Query, traffic: Traffic) -> Advice:
        graph = traffic.graph(query.vehicle_class)
        self.look_ahead(self.horizon_s or USUAL_HORIZON_S, traffic)
        self.update(query.time_s, traffic)
        ends = [graph.link_index[link] for link in query.destinations]
        policy = solve(self._problem, ends, graph.permitted)
        from_start_s = policy.from_start_s[0]
        origin = min((graph.link_index[link] for link in query.origins), key=from_start_s.item)
        rows, usage = _table(policy, origin, graph, query.time_s)
        return Advice(self.expected(policy, origin, query, traffic), rows, usage)

    def expected(
        self, policy: Policy, origin: int, query: Query, traffic: Traffic
    ) -> dict[str, float]:
        """The costs that `advise` reports."""
        return {"time_s": policy.from_start_s.item(0, origin)}

    def _place(self, vehicle: Vehicle, traffic: Traffic) -> tuple[int, float, float]:
        """The vehicle's link, the time since the update, and the part of the link to go."""
        graph = traffic.graph()
        link = graph.link_index[vehicle.link]
        part = max(vehicle.distance_m, 0) / max(graph.length_m.item(link), 0.1)
        return link, traffic.time - self._updated_s, part


def has_choice(vehicle: Vehicle, graph: TurnGraph) -> bool:
    """Whether the vehicle's link, or the next, has more than one way out. The next may be short."""
    links = (graph.link_index[link] for link in vehicle.route[:-1][:2])
    return any(graph.first_turn.item(link + 1) - graph.first_turn.item(link) > 1 for link in links)


def links_of(vehicle: Vehicle, turns: IntArray, graph: TurnGraph) -> list[str]:
    return [vehicle.link, *map(graph.links.__getitem__, graph.to_link[turns].tolist())]


def _table(
    policy: Policy, origin: int, graph: TurnGraph, start_s: float
) -> tuple[list[dict[str, str | float]], dict[str, float]]:
    """A row for each link and each stretch of time in which its next link stays the same."""
    chances: dict[int, dict[int, float]] = defaultdict(lambda: defaultdict(float))
    for visit in visits(policy, origin):
        chances[visit.link][visit.step] += visit.probability
    rows: list[dict[str, str | float]] = []
    to_go_s, next_link, step_s = policy.from_end_s, policy.next_link, policy.problem.step_s
    for link, by_step in chances.items():
        steps = np.array(sorted(by_step))
        for stretch in np.split(steps, np.flatnonzero(np.diff(next_link[steps, link])) + 1):
            weights, onward = [by_step[step] for step in stretch], next_link[stretch[0], link]
            rows.append(
                {
                    "link": graph.links[link],
                    "from_s": float(start_s + stretch[0] * step_s),
                    "until_s": float(start_s + stretch[-1] * step_s),
                    "next_link": graph.links[onward] if onward >= 0 else "",
                    "probability": float(sum(weights)),
                    "remaining_s": float(np.average(to_go_s[stretch, link], weights=weights)),
                }
            )
    rows.sort(key=lambda row: (-float(row["remaining_s"]), row["from_s"]))
    return rows, {graph.links[link]: float(sum(p.values())) for link, p in chances.items()}
