"""Where a guided vehicle is on the turn graph, and whether it is worth routing there."""

import numpy as np

from phasepath import Vehicle
from phasepath.arrays import FloatArray, IntArray
from phasepath.bridge.routes.traversals import Positions
from phasepath.networks.turns import TurnGraph

_SHORTEST_M = 0.1


def has_choice(vehicle: Vehicle, graph: TurnGraph) -> bool:
    """Whether the vehicle's link, or the next, has more than one way out. The next may be short."""
    links = (graph.link_index[link] for link in vehicle.route[:-1][:2])
    return any(graph.first_turn.item(link + 1) - graph.first_turn.item(link) > 1 for link in links)


def links_of(vehicle: Vehicle, turns: IntArray, graph: TurnGraph) -> list[str]:
    """The route that some turns make, from the vehicle's link on."""
    return [vehicle.link, *map(graph.links.__getitem__, graph.to_link[turns].tolist())]


def part_left(vehicle: Vehicle, graph: TurnGraph) -> float:
    """The distance to the end of `vehicle.link`, in lengths of that link. It can be above 1."""
    length_m = graph.length_m.item(graph.link_index[vehicle.link])
    return max(vehicle.distance_m, 0) / max(length_m, _SHORTEST_M)


def parts_left(seen: Positions, graph: TurnGraph) -> FloatArray:
    """`part_left` of each vehicle that is seen."""
    return seen.distance_m / np.maximum(graph.length_m[graph.from_link[seen.turn]], _SHORTEST_M)
