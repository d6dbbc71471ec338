"""The graph that routes are found on: its nodes are links, its arcs are turns."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from phasepath.arrays import BoolArray, FloatArray, IntArray
from phasepath.networks.roads import Connection, Lane, Network

TurnId = tuple[str, str]
"""A turn, by the ids of its two links."""

_LEAST_COST = 1e-9  # To scipy a cost of zero means that there is no arc.
_LEAST_SPEED_MPS = 0.1


@dataclass(frozen=True, eq=False)
class TurnGraph:
    """The graph on which routes are found: its nodes are links, and its arcs are turns.

    A graph belongs to one vehicle class, but links and turns have the same indices for all classes.
    """

    links: tuple[str, ...]
    """The id of each link, in the order of their indices."""
    length_m: FloatArray
    """The length of each link."""
    link_s: FloatArray
    """Free-flow time along each link."""
    usable: BoolArray
    """Whether the class may drive on each link."""
    from_link: IntArray
    """For each turn, the index of the link that it leaves. Turns are sorted by it."""
    to_link: IntArray
    """For each turn, the index of the link that it enters."""
    turn_s: FloatArray
    """Free-flow time across the junction, for each turn."""
    permitted: BoolArray
    """Whether the class may take each turn."""

    @cached_property
    def link_index(self) -> Mapping[str, int]:
        """The index of each link, by its id."""
        return {link: index for index, link in enumerate(self.links)}

    @cached_property
    def turn_index(self) -> Mapping[TurnId, int]:
        """The index of each turn, by the ids of its two links."""
        pairs = zip(self.from_link.tolist(), self.to_link.tolist(), strict=True)
        return {(self.links[a], self.links[b]): turn for turn, (a, b) in enumerate(pairs)}

    @cached_property
    def first_turn(self) -> IntArray:
        """Link i's turns are `first_turn[i]` up to `first_turn[i + 1]`."""
        return np.searchsorted(self.from_link, np.arange(len(self.links) + 1))

    @cached_property
    def free_flow_s(self) -> FloatArray:
        """For each turn, the free-flow time from the start of its link to the start of the next."""
        return self.link_s[self.from_link] + self.turn_s

    def turn_of(self, connection: Connection) -> int:
        return self.turn_index[connection.from_link, connection.to_link]

    def turns_along(self, route: Sequence[str]) -> list[int]:
        """The turns between a route's links. A pair of links that no turn joins is passed over."""
        turns = map(self.turn_index.get, itertools.pairwise(route))
        return [turn for turn in turns if turn is not None]


@dataclass(frozen=True, eq=False)
class Tree:
    """The cheapest routes from every link to one destination link."""

    graph: TurnGraph
    cost: FloatArray
    """The cost from the start of each link to the start of the destination, or infinity."""
    next_link: IntArray

    def route(self, origin: str) -> list[str] | None:
        """Return the cheapest route from a link to the destination.

        Args:
            origin: The id of the first link.

        Returns:
            The ids of the links from `origin` to the destination, both included, or None if there
            is no route.
        """
        link = self.graph.link_index[origin]
        if np.isinf(self.cost[link]):
            return None
        route = []
        while link >= 0:
            route.append(self.graph.links[link])
            link = self.next_link.item(link)
        return route


def turn_graph(network: Network, vehicle_class: str = "passenger") -> TurnGraph:
    """The turn graph of a network, as one of SUMO's vehicle classes sees it."""
    index = {link: number for number, link in enumerate(network.links)}
    turns: dict[tuple[int, int], list[Connection]] = {}
    for connection in network.connections:
        key = index[connection.from_link], index[connection.to_link]
        turns.setdefault(key, []).append(connection)
    pairs = sorted(turns)
    ends = np.array(pairs, dtype=np.int64).reshape(-1, 2)
    links = network.links.values()
    anywhere = vehicle_class == "ignoring"
    return TurnGraph(
        links=tuple(index),
        length_m=np.array([link.length_m for link in links]),
        link_s=np.array([min(map(_free_flow_s, link.lanes)) for link in links]),
        usable=np.array([anywhere or link.allows(vehicle_class) for link in links]),
        from_link=ends[:, 0].copy(),
        to_link=ends[:, 1].copy(),
        turn_s=np.array(
            [min(sum(map(_free_flow_s, c.via)) for c in turns[pair]) for pair in pairs], dtype=float
        ),
        permitted=np.array(
            [anywhere or any(vehicle_class in c.allows for c in turns[pair]) for pair in pairs],
            dtype=bool,
        ),
    )


class ShortestPaths:
    """Finds cheapest routes by Dijkstra's algorithm, for one set of costs and any destination.

    Args:
        graph: The turn graph, such as `traffic.graph()`. Only its permitted turns are used.
        cost: The cost of each turn, from the start of its link to the start of the next. An
            infinite cost forbids the turn. By default, `graph.free_flow_s`.
    """

    def __init__(self, graph: TurnGraph, cost: FloatArray | None = None) -> None:
        """Prepare the graph for searches with these costs."""
        from scipy.sparse import csr_matrix  # Slow to import, and most runs never route.

        cost = graph.free_flow_s if cost is None else cost
        keep = graph.permitted & np.isfinite(cost)
        self.graph = graph
        self._reversed = csr_matrix(
            (np.maximum(cost[keep], _LEAST_COST), (graph.to_link[keep], graph.from_link[keep])),
            shape=(len(graph.links), len(graph.links)),
        )

    def to(self, destination: str) -> Tree:
        """Find the cheapest route from every link to one destination.

        Args:
            destination: The id of the last link.

        Returns:
            A tree of routes, whose `route(origin)` gives the links from any origin.
        """
        from scipy.sparse.csgraph import dijkstra

        ends = [self.graph.link_index[destination]]
        cost, next_link = dijkstra(self._reversed, indices=ends, return_predecessors=True)
        return Tree(self.graph, cost[0], next_link[0].astype(np.int64))


class Destination:
    """The quickest routes to the end of any of some links."""

    def __init__(self, paths: ShortestPaths, links: Sequence[int]) -> None:
        self._graph = graph = paths.graph
        self._trees = [paths.to(graph.links[link]) for link in links]
        costs = [tree.cost + graph.link_s[n] for tree, n in zip(self._trees, links, strict=True)]
        table = np.array([*costs, np.full(len(graph.links), np.inf)])
        self._best: IntArray = table.argmin(axis=0)
        self.cost: FloatArray = table.min(axis=0)

    def route(self, origins: Sequence[int]) -> list[str] | None:
        """The route from the best of these links, or None if there is none."""
        link = min(origins, key=self.cost.item, default=None)
        if link is None or np.isinf(self.cost[link]):
            return None
        tree = self._trees[self._best.item(link)]
        return tree.route(self._graph.links[link])


def car_connections(network: Network, graph: TurnGraph) -> Iterator[tuple[int, Connection]]:
    """Yield each connection with the index of its turn.

    Connections of bus and cycle lanes are left out if cars can make the same turn.
    """
    for connection in network.connections:
        turn = graph.turn_of(connection)
        if "passenger" in connection.allows or not graph.permitted[turn]:
            yield turn, connection


def _free_flow_s(lane: Lane) -> float:
    return lane.length_m / max(lane.speed_mps, _LEAST_SPEED_MPS)
