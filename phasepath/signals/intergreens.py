"""The times that a signal's own program keeps between its heads: intergreens and lags."""

import itertools
import math
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

from phasepath.signals.geometry import HeadGeometry
from phasepath.signals.phases import GREEN, LONGEST_SUB_PHASE_S, YELLOW, Cycle
from phasepath.signals.programs import Step

DEFAULT_YELLOW_S = 3
_WALK_MPS = 1.2
# A crossing that is red for longer than this, and than the walk takes, is waiting, not clearing.
_LONGEST_CLEARANCE_S = 20
# A head that outlasts another by more than this runs in a stage of its own, and is not trailing.
_LONGEST_TRAILING_S = 20
NEAR_M = 60.0
"""The queue at a stop line this near soon reaches back to the one before it."""
_CLEARING_MPS = 10.0
_ACROSS_JUNCTION_S = 5  # From the first conflict on a path to the last, at that speed.
_LONGEST_LEAD_S = 10  # A walk that is alone for longer is a stage of its own.


@dataclass(frozen=True)
class Intergreen:
    """One head's row of the intergreen matrix: what must follow the end of its green."""

    yellow_s: float
    red_s: float
    """From the end of its yellow until any other head turns green."""
    red_before_s: Mapping[int, float]
    """From the end of its yellow until each conflicting head turns green."""
    on_foot: bool
    borrowed_s: Mapping[int, float] = field(default_factory=dict)
    """Like `red_before_s`, from other heads, if the program always runs a phase in between."""

    @cached_property
    def longest_red_s(self) -> float:
        """The red after which any head may turn green."""
        return self.all_red_s(self.red_before_s)

    def all_red_s(self, starting: Collection[int]) -> float:
        """The red that must follow the yellow before these heads turn green."""
        before_s = self.borrowed_s or self.red_before_s
        return max([self.red_s, *(before_s.get(head, 0) for head in starting)])

    def with_times(self, yellow_s: float | None, all_red_s: float | None) -> "Intergreen":
        """The same with a user's yellow and all-red, where given. Crossings keep their times."""
        changed = self
        if yellow_s is not None and not self.on_foot:
            changed = replace(changed, yellow_s=yellow_s)
        if all_red_s is not None and not self.on_foot:
            changed = replace(changed, red_s=all_red_s, red_before_s={}, borrowed_s={})
        return changed


def intergreens(
    cycle: Cycle, phases: Collection[str], geometry: HeadGeometry
) -> dict[int, Intergreen]:
    """The intergreens of each head. Where the program has several, the longest holds."""
    found, gaps_s = {}, {}
    reds_before_s: dict[int, float] = {}
    for head in cycle.heads:
        foes = geometry.foes[head]
        endings = [_ending(cycle, ring, phases, head) for ring in _rings(cycle, head)]
        yellow_s = max((ending.yellow_s for ending in endings), default=0)
        if head in geometry.crossing_m:
            walks_s = (_walk_clear_s(ending, foes, geometry.crossing_m[head]) for ending in endings)
            total_s = max(math.ceil(max(walks_s, default=0)), yellow_s, DEFAULT_YELLOW_S)
            found[head] = Intergreen(yellow_s, total_s - yellow_s, {}, on_foot=True)
            continue
        red_s, before_s = 0.0, dict[int, float]()
        for ending in endings:
            red_s = max(red_s, min(ending.stage_s, *ending.starts_s.values()) - ending.yellow_s)
            for foe in _following(ending, foes, geometry.crossing_m):
                gap_s = ending.starts_s[foe] - ending.yellow_s
                before_s[foe] = max(before_s.get(foe, 0), gap_s)
        # A pair that never follows each other in the program gets the head's longest all-red.
        longest_s = max(before_s.values(), default=0)
        red_before_s = {foe: before_s.get(foe, longest_s) for foe in foes}
        found[head] = Intergreen(yellow_s or DEFAULT_YELLOW_S, red_s, red_before_s, on_foot=False)
        for foe, gap_s in before_s.items():
            reds_before_s[foe] = max(reds_before_s.get(foe, 0), gap_s)
        if endings and not before_s:
            gaps_s[head] = {
                foe: min(e.starts_s.get(foe, math.inf) - e.yellow_s for e in endings)
                for foe in foes
            }
    # The program says nothing of these heads' all-reds, but a controller may skip the next phase.
    for head, own_s in gaps_s.items():
        borrowed_s = {foe: min(reds_before_s.get(foe, 0), gap_s) for foe, gap_s in own_s.items()}
        found[head] = replace(found[head], borrowed_s=borrowed_s)
    return found


def lags(
    cycle: Cycle, phases: Collection[str], geometry: HeadGeometry
) -> dict[tuple[int, int], float]:
    """For pairs of heads, the least time from the end of the first's green to the second's end.

    The second is a later stop line on the first's path, or a turn that gives way to the first. A
    trailing green keeps the time that the program gives it. Where the second runs on into another
    phase, a near stop line still gets the time that the last vehicle needs to reach it.
    """
    crossed = {(through, turn) for turn, heads in geometry.oncoming.items() for through in heads}
    found = {}
    for first, second in sorted(geometry.series_m.keys() | crossed):
        overruns = [_overrun(ring, phases, first, second) for ring in _rings(cycle, first)]
        # Where the second is red when the first ends, the program does not link them.
        overruns = [overrun for overrun in overruns if overrun.green_s or overrun.ends_together]
        if not overruns or not all(overrun.green_s for overrun in overruns):
            continue
        shortest = min(overruns, key=lambda overrun: overrun.green_s)
        distance_m = geometry.series_m.get((first, second), math.inf)
        if shortest.green_s <= _LONGEST_TRAILING_S and not shortest.reaches_phase:
            found[first, second] = shortest.green_s
        elif distance_m <= NEAR_M:
            needed_s = shortest.yellow_s + math.ceil(distance_m / _CLEARING_MPS)
            found[first, second] = min(shortest.green_s, needed_s)
    return found


def walk_leads(cycle: Cycle, geometry: HeadGeometry) -> dict[tuple[int, int], float]:
    """Leading pedestrian intervals: how long a crossing has green before a head that crosses it."""
    found: dict[tuple[int, int], float] = {}
    steps = cycle.steps
    for crossing in geometry.crossing_m:
        for index, step in enumerate(steps):
            if step.state[crossing] not in GREEN or steps[index - 1].state[crossing] in GREEN:
                continue
            walk = _while_green(steps[index:] + steps[:index], crossing)
            for head in geometry.foes[crossing].difference(geometry.crossing_m):
                greens = [n for n, shown in enumerate(walk) if shown.state[head] in GREEN]
                if greens and steps[index - 1].state[head] not in GREEN:
                    lead_s = sum(shown.shortest_s for shown in walk[: greens[0]])
                    found[crossing, head] = min(found.get((crossing, head), lead_s), lead_s)
    return {pair: lead_s for pair, lead_s in found.items() if 0 < lead_s <= _LONGEST_LEAD_S}


def _while_green(steps: Iterable[Step], head: int) -> list[Step]:
    """The first of some steps, for as long as a head is green in them."""
    return list(itertools.takewhile(lambda step: step.state[head] in GREEN, steps))


@dataclass(frozen=True)
class _Overrun:
    """How a second head's green goes on in the program after a first head's green has ended."""

    green_s: float
    ends_together: bool
    reaches_phase: bool
    """Whether it lasts into one of the phases."""
    yellow_s: float
    """The first head's yellow."""


def _overrun(ring: tuple[Step, ...], phases: Collection[str], first: int, second: int) -> _Overrun:
    was_green = ring[0].state[second] in GREEN
    steps = _while_green(ring[1:], second) if was_green else []
    return _Overrun(
        green_s=sum(step.shortest_s for step in steps),
        ends_together=was_green and not steps,
        reaches_phase=any(step.state in phases for step in steps),
        yellow_s=_yellow_s(ring, first) or DEFAULT_YELLOW_S,
    )


@dataclass(frozen=True)
class _Ending:
    """What follows the end of one green in the program. Times count from that end."""

    yellow_s: float
    starts_s: Mapping[int, float]
    """When each head next turns green, this one included."""
    stage_s: float
    """When vehicles next run for longer than a sub-phase."""
    phase_s: float
    """When the next of the phases starts."""


def _rings(cycle: Cycle, head: int) -> Iterator[tuple[Step, ...]]:
    """The ring of steps, turned to start at each step with which a green of the head ends."""
    steps = cycle.steps
    for index, step in enumerate(steps):
        if step.state[head] in GREEN and steps[(index + 1) % len(steps)].state[head] not in GREEN:
            yield steps[index:] + steps[:index]


def _ending(cycle: Cycle, ring: tuple[Step, ...], phases: Collection[str], head: int) -> _Ending:
    starts_s: dict[int, float] = {}
    time_s, stage_s, phase_s = 0.0, math.inf, math.inf
    for before, step, after in zip(ring, ring[1:] + ring[:1], ring[2:] + ring[:2], strict=True):
        for other in cycle.heads:
            if step.state[other] in GREEN and before.state[other] not in GREEN:
                starts_s.setdefault(other, time_s)
        # In an all-red, whatever is green stays green: a free right turn, say.
        ends = any(step.state[h] in GREEN and after.state[h] not in GREEN for h in cycle.heads)
        if step.state in phases:
            phase_s = min(phase_s, time_s)
        runs = step.state in phases or (ends and cycle.is_steady(step.state))
        if runs and step.duration_s > LONGEST_SUB_PHASE_S:
            stage_s = min(stage_s, time_s)
        time_s += step.duration_s
    return _Ending(_yellow_s(ring, head), starts_s, stage_s, phase_s)


def _following(ending: _Ending, foes: frozenset[int], on_foot: Collection[int]) -> list[int]:
    """The conflicting heads that wait for this green to clear, and not for a stage in between.

    A program that switches its groups one by one may have no step long enough to be a stage.
    """
    starts_s = {foe: ending.starts_s[foe] for foe in foes & ending.starts_s.keys()}
    first_s = min((s for foe, s in starts_s.items() if foe not in on_foot), default=math.inf)
    last_s = min(ending.stage_s, first_s + _ACROSS_JUNCTION_S)
    return [foe for foe, start_s in starts_s.items() if start_s <= last_s]


def _yellow_s(ring: tuple[Step, ...], head: int) -> float:
    yellows = itertools.takewhile(lambda step: step.state[head] in YELLOW, ring[1:])
    return sum(step.duration_s for step in yellows)


def _walk_clear_s(ending: _Ending, foes: frozenset[int], length_m: float) -> float:
    """The time up to the next phase, or the walk across if the program leaves room for it."""
    free_s = min((s for head, s in ending.starts_s.items() if head in foes), default=math.inf)
    walk_s = length_m / _WALK_MPS
    return min(free_s, max(walk_s, min(ending.phase_s, _LONGEST_CLEARANCE_S)))
