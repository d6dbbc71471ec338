"""Following a fixed plan by the clock, as SUMO follows a static program."""

import bisect
import itertools
from collections.abc import Iterator
from typing import NamedTuple

from phasepath.signals.groups import ROUNDING_S
from phasepath.signals.layout import Layout
from phasepath.signals.plans import Plan
from phasepath.signals.schedules import plan_steps


class Shown(NamedTuple):
    """What a plan shows at some time."""

    state: str
    phase: int
    """The phase that is green, or that a change leads to."""
    green_from_s: float


class Timetable:
    """One signal's fitted plan. Its states are those that `write_programs` gives to plain SUMO."""

    def __init__(self, plan: Plan, layout: Layout) -> None:
        self._plan, self._layout = plan, layout
        self._steps = plan_steps(layout, plan, plan.phases[-1], plan.phases[0])
        times_s = itertools.accumulate(step.duration_s for step in self._steps)
        self._starts_s = [0.0, *(round(time_s, 3) for time_s in times_s)]
        self._cycle_s = self._starts_s.pop()
        self._green_from_s: dict[int, float] = {}
        for step, start_s in zip(self._steps, self._starts_s, strict=True):
            if step.is_green:
                self._green_from_s.setdefault(step.place, start_s)
        self.serves_all = bool(
            layout.serves(layout.stream_heads)[list(plan.phases)].any(axis=0).all()
        )

    def steps_between(self, from_s: float, until_s: float) -> Iterator[tuple[float, Shown]]:
        """What is shown at `from_s`, and then each change before `until_s` with its time."""
        rules = self._layout.rules
        # SUMO makes a change in the step within which its time falls.
        index, cycle_from_s = self._place(from_s + rules.step_s - 2 * ROUNDING_S)
        time_s = from_s
        while time_s < until_s - ROUNDING_S:
            yield time_s, self._shown(index, cycle_from_s)
            index += 1
            if index == len(self._steps):
                index, cycle_from_s = 0, cycle_from_s + self._cycle_s
            time_s = rules.step_at(cycle_from_s + self._starts_s[index], from_s)

    def phase_at(self, time_s: float) -> int:
        """The phase that is green at a time, or that the change then leads to."""
        return self._shown(*self._place(time_s)).phase

    def closed_at(self, time_s: float) -> list[int]:
        """The heads that the plan holds back at a time, to meter their approaches."""
        step = self._steps[self._place(time_s)[0]]
        if not step.is_green:
            return []
        green = self._layout.phases[self._plan.phases[step.place]]
        return [head for head, letter in enumerate(step.state) if letter != green[head]]

    def _place(self, time_s: float) -> tuple[int, float]:
        """The index of the step that holds at a time, and when its cycle began."""
        in_cycle_s = (time_s - self._plan.offset_s + ROUNDING_S) % self._cycle_s
        index = bisect.bisect_right(self._starts_s, in_cycle_s) - 1
        return index, round(time_s - in_cycle_s, 3)

    def _shown(self, index: int, cycle_from_s: float) -> Shown:
        step, places = self._steps[index], len(self._plan.phases)
        place = step.place if step.is_green else step.place + 1
        green_from_s = self._green_from_s[place % places] + self._cycle_s * (place // places)
        return Shown(
            step.state, int(self._plan.phases[place % places]), cycle_from_s + green_from_s
        )
