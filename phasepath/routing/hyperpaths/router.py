"""Guiding vehicles along hyperpaths: what `elb`, `penalty`, `arsc`, `ar` and `dtr` share."""

import math
from abc import abstractmethod
from collections.abc import Sequence

import numpy as np

from phasepath import Traffic, Vehicle
from phasepath.arrays import FloatArray, IntArray
from phasepath.configs.values import Count, Positive, PositiveCount
from phasepath.routing.advice import Advice, Adviser, Query
from phasepath.routing.circles import direct_turns, may_turn_back, turns_back
from phasepath.routing.groups import DestinationGroups
from phasepath.routing.hyperpaths import Policy, Problem, solve
from phasepath.routing.hyperpaths.advice import tabulate
from phasepath.routing.hyperpaths.policies import PolicyStore
from phasepath.routing.hyperpaths.problem import check_size, policy_mb
from phasepath.routing.vehicles import has_choice, links_of, part_left

LEAST_HORIZON_S, USUAL_HORIZON_S = 180.0, 900.0
_USUAL_LABELS = 50_000  # For one destination: a megabyte, and a millisecond to solve.
_OUTCOMES = 3


class HyperpathRouter(Adviser):
    """The base class of routers that guide vehicles along hyperpaths.

    It solves a problem over a rolling horizon, once for each destination and update. A subclass
    defines `problem`. It can read the latest problem as `current`, and its time as `updated_s`.
    """

    step_s: Positive = 5
    """The length of a time step."""
    horizon_s: Positive | None = None
    """How far each update looks ahead. By default 900 s, and less on a large network."""
    update_s: PositiveCount | None = None
    """How often the policies are computed again. By default, a third of the horizon."""
    memory_mb: Positive = 512
    """The memory limit for a problem's tables. The cached policies may use as much again."""
    groups: Count | None = None
    """How many groups of destinations to solve for. By default none, but on a large network."""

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
        kept = int(self.memory_mb / policy_mb(self._steps, len(graph.links)))
        self._groups = DestinationGroups(traffic.graph, self.groups, kept)
        self._every_s, self.updated_s = self.update_s or horizon_s / 3, -math.inf

    def update(self, time_s: float, traffic: Traffic) -> None:
        """Make the problem anew, and drop the policies of the old one."""
        problem = self.problem(time_s + self.step_s * np.arange(self._steps), traffic)
        self._policies = PolicyStore(problem, traffic.graph, self._groups, self.memory_mb)
        self.current, self.updated_s = problem, time_s

    def update_if_due(self, traffic: Traffic) -> None:
        if traffic.time >= self.updated_s + self._every_s:
            self.update(traffic.time, traffic)

    def best_turns(
        self, vehicle: Vehicle, destination: str, traffic: Traffic, *, direct: bool = False
    ) -> tuple[IntArray, float]:
        """The turns from `vehicle.link` to any link, and the expected time to that link's end.

        The time includes any tolls. It is infinite where there is no way that does not loop. If
        the destination is in a group and far away, it is only an estimate.
        """
        self.update_if_due(traffic)
        end, place = traffic.graph().link_index[destination], self.place(vehicle, traffic)
        return self._policies.follow(vehicle.vehicle_class, end, place, direct=direct)

    def route(self, vehicle: Vehicle, traffic: Traffic) -> Sequence[str] | None:
        if not (vehicle.departing or has_choice(vehicle, traffic.graph())):
            return None
        for direct in (False, True):
            turns, expected_s = self.best_turns(
                vehicle, vehicle.destination, traffic, direct=direct
            )
            route = links_of(vehicle, turns, traffic.graph())
            if expected_s < math.inf and not turns_back(vehicle, route, traffic.network):
                return route
        return None

    def advise(self, query: Query, traffic: Traffic) -> Advice:
        graph = traffic.graph(query.vehicle_class)
        self.look_ahead(self.horizon_s or USUAL_HORIZON_S, traffic)
        self.update(query.time_s, traffic)
        ends = [graph.link_index[link] for link in query.destinations]
        origins = [graph.link_index[link] for link in query.origins]
        for permitted in (graph.permitted, direct_turns(graph, ends)):
            policy = solve(self.current, ends, permitted)
            origin = min(origins, key=policy.from_start_s[0].item)
            rows, usage = tabulate(policy, origin, graph, query.time_s)
            if not may_turn_back(rows, traffic.network):
                break
        return Advice(self.expected(policy, origin, query, traffic), rows, usage)

    def expected(
        self, policy: Policy, origin: int, query: Query, traffic: Traffic
    ) -> dict[str, float]:
        """The costs that `advise` reports."""
        return {"time_s": policy.from_start_s.item(0, origin)}

    def place(self, vehicle: Vehicle, traffic: Traffic) -> tuple[int, float, float]:
        """The vehicle's link, the time since the update, and the part of the link to go."""
        graph = traffic.graph()
        since_s = traffic.time - self.updated_s
        return graph.link_index[vehicle.link], since_s, part_left(vehicle, graph)
