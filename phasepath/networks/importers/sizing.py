"""How much traffic an imported network can carry."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from phasepath.configs.demand import Matrix, RandomTrips
from phasepath.networks.demand.matrix import matrix_routes
from phasepath.networks.demand.matrix_file import read_cells
from phasepath.networks.demand.places import ClassNetwork, Route
from phasepath.networks.demand.random_trips import random_routes
from phasepath.networks.roads import Network
from phasepath.networks.turns import turn_graph

_BUSIEST_LANE_VPH = 450  # About two thirds of what a lane passes with 40% of the green.
_MOST_VPH = 5000  # Keeps the first run short.
_SAMPLE = 2000


def carried_vph(network: Network, source: RandomTrips | Matrix, where: str) -> float:
    """The total rate of such trips at which the busiest lane is busy but not saturated."""
    roads = ClassNetwork(network, turn_graph(network), "passenger")
    rng = np.random.default_rng(0)
    routes: Sequence[Route]
    if isinstance(source, Matrix):
        cells = read_cells(source, network, where)
        weights = np.array([cell.amount for cell in cells])
        routes = matrix_routes(source, cells, roads, np.arange(len(cells)), rng)
    else:
        weights = np.ones(_SAMPLE)
        routes = random_routes(source, roads, _SAMPLE, rng, where)
    load: dict[str, float] = defaultdict(float)
    for route, weight in zip(routes, weights / weights.sum(), strict=True):
        for link, following in pairwise(route):
            # A lane for turns adds nothing to the others, so each turn loads its own lanes.
            lanes = {c.from_lane.id for c in network.outgoing[link] if c.to_link == following}
            for lane in lanes:
                load[lane] += weight / len(lanes)
    return min(_BUSIEST_LANE_VPH / max(load.values(), default=1), _MOST_VPH)
