"""A signal's groups of heads, and the rules that every change between its states keeps."""

import itertools
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

from phasepath.configs.safety import SafetyConfig
from phasepath.signals.geometry import HeadGeometry
from phasepath.signals.intergreens import Intergreen, intergreens, lags, walk_leads
from phasepath.signals.minimum_greens import own_minimums
from phasepath.signals.phases import GREEN, YELLOW, Cycle
from phasepath.signals.programs import Program

ROUNDING_S = 1e-6
"""Times that differ by less than this are equal."""


@dataclass(frozen=True)
class GroupRules:
    """What one signal's heads must keep to. Each mapping has an entry for a head or a pair."""

    group: Mapping[int, frozenset[int]]
    """The head's signal group: the heads of its approach that the program switches with it."""
    foes: Mapping[int, frozenset[int]]
    """The heads whose paths cross or merge with the head's own."""
    followers: Mapping[int, frozenset[int]]
    """The head's group, and the groups that lag behind it or that its vehicles meet next."""
    min_green_s: Mapping[int, float]
    intergreens: Mapping[int, Intergreen]
    lags_s: Mapping[tuple[int, int], float]
    """The least time from the end of the first head's green to the end of the second's."""
    leads_s: Mapping[tuple[int, int], float]
    """The least time from the start of a crossing's walk to the start of a head's green."""
    traps: Mapping[int, frozenset[int]]
    """For a turn that gives way, the oncoming heads that must not stay green past its yellow."""
    direct_yields: Mapping[int, frozenset[int]]
    """For a head that may go from `G` to `g` with no yellow, the heads whose start forbids it."""
    step_s: float
    """SUMO's step. Each time is rounded up to it."""
    always_stopped: Mapping[int, frozenset[int]] | None = None
    """In place of `traps`, the oncoming heads that cannot stay green when a turn loses its own."""

    @cached_property
    def lags_after(self) -> Mapping[int, list[tuple[int, float]]]:
        """For a head, each head that must outlast it, with the lag."""
        found: dict[int, list[tuple[int, float]]] = {}
        for (first, second), lag_s in self.lags_s.items():
            found.setdefault(first, []).append((second, lag_s))
        return found

    def with_groups(self, heads: Iterable[int]) -> frozenset[int]:
        """Some heads, and the others of their groups."""
        return frozenset(member for head in heads for member in self.group[head])

    def in_steps(self, time_s: float) -> float:
        """A time, rounded up to a whole number of SUMO's steps."""
        return in_steps(time_s, self.step_s)

    def step_at(self, time_s: float, some_step_s: float) -> float:
        """The time of the step within which a time falls, given the time of any one step."""
        steps = math.floor((time_s - some_step_s) / self.step_s + ROUNDING_S)
        return round(some_step_s + steps * self.step_s, 3)


def group_rules(
    program: Program,
    cycle: Cycle,
    phases: tuple[str, ...],
    geometry: HeadGeometry,
    safety: SafetyConfig,
    step_s: float,
) -> GroupRules:
    """The rules of one signal, from its program, its geometry and the user's limits for it."""
    group = _groups(cycle, geometry)
    own_s = own_minimums(program, cycle, geometry.crossing_m) if safety.own_minimums else {}
    lags_s: dict[tuple[int, int], float] = {}
    for (first, second), lag_s in lags(cycle, phases, geometry).items():
        for head in group[second] - {first}:
            lags_s[first, head] = max(lags_s.get((first, head), 0), in_steps(lag_s, step_s))
    followers = dict(group)
    for first, second in (*geometry.series_m, *lags_s):
        followers[first] |= group[second]
    return GroupRules(
        group=group,
        foes=geometry.foes,
        followers=followers,
        min_green_s={
            head: in_steps(max(own_s.get(head, 0), safety.min_green_s), step_s)
            for head in cycle.heads
        },
        intergreens={
            head: intergreen.with_times(safety.yellow_s, safety.all_red_s)
            for head, intergreen in intergreens(cycle, phases, geometry).items()
        },
        lags_s=lags_s,
        leads_s={pair: in_steps(s, step_s) for pair, s in walk_leads(cycle, geometry).items()},
        traps=_traps(cycle, geometry),
        direct_yields=_direct_yields(program, cycle, geometry),
        step_s=step_s,
    )


def in_steps(time_s: float, step_s: float) -> float:
    """A time, rounded up to a whole number of steps."""
    return round(math.ceil(time_s / step_s - ROUNDING_S) * step_s, 3)


def _groups(cycle: Cycle, geometry: HeadGeometry) -> dict[int, frozenset[int]]:
    states = [*(step.state for step in cycle.steps), *cycle.overlaps]
    members: dict[object, set[int]] = {}
    for head in cycle.heads:
        greens = tuple(state[head] in GREEN for state in states)
        members.setdefault((geometry.approaches.get(head, head), greens), set()).add(head)
    return {head: frozenset(group) for group in members.values() for head in group}


def _traps(cycle: Cycle, geometry: HeadGeometry) -> dict[int, frozenset[int]]:
    """A trap that the program itself shows is left as it is."""
    found = {}
    for turn, oncoming in geometry.oncoming.items():
        own = {
            through
            for before, step in _successive(cycle)
            if before[turn] == "g" and step[turn] in YELLOW
            for through in oncoming
            if before[through] in GREEN and step[through] in GREEN
        }
        found[turn] = oncoming - own
    return found


def _direct_yields(
    program: Program, cycle: Cycle, geometry: HeadGeometry
) -> dict[int, frozenset[int]]:
    """If the program ever gives an arrow a yellow, it gets one whenever a vehicle foe starts."""
    if program.kind == "NEMA":  # Each of its phases ends with a yellow.
        return {}
    found = {}
    for head in cycle.heads:
        endings = {step[head] for before, step in _successive(cycle) if before[head] == "G"}
        if head in geometry.crossing_m or ("g" in endings and endings.isdisjoint(YELLOW)):
            found[head] = frozenset[int]()
        elif "g" in endings:
            found[head] = geometry.foes[head].difference(geometry.crossing_m)
    return found


def _successive(cycle: Cycle) -> list[tuple[str, str]]:
    """Each state of the program, with the one that follows it."""
    states = [step.state for step in cycle.steps]
    return list(itertools.pairwise([*states, states[0]]))
