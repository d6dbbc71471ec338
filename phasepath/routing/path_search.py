"""The cheapest route between two links, found without searching the whole network.

It is A* with landmarks (Goldberg and Harrelson 2005). The costs from every link to a few landmarks
and back give lower bounds on the cost between any two links, which steer the search. The route is
as cheap as Dijkstra's.
"""

import heapq
import math
from functools import lru_cache

import numpy as np
from scipy.sparse.csgraph import dijkstra

from phasepath.arrays import FloatArray, IntArray
from phasepath.compiling import compiled
from phasepath.networks.turns import TurnGraph
from phasepath.routing.spread import arcs, spread_links

_LANDMARKS = 8
# A landmark is a few links. One alone may lead only into the network, or only out of it.
_LANDMARK_LINKS = 24
_UNJOINED = 1e15  # Stands for infinity, of which differences cannot be taken.


class PathSearch:
    """Finds cheapest routes for one set of costs, one for each turn."""

    def __init__(self, graph: TurnGraph, cost: FloatArray) -> None:
        self._graph, self._cost = graph, np.where(graph.permitted, cost, np.inf)
        onward = arcs(graph, cost)
        backward = onward.T.tocsr()
        columns = []
        for links in _landmarks(graph):
            columns.append(dijkstra(backward, indices=links, min_only=True))
            columns.append(-dijkstra(onward, indices=links, min_only=True))
        # Along no turn does any column fall by more than the turn costs.
        self._heights = np.array(columns).clip(-_UNJOINED, _UNJOINED).T.copy()
        self._spent = np.full(len(graph.links), np.inf)
        self._last_turn = np.full(len(graph.links), -1)

    def turns(self, origin: int, destination: int, below: float = math.inf) -> IntArray | None:
        """The turns of the cheapest route, or None if there is none that costs less than `below`.

        The cost counts from the start of the origin to the start of the destination.
        """
        graph = self._graph
        roads = graph.first_turn, graph.from_link, graph.to_link, self._cost, self._heights
        limit = min(below, _UNJOINED / 2)
        is_found, turns = _search(*roads, self._spent, self._last_turn, origin, destination, limit)
        return turns if is_found else None


@lru_cache(4)
def _landmarks(graph: TurnGraph) -> list[IntArray]:
    roads = arcs(graph, graph.free_flow_s)
    chosen, _ = spread_links(graph, _LANDMARKS)
    times_s = dijkstra(roads, directed=False, indices=chosen)
    return [np.argsort(own, kind="stable")[:_LANDMARK_LINKS] for own in times_s]


@compiled()
def _search(
    first_turn: IntArray,
    from_link: IntArray,
    to_link: IntArray,
    cost: FloatArray,
    heights: FloatArray,
    spent: FloatArray,
    last_turn: IntArray,
    origin: int,
    destination: int,
    limit: float,
) -> tuple[bool, IntArray]:
    """A*. `spent` is infinite for every link, both before and after."""

    def at_least(link: int) -> float:
        bound = 0.0
        for column in range(heights.shape[1]):
            bound = max(bound, heights[link, column] - heights[destination, column])
        return bound

    spent[origin], touched, is_found = 0.0, [origin], False
    heap = [(at_least(origin), 0.0, origin)]
    while heap and heap[0][0] < limit:
        _, negative, link = heapq.heappop(heap)  # Of equal routes, the one furthest on comes first.
        if link == destination:
            is_found = True
            break
        if -negative > spent[link]:
            continue
        for turn in range(first_turn[link], first_turn[link + 1]):
            onto, total = to_link[turn], spent[link] + cost[turn]
            if total < spent[onto]:
                spent[onto], last_turn[onto] = total, turn
                touched.append(onto)
                heapq.heappush(heap, (total + at_least(onto), -total, onto))
    for link in touched:
        spent[link] = np.inf
    turns, count, link = np.empty(len(touched), np.int64), 0, destination
    while is_found and link != origin:
        turns[count], link = last_turn[link], from_link[last_turn[link]]
        count += 1
    return is_found, turns[:count][::-1].copy()
