"""Fitting a controller's rings into SUMO's, which have two sides with two places each."""

import itertools
from collections.abc import Collection, Iterator
from typing import NamedTuple

from phasepath.networks.streets.ring_schema import DualRingConfig

_PLACES = 2

Side = tuple[tuple[int, ...], tuple[int, ...]]
"""The phases of SUMO's two rings between two barriers. A ring with none repeats the other's."""


class _Part(NamedTuple):
    """Phases that cannot be divided by a barrier: one phase alone, or two rings side by side."""

    rings: Side
    is_empty: bool
    """Whether no vehicle has green in it."""


def sumo_sides(ring: DualRingConfig, empty: Collection[int]) -> tuple[Side, Side] | None:
    """The two sides, of which the first has the coordinated phases. None if nothing fits.

    `empty` are the phases without vehicles, such as those for pedestrians or trains. No barrier is
    needed next to them, nor between two phases that each run alone.
    """
    if any(sum(map(bool, barrier)) > 2 for barrier in ring.barriers):
        return None
    parts, fitting = list(_parts(ring, empty)), []
    for first, count in itertools.product(range(len(parts)), range(1, len(parts))):
        turned = parts[first:] + parts[:first]
        one, other = _joined(turned[:count]), _joined(turned[count:])
        if one and other and {*one[0], *one[1]}.issuperset(ring.coordinated):
            fitting.append((one, other))

    def faults(sides: tuple[Side, Side]) -> tuple[int, int]:
        """SUMO coordinates the last phases of a side, and shows them where a ring has no call."""
        early = sum(number not in (sides[0][0][-1], sides[0][1][-1]) for number in ring.coordinated)
        return early, sum(phases[-1] in empty for side in sides for phases in side)

    if not ring.coordinated:  # SUMO starts with the first phases, which must be the plan's.
        fitting = [sides for sides in fitting if sides[0][0][0] == parts[0].rings[0][0]]
    return min(fitting, key=faults, default=None)


def _parts(ring: DualRingConfig, empty: Collection[int]) -> Iterator[_Part]:
    for barrier in ring.barriers:
        first, *others = filter(None, barrier)
        if others:
            yield _Part((first, others[0]), all(n in empty for n in (*first, *others[0])))
        else:
            yield from (_Part(((number,), (number,)), number in empty) for number in first)


def _joined(parts: list[_Part]) -> Side | None:
    """Some parts as one side, unless they are too many or need a barrier between them."""
    in_use = [part for part in parts if not part.is_empty]
    if len(in_use) > 1 and any(part.rings[0] != part.rings[1] for part in in_use):
        return None
    one, other = (tuple(n for part in parts for n in part.rings[ring]) for ring in range(2))
    return (one, other) if max(len(one), len(other)) <= _PLACES else None
