"""What the roads say about pairs of a signal's heads: conflicts, oncoming streams and series."""

import heapq
import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from phasepath.networks.roads import Connection, Crossing, Link, Network

_SERIES_M = 150.0  # Stop lines that are further apart than this are not in series.
_ONCOMING_DEGREES = 120


@dataclass(frozen=True)
class HeadGeometry:
    """How the paths of a signal's heads lie to each other. A head is a place in its states."""

    foes: Mapping[int, frozenset[int]]
    """For each head, the heads whose paths cross or merge with its own."""
    oncoming: Mapping[int, frozenset[int]]
    """For each head of a turn, the heads of the oncoming through traffic that it crosses."""
    series_m: Mapping[tuple[int, int], float]
    """For each two heads that a vehicle passes in turn, the distance between their stop lines."""
    approaches: Mapping[int, frozenset[str]]
    """For each vehicle head, the links at whose ends it stands."""
    crossing_m: Mapping[int, float]
    """For each head that only pedestrians obey, the length of its crossing."""


def head_geometry(
    network: Network, connections: Sequence[Connection], crossings: Sequence[Crossing]
) -> HeadGeometry:
    """The geometry of one signal, from its connections and a crossing for each pedestrian head."""
    foes = _foes(network, connections, crossings)
    approaches: dict[int, set[str]] = {}
    for connection in connections:
        approaches.setdefault(connection.head, set()).add(connection.from_link)
    return HeadGeometry(
        foes=foes,
        oncoming=_oncoming(network, connections),
        series_m=_series_m(network, connections),
        approaches={head: frozenset(links) for head, links in approaches.items()},
        crossing_m={c.heads[0]: c.length_m for c in crossings if c.heads[0] not in approaches},
    )


def _foes(
    network: Network, connections: Sequence[Connection], crossings: Sequence[Crossing]
) -> dict[int, frozenset[int]]:
    paths = [(c.head, c.junction, c.index) for c in connections]
    paths += [(c.heads[0], c.junction, c.index) for c in crossings]
    foes: dict[int, set[int]] = {head: set() for head, _, _ in paths}
    for (head, junction, index), (other, at, other_index) in itertools.permutations(paths, 2):
        if junction == at and network.junctions[at].are_foes(index, other_index):
            foes[head].add(other)
            foes[other].add(head)
    for connection in connections:
        if connection.second_head >= 0:
            foes.setdefault(connection.second_head, foes[connection.head])
    return {head: frozenset(others - {head}) for head, others in foes.items()}


def _oncoming(network: Network, connections: Sequence[Connection]) -> dict[int, frozenset[int]]:
    heading = {c.from_link: _heading_degrees(network.links[c.from_link]) for c in connections}
    found: dict[int, set[int]] = {}
    for turn, through in itertools.permutations(connections, 2):
        if turn.direction == "s" or through.direction != "s" or turn.junction != through.junction:
            continue
        angle = abs((heading[turn.from_link] - heading[through.from_link] + 180) % 360 - 180)
        junction = network.junctions[turn.junction]
        if angle > _ONCOMING_DEGREES and junction.are_foes(turn.index, through.index):
            found.setdefault(turn.head, set()).add(through.head)
    return {head: frozenset(heads - {head}) for head, heads in found.items()}


def _heading_degrees(link: Link) -> float:
    """The direction in which a link arrives at its junction."""
    (x, y), (end_x, end_y) = link.shape[-2:]
    return math.degrees(math.atan2(end_y - y, end_x - x))


def _series_m(network: Network, connections: Sequence[Connection]) -> dict[tuple[int, int], float]:
    found: dict[tuple[int, int], float] = {}
    for first in connections:
        if not first.carries_vehicles:
            continue
        for head, distance_m in _next_stop_lines(network, first).items():
            if head != first.head:
                pair = first.head, head
                found[pair] = min(found.get(pair, math.inf), distance_m)
    return found


def _next_stop_lines(network: Network, first: Connection) -> dict[int, float]:
    """The heads of the same signal that come next after a connection, with their distances."""
    found: dict[int, float] = {}
    if first.second_head >= 0:
        found[first.second_head] = first.via[0].length_m
    frontier, seen = [(first.length_m, first.to_link)], set()
    while frontier:
        start_m, link = heapq.heappop(frontier)
        end_m = start_m + network.links[link].length_m
        if link in seen or end_m > _SERIES_M:
            continue
        seen.add(link)
        for onward in network.outgoing[link]:
            if onward.signal == first.signal and onward.head >= 0:
                found.setdefault(onward.head, end_m)
            elif onward.signal is None and onward.leads_on:
                heapq.heappush(frontier, (end_m + onward.length_m, onward.to_link))
    return found
