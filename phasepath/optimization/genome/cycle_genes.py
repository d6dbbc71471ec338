"""The genes that choose a signal's cycle: the common one, half of it, or one of its own."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from phasepath.networks.streets.ring_schema import Barrier

CycleChoice = Literal["common", "common or half", "any", "own"]

# Thresholds on a signal's first gene. Below the first it uses the common cycle, below the second
# half of that cycle, and above it its own cycle.
_COMMON, _HALF = 0.5, 0.65
_SIZES = {"common": 0, "common or half": 1, "any": 2, "own": 1}


class Draft(NamedTuple):
    """One signal's cycle before it has an offset. A place is a green, or a phase of a ring."""

    cycle_s: float
    starts_s: Mapping[int, float]
    """The second of the cycle at which each place starts."""
    times_s: Mapping[int, float]
    """Each place's green, or in a dual ring its split."""
    order: tuple[Barrier, ...] = ()
    """The sequence of a dual ring."""


def cycle_from(gene: float, span_s: tuple[int, int]) -> int:
    """Convert a gene to a cycle, on a logarithmic scale: a second matters more in a short cycle."""
    return round(span_s[0] * math.pow(span_s[1] / span_s[0], gene))


def cycle_gene(cycle_s: float, span_s: tuple[int, int]) -> float:
    if span_s[0] == span_s[1]:
        return 0.5
    return min(max(math.log(cycle_s / span_s[0]) / math.log(span_s[1] / span_s[0]), 0), 1)


@dataclass(frozen=True)
class CycleGenes:
    """The first genes of a signal."""

    span_s: tuple[int, int]
    choice: CycleChoice

    @property
    def size(self) -> int:
        return _SIZES[self.choice]

    def decode(self, genes: Sequence[float], common_s: int) -> int:
        if self.choice == "own" or (self.choice == "any" and genes[0] >= _HALF):
            return cycle_from(genes[self.size - 1], self.span_s)
        wants_half = self.size and genes[0] >= _COMMON
        must_halve = self.choice == "common or half" and common_s > self.span_s[1]
        if (wants_half or must_halve) and common_s % 2 == 0 and common_s >= 2 * self.span_s[0]:
            return self.within(common_s // 2)
        return self.within(common_s)

    def encode(self, cycle_s: float, common_s: int) -> list[float]:
        own, follows = cycle_gene(cycle_s, self.span_s), _COMMON / 2 + 0.1
        if cycle_s == common_s / 2:
            follows = (_COMMON + _HALF) / 2
        elif cycle_s != common_s and self.choice == "any":
            follows = _HALF + 0.1
        return [own] if self.choice == "own" else [follows, own][: self.size]

    def within(self, cycle_s: float) -> int:
        return round(min(max(cycle_s, self.span_s[0]), self.span_s[1]))
