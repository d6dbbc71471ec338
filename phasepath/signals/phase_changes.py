"""How a signal gets from one phase to another, with the clearances of its own program."""

import itertools
import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass

from phasepath.signals.phases import GREEN, LONGEST_SUB_PHASE_S, YELLOW, Cycle, right_of_way
from phasepath.signals.programs import Step

DEFAULT_YELLOW_S = 3
_WALK_MPS = 1.2
# A crossing that is red for longer than this, and than the walk takes, is waiting, not clearing.
_LONGEST_CLEARANCE_S = 20


@dataclass(frozen=True)
class Clearance:
    """What the program gives one head when its green ends. Times count from that end."""

    yellow_s: int
    total_s: int
    """Until any other head turns green."""
    before_s: Mapping[int, int]
    """Until each conflicting head turns green."""
    on_foot: bool
    yields_without_yellow: bool
    """Whether the program takes its priority away directly, from `G` to `g`."""

    def needs_s(self, starting: Collection[int]) -> int:
        """The time that must pass before these heads turn green."""
        return max([self.total_s, *(self.before_s.get(head, 0) for head in starting)])


def clearances(
    cycle: Cycle,
    phases: Collection[str],
    foes: Mapping[int, frozenset[int]],
    crossing_m: Mapping[int, float],
) -> dict[int, Clearance]:
    """The clearance of each head. `crossing_m` has the length of each crossing, by its head."""
    found = {}
    for head in cycle.heads:
        endings = [_ending(cycle, ring, phases, head) for ring in _rings(cycle, head)]
        yellow_s = math.ceil(max((ending.yellow_s for ending in endings), default=0))
        if head in crossing_m:
            walks_s = (_walk_clear_s(ending, foes[head], crossing_m[head]) for ending in endings)
            total_s = max(math.ceil(max(walks_s, default=0)), yellow_s, DEFAULT_YELLOW_S)
            found[head] = Clearance(yellow_s, total_s, {}, True, True)
            continue
        yellow_s = yellow_s or DEFAULT_YELLOW_S
        red_s, before_s = 0.0, dict[int, float]()
        for ending in endings:
            red_s = max(red_s, min(ending.stage_s, *ending.starts_s.values()) - ending.yellow_s)
            for foe in foes[head] & ending.starts_s.keys():
                if ending.starts_s[foe] <= ending.stage_s:
                    gap_s = ending.starts_s[foe] - ending.yellow_s
                    before_s[foe] = max(before_s.get(foe, 0), gap_s)
        # A pair that never follows each other in the program gets the head's longest all-red.
        longest_s = max(before_s.values(), default=0)
        found[head] = Clearance(
            yellow_s=yellow_s,
            total_s=yellow_s + math.ceil(red_s),
            before_s={f: yellow_s + math.ceil(before_s.get(f, longest_s)) for f in foes[head]},
            on_foot=False,
            yields_without_yellow=any(
                (one.state[head], other.state[head]) == ("G", "g")
                for one, other in itertools.pairwise((*cycle.steps, cycle.steps[0]))
            ),
        )
    return found


def change(old: str, new: str, clearance: Mapping[int, Clearance]) -> tuple[str, ...]:
    """The state to show in each second between two phases.

    Crossings clear first. Vehicles then get their yellows together, so that no driver turns across
    a stream that only seems to stop. No head gains anything before all have cleared.
    """
    starting = [head for head in clearance if right_of_way(new[head]) > right_of_way(old[head])]
    needs_s = {
        head: rule.needs_s(starting)
        for head, rule in clearance.items()
        if right_of_way(new[head]) < right_of_way(old[head])
    }
    length_s = max(needs_s.values(), default=0)
    vehicles_s = max((s for head, s in needs_s.items() if not clearance[head].on_foot), default=0)
    columns = [letter * length_s for letter in old]
    for head in needs_s:
        rule = clearance[head]
        if new[head] in GREEN and rule.yields_without_yellow:
            ending = new[head] * length_s
        else:
            ending = "y" * rule.yellow_s
        still_s = 0 if rule.on_foot else length_s - vehicles_s
        columns[head] = (old[head] * still_s + ending).ljust(length_s, "r")[:length_s]
    # A place that controls nothing shows a yellow too, so that the string can be audited alone.
    yellow_s = max([DEFAULT_YELLOW_S, *(clearance[head].yellow_s for head in needs_s)])
    for head in set(range(len(old))) - clearance.keys():
        if old[head] in GREEN and new[head] not in GREEN:
            columns[head] = ("y" * yellow_s).ljust(length_s, "r")[:length_s]
    return tuple("".join(letters) for letters in zip(*columns, strict=True))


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
    yellows = itertools.takewhile(lambda step: step.state[head] in YELLOW, ring[1:])
    return _Ending(sum(step.duration_s for step in yellows), starts_s, stage_s, phase_s)


def _walk_clear_s(ending: _Ending, foes: frozenset[int], length_m: float) -> float:
    """The time up to the next phase, or the walk across if the program leaves room for it."""
    free_s = min((s for head, s in ending.starts_s.items() if head in foes), default=math.inf)
    walk_s = length_m / _WALK_MPS
    return min(free_s, max(walk_s, min(ending.phase_s, _LONGEST_CLEARANCE_S)))
