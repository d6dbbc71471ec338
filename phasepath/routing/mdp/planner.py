"""Policies on one network, for any vehicle, cost and destination, kept within a memory budget."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np

from phasepath.arrays import FloatArray
from phasepath.networks.roads import Network
from phasepath.networks.turns import TurnGraph, turn_graph
from phasepath.routing.mdp.choices import Choices
from phasepath.routing.mdp.constrained import LimitsError, mixture
from phasepath.routing.mdp.cyclic import (
    ACTION_BYTES,
    OUTCOME_BYTES,
    cyclic_model,
    over_budget,
)
from phasepath.routing.mdp.emissions import POLLUTANTS, engine, stage_cost
from phasepath.routing.mdp.limits import COSTS, TIME, Limit, bound
from phasepath.routing.mdp.policy import Policy, solve
from phasepath.routing.mdp.survey import Survey, next_signal

_TOLERANCE = 1e-7
_TIE_BREAK = 1e-9  # Per second. A vehicle that emits nothing takes the quickest way.
_LEAST_SPEED_MPS = 0.5
_LOTTERIES_KEPT = 10_000

Weights = tuple[tuple[str, float], ...]
"""Of the costs whose sum a policy minimises."""


@dataclass(frozen=True)
class Driver:
    """What sets one vehicle's costs apart from another's."""

    vehicle_class: str = "passenger"
    emission_class: str | None = None
    accel_mps2: float = 2.5
    decel_mps2: float = 4.5


@dataclass(frozen=True)
class Aim:
    """What a trip minimises, and within which limits."""

    minimise: str = TIME
    limits: tuple[tuple[str, Limit], ...] = ()
    strict: bool = True
    """If not, limits that cannot be met are all raised by the least share that will do."""

    def lottery(self, expected: Callable[[Weights, str], float]) -> dict[Weights, float]:
        """The pure policies that the best trip draws from, and their probabilities.

        `expected` gives any cost of the trip under the policy with these weights.
        """
        names, alone = (self.minimise, *dict(self.limits)), ((self.minimise, 1.0),)
        if not self.limits or np.isinf(expected(alone, self.minimise)):
            return {alone: 1.0}

        def named(prices: FloatArray) -> Weights:
            return tuple((name, w) for name, w in zip(names, prices.tolist(), strict=True) if w)

        least = {name: expected(((name, 1.0),), name) for name, _ in self.limits}
        bounds = {name: bound(limit, least[name]) for name, limit in self.limits}
        found = mixture(
            lambda prices: np.array([expected(named(prices), name) for name in names]),
            list(bounds.values()),
        )
        if found.excess and self.strict:
            raise LimitsError(bounds, least, found.excess)
        return dict(zip(map(named, found.weights), found.share.tolist(), strict=True))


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
        """How many policies are kept. The one that was used longest ago makes room."""
        self.policy = lru_cache(self.kept)(self._policy)
        self._means = lru_cache(self.kept)(self._link_means)
        self._costs = cache(self._price)
        self.lottery = lru_cache(_LOTTERIES_KEPT)(self._lottery)

    def cost(self, driver: Driver, name: str) -> FloatArray:
        """By action; infinite for the turns that the driver may not take."""
        return self._costs(driver, name != TIME)[name][0]

    def first_cost(self, driver: Driver, name: str) -> FloatArray:
        """By link: the cost of driving it as the first of a trip."""
        return self._costs(driver, name != TIME)[name][1]

    def solve(self, driver: Driver, destinations: Sequence[int], weights: Weights) -> Policy:
        cost = self.cost(driver, TIME)
        if weights != ((TIME, 1.0),):
            cost = sum((w * self.cost(driver, name) for name, w in weights), _TIE_BREAK * cost)
        return solve(self.model, destinations, cost, tolerance=_TOLERANCE)

    def route(
        self,
        policy: Choices,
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

    def _lottery(
        self, driver: Driver, origin: int, destination: int, aim: Aim
    ) -> dict[Weights, float]:
        """For trips that start at any time."""

        names = aim.minimise, *dict(aim.limits)

        def expected(weights: Weights, name: str) -> float:
            onward = self._means(driver, destination, weights, names)[names.index(name), origin]
            return float(self.first_cost(driver, name)[origin] + onward)

        return aim.lottery(expected)

    def _policy(self, driver: Driver, destination: int, weights: Weights) -> Choices:
        return self.solve(driver, [destination], weights).choices

    def _link_means(
        self, driver: Driver, destination: int, weights: Weights, names: tuple[str, ...]
    ) -> FloatArray:
        """Costs × links: what a policy is expected to cost from each link's end."""
        policy = self.solve(driver, [destination], weights)
        return np.array([self.model.link_means(policy.values(self.cost(driver, n))) for n in names])

    def _price(self, driver: Driver, emissions: bool) -> dict[str, tuple[FloatArray, FloatArray]]:
        model, graph = self.model, self.graph(driver.vehicle_class)
        barred = model.by_action(np.where(graph.permitted, 0, np.inf))
        if not emissions:
            return {TIME: (model.time_s + barred, self.survey.running_s)}
        rates = engine(
            driver.vehicle_class, driver.emission_class, driver.accel_mps2, driver.decel_mps2
        )
        across_m = np.full(len(graph.turn_s), np.inf)
        for c in self.network.connections:
            k = graph.turn_index[c.from_link, c.to_link]
            across_m[k] = min(across_m[k], c.length_m)
        speed_mps = np.array([link.speed_mps for link in self.network.links.values()])
        speed_mps = speed_mps.clip(_LEAST_SPEED_MPS)
        before, after = speed_mps[model.ends]
        cruising = rates.stage(graph.length_m, speed_mps, speed_mps, speed_mps)
        turning = np.divide(across_m, graph.turn_s, out=before.copy(), where=graph.turn_s > 0)
        length_m = across_m + graph.length_m[graph.to_link]
        waiting = self.survey.excess_s.clip(0)[:, None] * rates.idle
        passing = rates.stage(length_m, before, turning, after) + waiting
        stopping = rates.stage(length_m, before, 0 * turning, after) + waiting
        costs = {}
        for n, name in enumerate(POLLUTANTS):
            by_action = model.by_action(passing[:, n]), model.by_action(stopping[:, n])
            cost = stage_cost(*by_action, rates.idle[n], model.stop, model.delay_s)
            costs[name] = cost + barred, cruising[:, n]
        return costs
