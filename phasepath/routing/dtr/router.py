"""Dynamic traffic routing."""

import itertools
import math
from collections.abc import Sequence
from typing import Annotated

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt

from phasepath import Traffic, Vehicle
from phasepath.arrays import FloatArray, IntArray
from phasepath.bridge.routes.history import PreRun
from phasepath.bridge.routes.traversals import Traversal
from phasepath.routing.advice import Advice, Query
from phasepath.routing.dtr.ar import Ar
from phasepath.routing.dtr.forecast import Forecast
from phasepath.routing.dtr.link_times import Binned, History, blend, link_time_s
from phasepath.routing.dtr.queues import price
from phasepath.routing.hyperpaths import Problem
from phasepath.routing.lights import read_lights
from phasepath.routing.policies import (
    LEAST_HORIZON_S,
    USUAL_HORIZON_S,
    HyperpathRouter,
    has_choice,
    links_of,
)

_MOST_DELAY_S = 15.0  # More than this is a queue, which is left to the forecast that saw it.
_UNTRIED_S = 4.0  # At free flow, a side street without data would beat any road with some.
_SOON_S = 60.0
_LIVE_HALF_LIFE_S = 120.0
_MOST_LABELS = 15_000  # For one destination. A large network gets longer steps.


class Dtr(HyperpathRouter):
    """Hyperpaths on history, live traversals and the queues that guided vehicles will make."""

    step_s: PositiveFloat = 10
    update_s: PositiveInt = 15
    pre_runs: PositiveInt = 2
    live_weight: Annotated[float, Field(ge=0, le=1)] = 0.5
    """The weight c of live link times against history."""
    past_queues: Annotated[float, Field(ge=0, le=1)] | None = None
    """The weight of the pre-runs' queues. By default twice the unguided share, up to 1."""
    toll: NonNegativeFloat = 0.5
    """The weight of the delay that a driver causes to others. At 0 each driver is selfish."""
    margin: NonNegativeFloat = 0.03
    """The share of the remaining time that a new route must save."""
    margin_s: NonNegativeFloat = 5
    """And the seconds on top of that."""

    def start(self, traffic: Traffic) -> None:
        graph = traffic.graph()
        pre_runs = traffic.history(self.pre_runs)
        usual_s = min(max(_long_trip_s(pre_runs), LEAST_HORIZON_S), USUAL_HORIZON_S)
        horizon_s = self.horizon_s or usual_s
        most_steps = max(_MOST_LABELS // len(graph.links), 10)
        self.step_s = max(self.step_s, horizon_s / most_steps)
        self.look_ahead(horizon_s, traffic)
        self._lights = lights = read_lights(traffic, pre_runs)
        # Unguided traffic jams where it did before, and spills back as no point queue does.
        past = min(2 * (1 - traffic.share), 1) if self.past_queues is None else self.past_queues
        limits = _MOST_DELAY_S, _UNTRIED_S, past
        self._history = History(graph, pre_runs, lights, traffic.time, *limits)
        self._forecast = Forecast(traffic, pre_runs, lights, self.update_s)
        self._live = Binned.of(graph, graph.from_link[:0], np.zeros(0))
        self._fresh: list[Traversal] = list(traffic.traversals)
        self._foreseen_s = np.zeros(len(graph.to_link))
        """The longest wait that was lately forecast for each turn."""
        self._plans: dict[str, list[int]] = {}
        self._advised: set[str] = set()

    def step(self, traffic: Traffic) -> None:
        self._fresh += traffic.traversals
        if traffic.time >= self._updated_s + self.update_s and (self._plans or self._fresh):
            self.update(traffic.time, traffic)

    def problem(self, times_s: FloatArray, traffic: Traffic) -> Problem:
        graph, seen = traffic.graph(), traffic.positions
        self._plans = {name: self._plans[name] for name in seen.vehicles if name in self._plans}
        self._advised.clear()
        time_s, probability = self._link_times(times_s, traffic).outcomes()
        link_s = np.einsum("tlk,tlk->tl", time_s, probability)
        wait_s = self._forecast.wait_s(times_s, link_s, seen, self._plans)
        soon = times_s <= times_s[0] + _SOON_S
        self._foreseen_s = np.maximum(self._foreseen_s, wait_s[soon].max(axis=0))
        self._added_s = np.zeros(len(graph.to_link))
        self._service_s = self._forecast.service_s
        return Problem(
            graph.from_link,
            graph.to_link,
            time_s,
            probability,
            wait_s=wait_s,
            toll_s=self.toll * self._forecast.burden_s(wait_s),
            step_s=self.step_s,
            memory_mb=self.memory_mb,
        )

    def route(self, vehicle: Vehicle, traffic: Traffic) -> Sequence[str] | None:
        graph = traffic.graph()
        if not vehicle.departing and (
            vehicle.id in self._advised or not has_choice(vehicle, graph)
        ):
            return None
        turns, expected_s = self.way(vehicle, vehicle.destination, traffic)
        self._advised.add(vehicle.id)
        route, present = links_of(vehicle, turns, graph), self._turns(vehicle.route, traffic)
        better = expected_s < math.inf and tuple(route) != vehicle.route
        if better and not _loops(vehicle, route, traffic):
            new_s, old_s = (self._price(own, vehicle, traffic) for own in (turns, present))
            if new_s < (1 - self.margin) * old_s - self.margin_s:
                self.book(vehicle, route, traffic)
                return route
        if vehicle.id not in self._plans:
            self.book(vehicle, vehicle.route, traffic)
        return None

    def advise(self, query: Query, traffic: Traffic) -> Advice:
        """Outside a run there is no live data, and without that this method is AR."""
        ar = Ar(pre_runs=self.pre_runs, memory_mb=self.memory_mb)
        ar.start(traffic)
        return ar.advise(query, traffic)

    def book(self, vehicle: Vehicle, route: Sequence[str], traffic: Traffic) -> None:
        """Count on a vehicle taking a route from `vehicle.link`, in place of its present one."""
        if vehicle.id in self._plans:
            old = self._turns(vehicle.route, traffic)
            self._added_s[old] -= self._service_s[old]
        new = self._turns(route, traffic)
        self._added_s[new] += self._service_s[new]
        self._plans[vehicle.id] = self._turns((*vehicle.passed, *route), traffic).tolist()

    def _price(self, turns: IntArray, vehicle: Vehicle, traffic: Traffic) -> float:
        """With the vehicles booked since the update, or all who ask would take the same way."""
        tables, to_link = self._problem.tables, self._problem.to_link
        costs = tables.mean_s, self._problem.wait_s, tables.wait_s, self._added_s
        return float(price(turns, to_link, *costs, *self._place(vehicle, traffic), self.step_s))

    def _turns(self, links: Sequence[str], traffic: Traffic) -> IntArray:
        turns = map(traffic.graph().turn_index.get, itertools.pairwise(links))
        return np.array([turn for turn in turns if turn is not None], np.int64)

    def _link_times(self, times_s: FloatArray, traffic: Traffic) -> Binned:
        graph, lights = traffic.graph(), self._lights
        rows = [(t.turn, t.entered_s, t.duration_s - t.delay_s, t.delay_s) for t in self._fresh]
        numbers, entered_s, running_s, delay_s = np.array(rows).reshape(-1, 4).T
        turns = numbers.astype(np.int64)
        red_s = lights.cycles.at(turns, entered_s + running_s)
        red_s += (lights.adaptive * lights.mean_wait_s)[turns]
        unforeseen_s = (delay_s - self._foreseen_s[turns] - _MOST_DELAY_S).clip(0)
        kept_s = (delay_s - red_s).clip(0, _MOST_DELAY_S) + unforeseen_s
        own_s = link_time_s(graph, turns, running_s, kept_s)
        fade = 0.5 ** ((times_s[0] - self._updated_s) / _LIVE_HALF_LIFE_S)
        self._live = self._live * fade + Binned.of(graph, graph.from_link[turns], own_s)
        self._fresh, self._foreseen_s = [], fade * self._foreseen_s
        count = self._live.count
        return blend(self._history.at(times_s), self._live, self.live_weight * count / (count + 1))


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
