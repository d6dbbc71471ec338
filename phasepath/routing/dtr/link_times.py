"""Distributions of link times: their bins, those of pre-runs, and blends (equation 4.2)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from phasepath.arrays import FloatArray, IntArray
from phasepath.bridge.routes.history import PreRun
from phasepath.networks.turns import TurnGraph
from phasepath.routing.red_waits import RedWaits

# The support stays bounded: a time falls in one of three bins, by how far it is above free flow.
_BIN_EDGES_S = np.array([8.0, 60.0])
_BINS = len(_BIN_EDGES_S) + 1
_PERIOD_S = 60.0
# The weight, in traversals, of the whole run's distribution. It matters where a period has few
# traversals.
_WHOLE_RUN_WEIGHT = 0.5
_FREE_FLOW_WEIGHT = 0.1


@dataclass(frozen=True, eq=False)
class BinnedTimes:
    """Weighted times of each link, in bins. Arrays are of any leading shape × links × bins."""

    weight: FloatArray
    total_s: FloatArray
    """The weighted sum of the times in the bin."""

    @classmethod
    def of(
        cls,
        graph: TurnGraph,
        links: IntArray,
        times_s: FloatArray,
        period: IntArray | int = 0,
        periods: int = 1,
    ) -> Self:
        """Periods × links × bins, from the link, the time and the period of each traversal."""
        shape = periods, len(graph.links), _BINS
        bins = np.searchsorted(_BIN_EDGES_S, times_s - graph.link_s[links])
        cells, size = (period * shape[1] + links) * _BINS + bins, int(np.prod(shape))
        weight, total_s = (np.bincount(cells, w, size).reshape(shape) for w in (None, times_s))
        return cls(weight.astype(float), total_s.astype(float))

    def __add__(self, other: "BinnedTimes") -> "BinnedTimes":
        return BinnedTimes(self.weight + other.weight, self.total_s + other.total_s)

    def __mul__(self, factor: FloatArray | float) -> "BinnedTimes":
        return BinnedTimes(self.weight * factor, self.total_s * factor)

    @property
    def count(self) -> FloatArray:
        return np.asarray(self.weight @ np.ones((_BINS, 1)))

    def normalised(self) -> "BinnedTimes":
        return self * (1 / np.maximum(self.count, 1e-12))

    def outcomes(self) -> tuple[FloatArray, FloatArray]:
        """The mean time in each bin, and its probability."""
        mean_s = self.total_s / np.maximum(self.weight, 1e-300)
        overall_s = self.total_s @ np.ones((_BINS, 1)) / self.count
        return np.where(self.weight > 0, mean_s, overall_s), self.weight / self.count


def link_time_s(
    graph: TurnGraph, turns: IntArray, running_s: FloatArray, delay_s: FloatArray
) -> FloatArray:
    """The part of each traversal that belongs to the link and not to the turn.

    `delay_s` is the delay that is counted as the link's.
    """
    return np.maximum(running_s - graph.turn_s[turns] + delay_s, 0)


class PastTimes:
    """Link times by the minute of entry, without the wait at red, which is added for each turn."""

    def __init__(
        self,
        graph: TurnGraph,
        pre_runs: Sequence[PreRun],
        reds: RedWaits,
        begin_s: float,
        *,
        most_delay_s: float = np.inf,
        untried_s: float = 0.0,
        beyond: float = 0.0,
    ) -> None:
        """Of any delay above `most_delay_s`, the share `beyond` is kept.

        A link that no pre-run has used is taken to have a delay of `untried_s`.
        """
        self._begin_s = begin_s
        last_s = max((p.traversals.entered_s.max(initial=0) for p in pre_runs), default=0)
        periods = int(max(last_s - begin_s, 0) // _PERIOD_S) + 2
        seen = BinnedTimes.of(graph, graph.from_link[:0], np.zeros(0), periods=periods)
        for pre_run, waited_s in zip(pre_runs, reds.waited_s, strict=True):
            own = pre_run.traversals
            delay_s = own.delay_s - waited_s
            delay_s = np.minimum(delay_s, most_delay_s) + beyond * (delay_s - most_delay_s).clip(0)
            times_s = link_time_s(graph, own.turn, own.running_s, delay_s)
            period = ((own.entered_s - begin_s) // _PERIOD_S).astype(np.int64)
            seen += BinnedTimes.of(graph, graph.from_link[own.turn], times_s, period, periods)
        free_flow = BinnedTimes.of(graph, np.arange(len(graph.links)), graph.link_s + untried_s)
        whole = BinnedTimes(seen.weight.sum(0), seen.total_s.sum(0)) + free_flow * _FREE_FLOW_WEIGHT
        # A link that nobody entered in a minute was hardly congested then.
        usual = (whole * np.array([1, 1, 0]) + free_flow * _FREE_FLOW_WEIGHT).normalised()
        self._by_period = (seen + usual * _WHOLE_RUN_WEIGHT).normalised()

    def at(self, times_s: FloatArray) -> BinnedTimes:
        """Times × links × bins, each distribution with a weight of 1."""
        stored = self._by_period
        period = np.minimum((times_s - self._begin_s) // _PERIOD_S, len(stored.weight) - 1)
        rows = period.astype(np.int64)
        return BinnedTimes(stored.weight[rows], stored.total_s[rows])


def blend(old: BinnedTimes, new: BinnedTimes, share: FloatArray | float) -> BinnedTimes:
    """Equations 4.2 and 4.3, with c = `share` and b = 1 − c."""
    return old * (1 - share) + new.normalised() * share
