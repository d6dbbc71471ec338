"""Dynamic traffic routing as Chai (2019) has it: the router `plain_dtr`."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np
from pydantic import Field

from phasepath import Traffic
from phasepath.arrays import FloatArray
from phasepath.bridge.routes.traversals import Traversal
from phasepath.configs.values import PositiveCount
from phasepath.networks.turns import TurnGraph
from phasepath.routing.dtr.ar import Ar
from phasepath.routing.dtr.link_times import BinnedTimes, blend, link_time_s
from phasepath.routing.dtr.live_times import measured_s


class PlainDtr(Ar):
    """The paper's DTR: `ar` with live link times blended in, and no forecast of queues."""

    update_s: PositiveCount = 15
    """How often the policies are computed again."""
    live_weight: Annotated[float, Field(ge=0, le=1)] = 0.5
    """The weight c of each second's link times against all that was known before."""

    def start(self, traffic: Traffic) -> None:
        super().start(traffic)
        self._table = UpdatedTimes(traffic.graph(), self.live_weight)
        self._add(traffic.traversals, traffic)  # None yet, but the first read starts the measuring.

    def step(self, traffic: Traffic) -> None:
        self._add(traffic.traversals, traffic)

    def link_times(self, times_s: FloatArray) -> BinnedTimes:
        return self._table.updated(super().link_times(times_s))

    def _add(self, traversals: Sequence[Traversal], traffic: Traffic) -> None:
        if traversals:
            graph = traffic.graph()
            turns, running_s, delay_s, red_s = measured_s(traversals, self._reds)
            times_s = link_time_s(graph, turns, running_s, (delay_s - red_s).clip(0))
            self._table.add(BinnedTimes.of(graph, graph.from_link[turns], times_s))


class UpdatedTimes:
    """Equation 4.9: equation 4.2, applied to a link each time that vehicles have driven it.

    History differs from minute to minute, so it is kept apart, with the weight that it has left.
    """

    def __init__(self, graph: TurnGraph, live_weight: float) -> None:
        self._live_weight = live_weight
        self._live = BinnedTimes.of(graph, graph.from_link[:0], np.zeros(0))
        self._history_weight = np.ones((len(graph.links), 1))

    def add(self, new: BinnedTimes) -> None:
        share = self._live_weight * (new.count[0] > 0)
        self._live = blend(self._live, new, share)
        self._history_weight *= 1 - share

    def updated(self, history: BinnedTimes) -> BinnedTimes:
        return history * self._history_weight + self._live
