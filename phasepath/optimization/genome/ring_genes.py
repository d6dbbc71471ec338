"""A dual ring's genes: its cycle, a share for each barrier and phase, and lead or lag."""

import itertools
import math
from collections.abc import Mapping, Sequence

import numpy as np

from phasepath.capacity import START_UP_LOSS_S
from phasepath.controllers.webster import phase_ratios, webster_cycle_s
from phasepath.networks.streets.ring_clock import in_cycle, local_starts_s, reference_s
from phasepath.networks.streets.ring_schema import DualRingConfig
from phasepath.optimization.demand import MeasuredDemand
from phasepath.optimization.genome.cycle_genes import CycleChoice, CycleGenes, Draft
from phasepath.optimization.genome.ring_orders import Order
from phasepath.optimization.genome.ring_ranges import RingRanges
from phasepath.signals.phases import right_of_way

_LEAST_SHARE = 1e-3
_LOWEST_SATURATION = 0.5
_CHANCE_S = 4  # Two cars more than the flow gives, for a phase with little traffic.
_KEPT, _SWAPPED = 0.4, 0.6  # The genes of a turn in its own place, and in the other.


class RingGenes:
    """The encoding of one dual-ring controller's cycle, splits and order as genes.

    A phase that is alone in its ring between two barriers needs no gene.
    """

    def __init__(self, ranges: RingRanges, demand: MeasuredDemand, choice: CycleChoice) -> None:
        self.ranges, self.cycle = ranges, CycleGenes(ranges.cycle_s, choice)
        own = ranges.own
        self._barriers = len(own.barriers)
        self._rings = [r for r in itertools.chain.from_iterable(own.barriers) if len(r) > 1]
        self._sharing = [number for ring in self._rings for number in ring]
        swaps, self._own_order = next(iter(ranges.orders.items()))
        self.size = self.cycle.size + self._barriers + len(self._sharing) + len(swaps)
        self._ratios = _flow_ratios(ranges, demand)
        self._lost_s = {
            n: phase.yellow_s + phase.all_red_s + START_UP_LOSS_S for n, phase in own.phases.items()
        }
        critical = [
            number
            for barrier in own.barriers
            for number in max(barrier, key=lambda ring: sum(self._ratios[n] for n in ring))
        ]
        self._total_ratio = sum(self._ratios[number] for number in critical)
        self._total_lost_s = sum(self._lost_s[number] for number in critical)
        self.webster_s = self.cycle.within(webster_cycle_s(self._total_lost_s, self._total_ratio))

    def webster_shares(self, cycle_s: float) -> list[float]:
        """The genes that give the critical phases equal degrees of saturation."""
        each_s = max(cycle_s - self._total_lost_s, 1) / self._total_ratio
        splits_s = {n: self._lost_s[n] + each_s * ratio for n, ratio in self._ratios.items()}
        return self._shares(splits_s, self._own_order.order)

    def shares_of(self, draft: Draft) -> list[float]:
        return self._shares(draft.times_s, draft.order)

    def encode(self, cycle_s: float, shares: Sequence[float], common_s: int) -> list[float]:
        return [*self.cycle.encode(cycle_s, common_s), *shares]

    def draft(self, genes: Sequence[float], common_s: int) -> Draft:
        cycle_s = self.cycle.decode(genes, common_s)
        rest = (max(gene, _LEAST_SHARE) for gene in genes[self.cycle.size :])
        of_barriers = list(itertools.islice(rest, self._barriers))
        of_phases = dict.fromkeys(self.ranges.own.phases, 1.0)
        of_phases |= {number: next(rest) for number in self._sharing}
        limits = self.ranges.orders.get(tuple(gene > 0.5 for gene in rest), self._own_order)
        if not limits.cycle_s[0] <= cycle_s <= limits.cycle_s[1]:
            limits = self._own_order
        splits_s = limits.splits_s(cycle_s, of_barriers, of_phases, self._enough_s(cycle_s))
        return self.draft_of(self.ranges.own.retimed(limits.order, splits_s))

    def draft_of(self, timing: DualRingConfig) -> Draft:
        splits_s = {number: phase.split_s for number, phase in timing.phases.items()}
        return Draft(round(timing.total_s), local_starts_s(timing), splits_s, timing.barriers)

    def zero_s(self, timing: DualRingConfig) -> float:
        """A time at which a timing's first phases start."""
        return timing.offset_s - reference_s(timing) if timing.coordinated else 0

    def zero_at(self, draft: Draft, offset_s: float) -> float:
        """When the first phases start under an offset."""
        return offset_s - reference_s(self.ranges.own.retimed(draft.order, draft.times_s))

    def timing(self, draft: Draft, zero_s: float, *, is_exact: bool) -> DualRingConfig:
        """The timing whose first phases start at `zero_s`, or nearest to it in whole seconds."""
        timing = self.ranges.own.retimed(draft.order, draft.times_s)
        if not timing.coordinated:
            return timing
        offset_s = zero_s + reference_s(timing)
        offset_s = in_cycle(offset_s if is_exact else round(offset_s), timing)
        return timing.model_copy(update={"offset_s": offset_s})

    def _enough_s(self, cycle_s: int) -> dict[int, float]:
        """The longest split that each phase has any use for.

        An actuated phase gives back what it does not need. So a longer split would cost nothing in
        a run, but it would narrow the band that the coordinated phases are sure to get.
        """
        own, found = self.ranges.own, {}
        for number, phase in own.phases.items():
            needed_s = self._lost_s[number] + cycle_s * self._ratios[number] / _LOWEST_SATURATION
            gives_back = own.coordinated and number not in own.coordinated and phase.recall != "max"
            found[number] = max(needed_s + _CHANCE_S, phase.split_s) if gives_back else math.inf
        return found

    def _shares(self, splits_s: Mapping[int, float], order: Order) -> list[float]:
        lengths_s = [max(sum(splits_s[n] for n in ring) for ring in barrier) for barrier in order]
        shares = [length_s / sum(lengths_s) for length_s in lengths_s]
        for ring in self._rings:
            shares += [splits_s[number] / sum(splits_s[n] for n in ring) for number in ring]
        known = {limits.order: swaps for swaps, limits in self.ranges.orders.items()}
        swaps = known.get(order, known[self._own_order.order])
        return shares + [_SWAPPED if is_swapped else _KEPT for is_swapped in swaps]


def _flow_ratios(ranges: RingRanges, demand: MeasuredDemand) -> dict[int, float]:
    """Each phase's critical ratio of flow to saturation flow."""
    numbers, found = list(ranges.own.phases), np.zeros(len(ranges.own.phases))
    for layout in (layout for layout in ranges.layouts if layout.movements):
        states = ranges.signals[layout.id].heads.states
        rights = np.array(
            [[right_of_way(states[n][m.head]) for m in layout.movements] for n in numbers]
        )
        serves = rights >= rights.max(axis=0).clip(1, 2)
        protected = rights == right_of_way("G")
        ratios = demand.lane_flow(layout) / ranges.limits.saturation_flow
        found = np.maximum(found, phase_ratios(1.0 * serves, 1.0 * protected, ratios))
    return dict(zip(numbers, (found + _LEAST_SHARE).tolist(), strict=True))
