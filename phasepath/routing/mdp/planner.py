"""Policies on one network, for any vehicle, cost and destination, kept within a memory budget."""

from collections.abc import Callable, Collection, Mapping, Sequence
from functools import cache, lru_cache

import numpy as np

from phasepath.arrays import FloatArray
from phasepath.networks.roads import Network
from phasepath.networks.turns import TurnGraph, turn_graph
from phasepath.routing.circles import direct_turns
from phasepath.routing.mdp.choices import TurnChoices
from phasepath.routing.mdp.costs import VehicleKind, pollutant_costs
from phasepath.routing.mdp.cyclic import ACTION_BYTES, OUTCOME_BYTES, cyclic_model, over_budget
from phasepath.routing.mdp.limits import COSTS, TIME
from phasepath.routing.mdp.objectives import TripObjective, Weights
from phasepath.routing.mdp.policy import MdpPolicy, solve
from phasepath.routing.mdp.survey import Survey, next_signal

_TOLERANCE = 1e-7
_TIE_BREAK = 1e-9  # Per second. A vehicle that emits nothing takes the quickest way.
_MIXES_KEPT = 10_000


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

    def __init__(self, network: Network, survey: Survey, step_s: int, memory_mb: float) -> None:
        self.network, self.survey = network, survey
        self.model = cyclic_model(
            survey.turns, cycles_s=survey.cycles_s, step_s=step_s, memory_mb=memory_mb
        )
        self.graph: Callable[[str], TurnGraph] = cache(lambda name: turn_graph(network, name))
        free_mb = memory_mb - self.model.megabytes - survey.megabytes
        if free_mb < 0:
            raise over_budget(f"{memory_mb - free_mb:.3g}", memory_mb)
        each = self.model.chooser.bytes_each + 8 * len(COSTS) * len(survey.cycles_s)
        self.kept = max(int(free_mb * 1e6 / each), 1)
        """The number of policies that are cached. The least recently used one is dropped first."""
        self.policy = lru_cache(self.kept)(self._policy)
        self._means = lru_cache(self.kept)(self._link_means)
        self._costs = cache(self._price)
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
        cost = self.cost(kind, TIME)
        if weights != ((TIME, 1.0),):
            cost = sum((w * self.cost(kind, name) for name, w in weights), _TIE_BREAK * cost)
        if direct:
            nearer = direct_turns(self.graph(kind.vehicle_class), destinations)
            cost = cost + self.model.by_action(np.where(nearer, 0, np.inf))
        return solve(self.model, destinations, cost, tolerance=_TOLERANCE)

    def route(
        self,
        policy: TurnChoices,
        link: int,
        time_s: float,
        status: int | None = None,
        passed: Collection[int] = (),
    ) -> list[int] | None:
        """The links that a policy takes if every stage lasts its expected time.

        None if there is no way, or if it would come to any link a second time.
        """
        route, seen = [link], {link, *passed}
        while link not in policy.destinations:
            k = policy.turn(link, time_s + 0.5, status)
            if k < 0:
                return None
            turn, status = self.model.turns[k], None
            time_s += turn.stage_s.item(int(time_s + 0.5) % turn.delays.cycle_s)
            link = turn.to_link
            if link in seen:
                return None
            seen.add(link)
            route.append(link)
        return route

    def _mix(
        self, kind: VehicleKind, origin: int, destination: int, objective: TripObjective
    ) -> dict[Weights, float]:
        """The mix of policies for a trip, averaged over all departure times."""
        names = objective.minimise, *dict(objective.limits)

        def expected(weights: Weights, name: str) -> float:
            onward = self._means(kind, destination, weights, names)[names.index(name), origin]
            return float(self.first_cost(kind, name)[origin] + onward)

        return objective.mix(expected)

    def _policy(
        self, kind: VehicleKind, destination: int, weights: Weights, direct: bool = False
    ) -> TurnChoices:
        return self.solve(kind, [destination], weights, direct).choices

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
            return {TIME: (model.time_s + barred, self.survey.running_s)}
        found = pollutant_costs(kind, self.network, graph, model, self.survey.excess_s)
        return {name: (cost + barred, first) for name, (cost, first) in found.items()}
