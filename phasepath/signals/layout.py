"""What a signal controls: its phases, movements, lanes and crossings."""

import itertools
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from phasepath.arrays import IntArray
from phasepath.networks.roads import Connection, Crossing, Lane, Network
from phasepath.signals.phase_changes import Clearance, change, clearances
from phasepath.signals.phases import Cycle, cycle_of, green_phases, right_of_way
from phasepath.signals.programs import Program


@dataclass(frozen=True)
class Movement:
    """The connections from one link to another that always get green together."""

    from_link: str
    to_link: str
    connections: tuple[Connection, ...]

    @property
    def head(self) -> int:
        """A place in the state string that shows this movement's light."""
        return self.connections[0].head

    @property
    def direction(self) -> str:
        """SUMO's letter: s straight, l or L left, r or R right, t or T a U-turn."""
        return self.connections[0].direction

    @cached_property
    def lanes(self) -> tuple[Lane, ...]:
        """The lanes at whose stop line it starts."""
        return tuple(dict.fromkeys(connection.from_lane for connection in self.connections))


@dataclass(frozen=True)
class Layout:
    """A signal with at least two phases, which a controller can therefore run."""

    id: str
    program: Program
    cycle: Cycle
    phases: tuple[str, ...]
    movements: tuple[Movement, ...]
    """Those that some phases serve better than others."""
    crossings: tuple[Crossing, ...]
    """One for each head of a crossing."""
    two_stage: tuple[Connection, ...]
    """The turns that can be held at a second stop line, inside the junction."""
    foes: Mapping[int, frozenset[int]]
    """The heads whose paths cross or merge with each head's."""
    clearance: Mapping[int, Clearance]

    @cached_property
    def changes(self) -> tuple[tuple[tuple[str, ...], ...], ...]:
        """From each phase to each other, the state in each second between them."""
        return tuple(
            tuple(change(old, new, self.clearance) for new in self.phases) for old in self.phases
        )

    @cached_property
    def change_s(self) -> IntArray:
        """Phases × phases: the seconds from the end of one green to the start of the other."""
        return np.array([[len(states) for states in row] for row in self.changes])

    @cached_property
    def lanes(self) -> tuple[Lane, ...]:
        return tuple(dict.fromkeys(lane for m in self.movements for lane in m.lanes))

    @cached_property
    def approaches(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(movement.from_link for movement in self.movements))

    @cached_property
    def stream_heads(self) -> tuple[int, ...]:
        """The head of each movement, then of each crossing, then of each second stop line."""
        return (
            *(movement.head for movement in self.movements),
            *(crossing.heads[0] for crossing in self.crossings),
            *(turn.second_head for turn in self.two_stage),
        )

    def rights(self, heads: Sequence[int]) -> IntArray:
        """Phases × heads: 3 priority, 2 giving way, 1 after a stop, 0 red."""
        table = [[right_of_way(state[head]) for head in heads] for state in self.phases]
        return np.array(table, dtype=np.int64).reshape(len(self.phases), len(heads))

    def serves(self, heads: Sequence[int]) -> IntArray:
        """Phases × heads, 1 where served. Going after a stop counts if nothing better comes."""
        rights = self.rights(heads)
        return np.array(rights >= rights.max(axis=0).clip(1, 2), dtype=np.int64)


def layouts(network: Network, programs: Mapping[str, Program]) -> dict[str, Layout]:
    """The layout of each signal but rail signals, level crossings and those with one phase."""
    crossings: dict[str, list[Crossing]] = defaultdict(list)
    for crossing in network.crossings:
        crossings[crossing.signal] += [replace(crossing, heads=(h,)) for h in crossing.heads]
    found = {}
    for signal, program in programs.items():
        connections = [c for c in network.signals.get(signal, ()) if c.head >= 0]
        kinds = {network.junctions[connection.junction].kind for connection in connections}
        if not connections or not program.steps or kinds & {"rail_signal", "rail_crossing"}:
            continue
        foes = _foes(network, connections, crossings[signal])
        cycle = cycle_of(program, foes)
        phases = green_phases(cycle)
        if len(phases) < 2:
            continue
        driven = {connection.head for connection in connections}
        on_foot = {c.heads[0]: c.length_m for c in crossings[signal] if c.heads[0] not in driven}
        found[signal] = Layout(
            id=signal,
            program=program,
            cycle=cycle,
            phases=phases,
            movements=_movements(connections, phases),
            crossings=tuple(c for c in crossings[signal] if _varies(phases, c.heads[0])),
            two_stage=tuple(
                c for c in connections if c.second_head >= 0 and _varies(phases, c.second_head)
            ),
            foes=foes,
            clearance=clearances(cycle, phases, foes, on_foot),
        )
    return found


def _varies(phases: Sequence[str], head: int) -> bool:
    return len({right_of_way(state[head]) for state in phases}) > 1


def _movements(connections: Sequence[Connection], phases: Sequence[str]) -> tuple[Movement, ...]:
    groups = defaultdict(list)
    for c in sorted(connections, key=lambda connection: connection.head):
        if _varies(phases, c.head) and c.carries_vehicles:
            groups[c.from_link, c.to_link, tuple(state[c.head] for state in phases)].append(c)
    return tuple(Movement(start, end, tuple(group)) for (start, end, _), group in groups.items())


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
