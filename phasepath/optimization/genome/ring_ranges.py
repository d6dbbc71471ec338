"""What a dual ring's timing may be: its orders, and the limits on its splits and cycle."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from pydantic import ValidationError

from phasepath.configs.optimize import Limits, PhaseLimits, SignalLimits
from phasepath.errors import InputError, unknown
from phasepath.networks.streets.ring_logic import LONGEST_STEP_S
from phasepath.networks.streets.ring_schema import Barrier, DualRingConfig
from phasepath.optimization.genome.ring_orders import (
    Order,
    Swaps,
    orders_of,
    through_phases,
    tied_barriers,
)
from phasepath.optimization.genome.shares import divided
from phasepath.signals.groups import ROUNDING_S
from phasepath.signals.layout import Layout, Movement
from phasepath.signals.phases import right_of_way
from phasepath.signals.ring_signals import RingSignal

_LONGEST_SPLIT_S = 3600


class SplitLimits(NamedTuple):
    """The limits of the splits in one order of the phases, in whole seconds."""

    order: Order
    least_s: dict[int, int]
    most_s: dict[int, int]
    tied: frozenset[Barrier]
    """The barriers whose rings get the same splits."""

    @property
    def barriers_s(self) -> list[tuple[int, int]]:
        """The least and the most time between each two barriers."""
        return [
            (
                max(sum(self.least_s[n] for n in ring) for ring in barrier),
                min(sum(self.most_s[n] for n in ring) for ring in barrier if ring),
            )
            for barrier in self.order
        ]

    @property
    def cycle_s(self) -> tuple[int, int]:
        """The shortest cycle and the longest, which is 0 if the limits contradict each other."""
        least_s, most_s = zip(*self.barriers_s, strict=True)
        fit = all(low <= high for low, high in self.barriers_s)
        fit = fit and all(self.least_s[n] <= self.most_s[n] for n in self.least_s)
        return sum(least_s), sum(most_s) if fit else 0

    def splits_s(
        self,
        cycle_s: int,
        of_barriers: Sequence[float],
        of_phases: Mapping[int, float],
        enough_s: Mapping[int, float],
    ) -> dict[int, int]:
        """Divide a cycle among the barriers, and each of those among each ring's phases.

        A phase gets no more than `enough_s` where other phases can take the rest.
        """
        least_s, most_s = (dict(enumerate(own)) for own in zip(*self.barriers_s, strict=True))
        needed_s = {
            place: max(sum(max(enough_s[n], self.least_s[n]) for n in ring) for ring in barrier)
            for place, barrier in enumerate(self.order)
        }
        most_s = _capped(cycle_s, least_s, most_s, needed_s)
        lengths_s = divided(cycle_s, dict(enumerate(of_barriers)), least_s, most_s)
        splits_s: dict[int, int] = {}
        for barrier, length_s in zip(self.order, lengths_s.values(), strict=True):
            first, *others = filter(None, barrier)
            for ring in (first, *others):
                if ring != first and barrier in self.tied:
                    splits_s |= {n: splits_s[m] for n, m in zip(ring, first, strict=True)}
                    continue
                most_s = {number: self.most_s[number] for number in ring}
                # The last phase takes the rest, unless one before it has a use for any time.
                capped = ring if any(math.isinf(enough_s[n]) for n in ring) else ring[:-1]
                most_s = _capped(length_s, self.least_s, most_s, {n: enough_s[n] for n in capped})
                splits_s |= divided(length_s, {n: of_phases[n] for n in ring}, self.least_s, most_s)
        return splits_s


def _capped(
    room_s: int, least_s: Mapping[int, int], most_s: dict[int, int], caps_s: Mapping[int, float]
) -> dict[int, int]:
    """The longest times with some caps on top, unless they could then not fill `room_s`."""
    capped_s = {n: max(math.ceil(min(cap_s, most_s[n])), least_s[n]) for n, cap_s in caps_s.items()}
    return most_s | capped_s if sum((most_s | capped_s).values()) >= room_s else most_s


@dataclass(frozen=True)
class RingRanges:
    """The limits on the timing of one dual-ring controller, which may run several signals."""

    signals: Mapping[str, RingSignal]
    layouts: Sequence[Layout]
    own: DualRingConfig
    """Its own timing, with the walks and the coordinated phases that the limits state."""
    limits: SignalLimits
    orders: Mapping[Swaps, SplitLimits]
    """The first is its own order."""
    cycle_s: tuple[int, int]

    @property
    def first_place(self) -> int:
        return self.own.coordinated[0]

    def place(self, signal: str, movement: Movement) -> int:
        """The phase that serves a movement best."""
        states, phases = self.signals[signal].heads.states, self.own.phases
        rights = {number: right_of_way(states[number][movement.head]) for number in phases}
        return max(phases, key=lambda number: (rights[number], phases[number].green_s))

    def up_to(self, longest_s: int) -> "RingRanges":
        """These ranges with a longest cycle, unless the limits state one."""
        low_s, high_s = self.cycle_s
        if self.limits.cycle_s:
            return self
        return replace(self, cycle_s=(low_s, min(high_s, max(longest_s, low_s))))


def ring_ranges(
    signals: Mapping[str, RingSignal], layouts: Sequence[Layout], limits: Limits
) -> RingRanges:
    """The ranges of the controller that runs these signals. Errors start with a key of theirs."""
    named = [name for name in signals if name in limits.signals]
    if len(named) > 1:
        raise InputError(f'limits.signals.{named[1]}: its controller has limits as "{named[0]}".')
    name = named[0] if named else layouts[0].id
    given, first = limits.of_signal(name), signals[layouts[0].id]
    own = _with_stated(first.timing, given, f"limits.signals.{name}")
    if not all(signal.can_run(own) for signal in signals.values()):
        raise InputError(f"limits.signals.{name}.coordinated: SUMO cannot coordinate these phases.")
    orders: Mapping[Swaps, Order] = {(): own.barriers}
    if given.lead_lag and len(signals) == 1:
        orders = orders_of(replace(first, timing=own), layouts[0])
    greens_s = _green_limits(signals, layouts, own, given, name)
    tied = frozenset(tied_barriers(signals, layouts))
    found, empty = {}, _without_vehicles(signals)
    for swaps, order in orders.items():
        splits = _split_limits(order, own, greens_s, tied, is_fixed=first.heads.is_fixed)
        found[swaps] = _waiting_at_barriers(splits, empty)
    low_s, high_s = next(iter(found.values())).cycle_s
    shortest_s, longest_s = given.cycle_s or (low_s, high_s)
    if not high_s:
        raise InputError(
            f'limits: at signal "{name}", the rings cannot reach a barrier together within the '
            "limits on greens."
        )
    if low_s > longest_s or high_s < shortest_s:
        span = f"at least {low_s} s" if low_s > longest_s else f"at most {high_s} s"
        raise InputError(
            f'limits.cycle_s: with its minimums, pedestrian times and limits, signal "{name}" has '
            f"a cycle of {span}."
        )
    cycle_s = max(low_s, shortest_s), min(high_s, longest_s)
    return RingRanges(signals, layouts, own, given, found, cycle_s)


def _with_stated(timing: DualRingConfig, limits: SignalLimits, key: str) -> DualRingConfig:
    entry = timing.model_dump(exclude_defaults=True)
    for number, phase in limits.phases.items():
        if number not in (names := list(map(str, timing.phases))):
            raise InputError(f"{key}.phases.{number}: {unknown('phase', number, names)}")
        walks = phase.model_dump(include={"walk_s", "dont_walk_s"}, exclude_none=True)
        entry["phases"][int(number)] |= walks
    if limits.coordinated:
        entry["coordinated"] = limits.coordinated
    try:
        own = DualRingConfig.model_validate(entry)
    except ValidationError:
        cause = "name phases of this signal that run between the same two barriers."
        raise InputError(f"{key}.coordinated: {cause}") from None
    if limits.offset_s is not None and not own.coordinated:
        raise InputError(f"{key}.offset_s: this signal runs free. Name its coordinated phases too.")
    return own


def _without_vehicles(signals: Mapping[str, RingSignal]) -> set[int]:
    """The phases for trains or pedestrians alone."""
    return set.intersection(*(signal.heads.empty for signal in signals.values()))


def _green_limits(
    signals: Mapping[str, RingSignal],
    layouts: Sequence[Layout],
    own: DualRingConfig,
    limits: SignalLimits,
    name: str,
) -> dict[int, tuple[float, float]]:
    """The least and the most green of each phase."""
    heads = [signal.heads for signal in signals.values()]
    through = set[int]().union(*(through_phases(signals[x.id], x) for x in layouts))
    empty = _without_vehicles(signals)
    walking = {walk.phase for one in heads for walk in one.walks}
    has_fractions = any(p.yellow_s % 1 or p.all_red_s % 1 for p in own.phases.values())
    # Where SUMO rounds a change up, a minimum would otherwise be cut to let its phase fit.
    spare_s = LONGEST_STEP_S if has_fractions and not heads[0].is_fixed else 0
    found = {}
    for number, phase in own.phases.items():
        given = limits.phases.get(str(number), PhaseLimits())
        usual = limits.green_s if number in through else limits.left_green_s
        low_s, high_s = map(float, usual or (0, _LONGEST_SPLIT_S))
        if number in empty:  # SUMO may never call it, so the search cannot judge its split.
            low_s = high_s = phase.green_s
        needs_s = [given.min_green_s or low_s, phase.min_green_s + spare_s, LONGEST_STEP_S]
        if phase.recall == "pedestrian":
            needs_s.append(phase.pedestrian_s + spare_s)
        elif limits.pedestrians or number in walking:
            needs_s.append(phase.pedestrian_s)
        if given.max_green_s and given.max_green_s < max(needs_s[1:]):
            raise InputError(
                f"limits.signals.{name}.phases.{number}.max_green_s: this phase needs "
                f"{max(needs_s[1:]):g} s for its minimum or its pedestrians."
            )
        least_s = min(max(needs_s), given.max_green_s or math.inf)
        found[number] = least_s, max(given.max_green_s or high_s, least_s)
    return found


def _split_limits(
    order: Order,
    own: DualRingConfig,
    greens_s: Mapping[int, tuple[float, float]],
    tied: frozenset[Barrier],
    *,
    is_fixed: bool,
) -> SplitLimits:
    clearing_s = {number: phase.yellow_s + phase.all_red_s for number, phase in own.phases.items()}
    for barrier in () if is_fixed else order:  # SUMO ends the phases before a barrier together.
        last = [ring[-1] for ring in barrier if ring]
        clearing_s |= dict.fromkeys(last, max(clearing_s[number] for number in last))
    least_s, most_s = {}, {}
    for number, (low_s, high_s) in greens_s.items():
        least_s[number] = math.ceil(low_s + clearing_s[number] - ROUNDING_S)
        most_s[number] = max(math.floor(high_s + clearing_s[number] + ROUNDING_S), least_s[number])
    rings = (filter(None, barrier) for barrier in tied.intersection(order))
    for together in itertools.chain.from_iterable(zip(*own, strict=True) for own in rings):
        least_s |= dict.fromkeys(together, max(least_s[number] for number in together))
        most_s |= dict.fromkeys(together, min(most_s[number] for number in together))
    return SplitLimits(order, least_s, most_s, tied)


def _waiting_at_barriers(limits: SplitLimits, empty: set[int]) -> SplitLimits:
    """Let a ring without vehicles last until the other ring reaches the barrier."""
    most_s = dict(limits.most_s)
    for barrier, (length_s, _) in zip(limits.order, limits.barriers_s, strict=True):
        rings = [ring for ring in barrier if ring]
        if not all(map(empty.issuperset, rings)):
            length_s = _LONGEST_SPLIT_S
        for *earlier, last in filter(empty.issuperset, rings):
            most_s[last] = max(most_s[last], length_s - sum(most_s[n] for n in earlier))
    return limits._replace(most_s=most_s)
