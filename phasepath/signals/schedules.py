"""Plans that follow one another through the day, and the SUMO program that shows them."""

import hashlib
import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Comment, Element, SubElement

from phasepath.files.xml import write_tree
from phasepath.signals.green_spans import green_spans
from phasepath.signals.layout import Layout
from phasepath.signals.plan_fitting import lengthened, spare_seconds, whole_shares
from phasepath.signals.plans import Plan, exact_s, held
from phasepath.signals.programs import Program, element_of

Schedule = tuple[tuple[int, Plan], ...]
"""One signal's plans in order, each with the time from which it holds."""

Steps = list[tuple[str, float]]
"""SUMO's states, each with its seconds."""

_TRANSITION_CYCLES = 2
_DAY_S = 86_400
_LONGEST_RUN_S = 7 * _DAY_S  # A later end only says that the run lasts until all have arrived.


class PlanStep(NamedTuple):
    """One of the states that a plan shows."""

    state: str
    duration_s: float
    place: int
    """The index in the plan of the green that it is, or that it ends."""
    is_green: bool


def lead_in(layout: Layout, schedule: Schedule, begin_s: float) -> Plan | None:
    """Every green from the cycle under way at `begin_s` to the last plan's first cycle in step.

    A plan finishes the cycle that is under way when the next is due. The next then reaches its
    offset over two longer or shorter cycles. None if the last plan holds from the start.
    """
    (_, plan), *later = _from(schedule, begin_s)
    if not later:
        return None
    change_s = layout.change_s
    into_cycle_s = exact_s(begin_s - plan.offset_s) % plan.cycle_s(change_s)
    time_s = first_s = exact_s(begin_s - into_cycle_s)
    cycles: list[Plan] = []
    for from_s, following in later:
        cycle_s = plan.cycle_s(change_s)
        while time_s < from_s:
            cycles.append(plan)
            time_s = exact_s(time_s + cycle_s)
        last, plan = cycles[-1], following
        cycles[-1], least_s = _handover(layout, last, plan)
        time_s += sum(cycles[-1].greens_s) - sum(last.greens_s)
        ending = change_s[last.phases[-1]]
        time_s = exact_s(time_s + ending[plan.phases[0]] - ending[last.phases[0]])
        for cycle in _transition(layout, plan, time_s, least_s):
            cycles.append(cycle)
            time_s = exact_s(time_s + cycle.cycle_s(change_s))
    return _joined([*cycles, plan], first_s)


def unrolled(layout: Layout, schedule: Schedule, begin_s: float, end_s: float) -> Plan:
    """A schedule as one plan, in which the last of them lasts until a day after `end_s`."""
    schedule = _from(schedule, begin_s)
    # It then returns to its first plan, so that it also keeps the rules where it repeats.
    end_s = max(min(end_s, begin_s + _LONGEST_RUN_S), schedule[-1][0])
    again = math.ceil(end_s) + _DAY_S, schedule[0][1]
    joined = lead_in(layout, (*schedule, again), begin_s) if len(schedule) > 1 else None
    return joined or schedule[0][1]


def program_steps(layout: Layout, schedule: Schedule, begin_s: float) -> tuple[Steps, int, float]:
    """The steps of a schedule, the index from which they repeat, and when the first starts."""
    last, first = schedule[-1][1], lead_in(layout, schedule, begin_s)
    ending = last.phases[-1], last.phases[0]
    cycle = [(step.state, step.duration_s) for step in plan_steps(layout, last, *ending)]
    if first is None:
        return cycle, 0, last.offset_s
    steps = plan_steps(layout, first, _from(schedule, begin_s)[0][1].phases[-1], last.phases[0])
    before = [(step.state, step.duration_s) for step in steps]
    return before + cycle, len(before), first.offset_s


def write_programs(
    path: Path,
    layouts: Mapping[str, Layout],
    schedules: Mapping[str, Schedule],
    begin_s: float,
    note: str = "",
    programs: Iterable[Program] = (),
) -> None:
    """An additional file that plain SUMO loads in place of these signals' own programs.

    It holds a static program for each schedule, and any further `programs`.
    """
    root = Element("additional")
    if note:
        root.append(Comment(f" {note} "))
    for signal, schedule in schedules.items():
        layout = layouts[signal]
        steps, loop, offset_s = program_steps(layout, schedule, begin_s)
        # SUMO refuses an id that it has already, as when an earlier plan is being improved.
        digest = hashlib.sha256(repr((layout.program.id, steps)).encode()).hexdigest()[:6]
        logic = SubElement(root, "tlLogic", id=signal, type="static", programID=f"plan-{digest}")
        logic.set("offset", str(exact_s(offset_s % exact_s(sum(s for _, s in steps)))))
        for state, seconds in steps:
            SubElement(logic, "phase", duration=str(exact_s(seconds)), state=state)
        if loop:
            logic[-1].set("next", str(loop))
    root.extend(map(element_of, programs))
    write_tree(root, path)


def plan_steps(layout: Layout, plan: Plan, before: int, after: int) -> list[PlanStep]:
    """The states of a plan's greens and changes, between the phases `before` and `after`."""
    steps: list[PlanStep] = []
    order = [*plan.phases, after]
    into = layout.changes[before][order[0]].steps
    shown = into[-1][0] if into else layout.phases[before]
    for place, (phase, following) in enumerate(itertools.pairwise(order)):
        state, time_s = layout.phases[phase], 0.0
        holds_s = plan.holds_s[place] if plan.holds_s else {}
        for until_s in sorted({*holds_s.values(), plan.greens_s[place]} - {0}):
            closed = [link for link, hold_s in holds_s.items() if hold_s > time_s]
            shown = held(layout, state, shown, closed) if closed else state
            steps.append(PlanStep(shown, exact_s(until_s - time_s), place, is_green=True))
            time_s = until_s
        change = layout.changes[phase][following]
        steps += [PlanStep(*step, place, is_green=False) for step in change.steps]
        shown = steps[-1].state
    return steps


def _from(schedule: Schedule, begin_s: float) -> Schedule:
    """The plan that holds at `begin_s`, and the later ones. The first holds before its time too."""
    return schedule[sum(from_s <= begin_s for from_s, _ in schedule[1:]) :]


def _handover(layout: Layout, last: Plan, plan: Plan) -> tuple[Plan, list[float]]:
    """The last cycle of one plan, and the least greens of the first cycles of the next.

    The change between two plans is in neither of them, and can need longer greens on both sides.
    """
    spare_s = spare_seconds(plan.greens_s, green_spans(layout, plan.phases, plan.holds_s))
    least_s = [green - spare for green, spare in zip(plan.greens_s, spare_s, strict=True)]
    # A cycle on either side gives each span its true neighbours.
    both, count = _joined([last, last, plan, plan], 0), len(last.phases)
    spans = [
        span._replace(first=span.first - count, end=span.end - count)
        for span in green_spans(layout, both.phases, both.holds_s)
        if count <= span.first <= 2 * count and span.end <= 2 * count + len(plan.phases)
    ]
    greens_s = lengthened([*last.greens_s, *least_s], spans)
    return replace(last, greens_s=tuple(greens_s[:count])), greens_s[count:]


def _transition(
    layout: Layout, plan: Plan, time_s: float, least_s: Sequence[float]
) -> Iterator[Plan]:
    """The cycles that bring a plan into step from `time_s`, by the shorter way that is safe."""
    first_s = tuple(max(pair) for pair in zip(plan.greens_s, least_s, strict=True))
    if first_s != tuple(plan.greens_s):
        first = replace(plan, greens_s=first_s)
        yield first
        time_s += first.cycle_s(layout.change_s)
    cycle_s = plan.cycle_s(layout.change_s)
    longer_s = exact_s(exact_s(plan.offset_s - time_s) % cycle_s) % cycle_s
    spare_s = [
        max(math.floor(exact_s(green - least)), 0)
        for green, least in zip(plan.greens_s, least_s, strict=True)
    ]
    shorter_s = exact_s(cycle_s - longer_s)
    can_shorten = math.ceil(shorter_s) <= min(longer_s, _TRANSITION_CYCLES * sum(spare_s))
    # Whole seconds are shared out. The fraction that is left lengthens the first green.
    total_s, sign = (math.ceil(shorter_s), -1) if can_shorten else (math.floor(longer_s), 1)
    fraction_s = total_s - shorter_s if can_shorten else longer_s - total_s
    weights = spare_s if can_shorten else [round(green_s) for green_s in plan.greens_s]
    for cycle in range(_TRANSITION_CYCLES if longer_s else 0):
        shares_s = whole_shares((total_s + cycle) // _TRANSITION_CYCLES, weights)
        greens_s = [g + sign * share for g, share in zip(plan.greens_s, shares_s, strict=True)]
        greens_s[0] += fraction_s if cycle == 0 else 0
        yield replace(plan, greens_s=tuple(map(exact_s, greens_s)))


def _joined(cycles: Sequence[Plan], offset_s: float) -> Plan:
    any_holds = any(cycle.holds_s for cycle in cycles)
    return Plan(
        tuple(phase for cycle in cycles for phase in cycle.phases),
        tuple(green_s for cycle in cycles for green_s in cycle.greens_s),
        offset_s,
        tuple(h for c in cycles if any_holds for h in c.holds_s or [{}] * len(c.phases)),
    )
