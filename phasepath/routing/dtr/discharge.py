"""The measured discharge rates of stop lines, which reveal incidents and spillback."""

import numpy as np

from phasepath.arrays import FloatArray
from phasepath.bridge.routes.traversals import Positions
from phasepath.networks.turns import TurnGraph

_HALF_LIFE_S = 120.0
_PRIOR_VEHICLES = 8.0
_BACKLOG = 3  # Fewer vehicles than this in an update say nothing about a link's capacity.
_LIMITS = 0.05, 1.6
_MOVED_M = 5.0
_AT_LINE_M = 20.0
_LONGEST_RED_S, _SHORT_HALT_S = 70.0, 15.0


class Discharge:
    """Measures how many of the vehicles that could have left each link really did."""

    def __init__(self, graph: TurnGraph, update_s: float, *, sees_everyone: bool) -> None:
        self._graph, self._update_s, self._sees_everyone = graph, update_s, sees_everyone
        self._could, self._did = np.zeros((2, len(graph.to_link)))
        self._time_s, self._crossed_s = 0.0, np.zeros(0)
        self._seen = Positions([], graph.to_link[:0], np.zeros(0))
        self._fronts: dict[int, tuple[str, float, float]] = {}
        self.stalled_s = np.zeros(len(graph.links))
        """For each link, how much longer its first vehicle has stood than a signal explains."""

    def observe(self, seen: Positions, time_s: float, crossed_s: FloatArray) -> None:
        """Record the vehicles' positions at an update.

        `crossed_s` is the time in which each of them would cross its stop line at nominal headways.
        """
        graph, before, turns = self._graph, self._seen, len(self._could)
        elapsed_s = time_s - self._time_s
        link_of = np.where(seen.distance_m > 0, graph.from_link[seen.turn], -1)
        links = dict(zip(seen.vehicles, link_of.tolist(), strict=True))
        now_on = np.array([links.get(vehicle, -1) for vehicle in before.vehicles], np.int64)
        waited = before.distance_m > 0
        were_due = waited & (self._crossed_s < elapsed_s)
        could = np.bincount(before.turn, were_due, turns).astype(float)
        did = np.bincount(before.turn, waited & (now_on != graph.from_link[before.turn]), turns)
        telling = (self._by_link(could) >= _BACKLOG) & (elapsed_s <= self._update_s + 1)
        fade = 0.5 ** (elapsed_s / _HALF_LIFE_S)
        self._could = fade * self._could + telling * could
        self._did = fade * self._did + telling * did
        self._watch_fronts(seen, time_s)
        self._seen, self._time_s, self._crossed_s = seen, time_s, crossed_s

    @property
    def efficiency(self) -> FloatArray:
        """For each turn, its rate of discharge as a share of the nominal one."""
        prior = _PRIOR_VEHICLES
        of_link = (self._by_link(self._did) + prior) / (self._by_link(self._could) + prior)
        return np.clip((self._did + prior * of_link) / (self._could + prior), *_LIMITS)

    def _by_link(self, by_turn: FloatArray) -> FloatArray:
        """For each turn, the sum over the turns of its link."""
        from_link = self._graph.from_link
        return np.bincount(from_link, by_turn).astype(float)[from_link]

    def _watch_fronts(self, seen: Positions, time_s: float) -> None:
        """Note since when the first vehicle on each link has stood."""
        nearest_first = np.argsort(seen.distance_m, kind="stable")
        links, places = np.unique(
            self._graph.from_link[seen.turn[nearest_first]], return_index=True
        )
        fronts, self.stalled_s = {}, np.zeros(len(self.stalled_s))
        for link, row in zip(links.tolist(), nearest_first[places].tolist(), strict=True):
            vehicle, distance_m = seen.vehicles[row], seen.distance_m.item(row)
            earlier, at_m, since_s = self._fronts.get(link, ("", 0.0, 0.0))
            if earlier != vehicle or at_m - distance_m > _MOVED_M:
                at_m, since_s = distance_m, time_s
            fronts[link] = vehicle, at_m, since_s
            no_queue_ahead = self._sees_everyone and distance_m > _AT_LINE_M
            explained_s = _SHORT_HALT_S if no_queue_ahead else _LONGEST_RED_S
            self.stalled_s[link] = max(time_s - since_s - explained_s, 0)
        self._fronts = fronts
