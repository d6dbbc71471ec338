"""The two things that users plug in: controllers and routers."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, ClassVar

from phasepath.bridge.plugins.findings import Findings
from phasepath.bridge.plugins.parameters import Plugin
from phasepath.configs.values import PositiveCount

if TYPE_CHECKING:
    from phasepath.bridge.routes.traffic import Traffic
    from phasepath.bridge.routes.vehicle import Vehicle
    from phasepath.bridge.signals.signal import Signal
    from phasepath.signals.plans import Plan
    from phasepath.signals.sumo_logic import Logic


class Controller(Plugin, ABC):
    """Chooses the phase of one signal. Its parameters are its typed class fields."""

    _entry_point_group = "phasepath.controllers"
    _built_in_package = "phasepath.controllers"

    keeps_time: ClassVar[bool] = False
    """Set this to hold a cycle by the clock: the bridge then never extends an all-red."""

    def start(self, signal: Signal) -> None:
        """Called once, before the first decision."""

    @abstractmethod
    def decide(self, signal: Signal) -> int:
        """The index in `signal.phases` of the phase to show. Called each second.

        The answer takes effect if `signal.can_switch`. The bridge shows the change safely.
        """


class FixedController(Controller):
    """Repeats one plan. Its reds stand, however long, if it serves every movement and crossing."""

    keeps_time: ClassVar[bool] = True

    @abstractmethod
    def plan(self, signal: Signal) -> Plan:
        """The plan to repeat. Called once."""

    def decide(self, signal: Signal) -> int:
        """Not asked: the bridge follows the plan."""
        return signal.phase


class SumoController(Controller):
    """Leaves the signal to SUMO, which shows the states of its own program."""

    def logic(self) -> Logic | None:
        """The logic that times those states, or None for the program as it stands."""
        return None

    def decide(self, signal: Signal) -> int:
        """Not asked: SUMO decides."""
        return signal.phase


class Router(Plugin, ABC):
    """Guides vehicles. One instance serves a whole run. Its parameters are its typed fields."""

    _entry_point_group = "phasepath.routing"
    _built_in_package = "phasepath.routing"

    guides: ClassVar[bool] = True
    """False for a router that leaves every vehicle alone, and so is never called."""

    def start(self, traffic: Traffic) -> None:
        """Called once, before SUMO starts."""

    def step(self, traffic: Traffic) -> None:
        """Called each second, before any vehicle asks."""

    @abstractmethod
    def route(self, vehicle: Vehicle, traffic: Traffic) -> Sequence[str] | None:
        """The links from `vehicle.link` to `vehicle.destination`, or None to keep the route.

        Called when a guided vehicle departs and when it enters a link.
        """

    def finish(self, traffic: Traffic) -> Findings:
        """Called once, after SUMO has closed: figures, tables and warnings for the run's folder."""
        return Findings()


class SumoRouter(Router):
    """Leaves the guided vehicles to SUMO's rerouting device."""

    period_s: PositiveCount = 30
    """How often the device looks for a better route."""

    def options(self) -> Mapping[str, str]:
        """SUMO's options for the device, by their long names."""
        return {}

    def route(self, vehicle: Vehicle, traffic: Traffic) -> None:
        """Not asked: SUMO decides."""
