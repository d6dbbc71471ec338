"""Link times as connected vehicles report them during a run."""

from collections.abc import Iterable

import numpy as np

from phasepath.arrays import FloatArray, IntArray
from phasepath.bridge.routes.traversals import Traversal
from phasepath.networks.turns import TurnGraph
from phasepath.routing.dtr.link_times import BinnedTimes, link_time_s
from phasepath.routing.red_waits import RedWaits

MOST_DELAY_S = 15.0
"""Delay beyond this is taken for a queue, which the queue forecast accounts for."""
_HALF_LIFE_S = 120.0


class LiveTimes:
    """The link times of recent traversals, without the reds and queues that each turn adds."""

    def __init__(self, graph: TurnGraph, reds: RedWaits) -> None:
        self._graph, self._reds = graph, reds
        self._times = BinnedTimes.of(graph, graph.from_link[:0], np.zeros(0))
        self._foreseen_s = np.zeros(len(graph.to_link))
        self._fresh: list[Traversal] = []

    @property
    def has_news(self) -> bool:
        return bool(self._fresh)

    def add(self, traversals: Iterable[Traversal]) -> None:
        self._fresh += traversals

    def foresee(self, wait_s: FloatArray) -> None:
        """Record each turn's forecast wait. Only delay beyond it is counted as the link's."""
        self._foreseen_s = np.maximum(self._foreseen_s, wait_s)

    def update(self, elapsed_s: float) -> BinnedTimes:
        """The distributions with what was added, in which older traversals weigh less."""
        graph = self._graph
        turns, running_s, delay_s, red_s = measured_s(self._fresh, self._reds)
        unforeseen_s = (delay_s - self._foreseen_s[turns] - MOST_DELAY_S).clip(0)
        kept_s = (delay_s - red_s).clip(0, MOST_DELAY_S) + unforeseen_s
        own_s = link_time_s(graph, turns, running_s, kept_s)
        fade: float = 0.5 ** (elapsed_s / _HALF_LIFE_S)
        self._times = self._times * fade + BinnedTimes.of(graph, graph.from_link[turns], own_s)
        self._fresh, self._foreseen_s = [], fade * self._foreseen_s
        return self._times


def measured_s(
    traversals: Iterable[Traversal], reds: RedWaits
) -> tuple[IntArray, FloatArray, FloatArray, FloatArray]:
    """Each traversal's turn, running time and delay, and the wait that red alone would explain."""
    rows = [(t.turn, t.entered_s, t.duration_s - t.delay_s, t.delay_s) for t in traversals]
    numbers, entered_s, running_s, delay_s = np.array(rows).reshape(-1, 4).T
    turns = numbers.astype(np.int64)
    red_s = reds.planned.at(turns, entered_s + running_s) + reds.adaptive_wait_s[turns]
    return turns, running_s, delay_s, red_s
