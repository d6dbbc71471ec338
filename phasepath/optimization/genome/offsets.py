"""Offsets, each measured from the green wave for the heaviest stream to a neighbouring signal.

A change of the cycle or of one offset therefore keeps the green waves elsewhere.
"""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import networkx as nx

from phasepath.capacity import SATURATION_HEADWAY_S
from phasepath.errors import InputError, unknown
from phasepath.optimization.demand import MeasuredDemand, Stream
from phasepath.optimization.genome.ranges import Ranges
from phasepath.signals.layout import Movement
from phasepath.signals.phases import right_of_way


@dataclass(frozen=True)
class OffsetRelation:
    """The ideal offset between a signal and its parent in the tree of signals.

    The signal's green at `place` should start `lag_s` after the parent's green at `parent_place`.
    """

    signal: str
    place: int
    parent: str | None = None
    parent_place: int = 0
    lag_s: float = 0
    lag_per_cycle: float = 0
    """The extra lag for each second of the cycle, to clear the queue before the platoon comes."""
    is_ideal: bool = False
    """Whether the offset is fixed at exactly this relation (section 3.4.7)."""


def relations(
    ranges: Mapping[str, Ranges], demand: MeasuredDemand, corridors: Sequence[Sequence[str]]
) -> list[OffsetRelation]:
    """Each signal's relation, parents first, along the spanning tree of the heaviest streams."""
    graph: nx.Graph[str] = nx.Graph()
    graph.add_nodes_from(ranges)
    heaviest = {stream.signals: stream for stream in reversed(demand.streams)}
    for stream in reversed(demand.streams):
        if set(stream.signals) <= ranges.keys() and len(set(stream.signals)) == 2:
            graph.add_edge(*stream.signals, weight=stream.flow, stream=stream, ideal=False)
    for pair in _pairs(corridors, ranges):
        if pair in heaviest:
            graph.add_edge(*pair, weight=1e9, stream=heaviest[pair], ideal=True)
    tree, found = nx.maximum_spanning_tree(graph), dict[str, OffsetRelation]()
    for root in ranges:
        if root not in found:
            found[root] = OffsetRelation(root, ranges[root].optional.index(False))
            for parent, signal in nx.bfs_edges(tree, root, sort_neighbors=sorted):
                edge = tree.edges[parent, signal]
                found[signal] = _relation(signal, edge["stream"], edge["ideal"], ranges, demand)
    return list(found.values())


def check_corridors(demand: MeasuredDemand, corridors: Sequence[Sequence[str]]) -> None:
    driven = {stream.signals for stream in demand.streams}
    for start, end in (pair for road in corridors for pair in itertools.pairwise(road)):
        if (start, end) not in driven:
            raise InputError(
                f'constraints.corridors: nobody drives from "{start}" straight to "{end}".'
            )


def _pairs(
    corridors: Sequence[Sequence[str]], known: Mapping[str, Ranges]
) -> list[tuple[str, str]]:
    for signal in itertools.chain.from_iterable(corridors):
        if signal not in known:
            raise InputError(f"constraints.corridors: {unknown('signal to time', signal, known)}")
    pairs = list(dict.fromkeys(pair for road in corridors for pair in itertools.pairwise(road)))
    if pairs and not nx.is_forest(nx.MultiGraph(pairs)):
        raise InputError(
            "constraints.corridors: they form a loop, or run both ways, so not all of their "
            "offsets can be ideal."
        )
    return pairs


def _relation(
    signal: str,
    stream: Stream,
    is_ideal: bool,
    ranges: Mapping[str, Ranges],
    demand: MeasuredDemand,
) -> OffsetRelation:
    (start, end), (leaving, coming) = stream.signals, stream.movements
    places = _place(ranges[start], leaving), _place(ranges[end], coming)
    # Those who turn in from side streets queue ahead of the platoon, and need a head start.
    joining = demand.turn_flow[coming.from_link, coming.to_link] - stream.flow
    early = SATURATION_HEADWAY_S * max(joining, 0) / len(coming.lanes)
    if signal == end:
        return OffsetRelation(end, places[1], start, places[0], stream.travel_s, -early, is_ideal)
    return OffsetRelation(start, places[0], end, places[1], -stream.travel_s, early, is_ideal)


def _place(ranges: Ranges, movement: Movement) -> int:
    """The green that serves a movement best, among those that are never dropped."""
    own, states = ranges.own, ranges.layout.phases
    return max(
        (place for place, is_optional in enumerate(ranges.optional) if not is_optional),
        key=lambda place: (
            right_of_way(states[own.phases[place]][movement.head]),
            own.greens_s[place],
        ),
    )
