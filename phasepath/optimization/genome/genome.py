"""Converting a row of genes to a safe plan for every signal, and back.

The genes are, in order: the common cycle, each signal's own genes, the offsets, and then any
prohibited turns and metered entries.
"""

import itertools
import statistics
from collections.abc import Mapping, Sequence
from dataclasses import replace
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from phasepath.arrays import FloatArray
from phasepath.configs.optimize import OptimizeConfig
from phasepath.networks.streets.ring_schema import DualRingConfig
from phasepath.networks.turns import TurnId
from phasepath.optimization.demand import MeasuredDemand
from phasepath.optimization.genome.cycle_genes import Draft, cycle_from, cycle_gene
from phasepath.optimization.genome.offsets import OffsetRelation, relations
from phasepath.optimization.genome.ring_genes import RingGenes
from phasepath.optimization.genome.routes import prohibitable_turns
from phasepath.optimization.genome.signal_genes import SignalGenes
from phasepath.optimization.genome.timed_signals import timed_signals
from phasepath.optimization.search_network import SearchNetwork
from phasepath.signals.plans import Plan

# The gene of a turn that is allowed, or of an entry that is not metered. Prohibition and metering
# start at 0.5.
_OFF = 0.4
_MOST_HELD = 0.8  # Metering holds back at most this share of the green beyond the minimum.
_CYCLES_TRIED = 8
_METERS_TRIED = (0.55, 0.6, 0.65, 0.7, 0.8, 0.9)


class NetworkTiming(NamedTuple):
    """A fixed plan or a dual ring's timing for each signal, and the turns that are prohibited."""

    plans: dict[str, Plan]
    prohibited: tuple[TurnId, ...] = ()
    rings: Mapping[str, DualRingConfig] = MappingProxyType({})
    """By signal. The signals of one controller have the same timing."""


class Genome:
    """The encoding of a network's timing as a row of genes.

    `from_s` is the start of the interval, from which offsets are measured.
    """

    def __init__(
        self,
        search_network: SearchNetwork,
        config: OptimizeConfig,
        demand: MeasuredDemand,
        from_s: int,
    ) -> None:
        timed = timed_signals(search_network, config, demand)
        choices, window = timed.cycle_choices(config), config.limits.split_window
        self._from_s = from_s
        self._fixed = {
            name: SignalGenes(own, demand, window, choices[name])
            for name, own in timed.fixed.items()
        }
        self._rings = {n: RingGenes(own, demand, choices[n]) for n, own in timed.rings.items()}
        self._signals: dict[str, SignalGenes | RingGenes] = {**self._fixed, **self._rings}
        self._offsets_s = {
            name: own.limits.offset_s
            for name, own in timed.with_offsets.items()
            if own.limits.offset_s is not None
        }
        """The offsets that are not searched."""
        # A lone signal's offset could only be fitted to the random arrivals of the search's seeds.
        for name, own in timed.with_offsets.items():
            if search_network.layouts.keys() <= set(own.signals):
                self._offsets_s.setdefault(name, own.own.offset_s if timed.rings else from_s)
        self._relations = [
            replace(relation, is_ideal=True) if relation.signal in self._offsets_s else relation
            for relation in relations(timed.with_offsets, demand, config.constraints.corridors)
        ]
        low_s, high_s, self._step_s = timed.common_span_s(choices)
        self._common_s = low_s, high_s
        self._turns = (
            prohibitable_turns(search_network, demand, timed.names)
            if config.prohibit_left_turns
            else []
        )
        entries = demand.entries if config.metering != "none" else []
        self._entries = [entry for entry in entries if entry[0] in timed.fixed]
        self._meters = (
            min(len(self._entries), 1) if config.metering == "uniform" else len(self._entries)
        )
        sizes = [1, *(signal.size for signal in self._signals.values())]
        sizes += [
            sum(not relation.is_ideal for relation in self._relations),
            len(self._turns),
            self._meters,
        ]
        self._parts = [
            slice(*ends) for ends in itertools.pairwise([0, *itertools.accumulate(sizes)])
        ]
        self.size = sum(sizes)

    def decode(self, genes: FloatArray) -> NetworkTiming:
        folded = np.abs((genes + 1) % 2 - 1).tolist()
        (common,), *own, _, turns, meters = (folded[part] for part in self._parts)
        drafts = {
            name: signal.draft(part, self._common_from(common))
            for (name, signal), part in zip(self._signals.items(), own, strict=True)
        }
        shifts, shares = iter(genes[self._parts[-3]].tolist()), itertools.cycle(meters)
        held: dict[str, dict[str, float]] = {}
        for name, approach in self._entries:
            held.setdefault(name, {})[approach] = _MOST_HELD * max(2 * next(shares) - 1, 0)
        zeros_s: dict[str, float] = {}
        for relation in self._relations:
            shift = 0 if relation.is_ideal else next(shifts) % 1 - 0.5
            zeros_s[relation.signal] = self._zero_s(relation, shift, drafts, zeros_s)
        plans = {n: x.plan(drafts[n], zeros_s[n], held.get(n, {})) for n, x in self._fixed.items()}
        rings: dict[str, DualRingConfig] = {}
        for name, ring in self._rings.items():
            is_exact = name in self._offsets_s
            timing = ring.timing(drafts[name], zeros_s.get(name, 0), is_exact=is_exact)
            rings |= dict.fromkeys(ring.ranges.signals, timing)
        prohibited = tuple(t for t, gene in zip(self._turns, turns, strict=True) if gene > 0.5)
        return NetworkTiming(plans, prohibited, rings)

    def encode(self, timing: NetworkTiming) -> FloatArray:
        """The genes of a timing without metering, or of the nearest within the limits."""
        drafts = {name: x.draft_of(timing.plans[name]) for name, x in self._fixed.items()}
        drafts |= {name: x.draft_of(timing.rings[name]) for name, x in self._rings.items()}
        stated_s = {name: timing.plans[name].offset_s for name in self._fixed}
        stated_s |= {name: x.zero_s(timing.rings[name]) for name, x in self._rings.items()}
        shifts, zeros_s = [], dict[str, float]()
        for relation in self._relations:
            draft, shift = drafts[relation.signal], 0.5
            if not relation.is_ideal:
                start_s = stated_s[relation.signal] + draft.starts_s.get(relation.place, 0)
                late_s = start_s - self._wanted_s(relation, drafts, zeros_s)
                shifts.append(shift := (late_s / draft.cycle_s + 0.5) % 1)
            zeros_s[relation.signal] = self._zero_s(relation, shift - 0.5, drafts, zeros_s)
        cycles_s = {name: draft.cycle_s for name, draft in drafts.items()}
        shares = {name: signal.shares_of(drafts[name]) for name, signal in self._signals.items()}
        in_step_s = [cycles_s[n] for n, x in self._rings.items() if "half" in x.cycle.choice]
        usual_s = statistics.mode(cycles_s[name] for name in zeros_s or cycles_s)
        genes = self._row(max(in_step_s, default=usual_s), cycles_s, shares, shifts)
        genes[self._parts[-2]] = [1 - _OFF if t in timing.prohibited else _OFF for t in self._turns]
        return genes

    def existing(self) -> FloatArray:
        plans = {name: signal.ranges.own for name, signal in self._fixed.items()}
        rings = {name: ring.ranges.own for name, ring in self._rings.items()}
        return self.encode(NetworkTiming(plans, (), rings))

    def webster(self, cycle_s: int | None = None) -> FloatArray:
        """The genes of Webster's splits with green waves, on a common cycle.

        By default, that is the longest cycle that any signal needs. A dual ring that runs free
        gets its own.
        """
        cycles_s = {name: signal.webster_s for name, signal in self._signals.items()}
        sharing = [relation.signal for relation in self._relations]
        cycle_s = cycle_s or max(cycles_s[name] for name in sharing or cycles_s)
        cycles_s |= dict.fromkeys(sharing, cycle_s)
        return self._row(cycle_s, cycles_s, self._webster_shares(cycles_s))

    def guesses(self) -> list[FloatArray]:
        """Webster's splits on each signal's own best cycle, and on a range of common ones.

        Dual rings, whose timing is usually an engineer's, also try their own splits on those.
        """
        cycles_s = {name: signal.webster_s for name, signal in self._signals.items()}
        tried = np.linspace(0, 1, _CYCLES_TRIED)
        tried_s = sorted({self._common_from(gene) for gene in tried})
        shares = self._webster_shares(cycles_s)
        rows = [self._row(statistics.median_high(cycles_s.values()), cycles_s, shares)]
        rows += map(self.webster, tried_s)
        existing = self.existing()
        return rows + [np.array([gene, *existing[1:]]) for gene in tried if self._rings]

    def variations(self, genes: FloatArray) -> list[FloatArray]:
        """The same timing with each turn prohibited alone, and with all entries metered alike."""
        turns, meters = (range(self.size)[part] for part in self._parts[-2:])
        changes = [([turn], 1 - _OFF) for turn in turns]
        changes += [(list(meters), gene) for gene in _METERS_TRIED if meters]
        return [np.where(np.isin(range(self.size), at), gene, genes) for at, gene in changes]

    def _common_from(self, gene: float) -> int:
        return cycle_from(gene, self._common_s) // self._step_s * self._step_s

    def _webster_shares(self, cycles_s: Mapping[str, int]) -> dict[str, list[float]]:
        return {name: x.webster_shares(cycles_s[name]) for name, x in self._signals.items()}

    def _row(
        self,
        common_s: float,
        cycles_s: Mapping[str, float],
        shares: Mapping[str, Sequence[float]],
        shifts: Sequence[float] | float = 0.5,
    ) -> FloatArray:
        genes = np.full(self.size, _OFF)
        genes[0] = cycle_gene(common_s, self._common_s)
        for part, (name, signal) in zip(self._parts[1:], self._signals.items(), strict=False):
            genes[part] = signal.encode(cycles_s[name], shares[name], self._common_from(genes[0]))
        genes[self._parts[-3]] = shifts
        return genes

    def _zero_s(
        self,
        relation: OffsetRelation,
        shift: float,
        drafts: Mapping[str, Draft],
        zeros_s: Mapping[str, float],
    ) -> float:
        """When a signal's cycle starts, if it is this share of a cycle behind its green wave."""
        name, draft = relation.signal, drafts[relation.signal]
        if name in self._offsets_s:
            return self._signals[name].zero_at(draft, self._offsets_s[name])
        start_s = round(self._wanted_s(relation, drafts, zeros_s) + shift * draft.cycle_s)
        return start_s - draft.starts_s.get(relation.place, 0)

    def _wanted_s(
        self, relation: OffsetRelation, drafts: Mapping[str, Draft], zeros_s: Mapping[str, float]
    ) -> float:
        if relation.parent is None:
            return self._from_s
        return (
            zeros_s[relation.parent]
            + drafts[relation.parent].starts_s.get(relation.parent_place, 0)
            + relation.lag_s
            + relation.lag_per_cycle * drafts[relation.signal].cycle_s
        )
