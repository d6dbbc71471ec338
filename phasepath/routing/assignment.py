"""Static system-optimal assignment: Frank-Wolfe on the marginal costs of the BPR function."""

import itertools
from collections.abc import Mapping

import numpy as np
from scipy.optimize import minimize_scalar

from phasepath.arrays import FloatArray
from phasepath.networks.turns import ShortestPaths, TurnGraph
from phasepath.routing.route_plans import Route

_ALPHA, _BETA = 0.15, 4
_ITERATIONS = 30
_GAP = 1e-4


def system_optimum(
    graph: TurnGraph,
    trips: Mapping[tuple[str, str], float],
    free_s: FloatArray,
    capacity: FloatArray,
    others: FloatArray,
) -> dict[Route, float]:
    """Each path's share of the flow between its ends, so that the total time is least.

    The arrays are by turn. `others` is flow that keeps its route, and an infinite time forbids.
    """
    finite_s = np.nan_to_num(free_s, posinf=0)

    def total_s(flow: FloatArray) -> float:
        return float(flow @ (finite_s * (1 + _ALPHA * (flow / capacity) ** _BETA)))

    shares, flow = _all_or_nothing(graph, trips, free_s, others)
    for _ in range(_ITERATIONS):
        rise = 1 + _ALPHA * (_BETA + 1) * (flow / capacity) ** _BETA
        paths, target = _all_or_nothing(graph, trips, free_s * rise, others)
        if (finite_s * rise) @ (flow - target) <= _GAP * total_s(flow):
            break
        line = minimize_scalar(
            lambda x, a=flow, b=target: total_s(a + x * (b - a)), bounds=(0, 1), method="bounded"
        )
        step = float(line.x)
        flow = flow + step * (target - flow)
        shares = {p: (1 - step) * shares.get(p, 0) + step * paths.get(p, 0) for p in shares | paths}
    return shares


def _all_or_nothing(
    graph: TurnGraph, trips: Mapping[tuple[str, str], float], cost: FloatArray, others: FloatArray
) -> tuple[dict[Route, float], FloatArray]:
    """Every trip on its cheapest path: those paths, and the flow on each turn."""
    paths, flow, found = ShortestPaths(graph, cost), others.copy(), {}
    for end, pairs in itertools.groupby(sorted(trips, key=lambda p: p[::-1]), lambda p: p[1]):
        tree = paths.to(end)
        for pair in pairs:
            if route := tree.route(pair[0]):
                flow[graph.turns_along(route)] += trips[pair]
                found[tuple(route)] = 1.0
    return found, flow
