"""Where trips start and end, and the routes between such places."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from phasepath.arrays import IntArray
from phasepath.networks.roads import Network
from phasepath.networks.turns import ShortestPaths, TurnGraph

Route = Sequence[str]
# The number of sets of misjudged link times. Each needs a search for every destination.
_ERROR_SETS = 8


@dataclass(frozen=True, eq=False)
class ClassNetwork:
    """A network as one vehicle class sees it."""

    network: Network
    graph: TurnGraph
    vehicle_class: str

    @cached_property
    def onward(self) -> dict[str, dict[str, str]]:
        """The links that follow each link, but for U-turns, each with SUMO's direction letter."""
        return {
            link: {
                c.to_link: c.direction
                for c in connections
                if not c.is_u_turn and self.graph.permitted[self.graph.turn_index[link, c.to_link]]
            }
            for link, connections in self.network.outgoing.items()
            if self.graph.usable[self.graph.link_index[link]]
        }

    @cached_property
    def entries(self) -> list[str]:
        """The links on which roads enter the network."""
        fed = {link for following in self.onward.values() for link in following}
        return [link for link, following in self.onward.items() if following and link not in fed]

    @cached_property
    def exits(self) -> list[str]:
        """The links on which roads leave it."""
        return [link for link, following in self.onward.items() if not following]

    @cached_property
    def at_junction(self) -> dict[str, tuple[list[int], list[int]]]:
        """The numbers of the links that leave each junction, and of those that enter it."""
        found: dict[str, tuple[list[int], list[int]]] = {
            j: ([], []) for j in self.network.junctions
        }
        for name in self.onward:
            link = self.network.links[name]
            found[link.start][0].append(self.graph.link_index[name])
            found[link.end][1].append(self.graph.link_index[name])
        return found

    def lanes(self, link: str) -> int:
        """The number of a link's lanes that the class may use."""
        lanes = self.network.links[link].lanes
        return sum(self.vehicle_class in lane.allows for lane in lanes) or len(lanes)

    def searches(self, spread: float, rng: np.random.Generator) -> list[ShortestPaths]:
        """Several shortest-path searches, each with its own random errors in the turn times.

        An error is at most the fraction `spread` of the free-flow time.
        """
        times = self.graph.free_flow_s
        errors = rng.uniform(-spread, spread, (_ERROR_SETS if spread else 1, len(times)))
        return [ShortestPaths(self.graph, times * (1 + error)) for error in errors]


def groups(keys: IntArray) -> list[tuple[int, IntArray]]:
    """Each distinct key, with the positions at which it stands."""
    order = np.argsort(keys, kind="stable")
    distinct, starts = np.unique(keys[order], return_index=True)
    return list(zip(distinct.tolist(), np.split(order, starts[1:]), strict=False))
