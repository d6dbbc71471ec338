"""Following a fixed plan by the clock."""

import bisect
import itertools
import math
import numbers

from phasepath.errors import InputError, unknown
from phasepath.signals.layout import Layout
from phasepath.signals.plans import Plan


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
        return int(self._plan.phases[self._green_at(time_s)])

    def closed_at(self, time_s: float) -> list[str]:
        """The approaches that the plan holds back at a time."""
        if not self._plan.holds_s:
            return []
        green = self._green_at(time_s)
        left_s = (self._ends_s[green] - time_s + self._plan.offset_s) % self._cycle_s
        elapsed_s = self._plan.greens_s[green] - left_s
        return [link for link, hold_s in self._plan.holds_s[green].items() if hold_s > elapsed_s]

    def _green_at(self, time_s: float) -> int:
        green = bisect.bisect_right(self._ends_s, (time_s - self._plan.offset_s) % self._cycle_s)
        return green % len(self._ends_s)


def _check(plan: Plan, layout: Layout, min_green_s: int) -> None:
    if not isinstance(plan, Plan):
        raise InputError(f"plan must return a phasepath.Plan, not {plan!r:.60}.")
    if not len(plan.phases) or len(plan.phases) != len(plan.greens_s):
        raise InputError(f"the plan has {len(plan.phases)} phases and {len(plan.greens_s)} greens.")
    if not all(isinstance(n, numbers.Integral) for n in (*plan.phases, *plan.greens_s)):
        raise InputError("a plan's phases and greens are whole numbers.")
    if not (isinstance(plan.offset_s, numbers.Real) and math.isfinite(plan.offset_s)):
        raise InputError(f"a plan's offset is a number of seconds, not {plan.offset_s!r:.60}.")
    if wrong := [phase for phase in plan.phases if not 0 <= phase < len(layout.phases)]:
        raise InputError(f"no phase {wrong[0]}: they run from 0 to {len(layout.phases) - 1}.")
    if min(plan.greens_s) < min_green_s:
        raise InputError(
            f"a green of {min(plan.greens_s)} s is below safety.min_green_s, {min_green_s} s."
        )
    if len(plan.holds_s) not in (0, len(plan.phases)):
        raise InputError(f"the plan has {len(plan.phases)} phases and {len(plan.holds_s)} holds.")
    for green_s, holds_s in zip(plan.greens_s, plan.holds_s, strict=False):
        for link, hold_s in holds_s.items():
            if link not in layout.approaches:
                raise InputError(f"holds_s: {unknown('approach', link, layout.approaches)}")
            if not green_s - hold_s >= min_green_s:
                raise InputError(f'holds_s: "{link}" is left less than the minimum green.')
