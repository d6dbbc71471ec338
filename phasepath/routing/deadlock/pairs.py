"""Which junctions and trips a set of turns joins, and routes that keep to it where they can."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from operator import or_

from phasepath.arrays import BoolArray, FloatArray
from phasepath.networks.components import strong_components
from phasepath.networks.turns import Destination, ShortestPaths
from phasepath.routing.deadlock.streets import Streets

BREACH_S = 1e6
"""The cost of a forbidden turn. No detour is as long, so a route takes as few as it can."""

Turns = Sequence[int]


@dataclass(frozen=True, eq=False)
class Reachability:
    """The links and junctions that can be reached over a set of turns.

    A set of links or junctions is stored as the bits of an integer.
    """

    streets: Streets
    turns: BoolArray

    @cached_property
    def links(self) -> list[int]:
        """For each link, the links that it leads to, itself included."""
        return self._spread([1 << link for link in range(len(self.streets.end))])

    @cached_property
    def places(self) -> dict[int, int]:
        """For each of the streets' places, the other places that it leads to."""
        streets = self.streets
        bits = {place: 1 << place for place in streets.places}
        by_link = self._spread([bits.get(end, 0) for end in streets.end.tolist()])
        return {
            place: reduce(or_, (by_link[link] for link in streets.leaving[place]), 0) & ~bit
            for place, bit in bits.items()
        }

    @cached_property
    def pairs(self) -> int:
        """The number of pairs of places that are joined."""
        return sum(bits.bit_count() for bits in self.places.values())

    def _spread(self, own: Sequence[int]) -> list[int]:
        """For each link, the union of `own` over all the links that it leads to."""
        found, onward = [0] * len(own), self._onward
        for group in self._groups:
            bits = 0
            for link in group:
                bits = reduce(or_, map(found.__getitem__, onward[link]), bits | own[link])
            for link in group:
                found[link] = bits
        return found

    @cached_property
    def _onward(self) -> dict[int, list[int]]:
        graph = self.streets.graph
        onward: dict[int, list[int]] = {link: [] for link in range(len(graph.links))}
        kept = self.turns & graph.permitted
        for a, b in zip(graph.from_link[kept].tolist(), graph.to_link[kept].tolist(), strict=True):
            onward[a].append(b)
        return onward

    @cached_property
    def _groups(self) -> list[list[int]]:
        return strong_components(self._onward)[::-1]


def members(bits: int) -> Iterator[int]:
    """The numbers in a set that is held as bits."""
    while bits:
        yield (bits & -bits).bit_length() - 1
        bits &= bits - 1


def routes_to(
    streets: Streets, cost_s: FloatArray, origins: Sequence[Sequence[int]], ends: Sequence[int]
) -> list[Turns]:
    """The cheapest turns from any link of each origin to any of `ends`. Empty without one."""
    target = Destination(ShortestPaths(streets.graph, cost_s), ends)
    return [streets.graph.turns_along(target.route(links) or ()) for links in origins]
