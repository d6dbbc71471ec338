"""One signal under a controller: from the controller's answer to the states that SUMO shows."""

import operator
from collections.abc import Callable
from typing import Any, TypeVar

from phasepath.bridge.plugins.contracts import Controller, FixedController
from phasepath.bridge.plugins.failures import failure
from phasepath.bridge.plugins.registry import PluginSpec
from phasepath.bridge.signals.facing_turns import FacingTurns
from phasepath.bridge.signals.heads import Heads
from phasepath.bridge.signals.junction import JunctionWatch
from phasepath.bridge.signals.lane_changers import LaneChangers
from phasepath.bridge.signals.max_red import MaxRed
from phasepath.bridge.signals.recalls import Recalls
from phasepath.bridge.signals.signal import Signal
from phasepath.bridge.signals.timetable import Timetable
from phasepath.bridge.world import World
from phasepath.errors import PluginError
from phasepath.signals.phases import GREEN, right_of_way
from phasepath.signals.plan_warnings import fitting_warnings, own_cycle_warnings, sequence_warnings

Answer = TypeVar("Answer")

_CALL_S = 2  # A neighbour repeats its call each second, for as long as it needs the green.


class SignalDriver:
    """One signal with its controller, guard and heads.

    `calls` is shared by all signals. It holds the head that a neighbour needs green in order to
    clear its own junction, with the time at which it last asked.
    """

    def __init__(
        self,
        world: World,
        signal: Signal,
        spec: PluginSpec[Controller],
        calls: dict[str, tuple[float, int]],
    ) -> None:
        self._world, self.signal, self._plugin, self._calls = world, signal, spec.plugin, calls
        self._layout = layout = world.layouts[signal.id]
        self._controller = controller = self._call(spec.make)
        self._timetable, first = None, 0
        if isinstance(controller, FixedController):
            self._timetable = self._call(self._timetable_of, controller)
            first = self._timetable.phase_at(world.time_s)
        self._clears = layout.safety.red_extension_s > 0 and not controller.keeps_time
        self._facing = FacingTurns(world, layout, lambda name: signal._signals[name].state)
        junction = JunctionWatch(world, layout, calls, self._facing) if self._clears else None
        self._heads = signal._heads = Heads(layout, first, world.time_s, junction)
        self._lane_changers = LaneChangers(world, layout)
        self._recalls = Recalls(layout)
        self._is_first = True
        self.guard: MaxRed | None = None
        """None for as long as the signal shows a fixed plan that serves everyone."""
        if not (self._timetable and self._timetable.serves_all):
            self.guard = MaxRed(layout, world.time_s, self._waiting)
        else:
            self._follow_plan(self._timetable, world.time_s + layout.rules.step_s)

    def start(self) -> None:
        self._call(self._controller.start, self.signal)

    def ask(self, request: object) -> int:
        """The phase that is wanted: by a request from outside, or else by the controller."""
        time_s = self._world.time_s
        if request is None and self._timetable:
            return self._timetable.phase_at(time_s)
        answer: Any = request
        if answer is None:
            answer = self._call(self._controller.decide, self.signal)
        phase = self._checked(answer, from_outside=request is not None)
        # The request takes over from the plan, and can hold a red for longer than that does.
        if not self.guard and self._heads.can_switch(time_s):
            red_from_s = time_s - self.signal.red_s.max(initial=0)
            self.guard = MaxRed(self._layout, red_from_s, self._waiting)
        return phase

    def show(self, phase: int, until_s: float) -> list[tuple[float, str]]:
        """The states that differ from the one before, up to a time. Each comes with its own."""
        heads, time_s = self._heads, self._world.time_s
        states = [(time_s, heads.state)] if self._is_first else []
        self._is_first = False
        if not self.guard:
            assert self._timetable
            return states + self._follow_plan(self._timetable, until_s)
        if heads.can_switch(time_s):
            phase = self._admitted(self.guard, phase)
        closed = self._timetable.closed_at(time_s) if self._timetable else ()
        return states + heads.show(phase, time_s, until_s, closed)

    def _timetable_of(self, controller: FixedController) -> Timetable:
        signal, layout = self.signal, self._layout
        given = controller.plan(signal)
        plan = signal.fitted(given)
        timetable, warnings = Timetable(plan, layout), fitting_warnings(given, plan, layout)
        if given is signal.own_plan:
            warnings += own_cycle_warnings(plan, layout)
        if timetable.serves_all:  # Any other plan goes through the guard, which keeps the sequence.
            warnings += sequence_warnings(plan, signal.own_plan, layout)
        for text in warnings:
            signal.warn(text)
        return timetable

    def _follow_plan(self, timetable: Timetable, until_s: float) -> list[tuple[float, str]]:
        heads, states = self._heads, []
        for time_s, step in timetable.steps_between(self._world.time_s, until_s):
            if step.state != heads.state:
                states.append((time_s, step.state))
            heads.follow(step.state, step.phase, step.green_from_s, time_s)
        return states

    def _admitted(self, guard: MaxRed, request: int) -> int:
        """The next phase, after the junction's needs, recalls, the order and the maximum red."""
        heads, time_s, layout = self._heads, self._world.time_s, self._layout
        if self._clears:
            request = self._keeping_clear(request)
        request = self._recalls.admit(request, heads.phase, is_whole=not heads.held)
        if request != heads.phase:
            request = layout.routes[heads.phase][request][0]
        return guard.admit(request, heads, time_s)

    def _keeping_clear(self, request: int) -> int:
        """A request, or the phase that must take its place so that no junction locks."""
        layout, phase = self._layout, self._heads.phase
        called_s, head = self._calls.get(self.signal.id, (-float("inf"), 0))
        if self._world.time_s - called_s <= _CALL_S:
            rights = [right_of_way(state[head]) for state in layout.phases]
            best = [index for index, right in enumerate(rights) if right == max(rights)]
            request = next(index for index in (request, phase, *best) if index in best)
        for stream, turn in sorted(self._facing.dangers().items()):
            if layout.phases[request][stream] in GREEN:
                protected = (
                    index
                    for index in (phase, *range(len(layout.phases)))
                    if layout.phases[index][turn] in GREEN
                    and layout.phases[index][stream] not in GREEN
                )
                request = next(protected, request)
        if request != phase:
            ending = layout.changes[phase][request].ends_s
            if not self._lane_changers.heads().isdisjoint(ending):
                return phase
        return request

    def _checked(self, answer: Any, *, from_outside: bool) -> int:
        count = len(self.signal.phases)
        try:
            if not isinstance(answer, bool) and 0 <= (phase := operator.index(answer)) < count:
                return phase
        except TypeError:
            pass
        who = "The request was" if from_outside else f"{self._plugin.__name__}.decide returned"
        raise PluginError(
            f"{who} {answer!r:.60} {self._place()}. It must be the index of a phase, "
            f"a whole number from 0 to {count - 1}."
        )

    def _waiting(self) -> set[int]:
        signal, vehicles_on = self.signal, self._world.sumo.getter("lane", "getLastStepVehicleIDs")
        held = (len(vehicles_on(turn.via[0].id)) for turn in self._layout.two_stage)
        others = enumerate((*signal.pedestrians, *held), start=len(signal.movements))
        return signal._tracker.wanted().union(stream for stream, count in others if count)

    def _call(self, function: Callable[..., Answer], *arguments: object) -> Answer:
        try:
            return function(*arguments)
        except self._world.sumo.errors:
            raise
        except BaseException as error:
            raise failure(error, self._plugin, self._place()) from None

    def _place(self) -> str:
        return f'at signal "{self.signal.id}", time {self._world.time_s:g} s'
