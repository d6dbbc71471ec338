"""Plans that follow one another through the day, and the SUMO program that shows them."""

import hashlib
import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Comment, Element, SubElement

from phasepath.arrays import FloatArray, IntArray
from phasepath.files.xml import write_tree
from phasepath.signals.layout import Layout
from phasepath.signals.plans import Plan, held

Schedule = tuple[tuple[int, Plan], ...]
"""One signal's plans in order, each with the time from which it holds."""

Steps = list[tuple[str, float]]
"""SUMO's states, each with its seconds."""

_TRANSITION_CYCLES = 2
_DAY_S = 86_400


class PlanStep(NamedTuple):
    """One of the states that a plan shows."""

    state: str
    duration_s: float
    place: int
    """The index in the plan of the green that it is, or that it ends."""
    is_green: bool


def lead_in(
    schedule: Schedule, begin_s: int, change_s: IntArray | FloatArray, min_green_s: int
) -> Plan | None:
    """Every green from the cycle under way at `begin_s` to the last plan's first cycle in step.

    A plan finishes the cycle that is under way when the next is due. The next then reaches its
    offset over two longer or shorter cycles. None if the last plan holds from the start.
    """
    started = sum(from_s <= begin_s for from_s, _ in schedule[1:])
    (_, plan), *later = schedule[started:]
    if not later:
        return None
    time_s = first_s = begin_s - (begin_s - plan.offset_s) % plan.cycle_s(change_s)
    cycles: list[Plan] = []
    for from_s, following in later:
        while time_s < from_s:
            cycles.append(plan)
            time_s += plan.cycle_s(change_s)
        last = cycles[-1].phases
        time_s += int(change_s[last[-1], following.phases[0]] - change_s[last[-1], last[0]])
        plan = following
        for cycle in _transition(plan, time_s, change_s, min_green_s):
            cycles.append(cycle)
            time_s += cycle.cycle_s(change_s)
    return _joined([*cycles, plan], first_s)


def unrolled(
    schedule: Schedule, begin_s: int, change_s: IntArray | FloatArray, min_green_s: int
) -> Plan:
    """A schedule as one plan, in which the last of them lasts for a day."""
    last, first = schedule[-1][1], lead_in(schedule, begin_s, change_s, min_green_s)
    if first is None:
        return last
    return _joined([first, *[last] * (_DAY_S // last.cycle_s(change_s) + 1)], first.offset_s)


def program_steps(
    layout: Layout, schedule: Schedule, begin_s: int, min_green_s: int
) -> tuple[Steps, int, int]:
    """The steps of a schedule, the index from which they repeat, and when the first starts."""
    last, first = schedule[-1][1], lead_in(schedule, begin_s, layout.change_s, min_green_s)
    ending = last.phases[-1], last.phases[0]
    cycle = [(step.state, step.duration_s) for step in plan_steps(layout, last, *ending)]
    if first is None:
        return cycle, 0, last.offset_s
    steps = plan_steps(layout, first, first.phases[-1], last.phases[0])
    before = [(step.state, step.duration_s) for step in steps]
    return before + cycle, len(before), first.offset_s


def write_programs(
    path: Path,
    layouts: Mapping[str, Layout],
    schedules: Mapping[str, Schedule],
    begin_s: int,
    min_green_s: int,
    note: str = "",
) -> None:
    """An additional file that plain SUMO loads in place of these signals' own programs."""
    root = Element("additional")
    if note:
        root.append(Comment(f" {note} "))
    for signal, schedule in schedules.items():
        layout = layouts[signal]
        steps, loop, offset_s = program_steps(layout, schedule, begin_s, min_green_s)
        # SUMO refuses an id that it has already, as when an earlier plan is being improved.
        digest = hashlib.sha256(repr((layout.program.id, steps)).encode()).hexdigest()[:6]
        logic = SubElement(root, "tlLogic", id=signal, type="static", programID=f"plan-{digest}")
        logic.set("offset", f"{offset_s % round(sum(seconds for _, seconds in steps), 3):.10g}")
        for state, seconds in steps:
            SubElement(logic, "phase", duration=f"{seconds:.10g}", state=state)
        if loop:
            logic[-1].set("next", str(loop))
    write_tree(root, path)


def plan_steps(layout: Layout, plan: Plan, before: int, after: int) -> list[PlanStep]:
    """The states of a plan's greens and changes, between the phases `before` and `after`."""
    steps: list[PlanStep] = []
    order = [*plan.phases, after]
    into = layout.changes[before][order[0]].steps
    shown = into[-1][0] if into else layout.phases[before]
    for place, (phase, following) in enumerate(itertools.pairwise(order)):
        state, time_s = layout.phases[phase], 0
        holds_s = plan.holds_s[place] if plan.holds_s else {}
        for until_s in sorted({*holds_s.values(), plan.greens_s[place]} - {0}):
            closed = [link for link, hold_s in holds_s.items() if hold_s > time_s]
            shown = held(layout, state, shown, closed) if closed else state
            steps.append(PlanStep(shown, until_s - time_s, place, is_green=True))
            time_s = until_s
        change = layout.changes[phase][following]
        steps += [PlanStep(*step, place, is_green=False) for step in change.steps]
        shown = steps[-1].state
    return steps


def _transition(
    plan: Plan, time_s: int, change_s: IntArray | FloatArray, min_green_s: int
) -> Iterator[Plan]:
    """The cycles that bring a plan into step from `time_s`, by the shorter way that is safe."""
    cycle_s = plan.cycle_s(change_s)
    longer_s = (plan.offset_s - time_s) % cycle_s
    holds_s = [max(holds.values(), default=0) for holds in plan.holds_s] or [0] * len(plan.phases)
    spare_s = [
        green - hold - min_green_s for green, hold in zip(plan.greens_s, holds_s, strict=True)
    ]
    can_shorten = cycle_s - longer_s <= min(longer_s, _TRANSITION_CYCLES * sum(spare_s))
    total_s, sign = (cycle_s - longer_s, -1) if can_shorten else (longer_s, 1)
    weights = spare_s if can_shorten else plan.greens_s
    for cycle in range(_TRANSITION_CYCLES if total_s else 0):
        shares_s = _shared((total_s + cycle) // _TRANSITION_CYCLES, weights)
        greens_s = (g + sign * share for g, share in zip(plan.greens_s, shares_s, strict=True))
        yield replace(plan, greens_s=tuple(greens_s))


def _shared(total: int, weights: Sequence[int]) -> list[int]:
    """Whole parts of a total, in proportion to weights."""
    ends = [total * running // sum(weights) for running in itertools.accumulate(weights)]
    return [end - start for start, end in itertools.pairwise([0, *ends])]


def _joined(cycles: Sequence[Plan], offset_s: int) -> Plan:
    any_holds = any(cycle.holds_s for cycle in cycles)
    return Plan(
        tuple(phase for cycle in cycles for phase in cycle.phases),
        tuple(green_s for cycle in cycles for green_s in cycle.greens_s),
        offset_s,
        tuple(h for c in cycles if any_holds for h in c.holds_s or [{}] * len(c.phases)),
    )
