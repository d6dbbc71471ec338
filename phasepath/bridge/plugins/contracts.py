"""The base classes of controllers and routers."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Self

from phasepath.bridge.plugins.findings import Findings
from phasepath.bridge.plugins.parameters import Plugin
from phasepath.bridge.signals.timetable import Timetable
from phasepath.configs.values import PositiveCount
from phasepath.errors import InputError

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from phasepath.bridge.routes.traffic import Traffic
    from phasepath.bridge.routes.vehicle import Vehicle
    from phasepath.bridge.signals.batch import SignalBatch
    from phasepath.bridge.signals.signal import Signal
    from phasepath.signals.plans import Plan
    from phasepath.signals.sumo_logic import Logic, RingSheet


class BaseController(Plugin):
    """What an experiment can name as its controller: a `Controller` or a `NetworkController`."""

    _entry_point_group = "phasepath.controllers"
    _built_in_package = "phasepath.controllers"

    keeps_time: ClassVar[bool] = False
    """Set this to True if the cycle must follow the clock. An all-red is then never extended."""


class Controller(BaseController, ABC):
    """The base class of signal controllers. A controller chooses the phase of one signal.

    Subclass it and define `decide`. Each signal gets an instance of its own. Class fields with type
    annotations are the controller's parameters, and an experiment can set them. phasepath adds the
    yellow and all-red times, and enforces the minimum green and the maximum red.
    """

    def takes_over(self, signal: Signal) -> bool:
        """Say whether to control a signal. This is asked once, before SUMO starts.

        It is not asked if a `NetworkController` runs the signal.

        Args:
            signal: The signal. Its lights and sensors cannot be read yet.

        Returns:
            True, or False to leave the signal to the network's own program.
        """
        return True

    def start(self, signal: Signal) -> None:
        """Prepare for a run. This is called once, before the first decision.

        Args:
            signal: The signal that this instance controls.
        """

    @abstractmethod
    def decide(self, signal: Signal) -> int:
        """Choose the phase to show. This is called each second.

        The answer takes effect only if `signal.can_switch` is true. phasepath then shows the change
        of phase safely.

        Args:
            signal: The signal that this instance controls.

        Returns:
            An index into `signal.phases`. Return `signal.phase` to keep the current phase.
        """

    @classmethod
    def start_all(cls, controllers: Sequence[Self], signals: SignalBatch) -> None:
        """Prepare for `decide_all`. This is called once, after each controller's `start`.

        Args:
            controllers: The instance of each signal.
            signals: All signals that this class controls, in the same order.
        """

    @classmethod
    def decide_all(cls, controllers: Sequence[Self], signals: SignalBatch) -> ArrayLike:
        """Choose the phases of many signals in one call. Define this for speed alone.

        It then takes the place of `decide`, and is called in each second in which some signals can
        switch. `decide` is still called for a signal that holds an approach, and for all signals of
        a subclass that overrides `decide` but not this.

        Args:
            controllers: The instance of each signal.
            signals: Those signals of this class that can switch now, in the same order.

        Returns:
            For each signal, an index into its phases.
        """
        return [own.decide(signal) for own, signal in zip(controllers, signals, strict=True)]

    def finish(self, signal: Signal) -> Findings | None:
        """Report the controller's own results. This is called once, after the last second.

        The findings of all signals are joined. Their tables get a column `signal`. Numbers with the
        same key are added up, unless the key starts with `mean_`, `min_` or `max_`.

        Args:
            signal: The signal that this instance controls.

        Returns:
            Numbers, tables and warnings to add to the run's folder, or None.
        """
        return None


class NetworkController(BaseController, ABC):
    """The base class of controllers that run many signals with one instance.

    Subclass it and define `decide`. Class fields with type annotations are its parameters. Its
    requests and holds go through the same heads as those of a `Controller`.
    """

    _fixed = ("local",)

    local: str | type | Controller | dict[str, Any] = "fixed_time"
    """The controller of the signals that `decide` leaves out: a name, or a table with a `name`."""

    def start(self, traffic: Traffic) -> None:
        """Prepare for a run. This is called once, before the first decision.

        Args:
            traffic: The network, its signals and its traffic.
        """

    @abstractmethod
    def decide(self, traffic: Traffic) -> Mapping[str, int]:
        """Choose the phases to show. This is called each second, before the local controllers.

        Args:
            traffic: The network, its signals and its traffic.

        Returns:
            An index into `signal.phases`, by signal id. A signal that is left out is run by `local`
            in this second.
        """

    def finish(self, traffic: Traffic) -> Findings | None:
        """Report the controller's own results. This is called once, after the last second.

        Args:
            traffic: The network, its signals and its traffic.

        Returns:
            Numbers, tables and warnings to add to the run's folder, or None.
        """
        return None


class FixedController(Controller):
    """The base class of controllers that repeat one fixed-time plan.

    Subclass it and define `plan`. If the plan serves every movement and crossing, the maximum red
    does not apply to it.
    """

    keeps_time: ClassVar[bool] = True
    _timetable: Timetable | None = None

    @abstractmethod
    def plan(self, signal: Signal) -> Plan:
        """Give the plan to repeat for the whole run.

        Args:
            signal: The signal that this instance controls.

        Returns:
            The order of the phases, their green times and the offset.
        """

    def decide(self, signal: Signal) -> int:
        """Give the phase that the plan shows now.

        phasepath follows the plan without calling this. A controller that wraps this one can call
        it and then depart from the plan. So can a subclass of `FixedTime` or `Evolved`, whose own
        `decide` is called.
        """
        if self._timetable is None:
            self._timetable = Timetable(signal.fitted(self.plan(signal)), signal._layout)
        return self._timetable.phase_at(signal.time)

    @classmethod
    def _follows_plan(cls) -> bool:
        """Whether the signal shows the plan and nothing else."""
        is_built_in = any(c.__module__.startswith(cls._built_in_package) for c in cls.__mro__)
        return cls.decide is FixedController.decide or not is_built_in


class SumoController(Controller):
    """The base class of controllers that leave a signal to SUMO and its own program."""

    _runs_in_sumo = True

    def logic(self) -> Logic | RingSheet | None:
        """The SUMO logic that times the program's states, or None to run the program unchanged."""
        return None

    def decide(self, signal: Signal) -> int:
        """Refuse to be wrapped. phasepath never calls this, because SUMO decides."""
        raise InputError(
            f"{type(self).__name__} runs inside SUMO, so it has no decision to pass on. Wrap "
            "FixedTime or Actuated in its place."
        )


class Router(Plugin, ABC):
    """The base class of routers. A router chooses the routes of the guided vehicles.

    Subclass it and define `route`. One instance serves a whole run. Class fields with type
    annotations are the router's parameters, and an experiment can set them.
    """

    _entry_point_group = "phasepath.routing"
    _built_in_package = "phasepath.routing"

    guides: ClassVar[bool] = True
    """False for a router that leaves every vehicle alone, and so is never called."""

    def start(self, traffic: Traffic) -> None:
        """Prepare for a run. This is called once, before SUMO starts.

        Args:
            traffic: The network and its traffic. The state of vehicles and lights cannot be read
                yet, but `traffic.history` can be called here.
        """

    def step(self, traffic: Traffic) -> None:
        """Update the router's own state. This is called each second, before any call of `route`.

        Args:
            traffic: The network and its traffic.
        """

    @abstractmethod
    def route(self, vehicle: Vehicle, traffic: Traffic) -> Sequence[str] | None:
        """Choose a guided vehicle's route. This is called when it departs or enters a link.

        A route that the vehicle cannot drive is refused, and counted in the run's `routes_refused`.

        Args:
            vehicle: The vehicle, with its current route.
            traffic: The network and its traffic.

        Returns:
            The ids of the links from `vehicle.link` to `vehicle.destination`, both included, or
            None to keep the current route.
        """

    def finish(self, traffic: Traffic) -> Findings:
        """Report the router's own results. This is called once, after SUMO has closed.

        Args:
            traffic: The network and its traffic.

        Returns:
            Numbers, tables and warnings to add to the run's folder.
        """
        return Findings()


class SumoRouter(Router):
    """The base class of routers that leave the guided vehicles to SUMO's rerouting device."""

    _runs_in_sumo = True

    period_s: PositiveCount = 30
    """How often the device looks for a better route."""

    def options(self) -> Mapping[str, str]:
        """SUMO's options for the device, by their long names."""
        return {}

    def route(self, vehicle: Vehicle, traffic: Traffic) -> None:
        """Refuse to be wrapped. phasepath never calls this, because SUMO decides."""
        raise InputError(
            f"{type(self).__name__} runs inside SUMO, so it has no route to pass on. Wrap "
            "ShortestPath in its place."
        )
