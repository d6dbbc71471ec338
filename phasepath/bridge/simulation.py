"""The step loop."""

import math
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from phasepath.bridge.backend import backend_for
from phasepath.bridge.gridlock import Gridlock
from phasepath.bridge.incidents import Incidents
from phasepath.bridge.loading.loader import Loader
from phasepath.bridge.logs.ending import end_run
from phasepath.bridge.logs.manifest import RunOutcome, write_manifest
from phasepath.bridge.logs.recorder import Recorder, Wanted
from phasepath.bridge.logs.results import write_results
from phasepath.bridge.logs.summary import Summary
from phasepath.bridge.parking.gates import GarageEntrances
from phasepath.bridge.plugins.sumo_api import SumoApi
from phasepath.bridge.routes.guidance import Guidance, PreRunSource
from phasepath.bridge.routes.traffic import Traffic
from phasepath.bridge.setup import Setup, set_up
from phasepath.bridge.signals.control import Control
from phasepath.bridge.signals.decisions import DecisionLog, decision_log
from phasepath.bridge.signals.logged_lights import LoggedLights
from phasepath.bridge.signals.signal import Signal
from phasepath.bridge.work_dir import WorkDir, temporary_work_dir
from phasepath.bridge.world import World
from phasepath.configs.schema import Experiment
from phasepath.errors import InputError, RunError
from phasepath.files.input_notes import collected_notes
from phasepath.installation import cause_of
from phasepath.networks.scenario.prepare import scenario_of
from phasepath.networks.scenario.scenario import Scenario
from phasepath.signals.groups import ROUNDING_S, in_steps


@contextmanager
def running(
    experiment: Experiment,
    folder: Path,
    alive: Callable[[], object],
    pre_runs: PreRunSource,
    wanted: Wanted = "logs",
) -> Iterator["Simulation"]:
    """Start a run. If the block ends without error, its logs are written into `folder`."""
    started = time.perf_counter()
    setup = set_up(experiment)
    with temporary_work_dir(folder) as work_dir, ExitStack() as open_logs:
        simulation = Simulation(setup, work_dir, pre_runs, wanted)
        simulation._write_results = partial(simulation._finish, folder, started)
        simulation._world.alive = alive
        if wanted == "logs":
            simulation._world.plugin_log.path = folder / "plugin_log.csv"
        open_logs.callback(simulation._world.plugin_log.close)
        decisions = None
        if wanted == "logs" and experiment.logs.decisions:
            decisions = open_logs.enter_context(decision_log(folder))
        try:
            with collected_notes() as simulation._input_notes:
                simulation._start(decisions)
            yield simulation
            simulation._close()
        except simulation._world.sumo.errors as error:
            raise simulation._explained(error) from None
        finally:
            simulation._write_results = None
            simulation._world.sumo.abandon()


class Simulation:
    """A running experiment that your own code steps, one second at a time, until it is `done`.

    `phasepath.simulate` creates it.
    """

    def __init__(
        self, setup: Setup, work_dir: WorkDir, pre_runs: PreRunSource, wanted: Wanted
    ) -> None:
        self._setup, self._work_dir, self._scenario = setup, work_dir, setup.scenario
        backend = backend_for(setup.experiment.simulation, work_dir.folder / "console.log")
        self._world = World(setup.experiment, setup.scenario, setup.network, setup.layouts, backend)
        self._control = Control(self._world, setup.controllers, setup.network_controllers)
        self._lights: Control | LoggedLights = self._control
        parking = setup.experiment.parking
        self._gates = GarageEntrances(self._world, parking) if parking else None
        self._guidance = Guidance(self._world, self._control.signals, setup, self._gates, pre_runs)
        self._recorder = Recorder(self._world, work_dir.folder, wanted)
        self._gridlock = Gridlock(self._world)
        self._incidents = Incidents(self._world)
        self._loader: Loader | None = None
        self._locked_up = self._stopped_early = False
        self._input_notes: list[str] = []
        self._write_results: Callable[[], None] | None = None
        self._summary: Summary | None = None
        self.warnings: list[str] = []
        """The run's warnings, which `finish` fills in."""
        self.network = setup.network
        """The roads: links, junctions and connections."""
        self.begin_s = setup.scenario.begin_s
        self.end_s = setup.scenario.end_s
        """The time at which the run ends, or None if it runs until every vehicle has arrived."""
        self.done = False
        """Whether the run has reached its end, or all traffic has locked."""

    @property
    def time(self) -> float:
        """The simulation's clock, in seconds."""
        return self._world.time_s

    @property
    def signals(self) -> Mapping[str, Signal]:
        """Each signal that has phases, by id."""
        return self._control.signals

    @property
    def sumo(self) -> SumoApi:
        """SUMO's own API, with TraCI's domains such as `vehicle` and `inductionloop`."""
        return self._world.plugin_api

    @cached_property
    def traffic(self) -> Traffic:
        """The whole network and its traffic, as a network controller sees them."""
        return self._guidance.traffic_for(owner="simulation")

    def step(self, requests: Mapping[str, int] | None = None) -> None:
        """Simulate one second.

        Args:
            requests: The index of the phase to show, by signal id. A request takes the place of
                that signal's controller for this second, and the safety rules still apply to it.

        Raises:
            InputError: If a request names a signal that is unknown or left to SUMO.
            RunError: If the simulation is already `done`, or a plugin fails.
        """
        if self.done:
            raise RunError("The simulation is over.")
        world, api = self._world, self._world.sumo.api.simulation
        until_s = self._next_decision_s()
        changes = self._lights.step(requests or {}, until_s)
        self._incidents.step()
        world.sumo.advance(until_s, changes)
        world.time_s = api.getTime()
        self._lights.check_lights()
        arrived = world.sumo.vehicles_that("Arrived")
        world.forget(arrived)
        if self._gates:
            self._gates.step(arrived)
        self._guidance.step(arrived)
        self._recorder.step(arrived)
        over = not api.getMinExpectedNumber() if self.end_s is None else world.time_s >= self.end_s
        if self._loader:
            self._loader.step()
            over = over or self._loader.is_over
        self._locked_up = not (over or self._incidents.active) and self._gridlock.is_total()
        self._stopped_early = not (over or self._locked_up) and self._has_too_many_teleports()
        self.done = over or self._locked_up or self._stopped_early

    def finish(self) -> dict[str, Any]:
        """End the simulation now, and return the figures that a run has in `summary.json`.

        SUMO is closed, so read what you need from the signals first. Later calls return the same.

        Raises:
            RunError: If `simulate` was given neither `summary=True` nor `out`.
        """
        if self._recorder.wanted == "nothing":
            raise RunError("This simulation records nothing. Pass summary=True to simulate.")
        if self._summary is None:
            write, self._write_results = self._write_results, None
            if write is None:
                raise RunError("The simulation was closed without a summary. Call finish earlier.")
            self.done = True
            write()
        return dict(self._summary or {})

    def _close(self) -> None:
        """End the run. A summary without a folder is worked out only if `finish` asks for it."""
        if self._recorder.wanted == "logs":
            self.finish()
        elif self._write_results:
            self._control.finish()
            self._world.sumo.close()
            self._guidance.finish()

    def _has_too_many_teleports(self) -> bool:
        limit, api = int(self._scenario.options.get("max-num-teleports", -1)), self._world.sumo.api
        return limit >= 0 and int(api.simulation.getParameter("", "stats.teleports.total")) > limit

    def _next_decision_s(self) -> float:
        """The first of SUMO's steps at or after the next whole second of the run."""
        step_s = self._scenario.step_s
        elapsed_s = math.floor(self.time - self.begin_s + ROUNDING_S) + 1
        until_s = round(self.begin_s + in_steps(elapsed_s, step_s), 3)
        return until_s if self.end_s is None else min(until_s, self.end_s)

    def _with_demand(self, setup: Setup) -> Scenario:
        """A scenario with the route file of its generated demand, if it has any."""
        if not setup.experiment.demand.generates:
            return setup.scenario
        path = self._work_dir.folder / "demand.rou.xml"
        setup.write_demand(path, setup.scenario.seed)
        if self._gates:
            self._gates.demand.check_generated(path)
        return setup.scenario.with_routes(path)

    def _start(self, decisions: DecisionLog | None) -> None:
        if self._setup.experiment.loading.enabled:
            usual = scenario_of(self._setup.experiment.with_own_traffic())
            usual = self._with_demand(replace(self._setup, scenario=usual))
            self._loader = Loader(self._world, usual, self._work_dir)
            self._scenario = self._loader.scenario
        else:
            self._scenario = self._with_demand(self._setup)
        self._guidance.start()
        own, additional = (
            self._guidance.options() | self._recorder.options(),
            [*self._control.programs(self._work_dir.folder), self._recorder.additional()],
        )
        scenario = self._recorder.unfiltered(self._scenario)
        self._world.sumo.start(
            self._work_dir.arguments(scenario, own, additional, self._control.replaced)
        )
        self._recorder.start()
        self._control.start(lambda name: self._guidance.traffic_for(owner=name), decisions)

    def _finish(self, folder: Path, started: float) -> None:
        world, recorder, locked = self._world, self._recorder, self._gridlock.locked()
        control = self._control.finish()
        ending = end_run(
            world,
            recorder,
            self._scenario,
            self._work_dir,
            locked,
            self._locked_up,
            self._stopped_early,
        )
        overrides = self._control.overrides
        summary, warnings = write_results(
            folder, self._setup, ending, recorder, self._guidance, self._gates, overrides, control
        )
        if self._loader:
            self._loader.write(folder)
        outcome = RunOutcome(
            gridlocked=bool(locked),
            ended_s=world.time_s,
            horizon_s=ending.horizon_s,
            warnings=[
                *ending.warnings,
                *self._setup.warnings,
                *self._input_notes,
                *self._control.warnings,
                *warnings,
            ],
            sumo_s=world.sumo.sumo_s,
            total_s=time.perf_counter() - started,
            heap_remedy=world.sumo.heap_remedy,
        )
        if recorder.wanted == "logs":
            write_manifest(folder, self._setup, outcome)
            self._work_dir.deliver(folder)
        self._summary, self.warnings = summary, list(outcome.warnings)

    def _explained(self, error: Exception) -> InputError | RunError:
        """Convert an exception from SUMO to our own error.

        If SUMO printed an error, the input is at fault. If not, SUMO was killed or crashed.
        """
        self._world.sumo.abandon()
        logs = (self._recorder.log, self._work_dir.folder / "console.log")
        said = "".join(log.read_text("utf-8", "replace") for log in logs if log.exists())
        when = f" at {self.time:g} s" if self.time > self.begin_s else ""
        if "Error: " not in said and self._world.sumo.is_lost(error):
            return RunError(
                f"SUMO ended{when} without saying why. It was closed, killed or crashed."
            )
        cause = cause_of(error, said)
        return InputError(f"{self._setup.experiment.origin.file}: SUMO stopped{when}: {cause}")
