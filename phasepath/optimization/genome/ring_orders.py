"""Lead or lag: the orders in which a dual ring's phases may run."""

import itertools
from collections.abc import Iterator, Mapping, Sequence

from phasepath.networks.streets.ring_programs import has_yellow_trap, traps
from phasepath.networks.streets.ring_schema import Barrier
from phasepath.signals.layout import Layout
from phasepath.signals.ring_signals import RingSignal

Order = tuple[Barrier, ...]
Swaps = tuple[bool, ...]
"""For each turn that can lead or lag, whether it has changed places with its through phase."""


def orders_of(signal: RingSignal, layout: Layout) -> dict[Swaps, Order]:
    """The signal's own order, and each other one that SUMO can run without a yellow trap."""
    own, found = signal.timing.barriers, {}
    pairs = list(_turn_pairs(signal, layout))
    for swaps in itertools.product((False, True), repeat=len(pairs)):
        swapped = list(itertools.compress(pairs, swaps))
        order = tuple(tuple(r[::-1] if r in swapped else r for r in barrier) for barrier in own)
        changed = [barrier for barrier in order if barrier not in own]
        is_safe = not any(_can_trap(barrier, signal, layout) for barrier in changed)
        if is_safe and signal.can_run(signal.timing.retimed(order, {})):
            found[swaps] = order
    return found


def tied_barriers(signals: Mapping[str, RingSignal], layouts: Sequence[Layout]) -> set[Barrier]:
    """The barriers that are free of yellow traps only because their rings change together."""
    tied = set()
    for layout in layouts:
        signal = signals[layout.id]
        for barrier in signal.timing.barriers:
            states = {n: signal.heads.states[n] for ring in barrier for n in ring}
            is_alike = len({len(ring) for ring in barrier if ring}) == 1
            is_safe = not has_yellow_trap(signal.timing, states, layout.geometry.oncoming)
            if is_alike and is_safe and _can_trap(barrier, signal, layout):
                tied.add(barrier)
    return tied


def through_phases(signal: RingSignal, layout: Layout) -> set[int]:
    """The phases in which a through movement has priority."""
    heads = [movement.head for movement in layout.movements if movement.direction == "s"]
    return {n for n, state in signal.heads.states.items() if any(state[h] == "G" for h in heads)}


def _turn_pairs(signal: RingSignal, layout: Layout) -> Iterator[tuple[int, ...]]:
    """Each turn's phase and through phase that a ring runs between two barriers.

    There are none under an overlap of a through movement, which is made for its order.
    """
    states, through = signal.heads.states.values(), through_phases(signal, layout)
    heads = (movement.head for movement in layout.movements if movement.direction == "s")
    if all(sum(state[head] == "G" for state in states) <= 1 for head in heads):
        for ring in itertools.chain.from_iterable(signal.timing.barriers):
            is_pair = len(ring) == 2 and len(through.intersection(ring)) == 1
            if is_pair and signal.heads.empty.isdisjoint(ring):
                yield ring


def _can_trap(barrier: Barrier, signal: RingSignal, layout: Layout) -> bool:
    """Whether some splits would make a yellow trap."""
    states = signal.heads.states
    return any(
        traps(states[ending], states[staying], layout.geometry.oncoming)
        for ring, other in itertools.permutations(barrier, 2)
        for ending, staying in itertools.product(ring[:-1], other)
    )
