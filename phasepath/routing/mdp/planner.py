"""Policies on one network, for any vehicle, cost and destination, kept within a memory budget."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache, cached_property, lru_cache, partial

import numpy as np

from phasepath.arrays import FloatArray
from phasepath.networks.roads import Network
from phasepath.networks.turns import TurnGraph, turn_graph
from phasepath.routing.circles import direct_turns
from phasepath.routing.groups import DestinationGroups, GroupSurroundings
from phasepath.routing.mdp.choices import TurnChoices
from phasepath.routing.mdp.costs import VehicleKind, pollutant_costs
from phasepath.routing.mdp.cyclic import ACTION_BYTES, OUTCOME_BYTES, cyclic_model, over_budget
from phasepath.routing.mdp.limits import TIME
from phasepath.routing.mdp.objectives import TripObjective, Weights
from phasepath.routing.mdp.policy import MdpPolicy, solve
from phasepath.routing.mdp.process import Solution, converge
from phasepath.routing.mdp.survey import Survey, next_signal
from phasepath.routing.memory import BudgetCache

_TOLERANCE = 1e-7
_TIE_BREAK = 1e-9  # Per second. A vehicle that emits nothing takes the quickest way.
_MIXES_KEPT = 10_000
_COSTS_KEPT = 4


def check_budget(
    graph: TurnGraph, cycles_s: Mapping[int, float], step_s: int, memory_mb: float
) -> None:
    """Refuse, before any pre-run, a table that is too large for these approaches' cycles."""
    _, nearest = next_signal(graph, list(cycles_s))
    periods = np.ceil([cycles_s.get(link, 1) / step_s for link in nearest.tolist()])
    outcomes = np.minimum(periods[graph.to_link], 2 + 6 / step_s)
    size = periods[graph.from_link] @ (ACTION_BYTES + OUTCOME_BYTES * outcomes)
    size += periods.sum() * (ACTION_BYTES + OUTCOME_BYTES)
    if size > memory_mb * 1e6:
        raise over_budget(f"about {size / 1e6:.3g}", memory_mb)


class Planner:
    """Holds the cyclic model of a survey, and solves it for each trip that is asked about."""

    def __init__(
        self,
        network: Network,
        survey: Survey,
        step_s: int,
        memory_mb: float,
        groups: int | None = None,
    ) -> None:
        self.network, self.survey = network, survey
        self.model = cyclic_model(
            survey.turns, cycles_s=survey.cycles_s, step_s=step_s, memory_mb=memory_mb
        )
        self.graph: Callable[[str], TurnGraph] = cache(lambda name: turn_graph(network, name))
        free_mb = memory_mb - self.model.megabytes - survey.megabytes
        if free_mb < 0:
            raise over_budget(f"{memory_mb - free_mb:.3g}", memory_mb)
        self.kept = max(int(free_mb * 1e6 / self.model.chooser.bytes_each), 1)
        """The number of policies for the whole network that can be cached."""
        self.groups = DestinationGroups(self.graph, groups, self.kept)
        self._cache = BudgetCache(free_mb)
        self._costs = cache(self._price)
        self._weighted = lru_cache(_COSTS_KEPT)(self._weighted_cost)
        self._extent = cache(lambda around: self.model.chooser.extent(around.links))
        self.mix = lru_cache(_MIXES_KEPT)(self._mix)

    def cost(self, kind: VehicleKind, name: str) -> FloatArray:
        """A cost for each action. It is infinite for turns that the vehicle may not take."""
        return self._costs(kind, name != TIME)[name][0]

    def first_cost(self, kind: VehicleKind, name: str) -> FloatArray:
        """For each link, the cost of driving it as the first link of a trip."""
        return self._costs(kind, name != TIME)[name][1]

    def solve(
        self, kind: VehicleKind, destinations: Sequence[int], weights: Weights, direct: bool = False
    ) -> MdpPolicy:
        """Find the policy with the least weighted sum of costs. Unlike `policy`, it is not cached.

        A `direct` policy uses only turns that lead nearer to the destination, so it cannot loop.
        """
        cost = self._weighted(kind, weights)
        if direct:
            nearer = direct_turns(self.graph(kind.vehicle_class), destinations)
            cost = cost + self.model.by_action(np.where(nearer, 0, np.inf))
        return solve(self.model, destinations, cost, tolerance=_TOLERANCE)

    def policy(
        self,
        kind: VehicleKind,
        goal: int | GroupSurroundings,
        weights: Weights,
        direct: bool = False,
    ) -> TurnChoices:
        """The best policy from every link, to a destination or to any link of a group."""
        ends = [goal] if isinstance(goal, int) else goal.group.tolist()
        key = "whole", kind, goal, weights, direct
        return self._cache.get(key, lambda: self.solve(kind, ends, weights, direct).choices)

    def local_policy(
        self, kind: VehicleKind, destination: int, weights: Weights, around: GroupSurroundings
    ) -> TurnChoices:
        """The best policy to a destination that keeps to its group's surroundings."""
        key = "local", kind, destination, weights
        return self._cache.get(key, lambda: self._local(kind, destination, weights, around))

    def route(
        self,
        policy: TurnChoices,
        link: int,
        time_s: float,
        status: int | None = None,
        passed: Sequence[int] = (),
    ) -> list[int] | None:
        """The links that a policy takes if every stage lasts its expected time.

        None if there is no way, or if it would come to any link a second time.
        """
        turns = policy.follow(link, time_s, status, passed)
        return None if turns is None else [link, *self.model.ends[1, turns].tolist()]

    def _mix(
        self, kind: VehicleKind, origin: int, destination: int, objective: TripObjective
    ) -> dict[Weights, float]:
        """The mix of policies for a trip, averaged over all departure times."""
        names = objective.minimise, *dict(objective.limits)

        def expected(weights: Weights, name: str) -> float:
            key = kind, destination, weights, names
            means = self._cache.get(("means", *key), partial(self._link_means, *key))
            onward = means[names.index(name), origin]
            return float(self.first_cost(kind, name)[origin] + onward)

        return objective.mix(expected)

    def _weighted_cost(self, kind: VehicleKind, weights: Weights) -> FloatArray:
        cost = self.cost(kind, TIME)
        if weights == ((TIME, 1.0),):
            return cost
        return sum((w * self.cost(kind, name) for name, w in weights), _TIE_BREAK * cost)

    @cached_property
    def _unsolved(self) -> Solution:
        """Room for a local solution, which then costs nothing for the other states."""
        states = self.model.process.states
        return Solution(np.full(states, np.inf), np.full(states, -1))

    def _local(
        self, kind: VehicleKind, destination: int, weights: Weights, around: GroupSurroundings
    ) -> TurnChoices:
        model, cost, solution = self.model, self._weighted(kind, weights), self._unsolved
        goal, order = (
            model.states_of(destination),
            model.states_of(around.nearest_first(destination)),
        )
        try:
            solution.value[goal] = 0
            converge(model.process, cost, order, solution, _TOLERANCE)
            ends = np.array([destination])
            return model.chooser.choices(solution, cost, ends, self._extent(around))
        finally:
            solution.value[goal], solution.value[order], solution.action[order] = np.inf, np.inf, -1

    def _link_means(
        self, kind: VehicleKind, destination: int, weights: Weights, names: tuple[str, ...]
    ) -> FloatArray:
        """Costs × links: what a policy is expected to cost from each link's end."""
        policy = self.solve(kind, [destination], weights)
        return np.array([self.model.link_means(policy.values(self.cost(kind, n))) for n in names])

    def _price(
        self, kind: VehicleKind, emissions: bool
    ) -> dict[str, tuple[FloatArray, FloatArray]]:
        """Time, or else all pollutants: each by action, and by link as the first of a trip."""
        model, graph = self.model, self.graph(kind.vehicle_class)
        barred = model.by_action(np.where(graph.permitted, 0, np.inf))
        if not emissions:
            return {
                TIME: (
                    model.time_s + barred if barred.any() else model.time_s,
                    self.survey.running_s,
                )
            }
        found = pollutant_costs(kind, self.network, graph, model, self.survey.excess_s)
        return {name: (cost + barred, first) for name, (cost, first) in found.items()}
