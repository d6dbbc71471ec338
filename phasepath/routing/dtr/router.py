"""Dynamic traffic routing: the router `dtr`."""

import math
from collections.abc import Sequence
from typing import Annotated

import numpy as np
from pydantic import Field

from phasepath import Traffic, Vehicle
from phasepath.arrays import FloatArray, IntArray
from phasepath.bridge.routes.history import PreRun
from phasepath.configs.values import Amount, Positive, PositiveCount, PositivePreRunCount
from phasepath.routing.advice import Advice, Query
from phasepath.routing.dtr.ar import Ar
from phasepath.routing.dtr.forecast import QueueForecast
from phasepath.routing.dtr.link_times import BinnedTimes, PastTimes, blend
from phasepath.routing.dtr.live_times import MOST_DELAY_S, LiveTimes
from phasepath.routing.dtr.pricing import route_cost_s
from phasepath.routing.dtr.turn_costs import turn_costs_s
from phasepath.routing.hyperpaths import Problem
from phasepath.routing.hyperpaths.router import (
    LEAST_HORIZON_S,
    USUAL_HORIZON_S,
    HyperpathRouter,
)
from phasepath.routing.red_waits import red_waits
from phasepath.routing.vehicles import has_choice, links_of

# The delay assumed on a link without data. With none, it would look quicker than every measured
# road.
_UNTRIED_S = 4.0
_SOON_S = 60.0
_MOST_LABELS = 15_000  # For one destination. A large network gets longer steps.


class Dtr(HyperpathRouter):
    """Hyperpaths on history, live traversals and the queues that guided vehicles will make."""

    step_s: Positive = 10
    """The length of a time step. It is made longer on a large network."""
    update_s: PositiveCount = 15
    """How often the policies are computed again."""
    pre_runs: PositivePreRunCount = 2
    """The number of pre-runs from which link times and unguided traffic are learnt."""
    live_weight: Annotated[float, Field(ge=0, le=1)] = 0.5
    """The weight c of live link times against history."""
    past_queues: Annotated[float, Field(ge=0, le=1)] | None = None
    """The weight of the pre-runs' queues. By default twice the unguided share, up to 1."""
    toll: Amount = 0.5
    """The weight of the delay that a driver causes to others. At 0 each driver is selfish."""
    turn_toll: Amount = 1.0
    """The weight of what a turn costs the drivers behind it and across it. It is 0 if `toll` is."""
    margin: Amount = 0.03
    """The share of the remaining time that a new route must save."""
    margin_s: Amount = 5
    """The seconds that a new route must save in addition to that share."""

    def start(self, traffic: Traffic) -> None:
        graph = traffic.graph()
        pre_runs = traffic.history(self.pre_runs)
        usual_s = min(max(_long_trip_s(pre_runs), LEAST_HORIZON_S), USUAL_HORIZON_S)
        horizon_s = self.horizon_s or usual_s
        most_steps = max(_MOST_LABELS // len(graph.links), 10)
        self.step_s = max(self.step_s, horizon_s / most_steps)
        self.look_ahead(horizon_s, traffic)
        self._reds = reds = red_waits(traffic, pre_runs)
        # Unguided traffic jams in the same places as in the pre-runs, and the point-queue model
        # cannot show its spillback.
        past = min(2 * (1 - traffic.share), 1) if self.past_queues is None else self.past_queues
        self._past = PastTimes(
            graph,
            pre_runs,
            reds,
            traffic.time,
            most_delay_s=MOST_DELAY_S,
            untried_s=_UNTRIED_S,
            beyond=past,
        )
        self._forecast = QueueForecast(traffic, pre_runs, reds, self.update_s)
        self._turn_toll_s = np.zeros(len(graph.to_link))
        if self.toll and self.turn_toll:
            self._turn_toll_s = self.turn_toll * turn_costs_s(traffic, pre_runs, reds)
        self._live = LiveTimes(graph, reds)
        self._live.add(traffic.traversals)  # None yet, but the first read starts the measuring.
        self._booked: dict[str, list[int]] = {}
        """The turns of each guided vehicle's whole route."""
        self._advised: set[str] = set()
        """The vehicles that have had an answer since the last update."""

    def step(self, traffic: Traffic) -> None:
        self._live.add(traffic.traversals)
        if self._booked or self._live.has_news:
            self.update_if_due(traffic)

    def problem(self, times_s: FloatArray, traffic: Traffic) -> Problem:
        graph, seen = traffic.graph(), traffic.positions
        self._booked = {name: self._booked[name] for name in seen.vehicles if name in self._booked}
        self._advised.clear()
        time_s, probability = self._link_times(times_s).outcomes()
        link_s = np.einsum("tlk,tlk->tl", time_s, probability)
        wait_s = self._forecast.wait_s(times_s, link_s, seen, self._booked)
        soon = times_s <= times_s[0] + _SOON_S
        self._live.foresee(wait_s[soon].max(axis=0))
        self._added_s = np.zeros(len(graph.to_link))
        self._service_s = self._forecast.service_s
        return Problem(
            graph.from_link,
            graph.to_link,
            time_s,
            probability,
            wait_s=wait_s,
            toll_s=self.toll * self._forecast.burden_s(wait_s) + self._turn_toll_s,
            step_s=self.step_s,
            memory_mb=self.memory_mb,
        )

    def route(self, vehicle: Vehicle, traffic: Traffic) -> Sequence[str] | None:
        graph = traffic.graph()
        if not vehicle.departing and (
            vehicle.id in self._advised or not has_choice(vehicle, graph)
        ):
            return None
        turns, expected_s = self.best_turns(vehicle, vehicle.destination, traffic)
        self._advised.add(vehicle.id)
        route = links_of(vehicle, turns, graph)
        if expected_s < math.inf and tuple(route) != vehicle.route:
            present = _turns(vehicle.route, traffic)
            new_s, old_s = (self.cost_s(own, vehicle, traffic) for own in (turns, present))
            # Turn tolls are rough, so they may rule a new route out, but never justify one.
            spared_s = max(self._turn_toll_s[present].sum() - self._turn_toll_s[turns].sum(), 0)
            old_s -= spared_s
            is_worth = new_s < (1 - self.margin) * old_s - self.margin_s
            if is_worth and not _loops(vehicle, route, traffic):
                self.book(vehicle, route, traffic)
                return route
        if vehicle.id not in self._booked:
            self.book(vehicle, vehicle.route, traffic)
        return None

    def advise(self, query: Query, traffic: Traffic) -> Advice:
        """Outside a run there is no live data, and without that this method is AR."""
        ar = Ar(pre_runs=self.pre_runs, horizon_s=self.horizon_s, memory_mb=self.memory_mb)
        ar.start(traffic)
        return ar.advise(query, traffic)

    def book(self, vehicle: Vehicle, route: Sequence[str], traffic: Traffic) -> None:
        """Record that a vehicle will take a new route from `vehicle.link`."""
        if vehicle.id in self._booked:
            old = _turns(vehicle.route, traffic)
            self._added_s[old] -= self._service_s[old]
        new = _turns(route, traffic)
        self._added_s[new] += self._service_s[new]
        self._booked[vehicle.id] = _turns((*vehicle.passed, *route), traffic).tolist()

    def cost_s(self, turns: IntArray, vehicle: Vehicle, traffic: Traffic) -> float:
        """The time and the tolls of a sequence of turns from `vehicle.link`.

        Vehicles that were booked since the last update add to it. Otherwise all vehicles would
        choose the same route.
        """
        tables, to_link = self.current.tables, self.current.to_link
        costs = tables.mean_s, self.current.wait_s, tables.wait_s, self._added_s
        return float(
            route_cost_s(turns, to_link, *costs, *self.place(vehicle, traffic), self.step_s)
        )

    def _link_times(self, times_s: FloatArray) -> BinnedTimes:
        """History, blended with live times. A link with few live traversals leans on history."""
        live = self._live.update(times_s[0] - self.updated_s)
        return blend(self._past.at(times_s), live, self.live_weight * live.count / (live.count + 1))


def _turns(route: Sequence[str], traffic: Traffic) -> IntArray:
    return np.array(traffic.graph().turns_along(route), np.int64)


def _loops(vehicle: Vehicle, route: Sequence[str], traffic: Traffic) -> bool:
    """Whether a route repeats a link, or comes back to more junctions than the present one."""

    def returns(links: Sequence[str]) -> int:
        crossed = [traffic.network.links[link].end for link in (*vehicle.passed, *links[:-1])]
        return len(crossed) - len(set(crossed))

    return not set(route).isdisjoint(vehicle.passed) or returns(route) > returns(vehicle.route)


def _long_trip_s(pre_runs: Sequence[PreRun]) -> float:
    """The time within which 19 trips in 20 ended. Looking further ahead changes few routes."""
    trips_s = [np.bincount(p.traversals.trip, p.traversals.duration_s, 1) for p in pre_runs]
    return float(np.percentile(np.concatenate(trips_s), 95))
