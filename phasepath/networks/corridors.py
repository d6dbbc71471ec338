"""Finding a network's main corridor, and the links that run beside it the other way."""

import itertools
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from phasepath.arrays import FloatArray
from phasepath.networks.roads import Network

_STRAIGHT = 0.7  # The cosine of the largest bend between two links of one road.
_SAME_STREET = 0.3  # A street that keeps its name may bend further.
_NO_U_TURN = -0.5
_LONGEST_M = 5000
_BEYOND_M = 200  # How far a corridor goes on before its first signal and after its last.
_OVERHANG_M = 600  # How far a link of the way back may reach beyond an end of the road.
_BESIDE_M = 45  # The two sides of a divided road are closer than this.


class CorridorLink(NamedTuple):
    """What is needed of a link, whether it comes from a network or from a run's logs."""

    start: str
    end: str
    name: str
    length_m: float
    points: FloatArray


Links = Mapping[str, CorridorLink]


def car_links(network: Network) -> dict[str, CorridorLink]:
    """The links that cars may use, or all if there are none."""
    links = [link for link in network.links.values() if link.allows("passenger")]
    return {
        link.id: CorridorLink(link.start, link.end, link.name, link.length_m, np.array(link.shape))
        for link in links or network.links.values()
    }


def corridor_of(network: Network) -> list[str]:
    """Both directions of the road that has the most lanes at signals."""
    links = car_links(network)
    approaches = {c.from_link for group in network.signals.values() for c in group}
    lanes = {name: network.links[name].lanes_for(["passenger"]) or 1 for name in links}
    at_signals = {name: count for name, count in lanes.items() if name in approaches}
    there = main_road(links, at_signals or lanes)
    return [*there, *opposite(links, there)]


def main_road(links: Links, weights: Mapping[str, float], through: Sequence[str] = ()) -> list[str]:
    """The straight chain of links with the most weight. It has one of `through`, if given."""
    pieces = (
        piece
        for chain in _chains(links, weights, _STRAIGHT)
        for piece in _stretches(links, chain, weights)
        if not through or set(through).intersection(piece)
    )

    def worth(piece: list[str]) -> tuple[float, float]:
        return sum(weights.get(name, 0) for name in piece), _length_m(links, piece)

    return max(pieces, key=worth, default=[])


def opposite(links: Links, road: Sequence[str]) -> list[str]:
    """The longest chain that runs against a road, on it or across its median. It may be empty."""
    line, along_m = road_line(links, road)
    low, high, beside = line.min(axis=0) - _BESIDE_M, line.max(axis=0) + _BESIDE_M, {}
    for name, link in links.items():
        ends = link.points[[0, -1]]
        if name in road or (ends < low).any() or (ends > high).any():
            continue
        (from_m, to_m), apart_m = projected(ends, line, along_m)
        is_against = from_m - to_m >= _STRAIGHT * np.hypot(*np.ptp(ends, axis=0))
        if is_against and apart_m.max() < _BESIDE_M and from_m > 0 and to_m < along_m[-2]:
            beside[name] = link
    chains = _chains(beside, {name: link.length_m for name, link in beside.items()}, _NO_U_TURN)
    return max(chains, key=lambda chain: _length_m(links, chain), default=[])


def leading_chain(links: Links, names: Sequence[str]) -> list[str]:
    """The first of some links, as far as each follows on from the one before without a U-turn."""
    chain = list(names[:1])
    for before, after in itertools.pairwise(links[name] for name in names):
        if before.end != after.start or _cosine(before, after) < _NO_U_TURN:
            break
        chain.append(names[len(chain)])
    return chain


def laid_out(links: Links, road: Sequence[str]) -> FloatArray:
    """Where each link starts and ends along a road, in metres, with the junctions between them."""
    shapes = [links[name].points for name in road]
    gaps_m = [0, *(np.hypot(*(b[0] - a[-1])) for a, b in itertools.pairwise(shapes))]
    lengths_m = np.array([links[name].length_m for name in road])
    ends_m = np.cumsum(lengths_m + gaps_m)
    return np.column_stack([ends_m - lengths_m, ends_m])


def road_line(links: Links, road: Sequence[str]) -> tuple[FloatArray, FloatArray]:
    """The points of a road, and how far along it each one is. It goes straight on at both ends."""
    shapes, along_m = [links[name].points for name in road], []
    for shape, (start_m, end_m) in zip(shapes, laid_out(links, road), strict=True):
        drawn_m = np.cumsum([0, *np.hypot(*np.diff(shape, axis=0).T)])
        along_m.append(start_m + (end_m - start_m) * drawn_m / (drawn_m[-1] or 1))
    before, after = shapes[0][0] - shapes[0][-1], shapes[-1][-1] - shapes[-1][0]
    first = shapes[0][0] + _OVERHANG_M * before / (np.hypot(*before) or 1)
    last = shapes[-1][-1] + _OVERHANG_M * after / (np.hypot(*after) or 1)
    ends_m = -_OVERHANG_M, along_m[-1][-1] + _OVERHANG_M
    return np.vstack([first, *shapes, last]), np.hstack([ends_m[0], *along_m, ends_m[1]])


def projected(
    points: FloatArray, line: FloatArray, along_m: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """For each point, how far along a line its nearest place is, and how far away."""
    steps, offsets = np.diff(line, axis=0), points[:, None] - line[:-1]
    shares = ((offsets * steps).sum(axis=2) / (steps**2).sum(axis=1).clip(1e-9)).clip(0, 1)
    apart_m = np.linalg.norm(offsets - shares[..., None] * steps, axis=2)
    places_m = along_m[:-1] + shares * np.diff(along_m)
    nearest = np.arange(len(points)), apart_m.argmin(axis=1)
    return places_m[nearest], apart_m[nearest]


def _chains(links: Links, weights: Mapping[str, float], least_cosine: float) -> list[list[str]]:
    """Join each link to the one that best continues it. Every link is in exactly one chain."""
    starting, joins = defaultdict(list), []
    for name, link in links.items():
        starting[link.start].append(name)
    for name, link in links.items():
        for onward in starting[link.end]:
            cosine = _cosine(link, links[onward])
            is_same = bool(link.name) and link.name == links[onward].name
            if cosine > (min(_SAME_STREET, least_cosine) if is_same else least_cosine):
                weight = weights.get(name, 0) + weights.get(onward, 0)
                joins.append(((is_same, round(cosine, 1), weight, cosine), name, onward))
    following: dict[str, str] = {}
    followers: set[str] = set()
    for _, name, onward in sorted(joins, reverse=True):
        if name not in following and onward not in followers:
            following[name] = onward
            followers.add(onward)
    chains, seen = [], set[str]()
    for first in sorted(links, key=followers.__contains__):  # Only a ring starts at a follower.
        chain, here = [], first
        while here not in seen:
            chain.append(here)
            seen.add(here)
            here = following.get(here, first)
        if chain:
            chains.append(chain)
    return chains


def _stretches(links: Links, chain: list[str], weights: Mapping[str, float]) -> list[list[str]]:
    """From each link with weight, as much of a chain as fits a diagram, with a margin of road."""
    starts_m, ends_m = laid_out(links, chain).T
    marks_m = ends_m[[weights.get(name, 0) > 0 for name in chain]]
    found = []
    for first_m in marks_m:
        last_m = marks_m[marks_m <= first_m + _LONGEST_M].max()
        is_near = (ends_m > first_m - _BEYOND_M) & (starts_m < last_m + _BEYOND_M)
        found.append(list(itertools.compress(chain, is_near)))
    return found


def _cosine(before: CorridorLink, after: CorridorLink) -> float:
    into, out = before.points[-1] - before.points[-2], after.points[1] - after.points[0]
    return float(into @ out / (np.hypot(*into) * np.hypot(*out) or 1))


def _length_m(links: Links, names: Sequence[str]) -> float:
    return sum(links[name].length_m for name in names)
