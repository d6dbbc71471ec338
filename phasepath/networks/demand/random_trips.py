"""Trips between places drawn at random."""

from dataclasses import dataclass

import numpy as np

from phasepath.arrays import FloatArray
from phasepath.configs.demand import RandomTrips
from phasepath.errors import InputError
from phasepath.networks.demand.places import ClassNetwork, Route, groups
from phasepath.networks.pockets import BAY, POCKET
from phasepath.networks.turns import Destination


@dataclass(frozen=True)
class _Ends:
    """The places at one end of trips: their links, positions and weights."""

    links: list[list[int]]
    position: FloatArray
    weight: FloatArray


def random_routes(
    source: RandomTrips, roads: ClassNetwork, count: int, rng: np.random.Generator, where: str
) -> list[Route]:
    """Draw each destination, then an origin among those that are far enough and have a route."""
    origins, destinations = (_ends(source, roads, side) for side in (0, 1))
    origin_of = np.array([n for n, links in enumerate(origins.links) for _ in links], dtype=int)
    origin_links = np.array([link for links in origins.links for link in links], dtype=int)
    searches = roads.searches(source.route_spread, rng)
    routes: list[Route] = [()] * count
    weight, last_end = destinations.weight.copy(), None
    while waiting := [trip for trip, route in enumerate(routes) if not route]:
        if not weight.any():
            apart = f" and are {source.min_distance_m:g} m apart" if source.min_distance_m else ""
            raise InputError(
                f'{where}: no two {source.between} have a route for class "{roads.vehicle_class}"'
                f"{apart}."
            )
        drawn = rng.choice(len(weight), len(waiting), p=weight / weight.sum())
        keys = drawn * len(searches) + rng.integers(len(searches), size=len(waiting))
        for key, trips in groups(keys):
            end, search = divmod(key, len(searches))
            target = Destination(searches[search], destinations.links[end])
            # Random errors change the costs, but not which origins have a route.
            if end != last_end:
                reached = np.isfinite(target.cost[origin_links])
                distance = np.hypot(*(origins.position - destinations.position[end]).T)
                chance = origins.weight * (distance >= max(source.min_distance_m, 1))
                chance *= np.bincount(origin_of, reached, len(chance)) > 0
                chance[end], last_end = 0, end
            if not chance.any():
                weight[end] = 0
                continue
            starts = rng.choice(len(chance), len(trips), p=chance / chance.sum())
            for trip, start in zip(trips, starts, strict=True):
                routes[waiting[trip]] = target.route(origins.links[start]) or ()
    return routes


def _ends(source: RandomTrips, roads: ClassNetwork, side: int) -> _Ends:
    """Origins for side 0, destinations for side 1. A place has the same number in both."""
    network = roads.network
    if source.between == "junctions":
        found = {
            j: links for j, links in roads.at_junction.items() if not j.endswith((POCKET, BAY))
        }
        return _Ends(
            [links[side] for links in found.values()],
            np.array([network.junctions[junction].position for junction in found]),
            np.array([float(bool(links[side])) for links in found.values()]),
        )
    links = [network.links[link] for link in roads.onward]
    starts, ends = set(roads.entries), set(roads.exits)
    lanes = np.array([roads.lanes(link.id) for link in links])
    # Weighting by the square of the speed favours main roads that leave the map over dead ends.
    fringe = starts if side == 0 else ends
    outer = lanes * [link.speed_mps**2 if link.id in fringe else 0.0 for link in links]
    inner = lanes * [
        0.0 if link.id in starts or link.id in ends else link.length_m for link in links
    ]
    share = source.fringe_share if outer.any() and inner.any() else 0.5
    return _Ends(
        [[roads.graph.link_index[link.id]] for link in links],
        np.array(
            [network.junctions[link.start if side == 0 else link.end].position for link in links]
        ),
        share * outer / (outer.sum() or 1) + (1 - share) * inner / (inner.sum() or 1),
    )
