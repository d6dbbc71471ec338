"""Calibration from pre-runs of what reds and queues do not explain: driving pace and giving way."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from phasepath.arrays import BoolArray, FloatArray, IntArray
from phasepath.bridge.routes.history import PreRun
from phasepath.networks.turns import TurnGraph
from phasepath.routing.signal_delays.delays import Delays

_PRIOR_VEHICLES = 3
"""The weight, in vehicles, of the mean over similar turns in each turn's own mean."""
_FEWEST_VEHICLES = 10
_STOP_S = 6
"""Without a signal, a loss of this much is taken for a stop."""
_NORMAL = np.array([-1.53, -0.59, 0, 0.59, 1.53]) / 1.037  # Five equally likely values, variance 1.


@dataclass(frozen=True, eq=False)
class Passages:
    """The arrivals of vehicles at the ends of links in pre-runs, as arrays."""

    turn: IntArray
    due_s: FloatArray
    """When the vehicle would have reached the stop line with nothing in the way."""
    running_s: FloatArray
    delay_s: FloatArray
    """NaN on a trip's first link."""

    @classmethod
    def joined(cls, parts: Sequence["Passages"]) -> "Passages":
        """Join several sets, keeping the passages whose delay is known."""
        turn, *others = (
            np.concatenate(
                [np.zeros(0), *(getattr(p, f.name)[~np.isnan(p.delay_s)] for p in parts)]
            )
            for f in fields(cls)
        )
        return cls(turn.astype(np.int64), *others)

    def of(self, turn: int) -> IntArray:
        order, turns = self._by_turn
        return order[np.searchsorted(turns, turn) : np.searchsorted(turns, turn + 1)]

    def pace(self, graph: TurnGraph) -> tuple[float, float]:
        """Running time over free-flow time: its mean, and its standard deviation over the mean."""
        if not len(self.turn):
            return 1.0, 0.0
        free_s = graph.free_flow_s[self.turn]
        mean = max(float(self.running_s.sum() / free_s.sum()), 0.1)
        # Times are whole seconds, so long links must count for more. The median passes over
        # the few vehicles, such as bicycles, that are far slower than the rest.
        error = np.abs(self.running_s / free_s - mean)
        order = np.argsort(error)
        middle = np.searchsorted(free_s[order].cumsum(), free_s.sum() / 2)
        return mean, 1.48 * float(error[order[middle]]) / mean

    @cached_property
    def _by_turn(self) -> tuple[IntArray, IntArray]:
        order = np.argsort(self.turn, kind="stable")
        return order, self.turn[order]


def passages(graph: TurnGraph, pre_run: PreRun, spills: BoolArray) -> Passages:
    """Extract the passages of a pre-run.

    Delay at the turns in `spills` is moved to the next turn, since it comes from the queue of a
    signal just beyond.
    """
    seen, trips = pre_run.traversals, pre_run.trips
    delay_s, entered_s = seen.delay_s.copy(), seen.entered_s.copy()
    for k in np.flatnonzero(spills[seen.turn[:-1]] & (np.diff(seen.trip) == 0)):
        entered_s[k + 1] -= delay_s[k]
        delay_s[k], delay_s[k + 1] = 0, delay_s[k + 1] + delay_s[k]
    on_link = (graph.link_s[graph.from_link] / graph.free_flow_s)[seen.turn]
    turning = np.diff(trips.first) > 0
    first = trips.turns[trips.first[:-1][turning]].astype(np.int64)
    unknown = np.full(len(first), np.nan)
    return Passages(
        np.append(seen.turn, first),
        np.append(
            entered_s + seen.running_s * on_link,
            trips.depart_s[turning] + graph.link_s[graph.from_link[first]],
        ),
        np.append(seen.running_s, unknown),
        np.append(delay_s, unknown),
    )


def stop_delays(seen: Passages, kinds: IntArray) -> list[Delays]:
    """The distribution of stop delays at each turn.

    A rarely used turn gets that of similar ones.
    """
    stopped_s = np.where(seen.delay_s >= _STOP_S, np.round(seen.delay_s), 0).astype(np.int64)

    def distribution(own_s: IntArray) -> Delays:
        return Delays.of(np.bincount(own_s) / len(own_s) if len(own_s) else [1])

    usual = {kind: distribution(stopped_s[kinds[seen.turn] == kind]) for kind in np.unique(kinds)}
    return [
        distribution(stopped_s[own]) if len(own := seen.of(k)) >= _FEWEST_VEHICLES else usual[kind]
        for k, kind in enumerate(kinds)
    ]


def excess_s(
    measured: Sequence[Passages], modelled_s: Sequence[FloatArray], kinds: IntArray
) -> FloatArray:
    """For each turn, by how much vehicles' mean delay exceeded the model's for their arrivals."""
    total_s, count = np.zeros((2, len(kinds)))
    for seen, expected_s in zip(measured, modelled_s, strict=True):
        known = ~np.isnan(more_s := seen.delay_s - expected_s)
        total_s += np.bincount(seen.turn[known], more_s[known], len(kinds))
        count += np.bincount(seen.turn[known], minlength=len(kinds))
    usual_s = np.bincount(kinds, total_s) / np.maximum(np.bincount(kinds, count), 1)
    return np.asarray((total_s + _PRIOR_VEHICLES * usual_s[kinds]) / (count + _PRIOR_VEHICLES))


def spread(mean_s: float, deviation_s: float) -> FloatArray:
    """Probabilities of whole seconds with exactly this mean, and about this deviation."""
    points_s = mean_s + _NORMAL * min(deviation_s, mean_s / 2)
    whole = np.floor(points_s).astype(np.int64)
    above = points_s - whole
    return np.bincount(np.append(whole, whole + 1), np.append(1 - above, above)) / len(points_s)
