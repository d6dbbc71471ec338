"""A turn graph with its junctions and their positions: all that a turn rule needs."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from phasepath.arrays import BoolArray, FloatArray, IntArray
from phasepath.networks.roads import Network
from phasepath.networks.turns import TurnGraph, turn_graph


@dataclass(frozen=True, eq=False)
class Streets:
    """A turn graph with its junctions and their positions."""

    graph: TurnGraph
    junctions: tuple[str, ...]
    position: FloatArray
    """Junctions × 2, in metres east and north."""
    start: IntArray
    """The junction at which each link starts."""
    end: IntArray
    u_turn: BoolArray
    """For each turn, whether it is a U-turn."""

    @cached_property
    def leaving(self) -> list[list[int]]:
        """The usable links that start at each junction."""
        return self._links_by(self.start)

    @cached_property
    def entering(self) -> list[list[int]]:
        """The usable links that end at each junction."""
        return self._links_by(self.end)

    @cached_property
    def places(self) -> list[int]:
        """The junctions, without mere points on a one-way road such as the start of a pocket."""
        return [
            junction
            for junction, (into, out) in enumerate(zip(self.entering, self.leaving, strict=True))
            if (into or out)
            and not (len(into) == len(out) == 1 and self.start[into[0]] != self.end[out[0]])
        ]

    def _links_by(self, side: IntArray) -> list[list[int]]:
        links: list[list[int]] = [[] for _ in self.junctions]
        for link in np.flatnonzero(self.graph.usable).tolist():
            links[side[link]].append(link)
        return links


def streets_of(network: Network, vehicle_class: str = "passenger") -> Streets:
    graph = turn_graph(network, vehicle_class)
    number = {junction: n for n, junction in enumerate(network.junctions)}
    u_turn = np.zeros(len(graph.to_link), dtype=bool)
    for c in network.connections:
        u_turn[graph.turn_of(c)] |= c.is_u_turn
    return Streets(
        graph,
        tuple(number),
        np.array([junction.position for junction in network.junctions.values()]),
        np.array([number[link.start] for link in network.links.values()]),
        np.array([number[link.end] for link in network.links.values()]),
        u_turn,
    )
