"""What SUMO is asked to record, and the CSV files that are made from it when the run is over."""

import math
from collections.abc import Collection, Iterable, Sequence
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Literal
from xml.etree.ElementTree import Element, SubElement

from phasepath.bridge.logs.counts import CountLog
from phasepath.bridge.logs.deadlock import DeadlockLog
from phasepath.bridge.logs.geometry import write_geometry
from phasepath.bridge.logs.intervals import EDGE_ATTRIBUTES, mean_queues, write_intervals
from phasepath.bridge.logs.people import PeopleLog
from phasepath.bridge.logs.records import (
    RecordPaths,
    for_everyone,
    fuel_options,
    make_readable,
    quiet_options,
)
from phasepath.bridge.logs.states import write_signals, write_trajectories
from phasepath.bridge.logs.turns import TurnLog
from phasepath.bridge.logs.validation import ValidationLog
from phasepath.bridge.logs.waits import WaitLog
from phasepath.bridge.world import World
from phasepath.configs.schema import LogsConfig
from phasepath.errors import InputError, unknown
from phasepath.files.xml import write_tree
from phasepath.networks.scenario.options import option_classes
from phasepath.networks.scenario.scenario import Scenario

Wanted = Literal["logs", "summary", "nothing"]
"""What will be read when a run is over. SUMO is asked to record no more than that needs."""

_TRAJECTORY_ATTRIBUTES = "lane,edge,pos,speed"
_EDGE_FILTER = "fcd-output.filter-edges.input-file"
_ROOTS = {
    "counts.xml": "meandata",
    "persons.xml": "tripinfos",
    "states.xml": "tlsStates",
    "trajectories.xml": "fcd-export",
}


class Recorder:
    """Asks SUMO for its records, and turns them into a run's tables."""

    def __init__(self, world: World, work: Path, wanted: Wanted) -> None:
        self._world, self._work, self.wanted = world, work, wanted
        self.logs = _needed(world.experiment.logs, wanted)
        self._samples: tuple[WaitLog, CountLog] | None = None
        if wanted == "logs" and self.logs.intervals:
            self._samples = WaitLog(world, work / "waits.jsonl"), CountLog(world)
        self._turns: TurnLog | None = None
        if self._samples and self.logs.turns:
            self._turns = TurnLog(world, self._samples[0].approaches, work / "turns.jsonl")
        self.deadlock = DeadlockLog(world.network, world.experiment.logs.queued_share)
        self._records = RecordPaths(work)
        self.trips, self.log = self._records.trips, self._records.log
        self.persons = self.trips
        """The record that has the persons' trips."""
        if "personinfo-output" in world.scenario.options:
            self.persons = work / "persons.xml"
        self.people = PeopleLog(world)
        self.validation: ValidationLog | None = None
        if wanted == "logs" and world.experiment.demand.counts:
            self.validation = ValidationLog(world, work / "counts.xml")
        self._trips_ended = 0
        # SUMO counts in milliseconds, and lengthens an interval to a whole number of steps.
        step_ms = max(round(1000 * world.scenario.step_s), 1)
        self._interval_ms = math.ceil(1000 * world.experiment.logs.interval_s / step_ms) * step_ms
        self._interval_end_ms = round(1000 * world.time_s) + self._interval_ms

    def unfiltered(self, scenario: Scenario) -> Scenario:
        """The scenario without outputs that nobody gets, or that leave gaps in trajectories."""
        if self.wanted != "logs":
            return _without_files(scenario)
        if not self.logs.trajectories:
            return scenario
        return scenario.without({*option_classes()["trajectories"], _EDGE_FILTER})

    def options(self) -> dict[str, str]:
        scenario = self._world.scenario
        if self.wanted != "logs":
            scenario = _without_files(scenario)
        if self.wanted == "nothing":
            return {"error-log": str(self.log), **quiet_options(scenario)}
        options = self._records.options(scenario)
        if self.logs.emissions:
            options |= fuel_options(scenario)
        if self.persons != self.trips:
            options["personinfo-output"] = str(self.persons)
        if trajectories := self.logs.trajectories:
            options["fcd-output"] = str(self._work / "trajectories.xml")
            options["device.fcd.period"] = str(max(1.0, scenario.step_s))
            options |= for_everyone("fcd", scenario)
            # The scenario gets a copy of this record. SUMO's default attributes include ours.
            if "fcd-output" not in scenario.options:
                options["fcd-output.attributes"] = _TRAJECTORY_ATTRIBUTES
            elif asked := scenario.options.get("fcd-output.attributes"):
                options["fcd-output.attributes"] = f"{asked},{_TRAJECTORY_ATTRIBUTES}"
            if trajectories == "corridor":
                from phasepath.networks.corridors import corridor_of  # NumPy is slow to import.

                trajectories = tuple(corridor_of(self._world.network))
            if trajectories is not True:
                options[_EDGE_FILTER] = str(self._selection(trajectories))
        return options

    @property
    def warnings(self) -> list[str]:
        scenario = self._world.scenario
        if self.logs.trajectories and "fcd-output" in scenario.options:
            return [
                "SUMO writes only one fcd-output, so the scenario's own has the vehicles, links "
                "and times of logs.trajectories."
            ]
        return []

    def additional(self) -> Path:
        root, world = Element("additional"), self._world
        if self.logs.intervals:
            SubElement(
                root,
                "edgeData",
                id="phasepath",
                file=str(self._records.edges),
                begin=str(world.scenario.begin_s),
                period=str(self.logs.interval_s),
                withInternal="true",
                excludeEmpty="true",
                writeAttributes=EDGE_ATTRIBUTES,
            )
        if self.logs.signals and world.network.signals:
            SubElement(
                root, "timedEvent", type="SaveTLSSwitchStates", dest=str(self._work / "states.xml")
            )
        if self.validation:
            self.validation.ask(root)
        write_tree(root, self._work / "recorder.add.xml")
        return self._work / "recorder.add.xml"

    def start(self) -> None:
        self.people.start()
        if self._samples:
            _, counts = self._samples
            counts.start()

    def step(self, arrived: Sequence[str]) -> None:
        self._trips_ended += len(arrived)
        if self.wanted != "nothing":
            self.people.step(arrived)
        if not self._samples:
            return
        waits, counts = self._samples
        waits.step()
        counts.step(arrived)
        time_ms = round(1000 * self._world.time_s)
        if self._turns:
            self._turns.step(ends_interval=time_ms >= self._interval_end_ms)
        while time_ms >= self._interval_end_ms:
            self._interval_end_ms += self._interval_ms
            waits.end_interval()
            counts.end_interval()
            if self._turns:
                self._turns.end_interval()

    def set_out(self) -> int:
        """The vehicles that have arrived or are on the road, with or without a trip record."""
        return self._trips_ended + self._world.sumo.count("running")

    def make_readable(self) -> None:
        self._records.make_readable(has_edges=self.logs.intervals)
        for name, root in _ROOTS.items():
            if (path := self._work / name).exists():
                make_readable(path, root)

    def write(
        self, folder: Path, arrivals_s: Iterable[float], vehicle_classes: Collection[str]
    ) -> None:
        """Write every CSV file but those of the trips, which had these arrivals and classes."""
        network, work = self._world.network, self._work
        if self.wanted == "logs":
            write_geometry(folder, network, self._world.barriers, vehicle_classes)
        if self.logs.signals:
            write_signals(folder, work / "states.xml")
        if self._samples:
            waits, counts = self._samples
            records = waits.approaches, self._records.edges, counts.intervals(), waits.intervals()
            with (
                self.deadlock.writing(folder, vehicle_classes) as log_queues,
                self._turns.writing(folder) if self._turns else nullcontext() as log_turns,
            ):
                others = log_queues, log_turns
                write_intervals(folder, network, *records, arrivals_s, *others, vehicle_classes)
        elif self.logs.intervals:
            self.deadlock.find_peak(mean_queues(self._records.edges, network), vehicle_classes)
        if self.logs.trajectories:
            write_trajectories(folder, work / "trajectories.xml")

    def event_counts(self) -> dict[str, int | None]:
        return self._records.event_counts(self._world.scenario)

    def _selection(self, links: Sequence[str]) -> Path:
        known, path = self._world.network.links, self._work / "links.txt"
        for link in links:
            if link not in known:
                where = self._world.experiment.origin.where("logs.trajectories")
                raise InputError(f"{where}: {unknown('link', link, known)}")
        path.write_text("".join(f"edge:{link}\n" for link in links), encoding="utf-8")
        return path


def _needed(logs: LogsConfig, wanted: Wanted) -> LogsConfig:
    """The experiment's logs, without those that nobody will read."""
    if wanted != "logs":
        logs = logs.model_copy(update={"signals": False, "trajectories": False})
    if wanted == "nothing":
        logs = logs.model_copy(update={"emissions": False, "intervals": False})
    return logs


def _without_files(scenario: Scenario) -> Scenario:
    """A scenario that writes no outputs. Its devices, and the precision of our records, stay."""
    quiet, outputs = scenario.without_outputs(), option_classes()["outputs"]
    kept = {
        name: value
        for name, value in scenario.options.items()
        if name == "precision" or (name.startswith("device.") and name not in outputs)
    }
    return replace(quiet, options={**quiet.options, **kept})
