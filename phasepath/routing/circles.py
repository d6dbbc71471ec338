"""Keeping routes and policies from making U-turns or loops.

The routing models do not see the stop in a U-turn or the queue behind it, and they round time. They
may therefore avoid a red by turning round. Such a policy is replaced by the best one that uses only
direct turns.
"""

import itertools
from collections.abc import Iterable, Mapping, Sequence

from scipy.sparse.csgraph import dijkstra

from phasepath import Vehicle
from phasepath.arrays import BoolArray
from phasepath.networks.roads import Network
from phasepath.networks.turns import TurnGraph, TurnId
from phasepath.routing.spread import arcs


def direct_turns(graph: TurnGraph, destinations: Iterable[int]) -> BoolArray:
    """The permitted turns that lead nearer to a destination at free flow. They form no loop."""
    backwards = arcs(graph, graph.turn_s + graph.link_s[graph.to_link]).T
    to_go_s = dijkstra(backwards, indices=list(destinations), min_only=True)
    nearer: BoolArray = to_go_s[graph.to_link] < to_go_s[graph.from_link]
    return graph.permitted & nearer


def turns_back(vehicle: Vehicle, route: Sequence[str], network: Network) -> bool:
    """Whether a route has a link that has been driven, or more U-turns than the present one."""
    new, old = (_u_turns(network, itertools.pairwise(own)) for own in (route, vehicle.route))
    return new > old or not set(route).isdisjoint(vehicle.passed)


def may_turn_back(rows: Iterable[Mapping[str, object]], network: Network) -> bool:
    """Whether the rows of an `Advice` hold a U-turn, or lead back to a link."""
    import networkx as nx  # Slow to import, and no run needs it.

    turns = [(str(row["link"]), str(row["next_link"])) for row in rows if row["next_link"]]
    return _u_turns(network, turns) > 0 or not nx.is_directed_acyclic_graph(nx.DiGraph(turns))


def _u_turns(network: Network, turns: Iterable[TurnId]) -> int:
    links = network.links
    return sum(links[before].start == links[after].end for before, after in turns)
