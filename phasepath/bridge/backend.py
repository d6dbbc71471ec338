"""SUMO, in this process or over a socket, behind one interface."""

import itertools
import os
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal, NamedTuple, get_args

from phasepath.bridge.heap import gaps_filled
from phasepath.configs.schema import SimulationConfig
from phasepath.errors import InputError, RunError
from phasepath.installation import binary, cause_of, check_system_libraries, sumo_variables
from phasepath.networks.scenario.options import is_true
from phasepath.processes import tie_to_us

Getter = Callable[[str], Any]

_CONNECT_S = 10  # For a SUMO started elsewhere; one of our own may load for as long as it lives.
# The getters that are called for many objects each second, and their TraCI variables.
_VARIABLES = {
    "getLastStepVehicleNumber": 0x10,
    "getLastStepVehicleIDs": 0x12,
    "getLastStepHaltingNumber": 0x14,
    "getLastStepPersonIDs": 0x1A,
    "getSpeed": 0x40,
    "getLaneID": 0x51,
    "getLanePosition": 0x56,
    "getRouteIndex": 0x69,
    "getWaitingTime": 0x7A,
    "getTimeLoss": 0x8C,
    "getRedYellowGreenState": 0x20,
}


Event = Literal["Departed", "Arrived", "EndingTeleport"]


class Action(NamedTuple):
    """A call into SUMO that is due at one of its steps."""

    time_s: float
    do: Callable[[], object]


class Backend:
    """libsumo: SUMO in this process. `api` has TraCI's domains, such as `api.vehicle`."""

    _was_mesoscopic = False
    """Whether the last simulation in this process used SUMO's mesoscopic model."""

    def __init__(self) -> None:
        os.environ.update(sumo_variables())
        self.sumo_s = 0.0
        """Seconds on the clock that SUMO took to load, step and close."""
        self.heap_remedy = "not_applied"
        """Whether the gaps of the heap were filled, which a new SUMO process does not need."""
        self.removals: dict[str, int] = {}
        """The vehicles to remove before the next step, each with TraCI's code for the reason."""
        self._running = False
        self._earlier: dict[Event, tuple[str, ...]] = {}
        self._getters: dict[tuple[str, str], Getter] = {}
        self.api: Any = self._module()
        self.errors: tuple[type[Exception], ...] = (
            self.api.TraCIException,
            self.api.FatalTraCIError,
        )

    @property
    def running(self) -> bool:
        return self._running

    def start(self, arguments: Sequence[str]) -> None:
        if self.api.isLoaded():
            raise RunError("libsumo runs one simulation in a process. Close the other one first.")
        self._running = True
        try:
            self._reopen_lanes(arguments)
            with gaps_filled() as is_filled:
                self.heap_remedy = "applied" if is_filled else "not_applied"
                self._timed(self.api.start, ["sumo", *arguments])
        except self.errors as error:
            raise self.api.TraCIException(cause_of(error, self._complaints(arguments))) from None

    def advance(self, time_s: float, actions: Sequence[Action] = ()) -> None:
        """Step up to a time, and stop on the way for each action."""
        self._earlier = {}
        if self.removals:
            self._remove()
        ordered = sorted(actions, key=lambda action: action.time_s)
        for at_s, due in itertools.groupby(ordered, key=lambda action: action.time_s):
            self._timed(self.api.simulationStep, at_s)
            self._earlier = {event: self.vehicles_that(event) for event in get_args(Event)}
            for action in due:
                action.do()
        self._timed(self.api.simulationStep, time_s)

    def _remove(self) -> None:
        """Take vehicles off the road. SUMO does not list them as arrived, so we do."""
        for vehicle, reason in self.removals.items():
            self.api.vehicle.remove(vehicle, reason)
        self._earlier = dict.fromkeys(get_args(Event), ()) | {"Arrived": tuple(self.removals)}
        self.removals = {}

    def vehicles_that(self, event: Event) -> tuple[str, ...]:
        """The vehicles to which something happened during the latest `advance`."""
        latest: tuple[str, ...] = getattr(self.api.simulation, f"get{event}IDList")()
        return self._earlier[event] + latest if self._earlier else latest

    def getter(self, domain: str, name: str) -> Getter:
        """The fastest way to call one of the listed getters each second."""
        if (domain, name) not in self._getters:
            self._getters[domain, name] = self._new_getter(domain, name)
        return self._getters[domain, name]

    def rare_getter(self, domain: str, name: str) -> Getter:
        """The fastest way to call a getter for many objects, but not in every second."""
        return self.getter(domain, name)

    def count(self, which: Literal["loaded", "inserted", "running", "waiting"]) -> int:
        """The vehicles loaded or inserted so far, or now in the network or waiting to enter."""
        return int(self.api.simulation.getParameter("", f"stats.vehicles.{which}"))

    def close(self) -> None:
        """End the simulation, and let SUMO finish its files."""
        self._running = False
        self._timed(self.api.close)

    def abandon(self) -> None:
        """End the simulation in whatever state it is."""
        if self._running:
            self._running = False
            with suppress(*self.errors):
                self.api.close()

    def is_lost(self, error: Exception) -> bool:
        """Whether one of `errors` says only that SUMO has gone away."""
        return False

    def _reopen_lanes(self, arguments: Sequence[str]) -> None:
        """Undo what a mesoscopic simulation leaves behind in this process.

        It closes the lanes that are only for bicycles or pedestrians. libsumo keeps them closed
        to vehicles in every later simulation, until a mesoscopic one names other classes.
        """
        options = dict(argument.partition("=")[::2] for argument in arguments)
        is_mesoscopic = is_true(options.get("--mesosim"))
        if Backend._was_mesoscopic and not is_mesoscopic:
            network = f"--net-file={options['--net-file']}"
            no_class = "--meso-ignore-lanes-by-vclass=ignoring"
            self.api.start(["sumo", network, "--mesosim", no_class, "--no-warnings"])
            self.api.close()
        Backend._was_mesoscopic = is_mesoscopic

    def _complaints(self, arguments: Sequence[str]) -> str:
        """Start again, to hear why it failed: SUMO checks its options before it opens a log."""
        with tempfile.TemporaryFile() as said:
            own = os.dup(2)
            try:
                os.dup2(said.fileno(), 2)
                with suppress(*self.errors):
                    self.api.start(["sumo", *arguments])
            finally:
                os.dup2(own, 2)
                os.close(own)
            said.seek(0)
            return said.read().decode("utf-8", "replace")

    def _new_getter(self, domain: str, name: str) -> Getter:
        # The method of the same name only passes its argument on, at the price of a Python call.
        return getattr(self.api._libsumo, f"{domain}_{name}")  # type: ignore[no-any-return]

    def _module(self) -> Any:
        try:
            import libsumo
        except ImportError as error:
            check_system_libraries(str(error))
            raise
        return libsumo

    def _timed(self, call: Callable[..., object], *arguments: object) -> None:
        started = time.perf_counter()
        call(*arguments)
        self.sumo_s += time.perf_counter() - started


class SocketBackend(Backend):
    """traci: SUMO in a process of its own, with or without its GUI, or started elsewhere."""

    def __init__(self, config: SimulationConfig, console: Path) -> None:
        super().__init__()
        # Importing libsumo rebinds the names in traci.exceptions, but not those in use here.
        traci = self.api
        self.errors = (traci.connection.TraCIException, traci.FatalTraCIError, ConnectionError)
        self._config, self._console = config, console
        self._process: subprocess.Popen[bytes] | None = None
        self.heap_remedy = "not_applied" if config.connect else "not_needed"

    def start(self, arguments: Sequence[str]) -> None:
        self._timed(self._attach if self._config.connect else self._launch, arguments)

    def _new_getter(self, domain: str, name: str) -> Getter:
        if not self._running:
            raise ConnectionError("SUMO is not running.")
        objects, variable = getattr(self.api, domain), _VARIABLES[name]
        results = objects.getAllSubscriptionResults()  # traci refills this dictionary each step.

        def read(name: str) -> Any:
            try:
                return results[name][variable]
            except KeyError:
                objects.subscribe(name, [variable])
                return results[name][variable]

        return read

    def rare_getter(self, domain: str, name: str) -> Getter:
        getter: Getter = getattr(getattr(self.api, domain), name)  # It must not subscribe.
        return getter

    def close(self) -> None:
        if self._config.connect:
            # SUMO confirms a close before it finishes its files, but a load only afterwards.
            self.api.load(["--net-file", self.api.simulation.getOption("net-file")])
            self.api.getVersion()
        super().close()
        if self._process:
            self._timed(self._process.wait)
            self._end_process()

    def abandon(self) -> None:
        self._end_process()
        super().abandon()

    def _end_process(self) -> None:
        process, self._process = self._process, None
        if process:
            process.kill()
            process.wait()
            self._release()

    def is_lost(self, error: Exception) -> bool:
        return not isinstance(error, self.errors[0])

    def _remove(self) -> None:
        for vehicle in self.removals:  # traci would print an error for each subscription.
            if self.api.vehicle.getSubscriptionResults(vehicle):
                self.api.vehicle.unsubscribe(vehicle)
        super()._remove()

    def _module(self) -> Any:
        import traci

        return traci

    def _launch(self, arguments: Sequence[str]) -> None:
        gui = self._config.gui
        has_display = os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
        if gui and sys.platform == "linux" and not has_display:
            raise InputError("--gui needs a display, and DISPLAY is not set.")
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            port = probe.getsockname()[1]
        command = [str(binary("sumo-gui" if gui else "sumo")), *arguments, f"--remote-port={port}"]
        with self._console.open("wb") as console:
            self._process = process = subprocess.Popen(
                command + (["--start", "--quit-on-end"] if gui else []),
                stdin=subprocess.DEVNULL,
                stdout=console,
                stderr=console,
            )
        self._release = tie_to_us(process.pid)
        if not self._connect("127.0.0.1", port, lambda: process.poll() is None):
            check_system_libraries(self._console.read_text("utf-8", "replace"))
            raise ConnectionError(self._console.read_text("utf-8", "replace"))

    def _attach(self, arguments: Sequence[str]) -> None:
        host, _, port = str(self._config.connect).rpartition(":")
        deadline = time.monotonic() + _CONNECT_S
        if not self._connect(host or "127.0.0.1", int(port), lambda: time.monotonic() < deadline):
            raise InputError(
                f"simulation.connect: no SUMO answers at {self._config.connect}. "
                f"Start one with --remote-port {port}."
            )
        self.api.load(list(arguments))
        self.api.getVersion()

    def _connect(self, host: str, port: int, keep_trying: Callable[[], bool]) -> bool:
        traci = self.api
        while keep_trying():
            try:
                self.api = traci.connect(port, numRetries=0, host=host)
            except traci.FatalTraCIError:
                time.sleep(0.01)
            else:
                self._running = True
                self.api.getVersion()  # Answered once the network is loaded.
                return True
        return False


def backend_for(config: SimulationConfig, console: Path) -> Backend:
    """The backend that a config asks for. A SUMO of its own prints to the file `console`."""
    if config.backend == "traci" or config.gui or config.connect:
        return SocketBackend(config, console)
    return Backend()
