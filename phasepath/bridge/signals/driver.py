"""One signal under a controller: from the controller's answer to the states that SUMO shows."""

from phasepath.bridge.plugins.answers import checked_findings, phase_index
from phasepath.bridge.plugins.contracts import Controller, FixedController, NetworkController
from phasepath.bridge.plugins.failures import PluginCaller
from phasepath.bridge.plugins.findings import Findings
from phasepath.bridge.plugins.registry import PluginSpec
from phasepath.bridge.signals.heads import Heads
from phasepath.bridge.signals.holds import Holds
from phasepath.bridge.signals.junction import JunctionCalls
from phasepath.bridge.signals.junction_guard import JunctionGuard
from phasepath.bridge.signals.max_red import MaxRed
from phasepath.bridge.signals.recalls import Recalls
from phasepath.bridge.signals.signal import Signal
from phasepath.bridge.signals.timetable import Timetable
from phasepath.bridge.world import World
from phasepath.errors import PluginError
from phasepath.signals.plan_warnings import fitting_warnings, own_cycle_warnings, sequence_warnings


class SignalDriver:
    """One signal with its controller, guard and heads.

    `above` is the network controller that may overrule the signal's own controller, if any.
    """

    def __init__(
        self,
        world: World,
        signal: Signal,
        spec: PluginSpec[Controller],
        calls: JunctionCalls,
        above: type[NetworkController] | None = None,
    ) -> None:
        self._world, self.signal, self._plugin, self._calls = world, signal, spec.plugin, calls
        self._call = PluginCaller(spec.plugin, world.sumo.errors, lambda _: self._place()).call
        self._layout = layout = world.layouts[signal.id]
        self.controller = controller = self._call(spec.make)
        self._timetable, first = None, 0
        self._plan_warnings: list[str] = []
        if isinstance(controller, FixedController) and controller._follows_plan():
            self._timetable = self._call(self._timetable_of, controller)
            first = self._timetable.phase_at(world.time_s)
        self._is_local = above is not None
        self._junction: JunctionGuard | None = None
        if layout.safety.red_extension_s > 0 and not (above or controller).keeps_time:
            signals = signal._signals
            self._junction = JunctionGuard(world, layout, calls, lambda name: signals[name].state)
        self.guards_circles = self._junction is not None and layout.safety.guard_circles
        self.heads = signal._heads = Heads(layout, first, world.time_s, self._junction)
        self._recalls = Recalls(layout)
        self._holds = Holds(layout)
        self._is_first = True
        self.answer: int | None = None
        """This second's phase, if the controller has been asked together with others."""
        self.reason = ""
        """Why the latest request or hold was overruled, while the heads could switch."""
        self.guard: MaxRed | None = None
        """None for as long as the signal shows a fixed plan that serves everyone."""
        if not (self._timetable and self._timetable.serves_all):
            self.guard = MaxRed(layout, world.time_s, self._waiting)
        else:
            self._follow_plan(self._timetable, world.time_s + layout.rules.step_s)

    def start(self) -> None:
        self._call(self.controller.start, self.signal)

    def ask(self, request: object) -> int:
        """The phase that is wanted: by a request from outside, or else by the controller."""
        if self.answer is not None:
            phase, self.answer = self.answer, None
            return phase
        time_s = self._world.time_s
        if request is None and self._timetable:
            while self._plan_warnings:
                self.signal.warn(self._plan_warnings.pop(0))
            return self._timetable.phase_at(time_s)
        answer = self._call(self.signal._decide, self.controller) if request is None else request
        checked = phase_index(answer, len(self.signal.phases))
        if checked is None:
            own = f"{self._plugin.__name__}.decide returned"
            raise self.wrong_phase(own if request is None else "The request was", answer)
        if self._timetable and self._is_first and self._is_local:
            # Nothing has been shown yet, so the signal starts as it does without a plan.
            self.heads = self.signal._heads = Heads(self._layout, 0, time_s, self._junction)
            self.guard = MaxRed(self._layout, time_s, self._waiting)
        if not self.guard:
            self._leave_plan()
        return checked

    def show(self, phase: int, until_s: float) -> list[tuple[float, str]]:
        """The states that differ from the one before, up to a time. Each comes with its own."""
        heads, time_s = self.heads, self._world.time_s
        if phase == heads.phase and self._may_rest(time_s):
            self.reason = ""
            return []
        states = [(time_s, heads.state)] if self._is_first else []
        self._is_first, self.reason = False, ""
        held = self.signal._holds
        if held and not self.guard:
            self._leave_plan()
        if not self.guard:
            assert self._timetable
            return states + self._follow_plan(self._timetable, until_s)
        barred = heads.barred
        if heads.can_switch(time_s):
            phase = self._admitted(self.guard, phase)
            if held or barred:
                phase, barred = self._with_holds(self.guard, phase, held)
        closed = self._timetable.closed_at(time_s) if self._timetable else ()
        return states + heads.show(phase, time_s, until_s, closed, barred)

    def reason_for(self, request: int) -> str:
        """Why the signal does not do what was asked in this second. Call it after `show`."""
        if self.reason or request == self.heads.phase:
            return self.reason
        return "changing" if self.signal.time_in_phase < 0 else "min_green"

    def wrong_phase(self, source: str, answer: object) -> PluginError:
        """The error for an answer or a request that is no phase."""
        return PluginError(
            f"{source} {answer!r:.60} {self._place()}. It must be the index of a phase, "
            f"a whole number from 0 to {len(self.signal.phases) - 1}."
        )

    def finish(self) -> Findings:
        return checked_findings(self._plugin, self._call(self.controller.finish, self.signal))

    def _may_rest(self, time_s: float) -> bool:
        """Whether no rule could object to keeping the phase. This is so in most seconds."""
        return (
            self.guard is not None
            and time_s < self.guard.quiet_until_s
            and self.heads.is_steady
            and not (self._layout.recalls or self.signal._holds)
            and not (self._junction and self._junction.may_object())
        )

    def _leave_plan(self) -> None:
        """Put the guard in charge. A request or a hold can keep a red longer than the plan does."""
        time_s = self._world.time_s
        if self.heads.can_switch(time_s):
            red_from_s = time_s - self.signal.red_s.max(initial=0)
            self.guard = MaxRed(self._layout, red_from_s, self._waiting)

    def _timetable_of(self, controller: FixedController) -> Timetable:
        signal, layout = self.signal, self._layout
        given = controller.plan(signal)
        plan = signal.fitted(given)
        timetable, warnings = Timetable(plan, layout), fitting_warnings(given, plan, layout)
        if given is signal.own_plan:
            warnings += own_cycle_warnings(plan, layout)
        if timetable.serves_all:  # Any other plan goes through the guard, which keeps the sequence.
            warnings += sequence_warnings(plan, signal.own_plan, layout)
        self._plan_warnings = warnings  # They are given once the plan is in use.
        return timetable

    def _follow_plan(self, timetable: Timetable, until_s: float) -> list[tuple[float, str]]:
        heads, states = self.heads, []
        for time_s, step in timetable.steps_between(self._world.time_s, until_s):
            if step.state != heads.state:
                states.append((time_s, step.state))
            heads.follow(step.state, step.phase, step.green_from_s, time_s)
        return states

    def _admitted(self, guard: MaxRed, request: int) -> int:
        """The next phase, after the junction's needs, recalls, the order and the maximum red."""
        heads, time_s, layout = self.heads, self._world.time_s, self._layout
        clear = self._junction.admit(request, heads.phase) if self._junction else request
        recalled = self._recalls.admit(clear, heads.phase, is_whole=not heads.held)
        in_order = recalled if recalled == heads.phase else layout.routes[heads.phase][recalled][0]
        phase = guard.admit(in_order, heads, time_s)
        if phase != request:  # The last rule that changed the answer is the reason.
            rules = ("max_red", in_order), ("order", recalled), ("recall", clear)
            self.reason = next((rule for rule, before in rules if before != phase), "junction")
        return phase

    def _with_holds(
        self, guard: MaxRed, phase: int, approaches: frozenset[str]
    ) -> tuple[int, frozenset[int]]:
        """The next phase and its barred heads. A hold ends where the maximum red comes near."""
        heads, time_s = self.heads, self._world.time_s
        wanted, due = self._holds.heads_of(approaches), guard.due(heads, time_s)
        barred = wanted - self._holds.let_go(due)
        if barred != wanted:
            self.reason = self.reason or "hold_max_red"
            if guard.horizon_s >= self._layout.safety.max_red_s:
                self.signal.warn(
                    f"its holds were cut short, since a round of its phases can take "
                    f"{guard.horizon_s} s. Raise safety.max_red_s well above that."
                )
        if (head := self._calls.head_at(self.signal.id)) is not None and head in barred:
            barred -= self._holds.with_onward([head])
            self.reason = self.reason or "hold_junction"
        # A change within the phase takes time that the guard has not planned for.
        if due and heads.is_changed_by(barred):
            first = guard.towards(due[0], heads.phase)
            if first != phase:
                guard.overrides += 1
                phase, self.reason = first, "max_red"
        return phase, barred

    def _waiting(self) -> set[int]:
        signal, vehicles_on = self.signal, self._world.sumo.getter("lane", "getLastStepVehicleIDs")
        held = (len(vehicles_on(turn.via[0].id)) for turn in self._layout.two_stage)
        others = enumerate((*signal.pedestrians, *held), start=len(signal.movements))
        return signal._wanted().union(stream for stream, count in others if count)

    def _place(self) -> str:
        return f'at signal "{self.signal.id}", time {self._world.time_s:g} s'
