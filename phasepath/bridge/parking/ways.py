"""The routes to the garages at free-flow speed, as a driver without guidance knows them."""

from collections.abc import Sequence, Set

import numpy as np

from phasepath.bridge.parking.garages import Garage
from phasepath.networks.roads import Network
from phasepath.networks.turns import Destination, ShortestPaths, turn_graph

# Drivers keep to their own route while it takes at most this multiple of the quickest time.
_DETOUR = 1.1


class GarageRoutes:
    """The quickest free-flow routes from every link to every garage, for one vehicle class."""

    def __init__(self, network: Network, garages: Sequence[Garage], vehicle_class: str) -> None:
        self._graph = graph = turn_graph(network, vehicle_class)
        paths, self._garages = ShortestPaths(graph), garages
        entrances = ([graph.link_index[link] for link in own.entrances] for own in garages)
        self._to = [Destination(paths, [n for n in own if graph.usable[n]]) for own in entrances]
        self._reachable: dict[str, frozenset[int]] = {}

    def reachable(self, link: str) -> frozenset[int]:
        """The garages to which there is a way from a link."""
        if link not in self._reachable:
            times_s = [self.time_s(link, garage) for garage in range(len(self._to))]
            self._reachable[link] = frozenset(np.flatnonzero(np.isfinite(times_s)).tolist())
        return self._reachable[link]

    def time_s(self, link: str, garage: int) -> float:
        """The driving time from the start of a link to a garage."""
        return float(self._to[garage].cost.item(self._graph.link_index[link]))

    def route(self, link: str, garage: int) -> Sequence[str]:
        """The quickest route from a link to a garage, which must be reachable."""
        return self._to[garage].route([self._graph.link_index[link]]) or ()

    def diverted(self, route: Sequence[str], garage: int) -> Sequence[str]:
        """A route to a garage that follows the given route for as long as the detour is small."""
        entrances = self._garages[garage].entrances
        if route[-1] in entrances:
            return route
        graph, driven_s, last = self._graph, 0.0, 0
        longest_s = _DETOUR * self.time_s(route[0], garage)
        for index, link in enumerate(route):
            if link in entrances:
                return route[: index + 1]
            if driven_s + self.time_s(link, garage) <= longest_s:
                last = index
            driven_s += graph.link_s.item(graph.link_index[link])
        return (*route[:last], *self.route(route[last], garage))

    def last_turn_off(self, route: Sequence[str], start: int, ruled_out: Set[int]) -> int:
        """The last link of a route from which every other garage is still in reach."""
        others, index = self.reachable(route[start]) - ruled_out, len(route) - 1
        while not others <= self.reachable(route[index]):
            index -= 1
        return index
