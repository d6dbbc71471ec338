"""The links of a region of the network."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from numbers import Real

import numpy as np

from phasepath.errors import InputError, unknown
from phasepath.networks.roads import Link, Network


def links_in(network: Network, region: Sequence[float | str]) -> tuple[str, ...]:
    """The links listed, or all that start at a junction in the box `[west, south, east, north]`."""
    roads = {link.id: link for link in _roads(network)}
    if all(isinstance(name, str) for name in region):
        for name in map(str, region):
            if name not in roads:
                raise InputError(f"region: {unknown('link', name, roads)}")
        chosen = tuple(name for name in roads if name in region)
    elif len(region) == 4 and all(isinstance(side, Real) for side in region):
        west, south, east, north = map(float, region)
        places = _junction_places(roads.values())
        inside = {j for j, (x, y) in places.items() if west <= x <= east and south <= y <= north}
        chosen = tuple(name for name, link in roads.items() if link.start in inside)
    else:
        raise InputError("region: give a box [west, south, east, north], or a list of link ids.")
    if not chosen:
        points = np.concatenate([link.shape for link in roads.values()])
        extent = ", ".join(f"{v:.0f}" for v in (*points.min(axis=0), *points.max(axis=0)))
        raise InputError(f"region: it holds no link. The network's box is [{extent}].")
    return chosen


def box_around(network: Network, signals: Iterable[str]) -> tuple[float, float, float, float]:
    """The smallest box that holds every junction of some signals."""
    places = _junction_places(_roads(network))
    junctions = {c.junction for signal in signals for c in network.signals[signal]}
    points = [places[junction] for junction in junctions if junction in places]
    if not points:
        raise InputError("region: the network has no signal to draw one around. Give a region.")
    xs, ys = zip(*points, strict=True)
    return min(xs), min(ys), max(xs), max(ys)


def _roads(network: Network) -> list[Link]:
    links = network.links.values()
    return [link for link in links if any(lane.carries_vehicles for lane in link.lanes)]


def _junction_places(roads: Iterable[Link]) -> dict[str, tuple[float, float]]:
    """The middle of the starts of each junction's links, as a run's `geometry.csv` gives it."""
    starts = defaultdict(list)
    for link in roads:
        starts[link.start].append([round(value, 1) for value in link.shape[0]])
    means = {junction: np.mean(points, axis=0) for junction, points in starts.items()}
    return {junction: (float(x), float(y)) for junction, (x, y) in means.items()}
