"""One signal's genes: which cycle it uses, its own cycle, and a share for each of its greens."""

import itertools
from collections.abc import Mapping, Sequence

import numpy as np

from phasepath.capacity import START_UP_LOSS_S
from phasepath.controllers.webster import phase_ratios, webster_cycle_s
from phasepath.optimization.demand import MeasuredDemand
from phasepath.optimization.genome.cycle_genes import CycleChoice, CycleGenes, Draft
from phasepath.optimization.genome.ranges import Ranges
from phasepath.signals.phases import right_of_way
from phasepath.signals.plans import Plan, exact_s

_LEAST_SHARE = 1e-3


class SignalGenes:
    """The encoding of one signal's cycle and splits as genes."""

    def __init__(
        self, ranges: Ranges, demand: MeasuredDemand, split_window: float, choice: CycleChoice
    ) -> None:
        self.ranges, self.cycle = ranges, CycleGenes(ranges.cycle_s, choice)
        layout, own = ranges.layout, ranges.own
        heads, phases = [movement.head for movement in layout.movements], list(own.phases)
        serves, protected = (
            layout.serves(heads)[phases],
            layout.rights(heads)[phases] == right_of_way("G"),
        )
        flows = demand.lane_flow(layout) if heads else np.zeros(0)
        flow_ratios = flows / ranges.limits.saturation_flow
        ratios = (
            phase_ratios(serves.astype(float), protected.astype(float), flow_ratios) + _LEAST_SHARE
        )
        self._webster_shares: list[float] = (ratios / ratios.sum()).tolist()
        lost_s = sum(own.changes_s(layout.change_s)) + START_UP_LOSS_S * len(phases)
        self.webster_s = self.cycle.within(webster_cycle_s(lost_s, float(ratios.sum())))
        self._spans = []
        for centre, green_s, is_optional in zip(
            self._webster_shares, own.greens_s, ranges.optional, strict=True
        ):
            share = green_s / sum(own.greens_s)  # The existing plan must be within reach.
            low = 0 if is_optional else min(centre - split_window / 2, share)
            self._spans.append(
                (max(low, _LEAST_SHARE), min(max(centre + split_window / 2, share), 1))
            )
        self.size = self.cycle.size + len(phases)

    def webster_shares(self, cycle_s: float) -> list[float]:
        """The greens' shares of the critical flow ratios. They are the same in any cycle."""
        return self._webster_shares

    def shares_of(self, draft: Draft) -> list[float]:
        total_s = sum(draft.times_s.values())
        return [draft.times_s.get(place, 0) / total_s for place in range(len(self._spans))]

    def encode(self, cycle_s: float, shares: Sequence[float], common_s: int) -> list[float]:
        return self.cycle.encode(cycle_s, common_s) + [
            min(max((share - low) / (high - low), 0), 1) if high > low else 0.5
            for share, (low, high) in zip(shares, self._spans, strict=True)
        ]

    def draft(self, genes: Sequence[float], common_s: int) -> Draft:
        spans = zip(genes[self.cycle.size :], self._spans, strict=True)
        shares = [low + gene * (high - low) for gene, (low, high) in spans]
        return self._draft(self.ranges.greens_s(self.cycle.decode(genes, common_s), shares))

    def draft_of(self, plan: Plan) -> Draft:
        """The draft of a plan that keeps the signal's own order."""
        own = enumerate(self.ranges.own.phases)
        found = (next(place for place, same in own if same == phase) for phase in plan.phases)
        return self._draft(dict(zip(found, map(round, plan.greens_s), strict=True)))

    def zero_at(self, draft: Draft, offset_s: float) -> float:
        """When the first green starts under an offset."""
        return offset_s

    def plan(self, draft: Draft, zero_s: float, held: Mapping[str, float]) -> Plan:
        """The plan that starts at `zero_s`. `held` is each metered approach's share of red."""
        greens_s = {place: round(green_s) for place, green_s in draft.times_s.items()}
        phases = tuple(self.ranges.own.phases[place] for place in greens_s)
        offset_s = exact_s(zero_s % draft.cycle_s)
        return Plan(phases, tuple(greens_s.values()), offset_s, self._holds(greens_s, held))

    def _draft(self, greens_s: Mapping[int, int]) -> Draft:
        changes_s = self.ranges.changes_s(list(greens_s))
        lengths_s = (
            green + change for green, change in zip(greens_s.values(), changes_s, strict=True)
        )
        *starts_s, cycle_s = itertools.accumulate(lengths_s, initial=0)
        return Draft(cycle_s, dict(zip(greens_s, starts_s, strict=True)), greens_s)

    def _holds(
        self, greens_s: dict[int, int], shares: Mapping[str, float]
    ) -> tuple[dict[str, int], ...]:
        ranges, holds_s = self.ranges, []
        for place, spare_s in ranges.spare_s(greens_s).items() if shares else ():
            state = ranges.layout.phases[ranges.own.phases[place]]
            going = {m.from_link for m in ranges.layout.movements if state[m.head] != "r"}
            seconds = {link: round(s * spare_s) for link, s in shares.items()}
            holds_s.append({link: s for link, s in seconds.items() if s and link in going})
        return tuple(holds_s) if any(holds_s) else ()
