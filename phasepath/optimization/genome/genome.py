"""Converting a row of genes to a safe plan for every signal, and back.

The genes are, in order: the common cycle, each signal's own genes, the offsets, and then any
prohibited turns and metered entries.
"""

import itertools
import statistics
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from phasepath.arrays import FloatArray
from phasepath.configs.optimize import OptimizeConfig
from phasepath.errors import InputError, unknown
from phasepath.networks.turns import TurnId
from phasepath.optimization.demand import MeasuredDemand
from phasepath.optimization.genome.offsets import OffsetRelation, relations
from phasepath.optimization.genome.ranges import Ranges, ranges_of
from phasepath.optimization.genome.routes import prohibitable_turns
from phasepath.optimization.genome.signal_genes import SignalGenes, cycle_from, cycle_gene
from phasepath.optimization.search_network import SearchNetwork
from phasepath.signals.plans import Plan

# The gene of a turn that is allowed, or of an entry that is not metered. Prohibition and metering
# start at 0.5.
_OFF = 0.4
_MOST_HELD = 0.8  # Metering holds back at most this share of the green beyond the minimum.
_CYCLES_TRIED = 8
_METERS_TRIED = (0.55, 0.6, 0.65, 0.7, 0.8, 0.9)


class NetworkTiming(NamedTuple):
    """A plan for each signal, and the turns that are prohibited."""

    plans: dict[str, Plan]
    prohibited: tuple[TurnId, ...] = ()


def timed_signals(search_network: SearchNetwork, config: OptimizeConfig) -> dict[str, Ranges]:
    for name in config.signals:
        if name not in search_network.layouts:
            problem = unknown("signal with two phases", name, search_network.layouts)
            raise InputError(f"signals: {problem}")
    names = [
        name for name in search_network.layouts if name in config.signals or not config.signals
    ]
    return {name: ranges_of(search_network.layouts[name], config) for name in names}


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
        ranges, corridors = timed_signals(search_network, config), config.constraints.corridors
        self._from_s = from_s
        self._relations = relations(ranges, demand, corridors)
        # A lone signal's offset could only be fitted to the random arrivals of the search's seeds.
        if len(search_network.layouts) == 1:
            self._relations = [replace(self._relations[0], is_ideal=True)]
        bound = set(ranges if config.cycles == "common" else itertools.chain(*corridors))
        bound = set(ranges) if len(ranges) == 1 else bound
        self._signals = {
            name: SignalGenes(own, demand, config.limits.split_window, is_free=name not in bound)
            for name, own in ranges.items()
        }
        self._common_s = _common_span(ranges, bound)
        self._turns = (
            prohibitable_turns(search_network, demand, ranges) if config.prohibit_left_turns else []
        )
        self._entries = [e for e in demand.entries if e[0] in ranges and config.metering != "none"]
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
        common_s = cycle_from(common, self._common_s)
        greens_s = {
            name: signal.greens_s(part, common_s)
            for (name, signal), part in zip(self._signals.items(), own, strict=True)
        }
        shifts, shares = iter(genes[self._parts[-3]].tolist()), itertools.cycle(meters)
        held: dict[str, dict[str, float]] = {}
        for name, approach in self._entries:
            held.setdefault(name, {})[approach] = _MOST_HELD * max(2 * next(shares) - 1, 0)
        plans, clock_s = {}, dict[str, dict[int, float]]()
        for relation in self._relations:
            signal, greens = self._signals[relation.signal], greens_s[relation.signal]
            starts_s, cycle_s = signal.starts_s(greens)
            shift = 0 if relation.is_ideal else next(shifts) % 1 - 0.5
            start_s = round(self._wanted_s(relation, clock_s, cycle_s) + shift * cycle_s)
            offset_s = start_s - starts_s[relation.place]
            clock_s[relation.signal] = {place: offset_s + s for place, s in starts_s.items()}
            phases = tuple(signal.ranges.own.phases[place] for place in greens)
            holds_s = self._holds(signal.ranges, greens, held.get(relation.signal, {}))
            plans[relation.signal] = Plan(
                phases, tuple(greens.values()), offset_s % cycle_s, holds_s
            )
        prohibited = tuple(t for t, gene in zip(self._turns, turns, strict=True) if gene > 0.5)
        return NetworkTiming({name: plans[name] for name in self._signals}, prohibited)

    def encode(self, timing: NetworkTiming) -> FloatArray:
        """The genes of a timing without metering, or of the nearest within the limits."""
        greens_s = {
            name: signal.places(timing.plans[name]) for name, signal in self._signals.items()
        }
        cycles = {name: signal.starts_s(greens_s[name]) for name, signal in self._signals.items()}
        cycles_s = {name: cycle_s for name, (_, cycle_s) in cycles.items()}
        shares = {
            name: [greens.get(n, 0) / sum(greens.values()) for n in range(len(self._own(name)))]
            for name, greens in greens_s.items()
        }
        shifts, clock_s = [], dict[str, dict[int, float]]()
        for relation in self._relations:
            starts_s, cycle_s = cycles[relation.signal]
            wanted_s = self._wanted_s(relation, clock_s, cycle_s)
            start_s = timing.plans[relation.signal].offset_s + starts_s.get(relation.place, 0)
            shift = 0.5 if relation.is_ideal else ((start_s - wanted_s) / cycle_s + 0.5) % 1
            offset_s = round(wanted_s + (shift - 0.5) * cycle_s) - starts_s.get(relation.place, 0)
            clock_s[relation.signal] = {
                n: offset_s + starts_s.get(n, 0) for n in range(len(shares[relation.signal]))
            }
            if not relation.is_ideal:
                shifts.append(shift)
        genes = self._row(statistics.mode(cycles_s.values()), cycles_s, shares, shifts)
        genes[self._parts[-2]] = [1 - _OFF if t in timing.prohibited else _OFF for t in self._turns]
        return genes

    def existing(self) -> FloatArray:
        return self.encode(NetworkTiming({name: s.ranges.own for name, s in self._signals.items()}))

    def webster(self, cycle_s: int | None = None) -> FloatArray:
        """The genes of Webster's splits with green waves, on a common cycle.

        By default, that is the longest cycle that any signal needs.
        """
        cycle_s = cycle_s or max(signal.webster_s for signal in self._signals.values())
        shares = {name: signal.webster_shares for name, signal in self._signals.items()}
        return self._row(cycle_s, dict.fromkeys(shares, cycle_s), shares)

    def guesses(self) -> list[FloatArray]:
        """Webster's splits on each signal's own best cycle, and on a range of common ones."""
        shares = {name: signal.webster_shares for name, signal in self._signals.items()}
        cycles_s = {name: signal.webster_s for name, signal in self._signals.items()}
        tried_s = {cycle_from(gene, self._common_s) for gene in np.linspace(0, 1, _CYCLES_TRIED)}
        own = self._row(statistics.median_high(cycles_s.values()), cycles_s, shares)
        return [own, *map(self.webster, sorted(tried_s))]

    def variations(self, genes: FloatArray) -> list[FloatArray]:
        """The same timing with each turn prohibited alone, and with all entries metered alike."""
        turns, meters = (range(self.size)[part] for part in self._parts[-2:])
        changes = [([turn], 1 - _OFF) for turn in turns]
        changes += [(list(meters), gene) for gene in _METERS_TRIED if meters]
        return [np.where(np.isin(range(self.size), at), gene, genes) for at, gene in changes]

    def _own(self, signal: str) -> Sequence[int]:
        return self._signals[signal].ranges.own.phases

    def _row(
        self,
        common_s: int,
        cycles_s: Mapping[str, int],
        shares: Mapping[str, Sequence[float]],
        shifts: Sequence[float] | float = 0.5,
    ) -> FloatArray:
        genes = np.full(self.size, _OFF)
        genes[0] = cycle_gene(common_s, self._common_s)
        common_s = cycle_from(genes[0], self._common_s)
        for part, (name, signal) in zip(self._parts[1:], self._signals.items(), strict=False):
            genes[part] = signal.encode(cycles_s[name], shares[name], common_s)
        genes[self._parts[-3]] = shifts
        return genes

    def _wanted_s(
        self, relation: OffsetRelation, clock_s: Mapping[str, Mapping[int, float]], cycle_s: int
    ) -> float:
        if relation.parent is None:
            return self._from_s
        return (
            clock_s[relation.parent][relation.parent_place]
            + relation.lag_s
            + relation.lag_per_cycle * cycle_s
        )

    def _holds(
        self, ranges: Ranges, greens_s: dict[int, int], shares: Mapping[str, float]
    ) -> tuple[dict[str, int], ...]:
        holds_s = []
        for place, spare_s in ranges.spare_s(greens_s).items() if shares else ():
            state = ranges.layout.phases[ranges.own.phases[place]]
            going = {m.from_link for m in ranges.layout.movements if state[m.head] != "r"}
            seconds = {link: round(s * spare_s) for link, s in shares.items()}
            holds_s.append({link: s for link, s in seconds.items() if s and link in going})
        return tuple(holds_s) if any(holds_s) else ()


def _common_span(ranges: Mapping[str, Ranges], bound: set[str]) -> tuple[int, int]:
    """The range of the common cycle.

    It must suit every signal in `bound`. If there is none, it covers the cycles of all signals.
    """
    lows, highs = zip(*(ranges[name].cycle_s for name in bound or ranges), strict=True)
    if not bound:
        return min(lows), max(highs)
    if max(lows) > min(highs):
        raise InputError(
            f"cycles: no common cycle fits, since one signal needs at least {max(lows)} s and "
            f"another at most {min(highs)} s. Widen optimize.limits."
        )
    return max(lows), min(highs)
