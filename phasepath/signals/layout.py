"""What a signal controls: its phases, movements, lanes and crossings."""

import itertools
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from phasepath.arrays import IntArray
from phasepath.configs.safety import PhaseSafetyConfig, SafetyConfig
from phasepath.networks.roads import Connection, Crossing, Lane, Network
from phasepath.signals.geometry import HeadGeometry, head_geometry
from phasepath.signals.groups import ROUNDING_S, GroupRules, group_rules
from phasepath.signals.phase_changes import Change, change
from phasepath.signals.phases import Cycle, cycle_of, green_phases, right_of_way
from phasepath.signals.programs import Program
from phasepath.signals.sequence import own_recalls, routes_in_order


@dataclass(frozen=True)
class Movement:
    """The connections from one link to another that always get green together."""

    from_link: str
    """The id of the link that ends at the stop line."""
    to_link: str
    """The id of the link on which it leaves the junction."""
    connections: tuple[Connection, ...]
    """Its ways from lane to lane."""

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
    geometry: HeadGeometry
    rules: GroupRules
    safety: SafetyConfig
    """The user's limits, with those of this signal on top."""
    phase_limits: tuple[PhaseSafetyConfig, ...]
    _changes: dict[tuple[str, str, int], Change] = field(default_factory=dict, compare=False)

    def change(self, old: str, new: str, phase: int) -> Change:
        """The change between two states, with the yellow and all-red of the phase that ends."""
        if (old, new, phase) not in self._changes:
            limits = self.phase_limits[phase]
            made = change(old, new, self.rules, limits.yellow_s, limits.all_red_s)
            self._changes[old, new, phase] = made
        return self._changes[old, new, phase]

    @cached_property
    def for_holds(self) -> "Layout":
        """This layout for changes under a hold, which would draw out its program's yellow traps."""
        rules = replace(self.rules, always_stopped=self.geometry.oncoming)
        return replace(self, rules=rules, _changes={})

    @cached_property
    def changes(self) -> tuple[tuple[Change, ...], ...]:
        """The change from each phase to each other."""
        return tuple(
            tuple(self.change(old, new, phase) for new in self.phases)
            for phase, old in enumerate(self.phases)
        )

    @cached_property
    def change_s(self) -> IntArray:
        """Phases × phases: the seconds from the end of one green to the start of the other."""
        return np.array([[one.length_s for one in row] for row in self.changes])

    @cached_property
    def floor_s(self) -> tuple[int, ...]:
        """For each phase, the least time for which it is shown, whatever its heads have had."""
        least_s = self.safety.min_green_s
        return tuple(max(least_s, limits.min_green_s or 0) for limits in self.phase_limits)

    @cached_property
    def least_green_s(self) -> IntArray:
        """Phases × phases: the seconds from the start of a green until any change may follow.

        The row is the phase before it. Heads that were green in that one have had some time.
        """
        table = np.zeros_like(self.change_s)
        for before, phase in itertools.product(range(len(self.phases)), repeat=2):
            into, least_s = self.changes[before][phase], float(self.floor_s[phase])
            for onward in self.changes[phase]:
                for head, end_s in onward.ends_s.items():
                    is_new = before == phase or head in into.starting
                    had_s = 0 if is_new else self.floor_s[before] + into.length_s
                    least_s = max(least_s, self.rules.min_green_s[head] - had_s - end_s)
            table[before, phase] = math.ceil(least_s - ROUNDING_S)
        return table

    @cached_property
    def routes(self) -> list[list[list[int]]]:
        """From each phase to each other, the phases that are shown on the way, and that one."""
        if self.safety.keep_order:
            return routes_in_order(self.program, self.cycle, self.phases)
        indices = range(len(self.phases))
        return [[[] if old == new else [new] for new in indices] for old in indices]

    @cached_property
    def recalls(self) -> list[frozenset[int]]:
        """What must be served in every cycle. Each entry holds the phases that can serve it."""
        own = own_recalls(self.program, self.cycle, self.phases) if self.safety.keep_recalls else []
        given = [frozenset([n]) for n, limits in enumerate(self.phase_limits) if limits.recall]
        return own + given

    @property
    def has_user_limits(self) -> bool:
        """Whether any limit of this signal or its phases differs from the default."""
        own = self.safety.model_dump(exclude={"signals"}, exclude_defaults=True)
        return bool(own) or any(limits != PhaseSafetyConfig() for limits in self.phase_limits)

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


def layouts(
    network: Network,
    programs: Mapping[str, Program],
    safety: SafetyConfig | None = None,
    step_s: float = 1,
) -> dict[str, Layout]:
    """The layout of each signal but rail signals, level crossings and those with one phase."""
    safety = safety or SafetyConfig()
    crossings: dict[str, list[Crossing]] = defaultdict(list)
    for crossing in network.crossings:
        crossings[crossing.signal] += [replace(crossing, heads=(h,)) for h in crossing.heads]
    found = {}
    for signal, program in programs.items():
        connections = [c for c in network.signals.get(signal, ()) if c.head >= 0]
        kinds = {network.junctions[connection.junction].kind for connection in connections}
        if not connections or not program.steps or kinds & {"rail_signal", "rail_crossing"}:
            continue
        geometry = head_geometry(network, connections, crossings[signal])
        cycle = cycle_of(program, geometry.foes)
        phases = green_phases(cycle)
        if len(phases) < 2:
            continue
        limits, given = safety.of_signal(signal), safety.of_phases(signal)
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
            geometry=geometry,
            rules=group_rules(program, cycle, phases, geometry, limits, step_s),
            safety=limits,
            phase_limits=tuple(given.get(str(n), PhaseSafetyConfig()) for n in range(len(phases))),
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
