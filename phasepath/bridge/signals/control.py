"""Asking each signal's controller, and showing the answer through its heads."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING
from xml.etree.ElementTree import Element

from phasepath.bridge.backend import Action
from phasepath.bridge.plugins.answers import logic_of, takes_over
from phasepath.bridge.plugins.contracts import Controller, SumoController
from phasepath.bridge.plugins.findings import Findings, joined
from phasepath.bridge.plugins.local import NetworkSpec
from phasepath.bridge.plugins.registry import PluginSpec
from phasepath.bridge.sensing.sensors import Sensors
from phasepath.bridge.signals.batch_driver import BatchDriver, batch_drivers
from phasepath.bridge.signals.circles import CircleGuard
from phasepath.bridge.signals.decisions import DecisionLog
from phasepath.bridge.signals.driver import SignalDriver
from phasepath.bridge.signals.junction import JunctionCalls
from phasepath.bridge.signals.network_driver import NetworkDriver
from phasepath.bridge.signals.online_program import ONLINE_ID, online_program, take_over
from phasepath.bridge.signals.overwrites import Overwrites
from phasepath.bridge.signals.signal import Signal
from phasepath.bridge.world import World
from phasepath.errors import InputError, unknown
from phasepath.files.xml import write_tree
from phasepath.networks.scenario.options import is_true
from phasepath.signals.sumo_logic import PROGRAM_ID, with_logics

if TYPE_CHECKING:
    from phasepath.bridge.routes.traffic import Traffic

_MOST_WARNINGS = 10


class Control:
    """All signals of a run."""

    def __init__(
        self,
        world: World,
        specs: Mapping[str, PluginSpec[Controller]],
        networks: Sequence[NetworkSpec] = (),
    ) -> None:
        self._world, self._network_specs = world, networks
        self.signals: dict[str, Signal] = {}
        self._sensors = Sensors(world)
        for name, layout in world.layouts.items():
            self.signals[name] = Signal(self._sensors, layout, self.signals)
        left = {name for name, spec in specs.items() if issubclass(spec.plugin, SumoController)}
        in_network = {name for network in networks for name in network.signals}
        self._specs = {
            name: spec
            for name, spec in specs.items()
            if name not in left and (name in in_network or takes_over(spec, self.signals[name]))
        }
        self.controlled = world.controlled = frozenset(self._specs)
        """The signals that are not left to SUMO."""
        self._drivers: list[SignalDriver] = []
        self._batches: list[BatchDriver] = []
        self._networks: list[NetworkDriver] = []
        self._decisions: DecisionLog | None = None
        logics = {name: logic_of(spec, name) for name, spec in specs.items() if name in left}
        self._logics = {name: logic for name, logic in logics.items() if logic}
        self.replaced = self.controlled.union(self._logics)
        """The signals that do not run the scenario's programs."""

    def programs(self, folder: Path) -> list[Path]:
        """Additional files with the programs that SUMO is to run in place of the scenario's."""
        if not self.replaced:
            return []
        root, layouts = Element("additional"), self._world.layouts
        root.extend(with_logics(layouts, self._logics))
        driven = (layouts[name] for name in self._specs)
        root.extend(online_program(layout) for layout in driven if layout.program.id != ONLINE_ID)
        write_tree(root, folder / "logics.add.xml")
        return [folder / "logics.add.xml"]

    @property
    def overrides(self) -> int:
        """How often the guard against long reds has overruled a controller."""
        return sum(driver.guard.overrides for driver in self._drivers if driver.guard)

    @property
    def warnings(self) -> list[str]:
        """What was said of single signals. A large network's list is cut short."""
        found = [
            f'Signal "{name}": {text}'
            for name, signal in self.signals.items()
            for text in signal._warnings
        ]
        if len(found) > _MOST_WARNINGS:
            more = f"There are {len(found) - _MOST_WARNINGS + 1} more warnings about signals."
            return [*found[: _MOST_WARNINGS - 1], more]
        return found

    def start(self, traffic: "Callable[[str], Traffic]", decisions: DecisionLog | None) -> None:
        """Start the controllers. `traffic` makes the view of a network controller with a name."""
        scenario = self._world.scenario  # Either of these would put another program in force.
        if is_true(scenario.options.get("tls.all-off")) or "load-state" in scenario.inputs:
            for name in self._logics:
                self._world.sumo.api.trafficlight.setProgram(name, PROGRAM_ID)
        for name in self._specs:
            take_over(self._world.sumo, self._world.layouts[name])
        calls = JunctionCalls(self._world)
        above = {name: own.spec.plugin for own in self._network_specs for name in own.signals}
        self._drivers = [
            SignalDriver(self._world, self.signals[name], spec, calls, above.get(name))
            for name, spec in self._specs.items()
        ]
        self._networks = [
            NetworkDriver(self._world, network, traffic(f"controller {number}"))
            for number, network in enumerate(self._network_specs)
        ]
        self._decisions = decisions
        guarded = [driver.signal.id for driver in self._drivers if driver.guards_circles]
        self._circles = CircleGuard(self._world, guarded)
        self._overwrites = Overwrites(self._world.sumo, list(self._specs))
        for driver in self._drivers:
            driver.start()
        self._batches = batch_drivers(self._world, self._drivers)
        for batch in self._batches:
            batch.start()
        for network in self._networks:
            network.start()

    def step(self, requests: Mapping[str, int], until_s: float) -> list[Action]:
        """Decide and show. A request from outside takes the place of the controller's answer.

        Returns the changes of state that fall into later steps of SUMO before `until_s`.
        """
        if strays := [name for name in requests if name not in self.controlled]:
            raise InputError(unknown("signal under a controller", strays[0], self.controlled))
        for name, approach in self._circles.holds():
            self.signals[name].hold(approach)
        for network in self._networks:
            requests = {**network.ask(), **requests}
        # All decide before any changes, so that what neighbours see does not depend on their order.
        for batch in self._batches:
            batch.ask(requests)
        wanted = [driver.ask(requests.get(driver.signal.id)) for driver in self._drivers]
        self._sensors.end_second()
        set_state, later = self._world.sumo.api.trafficlight.setRedYellowGreenState, []
        for driver, phase in zip(self._drivers, wanted, strict=True):
            for time_s, state in driver.show(phase, until_s):
                if time_s <= self._world.time_s:
                    set_state(driver.signal.id, state)
                else:
                    later.append(Action(time_s, partial(set_state, driver.signal.id, state)))
        if self._decisions:
            for driver, phase in zip(self._drivers, wanted, strict=True):
                signal, reason = driver.signal, driver.reason_for(phase)
                self._decisions.add(signal.time, signal.id, phase, signal.phase, reason)
        while self._world.holding:
            self.signals[self._world.holding.pop()]._holds = frozenset()
        return later

    def check_lights(self) -> None:
        """After SUMO's step, see whether it showed what the heads did."""
        if self._drivers:
            expected = [driver.heads.state for driver in self._drivers]
            self._overwrites.check(expected, self._world.time_s)

    def finish(self) -> list[Findings]:
        """What control adds to the results: the bridge's own findings, then the controllers'."""
        by_signal = {driver.signal.id: driver.finish() for driver in self._drivers}
        for name, found in by_signal.items():
            for text in found.warnings:
                self.signals[name].warn(text)
            if len(by_signal) > 1 and found.summary:  # The summary has only their total.
                self._world.plugin_log.write(self._world.time_s, name, found.summary)
        counts = {
            "signals_overwritten": len(self._overwrites.first_s),
            "circle_holds_s": self._circles.held_s,
        }
        own = Findings(counts, warnings=self._overwrites.warnings)
        return [own, *(network.finish() for network in self._networks), joined(by_signal)]
