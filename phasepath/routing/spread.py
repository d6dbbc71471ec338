"""Links that are spread evenly over a network, and the links that are nearest to each."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from phasepath.arrays import FloatArray, IntArray
from phasepath.networks.turns import TurnGraph

LARGE_LINKS = 3000
"""Above this many links, it is too slow to solve the whole network for each destination."""
LEAST_COST = 1e-9
"""To scipy a cost of zero means that there is no arc."""


def arcs(graph: TurnGraph, cost: FloatArray) -> csr_array:
    """Links × links: the cost of each turn that may be taken."""
    keep, links = graph.permitted & np.isfinite(cost), len(graph.links)
    ends = graph.from_link[keep].astype(np.int32), graph.to_link[keep].astype(np.int32)
    return csr_array((np.maximum(cost[keep], LEAST_COST), ends), shape=(links, links))


def spread_links(graph: TurnGraph, count: int) -> tuple[list[int], IntArray]:
    """Choose links, each as far as it can be from those before it (Gonzalez 1985).

    Distance is free-flow time, with or against the traffic. Also returns, for each link, the place
    in the list of the chosen link that is nearest. That is −1 outside the largest joined part of
    the network.
    """
    one_way = arcs(graph, graph.free_flow_s)
    both_ways = csr_array(one_way.maximum(one_way.T))
    _, part = connected_components(both_ways)
    is_joined = part == np.bincount(part).argmax()
    away_s, nearest = np.where(is_joined, np.inf, 0), np.full(len(part), -1)
    chosen: list[int] = []
    while len(chosen) < count and away_s.max() > 0:
        chosen.append(int(away_s.argmax()))
        time_s = dijkstra(both_ways, indices=chosen[-1:], limit=away_s.max())[0]
        nearest[time_s < away_s] = len(chosen) - 1
        away_s = np.minimum(away_s, time_s)
    return chosen, nearest
