"""Running a trial in SUMO."""

import math
import statistics
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from functools import cache, partial
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement

import numpy as np

from phasepath.bridge.backend import Backend
from phasepath.bridge.logs.records import RecordPaths
from phasepath.bridge.logs.trips import TripRecordFile, due_vehicles, status_of, walkers
from phasepath.bridge.routes.vehicle import has_waypoints, is_round_trip
from phasepath.bridge.setup import Setup
from phasepath.bridge.work_dir import WorkDir, temporary_work_dir
from phasepath.errors import InputError
from phasepath.files.csv import DECIMALS
from phasepath.files.input_notes import collected_notes
from phasepath.files.xml import stream, write_tree
from phasepath.installation import cause_of
from phasepath.networks.roads import link_of
from phasepath.networks.scenario.scenario import Scenario
from phasepath.networks.turns import TurnGraph, turn_graph
from phasepath.optimization.trials.records import SAMPLE_S, Journey, Trial, TrialResult
from phasepath.routing.route_plans import detours_by_time
from phasepath.signals.phases import GREEN
from phasepath.signals.schedules import write_programs

_MESO = {
    "mesosim": "true",
    "meso-junction-control": "true",
    "meso-junction-control.limited": "false",
    "meso-tls-penalty": "0",  # A penalty would take the place of the plan's red lights.
    "meso-tls-flow-penalty": "0",
}
_PLAN = "plan.add.xml"


class Trials:
    """Runs trials of one experiment in this process. `folder` keeps the demand of each seed."""

    def __init__(self, setup: Setup, folder: Path) -> None:
        self._setup, self._folder = setup, folder
        self._graph = cache(partial(turn_graph, setup.network))

    def run(self, trial: Trial, alive: Callable[[], object]) -> TrialResult:
        sumo = Backend()
        with temporary_work_dir(self._folder) as work_dir:
            records = RecordPaths(work_dir.folder)
            try:
                sumo.start(self._arguments(trial, work_dir, records))
                if "load-state" in self._setup.scenario.inputs:  # It restores the old programs.
                    for _, logic in stream(work_dir.folder / _PLAN, {"tlLogic"}):
                        sumo.api.trafficlight.setProgram(logic["id"], logic["programID"])
                run = _TrialRun(self._setup, trial, sumo, self._graph)
                while run.advance():
                    alive()
                trips = run.finish(records)
                sumo.close()
                return run.record(records, trips)
            except sumo.errors as error:
                sumo.abandon()
                said = records.log.read_text("utf-8", "replace") if records.log.exists() else ""
                file = self._setup.experiment.origin.file
                raise InputError(f"{file}: SUMO stopped: {cause_of(error, said)}") from None
            finally:
                sumo.abandon()

    def _arguments(self, trial: Trial, work_dir: WorkDir, records: RecordPaths) -> list[str]:
        setup, work = self._setup, work_dir.folder
        scenario = self._scenario(trial.seed)
        plan, counter = work / _PLAN, work / "counter.add.xml"
        programs, timed = trial.programs.values(), {*trial.schedules, *trial.programs}
        write_programs(plan, setup.layouts, trial.schedules, scenario.begin_s, programs=programs)
        root = Element("additional")
        approaches = " ".join(a for layout in setup.layouts.values() for a in layout.approaches)
        counted = {"file": str(records.edges), "edges": approaches, "writeAttributes": "left"}
        SubElement(root, "edgeData", counted, id="phasepath")
        write_tree(root, counter)
        own = {
            "seed": str(trial.seed),
            # Otherwise a search would favour plans under which SUMO discards vehicles.
            "max-depart-delay": "-1",
            **records.options(scenario),
        }
        return work_dir.arguments(
            scenario, own | (_MESO if trial.meso else {}), [plan, counter], timed
        )

    def _scenario(self, seed: int) -> Scenario:
        scenario = self._setup.scenario.without_outputs()
        if not self._setup.experiment.demand.generates:
            return scenario
        path = self._folder / f"{seed}.rou.xml"
        if not path.exists():
            with collected_notes():  # The search gave them once, when it started.
                self._setup.write_demand(path, seed)
        return scenario.with_routes(path)


class _TrialRun:
    """One trial in progress: it steps SUMO, takes samples and reroutes vehicles."""

    def __init__(
        self, setup: Setup, trial: Trial, sumo: Backend, graph: Callable[[str], TurnGraph]
    ) -> None:
        self._trial, self._sumo, self._api = trial, sumo, sumo.api
        self._time_s = self._moved_s = setup.scenario.begin_s
        self._scenario = setup.scenario
        self._patience_s = setup.experiment.simulation.gridlock_s + setup.scenario.release_s
        self._locked_s = setup.experiment.simulation.gridlock_s
        self._detours = detours_by_time(trial.routes, graph) if trial.routes else None
        self._counts: list[list[int]] = []
        self._green: list[list[bool]] = []
        self._present: list[int] = []
        self._journeys: list[Journey] = []
        self._set_out, self._locked, self._given_up = 0, 0, False

    def advance(self) -> bool:
        """Run to the next sample, and say whether to go on."""
        trial, simulation = self._trial, self._api.simulation
        end_s = math.inf if trial.end_s is None else trial.end_s
        until_s = min(self._time_s + SAMPLE_S, end_s)
        while self._time_s < until_s:
            by_second = trial.surveys or self._detours
            self._sumo.advance(min(self._time_s + 1, until_s) if by_second else until_s)
            self._time_s = simulation.getTime()
            self._set_out += simulation.getArrivedNumber()
            if simulation.getArrivedNumber() or not self._api.vehicle.getIDCount():
                self._moved_s = self._time_s
            if by_second:
                gone = simulation.getArrivedIDList()
                departed = [v for v in simulation.getDepartedIDList() if v not in gone]
                self._survey(departed)
                self._reroute(departed)
        self._sample()
        sample = len(self._present) - 1
        self._given_up = (
            sample < len(trial.give_up_above) and sum(self._present) > trial.give_up_above[sample]
        )
        if trial.end_s is None:
            is_stuck = self._time_s - self._moved_s > self._patience_s
            return bool(simulation.getMinExpectedNumber()) and not is_stuck
        return self._time_s < end_s and not self._given_up

    def finish(self, records: RecordPaths) -> TripRecordFile:
        """Read what only a running SUMO knows."""
        api = self._api.vehicle
        self._survey(self._api.simulation.getPendingVehicles())
        self._locked = sum(api.getWaitingTime(name) >= self._locked_s for name in api.getIDList())
        self._set_out += self._sumo.count("running")
        return TripRecordFile.closing(records.trips, self._sumo)

    def _survey(self, vehicles: Sequence[str]) -> None:
        api = self._api.vehicle
        for name in vehicles if self._trial.surveys else ():
            entered_s = api.getDeparture(name)
            due_s = (entered_s if entered_s >= 0 else self._time_s) - api.getDepartDelay(name)
            kind = api.getVehicleClass(name), self._is_free(name)
            space_m = api.getLength(name) + api.getMinGap(name)
            journey = Journey(name, due_s, api.getRoute(name), *kind, space_m, api.getTau(name))
            self._journeys.append(journey)

    def record(self, records: RecordPaths, closed: TripRecordFile) -> TrialResult:
        records.make_readable()
        events = records.event_counts(self._scenario)
        trips = [] if self._given_up else list(due_vehicles(closed, self._time_s))
        waits_s = [] if self._given_up else [walker.waiting_s for walker in walkers(closed.path)]
        arrived = [status_of(trip) == "arrived" for trip in trips]
        pairs: dict[tuple[str, str], int] = {}
        ends = (
            (link_of(trip["departLane"]), link_of(trip["arrivalLane"]) if is_there else "")
            for trip, is_there in zip(trips, arrived, strict=True)
        )
        pair = np.array([pairs.setdefault(key, len(pairs)) for key in ends], dtype=np.int64)
        entry_s, duration_s, loss_s, standing_s = (
            np.array([float(trip[name]) for trip in trips])
            for name in ("departDelay", "duration", "timeLoss", "waitingTime")
        )
        shape = len(self._present), len(self._trial.monitored_blocks)
        return TrialResult(
            *(np.array(arrived, dtype=bool), pair, entry_s, duration_s, loss_s, standing_s),
            pairs=tuple(pairs),
            crossings=sum(int(e.get("left", 0)) for _, e in stream(records.edges, {"edge"})),
            stuck=self._locked + (events["teleports"] or 0),
            counts=np.array(self._counts, dtype=np.int64).reshape(shape),
            green=np.array(self._green, dtype=bool).reshape(shape),
            present=np.array(self._present),
            ended_s=self._time_s,
            pedestrian_wait_s=statistics.fmean(waits_s) if waits_s else math.nan,
            further={} if self._given_up else self._further(events, trips, closed),
            given_up=self._given_up,
            journeys=tuple(self._journeys),
        )

    def _further(
        self,
        events: Mapping[str, int | None],
        trips: Sequence[dict[str, str]],
        closed: TripRecordFile,
    ) -> dict[str, float]:
        statuses = [status_of(trip) for trip in trips]
        recorded = len(trips) - statuses.count("not_inserted")
        figures: dict[str, float] = {
            "vehicles_removed": statuses.count("removed"),
            "vehicles_unrecorded": max(self._set_out - recorded, 0),
        }
        for name in ("collisions", "emergency_stops"):
            if (count := events[name]) is not None:
                figures[name] = count
        delays_s = defaultdict(list)
        for trip in trips:
            delay_s = float(trip["timeLoss"]) + float(trip["departDelay"])
            delays_s[closed.class_of(trip)].append(delay_s)
        if len(delays_s) > 1:
            for name, own in sorted(delays_s.items()):
                figures[f"{name}_mean_delay_s"] = round(statistics.fmean(own), DECIMALS)
        return figures

    def _sample(self) -> None:
        api, monitored_blocks = self._api, self._trial.monitored_blocks
        count, state = api.edge.getLastStepVehicleNumber, api.trafficlight.getRedYellowGreenState
        self._counts.append([sum(map(count, monitored.links)) for monitored in monitored_blocks])
        self._green.append(
            [state(monitored.signal)[monitored.head] in GREEN for monitored in monitored_blocks]
        )
        self._present.append(api.vehicle.getIDCount() + len(api.simulation.getPendingVehicles()))

    def _reroute(self, vehicles: Sequence[str]) -> None:
        api = self._api.vehicle
        for name in vehicles if self._detours else ():
            assert self._detours is not None
            route, settled = api.getRoute(name), api.getRouteIndex(name) + 1
            settled += api.getRoadID(name) != route[settled - 1]  # In a junction.
            other = self._detours(self._time_s).route(
                name, api.getVehicleClass(name), route, settled
            )
            if other != route and self._is_free(name):
                api.setRoute(name, other[api.getRouteIndex(name) :])

    def _is_free(self, name: str) -> bool:
        """Whether a plan may give a vehicle another route."""
        route = self._api.vehicle.getRoute(name)
        return not (has_waypoints(self._sumo, name) or is_round_trip(route))
