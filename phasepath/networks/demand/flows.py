"""Vehicles that enter on a link and turn at random until they leave the network."""

from bisect import bisect
from collections.abc import Mapping, Sequence
from itertools import accumulate

import numpy as np

from phasepath.configs.demand import Flows, Turns
from phasepath.errors import InputError, unknown
from phasepath.networks.demand.places import ClassNetwork, Route

_DIRECTIONS = {"l": "left", "L": "left", "s": "straight", "r": "right", "R": "right"}
_LAPS = 100  # A route longer than this multiple of the number of links is taken to never end.


def entry_links(source: Flows, roads: Sequence[ClassNetwork], where: str) -> list[str]:
    """The links that a source names, or else the entries that all its vehicles may use."""
    for seen in roads:
        for link in source.links:
            _check_link(link, seen, f"{where}.links")
    links = list(source.links) or [
        link for link in roads[0].entries if all(link in seen.onward for seen in roads)
    ]
    if not links:
        raise InputError(f"{where}: no road enters this network from outside. Give `links`.")
    return links


def flow_routes(
    turns: Turns, roads: ClassNetwork, starts: Sequence[str], rng: np.random.Generator, where: str
) -> list[Route]:
    """A route from each of the links `starts`."""
    weights = {link: _usual(turns, following) for link, following in roads.onward.items()}
    for link, given in turns.at.items():
        _check_link(link, roads, f"{where}: turns.at")
        last = _before_choice(link, roads)
        weights[last] = _named(given, roads.onward[last], f'{where}: turns.at."{link}"')
    choices = {link: (list(w), list(accumulate(w.values()))) for link, w in weights.items() if w}
    routes: list[Route] = []
    for start in starts:
        route = [start]
        while route[-1] in choices:
            following, totals = choices[route[-1]]
            route.append(following[bisect(totals, rng.random() * totals[-1])])
            if len(route) > _LAPS * len(weights):
                raise InputError(
                    f'{where}: with these turning shares a vehicle from "{start}" never leaves '
                    "the network. Change them, or use random trips or a matrix."
                )
        routes.append(route)
    return routes


def _check_link(link: str, roads: ClassNetwork, where: str) -> None:
    if link not in roads.network.links:
        raise InputError(f"{where}: {unknown('link', link, roads.network.links)}")
    if link not in roads.onward:
        raise InputError(f'{where}: link "{link}" is closed to class "{roads.vehicle_class}".')


def _before_choice(link: str, roads: ClassNetwork) -> str:
    """The first link from this one on that has more than one way out, such as its pocket."""
    passed = {link}
    while len(following := roads.onward[link].keys() - passed) == len(roads.onward[link]) == 1:
        passed.add(link := following.pop())
    return link


def _by_direction(shares: Mapping[str, float], following: Mapping[str, str]) -> dict[str, float]:
    sides = [_DIRECTIONS.get(letter, "straight") for letter in following.values()]
    pairs = zip(following, sides, strict=True)
    return {link: shares.get(side, 0) / sides.count(side) for link, side in pairs}


def _usual(turns: Turns, following: Mapping[str, str]) -> dict[str, float]:
    """The weight of each next link, from the shares of left and right turns.

    Drivers who cannot make their turn go straight on. If an approach has no through movement, its
    traffic is divided among the turns.
    """
    shares = {"left": turns.left, "right": turns.right}
    turning = sum(_by_direction(shares, following).values())
    weights = _by_direction(shares | {"straight": max(1 - turning, 0)}, following)
    return weights if any(weights.values()) else dict.fromkeys(following, 1.0)


def _named(
    given: Mapping[str, float], following: Mapping[str, str], where: str
) -> dict[str, float]:
    ways = {*following, *(_DIRECTIONS.get(letter, "straight") for letter in following.values())}
    for way, weight in given.items():
        if weight and way not in ways:
            raise InputError(f"{where}: {unknown('way out', way, ways)}")
    return {link: w + given.get(link, 0) for link, w in _by_direction(given, following).items()}
