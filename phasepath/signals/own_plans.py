"""A signal's own program as a fixed-time plan."""

from phasepath.signals.dual_rings import unrolled_offset_s
from phasepath.signals.green_spans import green_spans
from phasepath.signals.layout import Layout
from phasepath.signals.plan_fitting import started_earlier
from phasepath.signals.plans import Plan, exact_s
from phasepath.signals.sequence import phase_starts


def own_cycle_s(layout: Layout) -> float:
    """The cycle of the program. For a dual ring, it is the cycle at maximum greens."""
    return exact_s(sum(step.duration_s for step in layout.cycle.steps))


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
