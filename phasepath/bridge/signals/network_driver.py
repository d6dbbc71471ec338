"""One network controller: calling it, and checking its answers."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from phasepath.bridge.plugins.answers import checked_findings, phase_index
from phasepath.bridge.plugins.failures import PluginCaller
from phasepath.bridge.plugins.findings import Findings
from phasepath.bridge.plugins.local import NetworkSpec
from phasepath.bridge.world import World
from phasepath.errors import PluginError, unknown

if TYPE_CHECKING:
    from phasepath.bridge.routes.traffic import Traffic


class NetworkDriver:
    """Asks a network controller for the phases of its signals."""

    def __init__(self, world: World, network: NetworkSpec, traffic: "Traffic") -> None:
        self._world, self._traffic, self._plugin = world, traffic, network.spec.plugin
        self._signals = network.signals
        self._phase_counts = {
            name: len(world.layouts[name].phases) for name in network.signals & world.controlled
        }
        self._call = PluginCaller(self._plugin, world.sumo.errors, lambda _: self._place()).call
        self._controller = self._call(network.spec.make)
        self._ignored: set[str] = set()

    def start(self) -> None:
        self._call(self._controller.start, self._traffic)

    def ask(self) -> dict[str, int]:
        """The phase of each signal that the controller does not leave to its local one."""
        answer: object = self._call(self._controller.decide, self._traffic)
        if not isinstance(answer, Mapping):
            need = "It must be a dict of phases by signal id, which may be empty."
            raise self._wrong(f"{answer!r:.60}", need)
        requests = {}
        for name, request in answer.items():
            if name not in self._phase_counts:
                self._refuse_or_ignore(name)
            elif (phase := phase_index(request, self._phase_counts[name])) is not None:
                requests[name] = phase
            else:
                last = self._phase_counts[name] - 1
                need = f"It must be the index of a phase, a whole number from 0 to {last}."
                raise self._wrong(f'{request!r:.60} for signal "{name}"', need)
        return requests

    def finish(self) -> Findings:
        found = checked_findings(self._plugin, self._call(self._controller.finish, self._traffic))
        if not self._ignored:
            return found
        warning = (
            f"{self._plugin.__name__} asked for phases of signals that the experiment gives to "
            f'another controller, such as "{min(self._ignored)}". Those requests were ignored.'
        )
        return Findings(found.summary, found.tables, [*found.warnings, warning])

    def _refuse_or_ignore(self, name: str) -> None:
        asked = f'a phase for "{name}"'
        if name in self._signals:
            need = "Its local controller leaves that signal to SUMO. Use one such as fixed_time."
            raise self._wrong(asked, need)
        if name in self._world.layouts:
            self._ignored.add(name)
        elif name in self._world.network.signals:
            need = "That signal is left to SUMO: it is for trains, or has only one phase."
            raise self._wrong(asked, need)
        elif not isinstance(name, str):
            raise self._wrong(f"the key {name!r:.60}", "A key must be a signal's id, as text.")
        else:
            raise self._wrong(asked, f"There is {unknown('signal', name, self._world.layouts)}")

    def _wrong(self, answer: str, need: str) -> PluginError:
        name = self._plugin.__name__
        return PluginError(f"{name}.decide returned {answer} {self._place()}. {need}")

    def _place(self) -> str:
        return f"at time {self._world.time_s:g} s"
