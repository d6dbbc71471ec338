"""The minimum green, or walk, that a signal's own program gives each head."""

import itertools
from collections.abc import Collection, Iterator, Sequence

from phasepath.signals.phases import GREEN, Cycle, right_of_way
from phasepath.signals.programs import Program, Step

# A longer fixed walk only fills the vehicles' green beside it, and is no minimum.
_LONGEST_TIMED_WALK_S = 15
_USUAL_WALK_S = 7  # The MUTCD's.


def own_minimums(program: Program, cycle: Cycle, on_foot: Collection[int]) -> dict[int, float]:
    """The least green of each head. It is 0 for a vehicle head whose steps have no `minDur`.

    Only the steps in which a head has its best letter count. So a turn that has an arrow takes the
    arrow's minimum, not that of the through phase in which it gives way.
    """
    found = {}
    for head in cycle.heads:
        best = max(right_of_way(step.state[head]) for step in cycle.steps)
        if program.kind == "NEMA":
            greens = [[step] for step in program.steps if right_of_way(step.state[head]) == best]
        else:
            greens = list(_greens(cycle.steps, head, best))
        minimums_s = [_minimum_s(program, cycle, green, head in on_foot) for green in greens]
        is_served = any(step.state[head] in GREEN for step in cycle.steps)
        found[head] = min(minimums_s, default=0) if is_served else 0
    return found


def _greens(steps: Sequence[Step], head: int, right: int) -> Iterator[list[Step]]:
    """Each unbroken run of steps in which a head has this right of way, round the cycle's end."""

    def has_right(step: Step) -> bool:
        return right_of_way(step.state[head]) == right

    start = next((index for index, step in enumerate(steps) if not has_right(step)), 0)
    for is_green, run in itertools.groupby([*steps[start:], *steps[:start]], key=has_right):
        if is_green:
            yield list(run)


def _minimum_s(program: Program, cycle: Cycle, green: Sequence[Step], on_foot: bool) -> float:
    # A state that the program shows at both ends of its cycle is one step.
    runs = (
        list(run)
        for state, run in itertools.groupby(green, key=lambda step: step.state)
        if cycle.is_steady(state)
    )
    stated = [run for run in runs if any("minDur" in step.attributes for step in run)]
    if stated and program.kind == "static":  # SUMO shows the duration, even if that is shorter.
        return max(sum(step.shortest_s for step in run) for run in stated)
    if stated:
        return max(sum(step.time_s("minDur", step.duration_s) for step in run) for run in stated)
    if not on_foot:
        return 0
    walk_s = sum(step.duration_s for step in green)
    return walk_s if walk_s <= _LONGEST_TIMED_WALK_S else _USUAL_WALK_S
