"""A signal's own program as a fixed-time plan."""

from dataclasses import replace

from phasepath.signals.dual_rings import unrolled_offset_s
from phasepath.signals.green_spans import green_spans
from phasepath.signals.layout import Layout
from phasepath.signals.phases import cycle_of
from phasepath.signals.plan_fitting import started_earlier
from phasepath.signals.plans import Plan, exact_s
from phasepath.signals.programs import Program
from phasepath.signals.sequence import phase_starts

_SLOWER_SHARE = 0.1  # Of the cycle.


def own_cycle_s(layout: Layout) -> float:
    """The cycle of the program. For a dual ring, it is the cycle at maximum greens."""
    return exact_s(sum(step.duration_s for step in layout.cycle.steps))


def has_slow_changes(layout: Layout) -> bool:
    """Whether changes between whole phases take far longer than the program's own transitions.

    This happens where a program starts and ends its groups one by one, with long clearances that
    overlap. It is false if the user has set limits, since the program need not keep those.
    """
    plan, cycle_s = own_plan(layout), own_cycle_s(layout)
    if layout.has_user_limits or plan.cycle_s(layout.change_s) <= cycle_s:
        return False
    between_s = sum(s.duration_s for s in layout.cycle.steps if s.state not in layout.phases)
    return sum(plan.changes_s(layout.change_s)) > between_s + _SLOWER_SHARE * cycle_s


def plan_under(layout: Layout, program: Program) -> Plan:
    """Another program of a signal, as a plan over the phases of its own."""
    cycle = cycle_of(program, layout.geometry.foes)
    return own_plan(replace(layout, program=program, cycle=cycle))


def own_plan(layout: Layout, *, whole: bool = False) -> Plan:
    """The program's own order, cycle and offset, with each green starting when it does there.

    A green that would be below a minimum starts earlier. The cycle is longer than the program's
    only if the minimums do not fit into that. With `whole`, times are rounded to seconds.
    """
    program, rounded = layout.program, round if whole else exact_s
    order, times_s = zip(*phase_starts(layout.cycle, layout.phases), strict=True)
    starts_s = [rounded(time_s) for time_s in times_s]
    ends_s = [*starts_s[1:], starts_s[0] + rounded(own_cycle_s(layout))]
    changes_s = Plan(order, ()).changes_s(layout.change_s)
    wanted_s = [
        end_s - start_s - change_s
        for start_s, end_s, change_s in zip(starts_s, ends_s, changes_s, strict=True)
    ]
    greens_s, earlier_s = started_earlier(wanted_s, green_spans(layout, order))
    offset_s = unrolled_offset_s(program) if program.kind == "NEMA" else program.offset_s
    return Plan(order, greens_s, exact_s(rounded(offset_s) + starts_s[0] - earlier_s))
