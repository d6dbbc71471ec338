"""The heads of one signal: the state machine that turns requests for phases into safe states."""

import math
from collections import deque
from collections.abc import Collection
from typing import Protocol

from phasepath.signals.groups import ROUNDING_S
from phasepath.signals.intergreens import Intergreen
from phasepath.signals.layout import Layout
from phasepath.signals.phase_changes import LEAST_RED_S, Change, with_reds
from phasepath.signals.phases import GREEN, right_of_way

# After this, a phase counts as begun even if some heads still wait, so that it can be left.
_LONGEST_WAIT_TO_START_S = 10
_LONGEST_CLEARING_S = 15
_MOST_CLEARINGS = 2  # In one change: before its yellows, and after them.


class JunctionView(Protocol):
    """What the heads need to know of the vehicles inside their junction."""

    def blocked(self, starting: Collection[int], state: str, waited_s: float) -> Collection[int]:
        """Those of the starting heads of a state that have somebody across their path."""

    def stranded(self, state: str) -> Collection[int]:
        """The heads that are red in a state, and whose queues would stand in its way."""


class Heads:
    """The lights of one signal. `show` is called once a second, and never sooner.

    A change waits until each head that it ends has had its minimum green and its lags. If it would
    strand vehicles at an inner stop line, a clearing green comes first. At its end, a signal group
    stays red for as long as somebody is across its path.
    """

    def __init__(
        self, layout: Layout, phase: int, time_s: float, junction: JunctionView | None = None
    ) -> None:
        self._layout, self._rules, self._junction = layout, layout.rules, junction
        self.phase = phase
        """The phase that is green, or that a change leads to."""
        self.state = layout.phases[phase]
        self.green_from_s = time_s
        """When that phase's green began, or is due to begin."""
        self.ended_s = [time_s] * len(layout.phases)
        """When each phase was last asked to end."""
        self._begin_s, self._left = time_s, phase
        self._coming: deque[tuple[float, str]] = deque()
        self._due_s: float | None = None
        """When the change that is under way will be over."""
        self._clearing: str | None = None
        """The state that empties the junction, while it is shown or a change leads to it."""
        self._clearings, self._waiting_from_s = 0, time_s
        self.held: Collection[int] = ()
        """The heads that do not yet show what the phase, or the clearing green, gives them."""
        self.barred: frozenset[int] = frozenset()
        """The heads that stay red in every phase, because their approach is held."""
        self._held_s = dict.fromkeys(self._rules.group, 0)
        """For how long each head has waited for the junction to clear since its last green."""
        self._keep_until_s: dict[int, float] = {}
        """For each head that may not end yet, the time from which it may."""
        self._ended: dict[int, tuple[float, Intergreen]] = {}
        """For each head that may still be clearing, the end of its yellow and its intergreens."""
        self._waits: dict[int, float] = {}
        self._started([h for h in self._rules.group if self.state[h] in GREEN], time_s)

    def can_switch(self, time_s: float) -> bool:
        """Whether the phase has begun, and has had the minimum green for some change to follow."""
        if self._due_s is not None or self._clearing:
            return False
        if time_s < self.green_from_s + self._layout.floor_s[self.phase] - ROUNDING_S:
            return False
        return not self._keeps_any(time_s) or min(self._earliest().values()) <= time_s + ROUNDING_S

    @property
    def is_steady(self) -> bool:
        """Whether the whole phase is shown, and will be until another is asked for."""
        is_changing = self._due_s is not None or self._clearing or self._coming
        return not (is_changing or self.held or self.barred)

    def switch_in_s(self, time_s: float) -> list[int]:
        """For each phase, the seconds until a change to it could begin."""
        floor_s = self.green_from_s + self._layout.floor_s[self.phase]
        earliest_s = self._earliest() if self._due_s is None and self._keeps_any(time_s) else {}
        if floor_s <= time_s and not earliest_s:
            return [0] * len(self._layout.phases)
        return [
            _whole_s(max(floor_s, earliest_s.get(phase, time_s)) - time_s) * (phase != self.phase)
            for phase in range(len(self._layout.phases))
        ]

    def show(
        self,
        request: int,
        time_s: float,
        until_s: float,
        closed: Collection[int] = (),
        barred: frozenset[int] = frozenset(),
    ) -> list[tuple[float, str]]:
        """The new states from now until the next call, each with the time of its step.

        A request is ignored unless the heads can switch. `closed` heads do not turn green, and
        the minimum green counts from when they are let go. `barred` heads are taken out of the
        phase, by a change like any other.
        """
        before = self.state
        if (request != self.phase or self.is_changed_by(barred)) and self.can_switch(time_s):
            self.barred = barred
            self.ended_s[self.phase] = time_s
            self._left, self.phase, self._clearings, self.held = self.phase, request, 0, ()
            self._leave(time_s)
        if self._due_s is not None and self._on_step(self._due_s) <= time_s + ROUNDING_S:
            self._arrive(time_s)
        elif self._due_s is None and self._clearing:
            self._go_on_clearing(time_s)
        if self.held:
            self._release(time_s, closed)
        shown = [(time_s, self.state)] if self.state != before else []
        while self._coming and self._on_step(self._coming[0][0]) < until_s - ROUNDING_S:
            at_s, self.state = self._coming.popleft()
            shown.append((max(self._on_step(at_s), time_s), self.state))
        return shown

    def is_changed_by(self, barred: frozenset[int]) -> bool:
        """Whether the phase would show another state with these heads barred."""
        if barred == self.barred:
            return False
        return with_reds(self._layout.phases[self.phase], barred) != self._green

    def follow(self, state: str, phase: int, green_from_s: float, time_s: float) -> None:
        """Take note of a state that a fixed plan shows, so that a request can take over later."""
        if phase != self.phase:
            self.ended_s[self.phase], self._left = time_s, self.phase
        old, self.state, self.phase, self.green_from_s = self.state, state, phase, green_from_s
        if state != old:
            heads = self._rules.group
            for head in heads:
                if right_of_way(state[head]) < right_of_way(old[head]):
                    self._note_ending(head, time_s)
            self._started(
                [h for h in heads if right_of_way(state[h]) > right_of_way(old[h])], time_s
            )
            self.held = self._gaining(self._layout.phases[phase])  # By metering, or the change.

    @property
    def _green(self) -> str:
        """The state of the phase, without the barred heads."""
        green = self._layout.phases[self.phase]
        return with_reds(green, self.barred) if self.barred else green

    def _leave(self, time_s: float) -> None:
        """Begin the change to the phase, or first to a clearing green if one is needed."""
        green = self._green
        self._begin_change(self._clearing_for(green) or green, time_s)

    def _clearing_for(self, green: str) -> str | None:
        """A part of some phase that lets stranded vehicles out, and lets no others follow them."""
        self._clearing = None
        if not self._junction or self._clearings >= _MOST_CLEARINGS:
            return None
        stranded = self._junction.stranded(green)
        if not stranded:
            return None
        layout, shown = self._layout, self.state

        def merit(phase: int) -> tuple[int, bool]:
            return sum(layout.phases[phase][h] in GREEN for h in stranded), phase == self._left

        source = layout.phases[max(range(len(layout.phases)), key=merit)]
        wanted = self._rules.with_groups(stranded)
        wanted |= self._rules.with_groups(b for a, b in self._rules.lags_s if a in wanted)
        staying = {h for h in self._rules.group if shown[h] in GREEN and green[h] in GREEN}
        self._clearings += 1
        self._clearing = with_reds(source, set(range(len(source))) - wanted - staying)
        return self._clearing

    def _begin_change(self, new: str, time_s: float) -> None:
        layout = self._layout.for_holds if self.barred else self._layout
        change = layout.change(self.state, new, self._left)
        start_s = time_s + _whole_s(self._start_s(change) - time_s)
        self._due_s, self._waits = start_s + change.length_s, {}
        self._ended = {
            head: (red_from_s, intergreen)
            for head, (red_from_s, intergreen) in self._ended.items()
            if red_from_s + max(intergreen.longest_red_s, LEAST_RED_S) > time_s
        }
        for head, end_s in change.ends_s.items():
            self._note_ending(head, start_s + end_s)
        for head, lead_s in change.leads_s.items():
            self._keep(head, self._due_s - lead_s + self._rules.min_green_s[head])
        for state, duration_s in change.steps:
            self._coming.append((start_s, state))
            start_s += duration_s
        onward_s = layout.change(new, self._green, self._left).length_s
        self.green_from_s = self._due_s + onward_s

    def _start_s(self, change: Change) -> float:
        """The earliest start of a change: after minimum greens, lags and earlier intergreens."""
        start_s = -math.inf
        for head in self._keep_until_s.keys() & change.ends_s.keys():
            start_s = max(start_s, self._keep_until_s[head] - change.ends_s[head])
        gains_s = change.length_s - max(change.leads_s.values(), default=0)
        for head, (red_from_s, intergreen) in self._ended.items() if change.starting else ():
            red_s = intergreen.all_red_s(change.starting)
            red_s = max(red_s, LEAST_RED_S) if head in change.starting else red_s
            start_s = max(start_s, red_from_s + red_s - gains_s)
        return start_s

    def _note_ending(self, head: int, end_s: float) -> None:
        limits, rules = self._layout.phase_limits[self._left], self._rules
        intergreen = rules.intergreens[head].with_times(limits.yellow_s, limits.all_red_s)
        self._ended[head] = end_s + rules.in_steps(intergreen.yellow_s), intergreen
        for second, lag_s in rules.lags_after.get(head, ()):
            self._keep(second, end_s + lag_s)

    def _arrive(self, time_s: float) -> None:
        """End a change. Its new greens begin, unless the junction must be cleared first."""
        if self._coming:  # What is left of it lasts for less than a step.
            self.state = self._coming[-1][1]
            self._coming.clear()
        self.state = self.state.replace("y", "r")
        self._due_s, self._waiting_from_s = None, time_s
        green = self._green
        if not self._clearing and (clearing := self._clearing_for(green)):
            self._begin_change(clearing, time_s)
            if self._due_s == time_s:
                self._arrive(time_s)
        else:
            self.held = self._gaining(self._clearing or green)
            self.state = self._all_but(self.held)
            if not self._clearing:
                self.green_from_s = time_s
            elif not self.held:
                self._go_on_clearing(time_s)

    def _go_on_clearing(self, time_s: float) -> None:
        """Keep the clearing green while it lets somebody out, and then go on to the phase."""
        assert self._junction
        assert self._clearing
        green, clearing = self._green, self._clearing
        is_late = time_s - self._waiting_from_s >= _LONGEST_CLEARING_S
        if not is_late and any(clearing[h] in GREEN for h in self._junction.stranded(green)):
            self.green_from_s += 1
            return
        self._clearing, self.held = None, ()
        self._begin_change(green, time_s)
        if self._due_s == time_s:
            self._arrive(time_s)

    def _release(self, time_s: float, closed: Collection[int]) -> None:
        """Give green to each waiting head whose path is clear."""
        layout, waited_s = self._layout, time_s - self._waiting_from_s
        blocked: Collection[int] = ()
        if self._junction:
            patient = [h for h in self.held if self._held_s[h] < layout.safety.red_extension_s]
            blocked = self._junction.blocked(patient, self._all_but(()), waited_s)
        held = [head for head in self.held if head in blocked or head in closed]
        for head in self.held:
            self._held_s[head] = self._held_s[head] + 1 if head in held else 0
        released = [head for head in self.held if head not in held]
        self._started(released, time_s)
        self.held, self.state = held, self._all_but(held)
        if self._clearing:
            return
        if time_s > self.green_from_s:  # The phase has begun without them.
            for head in released:
                self._keep(head, time_s + layout.floor_s[self.phase])
        is_metered = any(head in closed for head in held)
        if is_metered or (held and waited_s < _LONGEST_WAIT_TO_START_S):
            self.green_from_s = time_s + 1

    def _gaining(self, new: str) -> list[int]:
        old = self.state
        return [h for h in self._rules.group if right_of_way(new[h]) > right_of_way(old[h])]

    def _all_but(self, held: Collection[int]) -> str:
        """The phase's state or the clearing green, in which some heads show what they show now."""
        green = self._clearing or self._green
        if not held:
            return green
        return "".join(self.state[h] if h in held else letter for h, letter in enumerate(green))

    def _started(self, heads: Collection[int], time_s: float) -> None:
        self._waits = {}
        for head in heads:
            self._keep(head, time_s + self._rules.min_green_s[head])
            self._ended.pop(head, None)

    def _keep(self, head: int, until_s: float) -> None:
        self._keep_until_s[head] = max(self._keep_until_s.get(head, until_s), until_s)

    def _keeps_any(self, time_s: float) -> bool:
        if self._keep_until_s and max(self._keep_until_s.values()) <= time_s + ROUNDING_S:
            self._keep_until_s = {}
        return bool(self._keep_until_s)

    def _earliest(self) -> dict[int, float]:
        """For each other phase, the time from which a change to it may begin."""
        if not self._waits:
            layout = self._layout
            for phase, green in enumerate(layout.phases):
                if phase != self.phase:
                    self._waits[phase] = self._start_s(layout.change(self.state, green, self.phase))
        return self._waits

    def _on_step(self, time_s: float) -> float:
        return self._rules.step_at(time_s, self._begin_s)


def _whole_s(time_s: float) -> int:
    """A wait in whole seconds, and never below 0."""
    return math.ceil(time_s - ROUNDING_S) if time_s > 0 else 0
