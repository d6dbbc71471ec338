"""One signal's genes: which cycle it uses, its own cycle, and a share for each of its greens."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from phasepath.capacity import SATURATION_FLOW, START_UP_LOSS_S
from phasepath.controllers.webster import phase_ratios, webster_cycle_s
from phasepath.optimization.demand import MeasuredDemand
from phasepath.optimization.genome.ranges import Ranges
from phasepath.signals.phases import right_of_way
from phasepath.signals.plans import Plan

_LEAST_SHARE = 1e-3
# Thresholds on a signal's first gene. Below the first it uses the common cycle, below the second
# half of that cycle, and above it its own cycle.
_COMMON, _HALF = 0.5, 0.65


def cycle_from(gene: float, span_s: tuple[int, int]) -> int:
    """Convert a gene to a cycle, on a logarithmic scale: a second matters more in a short cycle."""
    return round(span_s[0] * math.pow(span_s[1] / span_s[0], gene))


def cycle_gene(cycle_s: float, span_s: tuple[int, int]) -> float:
    if span_s[0] == span_s[1]:
        return 0.5
    return min(max(math.log(cycle_s / span_s[0]) / math.log(span_s[1] / span_s[0]), 0), 1)


class SignalGenes:
    """The encoding of one signal's cycle and splits as genes.

    `is_free` says whether the signal may use a cycle other than the common one.
    """

    def __init__(
        self, ranges: Ranges, demand: MeasuredDemand, split_window: float, *, is_free: bool
    ) -> None:
        self.ranges, self._is_free = ranges, is_free
        layout, own = ranges.layout, ranges.own
        heads, phases = [movement.head for movement in layout.movements], list(own.phases)
        serves, protected = (
            layout.serves(heads)[phases],
            layout.rights(heads)[phases] == right_of_way("G"),
        )
        flow_ratios = demand.lane_flow(layout) / SATURATION_FLOW if heads else np.zeros(0)
        ratios = (
            phase_ratios(serves.astype(float), protected.astype(float), flow_ratios) + _LEAST_SHARE
        )
        self.webster_shares: list[float] = (ratios / ratios.sum()).tolist()
        lost_s = sum(own.changes_s(layout.change_s)) + START_UP_LOSS_S * len(phases)
        self.webster_s = self._within(webster_cycle_s(lost_s, float(ratios.sum())))
        self._spans = []
        for centre, green_s, is_optional in zip(
            self.webster_shares, own.greens_s, ranges.optional, strict=True
        ):
            share = green_s / sum(own.greens_s)  # The existing plan must be within reach.
            low = 0 if is_optional else min(centre - split_window / 2, share)
            self._spans.append(
                (max(low, _LEAST_SHARE), min(max(centre + split_window / 2, share), 1))
            )
        self.size = len(phases) + 2 if is_free else len(phases)

    def greens_s(self, genes: Sequence[float], common_s: int) -> dict[int, int]:
        cycle_s = common_s
        if self._is_free:
            follows, own, *genes = genes
            if follows >= _HALF:
                cycle_s = cycle_from(own, self.ranges.cycle_s)
            elif (
                follows >= _COMMON and common_s % 2 == 0 and common_s >= 2 * self.ranges.cycle_s[0]
            ):
                cycle_s = common_s // 2
        spans = zip(genes, self._spans, strict=True)
        shares = [low + gene * (high - low) for gene, (low, high) in spans]
        return self.ranges.greens_s(self._within(cycle_s), shares)

    def encode(self, cycle_s: int, shares: Sequence[float], common_s: int) -> list[float]:
        follows = {common_s / 2: (_COMMON + _HALF) / 2, common_s: _COMMON / 2 + 0.1}
        first = [follows.get(cycle_s, _HALF + 0.1), cycle_gene(cycle_s, self.ranges.cycle_s)]
        rest = [
            min(max((share - low) / (high - low), 0), 1) if high > low else 0.5
            for share, (low, high) in zip(shares, self._spans, strict=True)
        ]
        return first + rest if self._is_free else rest

    def places(self, plan: Plan) -> dict[int, int]:
        """The green of each place, in a plan that keeps the signal's own order."""
        own = enumerate(self.ranges.own.phases)
        found = (next(place for place, same in own if same == phase) for phase in plan.phases)
        return dict(zip(found, map(round, plan.greens_s), strict=True))

    def starts_s(self, greens_s: dict[int, int]) -> tuple[dict[int, int], int]:
        """The second of the cycle at which each green starts, and the cycle."""
        changes_s = self.ranges.changes_s(list(greens_s))
        lengths_s = (
            green + change for green, change in zip(greens_s.values(), changes_s, strict=True)
        )
        *starts_s, cycle_s = itertools.accumulate(lengths_s, initial=0)
        return dict(zip(greens_s, starts_s, strict=True)), cycle_s

    def _within(self, cycle_s: float) -> int:
        return round(min(max(cycle_s, self.ranges.cycle_s[0]), self.ranges.cycle_s[1]))
