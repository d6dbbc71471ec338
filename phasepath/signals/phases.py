"""The green phases of a signal program: its distinct stages, without what lies between them."""

import itertools
import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

from phasepath.errors import InputError
from phasepath.plurals import counted
from phasepath.signals.branching_programs import in_order_shown
from phasepath.signals.dual_rings import ring_pairs, unroll
from phasepath.signals.programs import RIGHTS, Program, Step

GREEN = "".join(letter for letter, right in RIGHTS.items() if right > RIGHTS["s"])
"""The letters at which a driver goes on: with priority, or giving way."""
YELLOW = "yY"
LONGEST_SUB_PHASE_S = 3


def right_of_way(letter: str) -> int:
    """How much a letter allows: 3 priority, 2 giving way, 1 after a stop, 0 nothing."""
    return RIGHTS.get(letter, 0)


def lets_go(state: str, heads: Iterable[int]) -> bool:
    """Whether any of these heads lets drivers go, if only after a stop. Yellow does not."""
    return any(state[head] in RIGHTS for head in heads)


@dataclass(frozen=True)
class Cycle:
    """A program as a ring of steps, no two neighbours alike."""

    steps: tuple[Step, ...]
    heads: tuple[int, ...]
    """The places in the state string that control something."""
    overlaps: tuple[str, ...] = ()
    """States that a dual ring may show too, when one ring moves on before the other."""

    def covers(self, state: str, other: str) -> bool:
        """Whether `state` allows everything that `other` allows."""
        return all(right_of_way(state[head]) >= right_of_way(other[head]) for head in self.heads)

    def is_steady(self, state: str) -> bool:
        """Whether a state lets someone go and has no head in the middle of a change."""
        letters = {state[head] for head in self.heads}
        return letters.isdisjoint("yYu") and not letters.isdisjoint(GREEN)


def cycle_of(program: Program, heads: Collection[int]) -> Cycle:
    """A program's checked steps, with equal neighbours joined and a dual ring unrolled."""
    steps = unroll(program) if program.kind == "NEMA" else in_order_shown(program)
    for step in steps:
        if len(step.state) != len(steps[0].state) or len(step.state) <= max(heads, default=-1):
            problem = (
                f"has {counted(len(step.state), 'letter')}, which does not fit the signal's heads"
            )
        elif illegal := re.search("[^GgOosyYur]", step.state):
            problem = f'has the letter "{illegal[0]}"'
        else:
            continue
        raise InputError(
            f'signal "{program.signal}", program "{program.id}": state "{step.state}" {problem}.'
        )
    runs = (list(run) for _, run in itertools.groupby(steps, key=lambda step: step.state))
    overlaps = ring_pairs(program) if program.kind == "NEMA" else ()
    return Cycle(tuple(map(_joined, runs)), tuple(sorted(heads)), overlaps)


def _joined(steps: Sequence[Step]) -> Step:
    """Steps that show the same state, as one. Their minimums add up."""
    attributes = dict(steps[0].attributes)
    if len(steps) > 1 and any("minDur" in step.attributes for step in steps):
        attributes["minDur"] = str(sum(step.time_s("minDur", step.duration_s) for step in steps))
    return Step(steps[0].state, sum(step.duration_s for step in steps), attributes)


def green_phases(cycle: Cycle) -> tuple[str, ...]:
    """The states to choose from, in the program's order. They serve all that the program serves."""
    longest_s: dict[str, float] = {}
    for step in cycle.steps:
        shown_s = max(step.duration_s, step.time_s("maxDur", 0))
        longest_s[step.state] = max(longest_s.get(step.state, 0), shown_s)
    by_length = sorted(longest_s, key=lambda state: -longest_s[state])
    chosen = [s for s in by_length if cycle.is_steady(s) and longest_s[s] > LONGEST_SUB_PHASE_S]
    for least_right, head in itertools.product((2, 1), cycle.heads):
        if not any(right_of_way(state[head]) >= least_right for state in chosen):
            serving = [state for state in by_length if right_of_way(state[head]) >= least_right]
            chosen += sorted(serving, key=lambda state: not cycle.is_steady(state))[:1]
    kept = _uncovered(cycle, [*chosen, *filter(cycle.is_steady, cycle.overlaps)])
    in_order = dict.fromkeys([*longest_s, *cycle.overlaps])
    return tuple(re.sub("[yYu]", "r", state) for state in in_order if state in kept)


def _uncovered(cycle: Cycle, states: Sequence[str]) -> list[str]:
    """Drop each state that another one covers, such as a pedestrian clearance."""
    kept: list[str] = []
    for state in states:
        if not any(cycle.covers(other, state) for other in kept):
            kept = [other for other in kept if not cycle.covers(state, other)] + [state]
    return kept
