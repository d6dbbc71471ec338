"""Asking each signal's controller, and showing the answer through its heads."""

import operator
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar
from xml.etree.ElementTree import Element

from phasepath.bridge.plugins.answers import logic_of
from phasepath.bridge.plugins.contracts import Controller, FixedController, SumoController
from phasepath.bridge.plugins.failures import failure
from phasepath.bridge.plugins.registry import PluginSpec
from phasepath.bridge.signals.heads import Heads
from phasepath.bridge.signals.max_red import MaxRed
from phasepath.bridge.signals.signal import Signal
from phasepath.bridge.signals.stalls import Stalls
from phasepath.bridge.signals.timetable import Timetable
from phasepath.bridge.world import World
from phasepath.errors import InputError, PluginError, unknown
from phasepath.files.xml import write_tree
from phasepath.networks.scenario.options import is_true
from phasepath.signals.sumo_logic import PROGRAM_ID, with_logic

Answer = TypeVar("Answer")


class Control:
    """All signals of a run."""

    def __init__(self, world: World, specs: Mapping[str, PluginSpec[Controller]]) -> None:
        self._world = world
        self.signals: dict[str, Signal] = {}
        for name, layout in world.layouts.items():
            self.signals[name] = Signal(world, layout, self.signals)
        self._specs = {
            name: spec
            for name, spec in specs.items()
            if not issubclass(spec.plugin, SumoController)
        }
        self.controlled = frozenset(self._specs)
        """The signals that are not left to SUMO."""
        self._drivers: list[_Driver] = []
        left = (name for name in specs if name not in self.controlled)
        logics = {name: logic_of(specs[name], name) for name in left}
        self._logics = {name: logic for name, logic in logics.items() if logic}
        self.replaced = self.controlled.union(self._logics)
        """The signals that do not run the scenario's programs."""

    def programs(self, folder: Path) -> list[Path]:
        """Additional files with the programs that SUMO is to run in place of the scenario's."""
        if not self._logics:
            return []
        root, layouts = Element("additional"), self._world.layouts
        root.extend(with_logic(layouts[name], logic) for name, logic in self._logics.items())
        write_tree(root, folder / "logics.add.xml")
        return [folder / "logics.add.xml"]

    @property
    def overrides(self) -> int:
        """How often the guard against long reds has overruled a controller."""
        return sum(driver.guard.overrides for driver in self._drivers if driver.guard)

    def start(self) -> None:
        scenario = self._world.scenario  # Either of these would put another program in force.
        if is_true(scenario.options.get("tls.all-off")) or "load-state" in scenario.inputs:
            for name in self._logics:
                self._world.sumo.api.trafficlight.setProgram(name, PROGRAM_ID)
        self._drivers = [
            _Driver(self._world, self.signals[name], spec) for name, spec in self._specs.items()
        ]
        for driver in self._drivers:
            driver.start()

    def step(self, requests: Mapping[str, int]) -> None:
        """Decide and show. A request from outside takes the place of the controller's answer."""
        for name in requests.keys() - self.controlled:
            raise InputError(unknown("signal under a controller", name, self.controlled))
        # All decide before any changes, so that what neighbours see does not depend on their order.
        wanted = [driver.ask(requests.get(driver.signal.id)) for driver in self._drivers]
        for driver, phase in zip(self._drivers, wanted, strict=True):
            driver.show(phase)


class _Driver:
    """One signal with its controller, guard and heads."""

    def __init__(self, world: World, signal: Signal, spec: PluginSpec[Controller]) -> None:
        self._world, self.signal, self._plugin = world, signal, spec.plugin
        layout, safety = world.layouts[signal.id], world.experiment.safety
        self._controller = controller = self._call(spec.make)
        self._timetable, first = None, 0
        if isinstance(controller, FixedController):
            plan = self._call(controller.plan, signal)
            self._timetable = self._call(Timetable, plan, layout, safety.min_green_s)
            # A green with less than the minimum left is skipped, so that the plan is on time.
            first = self._timetable.phase_at(world.time_s + safety.min_green_s - 1)
        self._heads = signal._heads = Heads(layout, safety.min_green_s, first, world.time_s)
        self._shown, self._stalls = "", Stalls(world, layout)
        self._extension_s = 0 if controller.keeps_time else safety.red_extension_s
        self.guard: MaxRed | None = None
        if not (self._timetable and self._timetable.serves_all):
            self._guard_from(world.time_s)

    def start(self) -> None:
        self._call(self._controller.start, self.signal)

    def ask(self, request: object) -> int:
        if request is None and self._timetable:
            return self._timetable.phase_at(self._world.time_s)
        if not self.guard:  # Requests from outside can hold a red for longer than the plan does.
            self._guard_from(self._world.time_s - self.signal.red_s.max(initial=0))
        answer: Any = request
        if answer is None:
            answer = self._call(self._controller.decide, self.signal)
        try:
            if not isinstance(answer, bool) and 0 <= (phase := operator.index(answer)) < len(
                self.signal.phases
            ):
                return phase
        except TypeError:
            pass
        who = f"{self._plugin.__name__}.decide returned" if request is None else "The request was"
        raise PluginError(
            f"{who} {answer!r:.60} {self._place()}. It must be the index of a phase, "
            f"a whole number from 0 to {len(self.signal.phases) - 1}."
        )

    def show(self, phase: int) -> None:
        heads, time_s = self._heads, self._world.time_s
        if self.guard and heads.can_switch(time_s):
            phase = self.guard.admit(phase, heads.phase, time_s)
        elif (
            heads.about_to_start
            and heads.extended_s < self._extension_s
            and self._stalls.block(heads.previous, heads.phase)
            and self.guard
            and self.guard.can_wait(heads.phase, time_s)
        ):
            heads.extend()
        closed = self._timetable.closed_at(time_s) if self._timetable else ()
        state = heads.show(phase, time_s, closed)
        if state != self._shown:
            self._world.sumo.api.trafficlight.setRedYellowGreenState(self.signal.id, state)
            self._shown = state

    def _guard_from(self, time_s: float) -> None:
        layout, safety = self._world.layouts[self.signal.id], self._world.experiment.safety
        self.guard = MaxRed(layout, safety, time_s, self._waiting)

    def _waiting(self) -> set[int]:
        signal, vehicles_on = self.signal, self._world.sumo.getter("lane", "getLastStepVehicleIDs")
        held = (len(vehicles_on(turn.via[0].id)) for turn in signal._layout.two_stage)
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
