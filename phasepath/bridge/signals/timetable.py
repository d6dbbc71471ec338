"""Following a fixed plan by the clock."""

import bisect
import itertools
import numbers

from phasepath.errors import InputError
from phasepath.networks.layout import Layout
from phasepath.networks.plans import Plan


class Timetable:
    def __init__(self, plan: Plan, layout: Layout, min_green_s: int) -> None:
        _check(plan, layout, min_green_s)
        self._plan = plan
        changes_s = plan.changes_s(layout.change_s)
        starts_s = [0, *itertools.accumulate(map(sum, zip(plan.greens_s, changes_s, strict=True)))]
        self._cycle_s = starts_s.pop()
        self._ends_s = [start + green for start, green in zip(starts_s, plan.greens_s, strict=True)]
        self.serves_all = bool(
            layout.serves(layout.stream_heads)[list(plan.phases)].any(axis=0).all()
        )

    def phase_at(self, time_s: float) -> int:
        """The phase that is green at a time, or that the change then leads to."""
        green = bisect.bisect_right(self._ends_s, (time_s - self._plan.offset_s) % self._cycle_s)
        return int(self._plan.phases[green % len(self._ends_s)])


def _check(plan: Plan, layout: Layout, min_green_s: int) -> None:
    if not isinstance(plan, Plan):
        raise InputError(f"plan must return a phasepath.Plan, not {plan!r:.60}.")
    if not len(plan.phases) or len(plan.phases) != len(plan.greens_s):
        raise InputError(f"the plan has {len(plan.phases)} phases and {len(plan.greens_s)} greens.")
    if not all(isinstance(n, numbers.Integral) for n in (*plan.phases, *plan.greens_s)):
        raise InputError("a plan's phases and greens are whole numbers.")
    if wrong := [phase for phase in plan.phases if not 0 <= phase < len(layout.phases)]:
        raise InputError(f"no phase {wrong[0]}: they run from 0 to {len(layout.phases) - 1}.")
    if min(plan.greens_s) < min_green_s:
        raise InputError(
            f"a green of {min(plan.greens_s)} s is below safety.min_green_s, {min_green_s} s."
        )
