"""Routes that reproduce counts: the most likely flows on many plausible routes.

Among all flows that give the counts, these have the greatest entropy (Van Zuylen and Willumsen
1980), and are found by scaling the routes through each count in turn. Most trips begin and end at
the edge of the network. Where neighbouring counts differ, the rest enter or leave between them.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

import numpy as np

from phasepath.arrays import FloatArray, IntArray
from phasepath.networks.demand.count_places import Place
from phasepath.networks.demand.places import ClassNetwork, Route
from phasepath.networks.pockets import split_junctions

_MOST_DESTINATIONS = 300
_MOST_ORIGINS = 100  # For each destination.
_INNER_SHARE = 0.02  # Of the ends of trips, before the counts are heard.
_USUAL_TRIP_S = 600
_MOST_ROUNDS = 150
_TOLERANCE = 0.01  # In standard deviations of a count.


class CountRoutes:
    """The candidate routes for some counted places. All of `roads` can drive each of them."""

    def __init__(
        self,
        places: Sequence[Place],
        roads: Sequence[ClassNetwork],
        spread: float,
        rng: np.random.Generator,
    ) -> None:
        known, weights = set(places), dict[tuple[str, ...], float]()
        for route, weight in _candidates(places, roads[0], spread, rng):
            weights.setdefault(tuple(route), weight)
        self.routes: list[Route] = []
        through: dict[Place, list[int]] = defaultdict(list)
        priors = []
        for route, weight in weights.items():
            passed = known.intersection([*pairwise(route), *((link, "") for link in route)])
            if passed and all(
                _can_drive(route, view) for view in roads[1:] if view is not roads[0]
            ):
                for place in passed:
                    through[place].append(len(self.routes))
                self.routes.append(route)
                priors.append(weight)
        self._priors = np.array(priors)
        self.through: Mapping[Place, IntArray] = {p: np.array(own) for p, own in through.items()}
        """The numbers of the routes that pass each place. One that no route passes is left out."""

    def flows(self, counts: Mapping[Place, float]) -> FloatArray:
        """The vehicles on each route. Routes that pass none of these places get none."""
        flows = np.zeros(len(self.routes))
        rows = [(self.through[place], n) for place, n in counts.items() if place in self.through]
        for routes, _ in rows:
            flows[routes] = self._priors[routes]
        for routes, _ in (row for row in rows if not row[1]):
            flows[routes] = 0
        rows = [(routes, count) for routes, count in rows if count and flows[routes].any()]
        if rows:
            flows *= sum(count for _, count in rows) / sum(flows[own].sum() for own, _ in rows)
        for _ in range(_MOST_ROUNDS):
            worst = 0.0
            for routes, count in rows:
                own = flows[routes]
                total = max(own.sum(), 1e-12)
                flows[routes] = own * (count / total)
                worst = max(worst, abs(total - count) / count**0.5)
            if worst < _TOLERANCE:
                break
        return flows


def _candidates(
    places: Sequence[Place], roads: ClassNetwork, spread: float, rng: np.random.Generator
) -> Iterator[tuple[Route, float]]:
    """Quickest routes between a sample of links, and the shortest trip across each place."""
    graph, network = roads.graph, roads.network
    splits = split_junctions(network)
    links = [link for link in roads.onward if network.links[link].start not in splits]
    numbers = np.array([graph.link_index[link] for link in links])
    starts, ends = _weights(links, roads.entries), _weights(links, roads.exits)
    searches = roads.searches(spread, rng)
    for end, end_weight in _sample(ends, _MOST_DESTINATIONS, rng):
        tree = searches[rng.integers(len(searches))].to(links[end])
        chances = starts * np.exp(-tree.cost[numbers] / _USUAL_TRIP_S)
        for start, weight in _sample(chances, _MOST_ORIGINS, rng):
            yield tree.route(links[start]) or (), weight * end_weight
    before = {link.end: link.id for link in network.links.values() if link.end in splits}
    start_of, end_of = (dict(zip(links, own, strict=True)) for own in (starts, ends))
    for place in places:
        route = [link for link in place if link]
        while (link := before.get(network.links[route[0]].start)) and link not in route:
            route.insert(0, link)
        if _can_drive(route, roads):
            yield route, start_of.get(route[0], starts.min()) * end_of.get(route[-1], ends.min())


def _weights(links: Sequence[str], fringe: Sequence[str]) -> FloatArray:
    """The chance of each link to be one end of a trip."""
    outer = np.isin(links, fringe)
    shares = np.where(outer, 1 / max(outer.sum(), 1), _INNER_SHARE / max((~outer).sum(), 1))
    weights: FloatArray = shares / shares.sum()
    return weights


def _sample(weights: FloatArray, most: int, rng: np.random.Generator) -> list[tuple[int, float]]:
    """At most so many indices, each with a weight that also stands for those left out.

    This is priority sampling (Duffield, Lund and Thorup 2007).
    """
    priorities = weights / (1 - rng.random(len(weights)))
    order = np.argsort(-priorities)
    least = priorities[order[most]] if len(order) > most else 0.0
    return [(int(n), max(weights[n], least)) for n in sorted(order[:most]) if weights[n] > 0]


def _can_drive(route: Route, roads: ClassNetwork) -> bool:
    graph = roads.graph
    usable = all(link in roads.onward for link in route)
    return usable and all(graph.permitted[graph.turn_index[turn]] for turn in pairwise(route))
