"""The stages of a cycle: which phases, in which order, and which of them may be skipped."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from phasepath import Signal
from phasepath.arrays import BoolArray


@dataclass(frozen=True)
class PhaseOrder:
    """The phases of a cycle, from the one that starts it."""

    phases: tuple[int, ...]
    overlaps: frozenset[int] = frozenset()
    """The places of a dual ring's overlaps. Of two neighbours, a cycle has at most one."""


def order_of(signal: Signal) -> PhaseOrder:
    """The eight stages of a four-leg dual ring, or else the signal's own phases."""
    own = tuple(signal.own_plan.phases)
    for far_turn in ("lL", "rR"):
        if ring := _dual_ring(signal, far_turn, own):
            return ring
    streams = streams_of(signal)
    unserved = ~streams[list(own)].any(axis=0)
    return PhaseOrder((*own, *np.flatnonzero(streams[:, unserved].any(axis=1)).tolist()))


def streams_of(signal: Signal) -> BoolArray:
    """Phases × the movements and then the crossings: whether the phase serves it."""
    return np.hstack([signal.serves, signal.walks]) > 0


def covering(serves: BoolArray, needed: BoolArray, overlaps: frozenset[int]) -> BoolArray:
    """Choose a small set of stages, including the first, that serves all needed streams."""
    chosen: BoolArray = np.arange(len(serves)) == 0
    usable = serves & ~np.isin(np.arange(len(serves)), list(overlaps))[:, None]
    while (left := needed & usable.any(axis=0) & ~serves[chosen].any(axis=0)).any():
        rarest = np.where(left, usable.sum(axis=0), np.inf).argmin()
        chosen[(usable[:, rarest] * (usable & left).sum(axis=1)).argmax()] = True
    return chosen


def successions(kept: BoolArray, overlaps: frozenset[int]) -> BoolArray:
    """Stages × stages and the cycle's end: what may come next, if no kept stage is skipped."""
    count = len(kept)
    follows = np.zeros((count, count + 1), dtype=np.bool_)
    for stage, later in itertools.combinations(range(count + 1), 2):
        rivals = later == stage + 1 and {stage, later} <= overlaps
        follows[stage, later] = not rivals and not kept[stage + 1 : later].any()
    return follows


def _dual_ring(signal: Signal, far_turn: str, own: Sequence[int]) -> PhaseOrder | None:
    """Figure 2 of the paper. Where the program's turns lead, they lead here too."""
    ways = [(m.from_link, m.direction in far_turn) for m in signal.movements]
    counted = np.array([m.direction in "s" + far_turn for m in signal.movements], dtype=bool)
    shown = [frozenset(itertools.compress(ways, counted & (row > 0))) for row in signal.protected]
    approaches = {link for link, _ in ways}
    streets = [
        sorted(link for link, _ in shown[phase])
        for phase in dict.fromkeys([*own, *range(len(shown))])
        if len(shown[phase]) == 2 and not any(turns for _, turns in shown[phase])
    ]
    if len(approaches) != 4 or len(streets) != 2 or len(shown) != 8:
        return None
    phases: list[int] = []
    for one, other in streets:
        pairs = (
            {(one, False), (other, False)},
            {(one, False), (one, True)},
            {(other, False), (other, True)},
            {(one, True), (other, True)},
        )
        if not all(pair in shown for pair in pairs):
            return None
        side = [shown.index(frozenset(pair)) for pair in pairs]
        leads = side[0] in own and own[own.index(side[0]) - 1] in side[1:]
        phases += side[::-1] if leads else side
    first = next(n for n in range(4) if shown[phases[n]] == {(x, False) for x in streets[0]})
    overlaps = frozenset((place - first) % 8 for place in (1, 2, 5, 6))
    return PhaseOrder((*phases[first:], *phases[:first]), overlaps)
