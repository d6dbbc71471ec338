"""Offsets, each measured from the green wave for the heaviest stream to a neighbouring signal.

A change of the cycle or of one offset therefore keeps the green waves elsewhere.
"""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import networkx as nx

from phasepath.errors import InputError, unknown
from phasepath.optimization.demand import MeasuredDemand, Stream
from phasepath.optimization.genome.ranges import Ranges
from phasepath.optimization.genome.ring_ranges import RingRanges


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
    ranges: Mapping[str, Ranges | RingRanges],
    demand: MeasuredDemand,
    corridors: Sequence[Sequence[str]],
) -> list[OffsetRelation]:
    """Each signal's relation, parents first, along the spanning tree of the heaviest streams."""
    graph: nx.Graph[str] = nx.Graph()
    graph.add_nodes_from(ranges)
    named = {signal: name for name, own in ranges.items() for signal in own.signals}
    streams = [s for s in reversed(demand.streams) if set(s.signals) <= named.keys()]
    for stream in streams:
        if len(ends := [*dict.fromkeys(named[signal] for signal in stream.signals)]) == 2:
            graph.add_edge(*ends, weight=stream.flow, stream=stream, ideal=False)
    heaviest = {stream.signals: stream for stream in streams}
    for start, end in _pairs(corridors, named):
        if (start, end) in heaviest and named[start] != named[end]:
            stream = heaviest[start, end]
            graph.add_edge(named[start], named[end], weight=1e9, stream=stream, ideal=True)
    tree, found = nx.maximum_spanning_tree(graph), dict[str, OffsetRelation]()
    for root in ranges:
        if root not in found:
            found[root] = OffsetRelation(root, ranges[root].first_place)
            for parent, signal in nx.bfs_edges(tree, root, sort_neighbors=sorted):
                edge = tree.edges[parent, signal]
                found[signal] = _relation(signal, parent, edge["stream"], ranges, demand)
                found[signal] = replace(found[signal], is_ideal=edge["ideal"])
    return list(found.values())


def check_corridors(demand: MeasuredDemand, corridors: Sequence[Sequence[str]]) -> None:
    driven = {stream.signals for stream in demand.streams}
    for start, end in (pair for road in corridors for pair in itertools.pairwise(road)):
        if (start, end) not in driven:
            raise InputError(
                f'constraints.corridors: nobody drives from "{start}" straight to "{end}".'
            )


def _pairs(corridors: Sequence[Sequence[str]], known: Mapping[str, str]) -> list[tuple[str, str]]:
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
    parent: str,
    stream: Stream,
    ranges: Mapping[str, Ranges | RingRanges],
    demand: MeasuredDemand,
) -> OffsetRelation:
    (start, end), (leaving, coming) = stream.signals, stream.movements
    is_downstream = end in ranges[signal].signals
    first, second = (ranges[n] for n in ((parent, signal) if is_downstream else (signal, parent)))
    places = first.place(start, leaving), second.place(end, coming)
    # Those who turn in from side streets queue ahead of the platoon, and need a head start.
    joining = demand.turn_flow[coming.from_link, coming.to_link] - stream.flow
    early = max(joining, 0) / len(coming.lanes) / second.limits.saturation_flow
    if is_downstream:
        return OffsetRelation(signal, places[1], parent, places[0], stream.travel_s, -early)
    return OffsetRelation(signal, places[0], parent, places[1], -stream.travel_s, early)
