"""Holding approaches red: the heads that a hold bars, and those that the maximum red lets go."""

from collections.abc import Collection, Iterable
from functools import cached_property

from phasepath.signals.intergreens import NEAR_M
from phasepath.signals.layout import Layout


class Holds:
    """Works out which heads of one signal are barred."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._heads: dict[frozenset[str], frozenset[int]] = {}

    def heads_of(self, approaches: frozenset[str]) -> frozenset[int]:
        """The heads of some approaches, and those that would fill the short links before them."""
        if approaches not in self._heads:
            movements = (m for m in self._layout.movements if m.from_link in approaches)
            heads = (connection.head for m in movements for connection in m.connections)
            feeders = [(second, first) for first, second in self._series]
            self._heads[approaches] = self._reached(heads, feeders)
        return self._heads[approaches]

    def let_go(self, due: Iterable[int]) -> frozenset[int]:
        """The heads that some streams of `Layout.stream_heads` need to get through the signal."""
        heads = self._layout.stream_heads
        return self.with_onward(heads[stream] for stream in due if stream < len(heads))

    def with_onward(self, heads: Iterable[int]) -> frozenset[int]:
        """The groups of some heads, and those of the stop lines close behind them."""
        return self._reached(heads, self._series)

    def _reached(self, heads: Iterable[int], pairs: Collection[tuple[int, int]]) -> frozenset[int]:
        """The groups of some heads, and of each head that a chain of pairs leads to from them."""
        rules = self._layout.rules
        found = rules.with_groups(heads)
        while more := {second for first, second in pairs if first in found} - found:
            found |= rules.with_groups(more)
        return found

    @cached_property
    def _series(self) -> list[tuple[int, int]]:
        """The pairs of stop lines in series with too little room between them to hold a queue."""
        layout = self._layout
        varying = {connection.head for m in layout.movements for connection in m.connections}
        return [
            pair
            for pair, distance_m in layout.geometry.series_m.items()
            if (distance_m <= NEAR_M or pair in layout.rules.lags_s) and varying.issuperset(pair)
        ]
