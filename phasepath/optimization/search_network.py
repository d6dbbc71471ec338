"""What a search needs to know of the roads: the blocks between signals, and the loops they form."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache, partial

import networkx as nx
import numpy as np

from phasepath.arrays import FloatArray
from phasepath.bridge.setup import Setup
from phasepath.networks.approaches import main_road
from phasepath.networks.roads import Link
from phasepath.networks.streets.ring_schema import DualRingConfig
from phasepath.networks.turns import ShortestPaths, turn_graph
from phasepath.optimization.trials import MonitoredBlock
from phasepath.signals.own_plans import plan_under
from phasepath.signals.plans import Plan
from phasepath.signals.programs import Program, read_programs
from phasepath.signals.ring_signals import RingSignal, ring_signals

_LONGEST_BLOCK_M = 1000
_SHORTEST_BLOCK_M = 30  # Anything shorter is full whenever a few cars pass.
_SIGNALS_IN_A_LOOP = range(3, 5)


@dataclass(frozen=True)
class SignalBlock:
    """The road from one signal to the next."""

    monitored: MonitoredBlock
    downstream: str
    lane_m: float
    """The length of its lanes together, without turn pockets."""


class SearchNetwork:
    """The network as a timing search needs it: its signals, and the blocks between them."""

    def __init__(self, setup: Setup) -> None:
        self.setup, self.network, self.layouts = setup, setup.network, setup.layouts
        self.begin_s = int(setup.scenario.begin_s)
        self.graph = cache(partial(turn_graph, setup.network))
        """Returns the turn graph of a vehicle class."""
        self.blocks = tuple(self._blocks())
        self.monitored_blocks = tuple(block.monitored for block in self.blocks)
        self.shortest_m = lru_cache(maxsize=8)(self._shortest_m)
        self._tree = lru_cache(maxsize=1000)(lambda end: self._by_length.to(end))

    @cached_property
    def rings(self) -> dict[str, RingSignal]:
        """The signals that dual rings run."""
        scenario = self.setup.scenario
        return ring_signals(read_programs((scenario.net, *scenario.additional), scenario.begin_s))

    def ring_programs(self, timings: Mapping[str, DualRingConfig]) -> dict[str, Program]:
        """The programs that give some of those signals another timing."""
        return {name: self.rings[name].retimed(timing) for name, timing in timings.items()}

    def fixed_plans(self, timings: Mapping[str, DualRingConfig]) -> dict[str, Plan]:
        """Those timings as fixed plans over each signal's phases, in which no green ends early."""
        programs = self.ring_programs({n: t for n, t in timings.items() if n in self.layouts})
        return {name: plan_under(self.layouts[name], own) for name, own in programs.items()}

    @cached_property
    def loops(self) -> FloatArray:
        """Blocks × loops: 1/n where the block is one of a loop's n blocks, and otherwise 0.

        A loop joins three or four signals. IDSTOP calls these loops immediate.
        """
        graph: nx.DiGraph[str] = nx.DiGraph()
        for index, block in enumerate(self.blocks):
            graph.add_edge(block.monitored.signal, block.downstream, block=index)
        cycles = nx.simple_cycles(graph, _SIGNALS_IN_A_LOOP[-1])
        rings = [ring for ring in cycles if len(ring) in _SIGNALS_IN_A_LOOP]
        loops = np.zeros((len(self.blocks), len(rings)))
        for column, ring in enumerate(rings):
            for edge in zip(ring, ring[1:] + ring[:1], strict=True):
                loops[graph.edges[edge]["block"], column] = 1 / len(ring)
        return loops

    @cached_property
    def _by_length(self) -> ShortestPaths:
        graph = self.graph("ignoring")
        return ShortestPaths(graph, graph.length_m[graph.from_link])

    def _shortest_m(self, pairs: tuple[tuple[str, str], ...]) -> FloatArray:
        """The shortest way between each origin and destination, or 0 where there is none."""
        graph = self.graph("ignoring")
        index, lengths_m = graph.link_index, np.zeros(len(pairs))
        for n, (origin, end) in sorted(enumerate(pairs), key=lambda entry: entry[1][1]):
            if origin in index and end in index:
                lengths_m[n] = self._tree(end).cost[index[origin]] + graph.length_m[index[end]]
        return np.nan_to_num(lengths_m, posinf=0)

    def _blocks(self) -> Iterator[SignalBlock]:
        network, layouts = self.network, self.layouts.values()
        barriers = {c for layout in layouts for m in layout.movements for c in m.connections}
        for layout in layouts:
            for approach in layout.approaches:
                road = main_road(network, approach, _LONGEST_BLOCK_M, barriers)
                links = [network.links[link] for link in road]
                feeding = [c for c in network.incoming[road[-1]] if c in barriers]
                if feeding and sum(link.length_m for link in links) >= _SHORTEST_BLOCK_M:
                    main = min(feeding, key=lambda connection: connection.direction != "s")
                    lane_m = sum(x.length_m * min(_lanes(x), _lanes(links[-1])) for x in links)
                    yield SignalBlock(
                        MonitoredBlock(road, str(main.signal), main.head), layout.id, lane_m
                    )


def _lanes(link: Link) -> int:
    return max(sum("passenger" in lane.allows for lane in link.lanes), 1)
