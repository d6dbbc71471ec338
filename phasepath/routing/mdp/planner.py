"""Policies on one network, for any vehicle, cost and destination, kept within a memory budget."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np

from phasepath.arrays import FloatArray
from phasepath.networks.roads import Network
from phasepath.networks.turns import TurnGraph, turn_graph
from phasepath.routing.mdp.constrained import LimitsError, Mixture, mixture
from phasepath.routing.mdp.cyclic import (
    ACTION_BYTES,
    OUTCOME_BYTES,
    cyclic_model,
    over_budget,
)
from phasepath.routing.mdp.emissions import POLLUTANTS, engine, stage_cost
from phasepath.routing.mdp.limits import TIME, Limit, bound
from phasepath.routing.mdp.policy import Policy, solve
from phasepath.routing.mdp.survey import Survey, next_signal

_TOLERANCE = 1e-7
_TIE_BREAK = 1e-9  # Per second. A vehicle that emits nothing takes the quickest way.
_LEAST_SPEED_MPS = 0.5
_MIXTURES_KEPT = 10_000

Weights = tuple[tuple[str, float], ...]
"""Of the costs whose sum a policy minimises."""


@dataclass(frozen=True)
class Driver:
    """What sets one vehicle's costs apart from another's."""

    vehicle_class: str = "passenger"
    emission_class: str | None = None
    accel_mps2: float = 2.6
    decel_mps2: float = 4.5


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
        process, links = self.model.process, len(survey.cycles_s)
        each = 8 * (process.states + len(process.state) + links * (1 + len(POLLUTANTS)))
        self.kept = max(int((memory_mb - self.model.megabytes) * 1e6 / each), 1)
        """How many policies are kept. The one that was used longest ago makes room."""
        self._solved = lru_cache(self.kept)(self._solve)
        self._costs = lru_cache(16)(self._price)
        self.mixture = lru_cache(_MIXTURES_KEPT)(self._mixture)

    def cost(self, driver: Driver, name: str) -> FloatArray:
        """By action; infinite for the turns that the driver may not take."""
        return self._costs(driver, name != TIME)[name]

    def policy(self, driver: Driver, destination: int, weights: Weights) -> Policy:
        return self._solved(driver, destination, weights)[0]

    def route(
        self,
        policy: Policy,
        link: int,
        time_s: float,
        status: int | None = None,
        passed: Collection[int] = (),
    ) -> list[int] | None:
        """The links that a policy takes if every stage lasts its expected time.

        None if there is no way, or if it would come to any link a second time.
        """
        route, seen = [link], {link, *passed}
        while link != policy.destination:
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

    def _mixture(
        self,
        driver: Driver,
        origin: int,
        destination: int,
        minimise: str,
        limits: tuple[tuple[str, Limit], ...],
        strict: bool,
    ) -> Mixture | None:
        """For trips that reach the origin's end at any time. None if there is no way."""
        names = (minimise, *(name for name, _ in limits))

        def expected(weights: Weights, name: str) -> float:
            return float(self._solved(driver, destination, weights)[1](name)[origin])

        def least(name: str) -> float:
            return expected(((name, 1.0),), name)

        def best(prices: FloatArray) -> FloatArray:
            return np.array([expected(weights_of(names, prices), name) for name in names])

        if np.isinf(least(minimise)):
            return None
        bounds = {name: bound(limit, least(name)) for name, limit in limits}
        found = mixture(best, list(bounds.values()))
        if found.excess and strict:
            raise LimitsError(bounds, {name: least(name) for name in bounds}, found.excess)
        return found

    def _solve(
        self, driver: Driver, destination: int, weights: Weights
    ) -> tuple[Policy, Callable[[str], FloatArray]]:
        """A policy, and a function for any of its costs from each link."""
        cost = self.cost(driver, TIME)
        if weights != ((TIME, 1.0),):
            cost = sum((w * self.cost(driver, name) for name, w in weights), _TIE_BREAK * cost)
        policy = solve(self.model, destination, cost, tolerance=_TOLERANCE).compact()

        @cache
        def by_link(name: str) -> FloatArray:
            return self.model.link_means(policy.values(self.cost(driver, name)))

        return policy, by_link

    def _price(self, driver: Driver, emissions: bool) -> dict[str, FloatArray]:
        model, graph = self.model, self.graph(driver.vehicle_class)
        barred = model.by_action(np.where(graph.permitted, 0, np.inf))
        if not emissions:
            return {TIME: model.time_s + barred}
        rates = engine(
            driver.vehicle_class, driver.emission_class, driver.accel_mps2, driver.decel_mps2
        )
        across_m = np.full(len(graph.turn_s), np.inf)
        for c in self.network.connections:
            k = graph.turn_index[c.from_link, c.to_link]
            across_m[k] = min(across_m[k], c.length_m)
        speed_mps = np.array([link.speed_mps for link in self.network.links.values()])
        before, after = speed_mps.clip(_LEAST_SPEED_MPS)[model.ends]
        turning = np.divide(across_m, graph.turn_s, out=before.copy(), where=graph.turn_s > 0)
        length_m = across_m + graph.length_m[graph.to_link]
        waiting = self.survey.excess_s.clip(0)[:, None] * rates.idle
        passing = rates.stage(length_m, before, turning, after) + waiting
        stopping = rates.stage(length_m, before, 0 * turning, after) + waiting
        costs = {}
        for n, name in enumerate(POLLUTANTS):
            by_action = model.by_action(passing[:, n]), model.by_action(stopping[:, n])
            costs[name] = stage_cost(*by_action, rates.idle[n], model.stop, model.delay_s) + barred
        return costs


def weights_of(names: tuple[str, ...], prices: FloatArray) -> Weights:
    return tuple((name, w) for name, w in zip(names, prices.tolist(), strict=True) if w)
