"""The traffic measured in runs of the existing plan: its flows, and its streams between signals."""

import itertools
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from phasepath.arrays import FloatArray
from phasepath.networks.turns import ShortestPaths, TurnId
from phasepath.optimization.candidates import Window
from phasepath.optimization.search_network import SearchNetwork
from phasepath.optimization.trials import Journey
from phasepath.routing.route_plans import Route
from phasepath.signals.layout import Layout, Movement

_SHORTEST_PEAK_S = 300
# An approach is an entry if at least this share of its vehicles has not yet passed a signal.
_ENTRY_SHARE = 0.9


@dataclass(frozen=True)
class Stream:
    """The vehicles that make one movement at a signal, and then another at the next signal."""

    signals: tuple[str, str]
    movements: tuple[Movement, Movement]
    travel_s: float
    flow: float


def routed(journeys: Sequence[Journey], search_network: SearchNetwork) -> list[Journey]:
    """Sort journeys by departure, and find a route for each trip that SUMO had not yet routed."""
    turns, found = search_network.graph("ignoring").turn_index, []
    paths: dict[str, ShortestPaths] = {}
    for journey in sorted(journeys, key=lambda journey: journey.due_s):
        route: Sequence[str] | None = journey.route
        if not all(turn in turns for turn in itertools.pairwise(journey.route)):
            if (kind := journey.vehicle_class) not in paths:
                paths[kind] = ShortestPaths(search_network.graph(kind))
            route = paths[kind].to(journey.route[-1]).route(journey.route[0])
        found += [journey._replace(route=tuple(route))] if route else []
    return found


class MeasuredDemand:
    """The demand in a window, from the surveys.

    Flows are in vehicles a second, over all surveys.
    """

    def __init__(
        self, search_network: SearchNetwork, surveys: Sequence[Sequence[Journey]], window: Window
    ) -> None:
        self._search_network = search_network
        self.journeys = [j for s in surveys for j in s if window.from_s <= j.due_s < window.end_s]
        times_s = [journey.due_s for journey in self.journeys] or [0]
        self.each = 1 / max(max(times_s) - min(times_s), _SHORTEST_PEAK_S) / len(surveys)
        """The flow that one journey stands for."""
        self._routes = Counter(journey.route for journey in self.journeys)
        self._movements = {
            (m.from_link, m.to_link): (layout.id, m)
            for layout in search_network.layouts.values()
            for m in layout.movements
        }

    @cached_property
    def turn_flow(self) -> dict[TurnId, float]:
        flows: dict[TurnId, float] = {}
        for route, count in self._routes.items():
            for turn in itertools.pairwise(route):
                flows[turn] = flows.get(turn, 0) + count * self.each
        return flows

    def lane_flow(self, layout: Layout) -> FloatArray:
        """For each movement, the mean flow on its lanes, including other movements' vehicles."""
        use = np.array([[lane in m.lanes for lane in layout.lanes] for m in layout.movements])
        turns = [(m.from_link, m.to_link) for m in layout.movements]
        flows = np.array([self.turn_flow.get(turn, 0) / turns.count(turn) for turn in turns])
        spread = use / use.sum(axis=1, keepdims=True)
        by_movement: FloatArray = spread @ (flows @ spread)
        return by_movement

    @cached_property
    def streams(self) -> list[Stream]:
        """The streams between signals, in order of decreasing flow."""
        counts: Counter[tuple[TurnId, TurnId]] = Counter()
        travel_s = {}
        for route, count in self._routes.items():
            for (one, left_s), (other, came_s) in itertools.pairwise(self._stop_lines(route)):
                counts[one, other] += count
                travel_s[one, other] = came_s - left_s
        streams = []
        for turns, count in counts.most_common():
            (start, leaving), (end, coming) = (self._movements[turn] for turn in turns)
            streams.append(
                Stream((start, end), (leaving, coming), travel_s[turns], count * self.each)
            )
        return streams

    @cached_property
    def entries(self) -> list[tuple[str, str]]:
        """The signal and the approach of each place where traffic enters the signals' district."""
        first: Counter[tuple[str, str]] = Counter()
        every: Counter[tuple[str, str]] = Counter()
        for route, count in self._routes.items():
            places = [(self._movements[turn][0], turn[0]) for turn, _ in self._stop_lines(route)]
            every.update(dict.fromkeys(places, count))
            first.update(dict.fromkeys(places[:1], count))
        return sorted(
            place for place, count in first.items() if count >= _ENTRY_SHARE * every[place]
        )

    def _stop_lines(self, route: Route) -> Iterator[tuple[TurnId, float]]:
        """Each turn at a signal, with the free-flow time to its stop line."""
        graph, time_s = self._search_network.graph("ignoring"), 0.0
        for turn in itertools.pairwise(route):
            index = graph.turn_index[turn]
            if turn in self._movements:
                yield turn, time_s + graph.link_s.item(graph.from_link[index])
            time_s += graph.free_flow_s.item(index)
