"""Up*/down* routing: turns that join all junctions by way of one, and have no cycle."""

from dataclasses import replace

import numpy as np

from phasepath.arrays import BoolArray, FloatArray
from phasepath.routing.deadlock.pairs import routes_to
from phasepath.routing.deadlock.streets import Streets

_ROUNDS = 12
_CONTESTED_S = 30.0


def backbone(streets: Streets, cost_s: FloatArray, root: int) -> list[int]:
    """Find turns that join all junctions through a root junction, without a cycle.

    They are the turns of routes to the root, the turns of routes from it, and the turns that leave
    a route to the root. The two kinds of route must share no link, which is easy on two-way
    streets. Elsewhere, a link that both use costs more in each round, until one of them avoids it
    or the rounds end.
    """
    graph = streets.graph
    order = np.argsort(graph.to_link, kind="stable")
    backwards = replace(
        graph,
        from_link=graph.to_link[order],
        to_link=graph.from_link[order],
        permitted=graph.permitted[order],
    )
    mirror = replace(streets, graph=backwards, start=streets.end, end=streets.start)
    price_s, is_outward = np.zeros(len(graph.links)), np.zeros(len(graph.links), dtype=bool)
    for _ in range(_ROUNDS):
        inward, is_inward = _tree(streets, cost_s, price_s * (1 + 3 * is_outward), root)
        price_s += _CONTESTED_S * (is_inward & is_outward)
        outward, is_outward = _tree(mirror, cost_s[order], price_s * (1 + 3 * is_inward), root)
        if not (is_inward & is_outward).any():
            break
        price_s += (_CONTESTED_S + price_s) * (is_inward & is_outward)
    across = is_inward[graph.from_link] & ~is_inward[graph.to_link]
    across &= graph.permitted & ~streets.u_turn
    return [*inward, *order[outward].tolist(), *np.flatnonzero(across).tolist()]


def _tree(
    streets: Streets, cost_s: FloatArray, price_s: FloatArray, root: int
) -> tuple[list[int], BoolArray]:
    """The turns of the cheapest route from each place to the root, and the links that they use."""
    graph = streets.graph
    origins = [streets.leaving[place] for place in streets.places if place != root]
    routes = routes_to(streets, cost_s + price_s[graph.from_link], origins, streets.entering[root])
    turns = list(dict.fromkeys(turn for route in routes for turn in route))
    is_used = np.zeros(len(graph.links), dtype=bool)
    is_used[[*graph.from_link[turns], *graph.to_link[turns], *streets.entering[root]]] = True
    return turns, is_used
