"""What SUMO is asked to record, and the CSV files that are made from it when the run is over."""

import math
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement

from phasepath.bridge.logs.counts import CountLog
from phasepath.bridge.logs.deadlock import DeadlockLog
from phasepath.bridge.logs.geometry import write_geometry
from phasepath.bridge.logs.intervals import EDGE_ATTRIBUTES, write_intervals
from phasepath.bridge.logs.records import RecordPaths, for_everyone, fuel_options, make_readable
from phasepath.bridge.logs.states import write_signals, write_trajectories
from phasepath.bridge.logs.waits import WaitLog
from phasepath.bridge.world import World
from phasepath.errors import InputError, unknown
from phasepath.files.xml import write_tree
from phasepath.networks.scenario.options import option_classes
from phasepath.networks.scenario.scenario import Scenario

_TRAJECTORY_ATTRIBUTES = "lane,edge,pos,speed"
_EDGE_FILTER = "fcd-output.filter-edges.input-file"
_ROOTS = {
    "persons.xml": "tripinfos",
    "states.xml": "tlsStates",
    "trajectories.xml": "fcd-export",
}


class Recorder:
    """Asks SUMO for its records, and turns them into a run's tables."""

    def __init__(self, world: World, work: Path) -> None:
        self._world, self._work = world, work
        self._waits, self._counts = WaitLog(world, work / "waits.jsonl"), CountLog(world)
        self.deadlock = DeadlockLog(world.network, world.experiment.logs.queued_share)
        self._records = RecordPaths(work)
        self.trips, self.log = self._records.trips, self._records.log
        self.persons = self.trips
        """The record that has the persons' trips."""
        if "personinfo-output" in world.scenario.options:
            self.persons = work / "persons.xml"
        self._trips_ended = 0
        # SUMO counts in milliseconds, and lengthens an interval to a whole number of steps.
        step_ms = max(round(1000 * world.scenario.step_s), 1)
        self._interval_ms = math.ceil(1000 * world.experiment.logs.interval_s / step_ms) * step_ms
        self._interval_end_ms = round(1000 * world.time_s) + self._interval_ms

    def unfiltered(self, scenario: Scenario) -> Scenario:
        """The scenario without the options that would leave gaps in the trajectories."""
        if not self._world.experiment.logs.trajectories:
            return scenario
        return scenario.without({*option_classes()["trajectories"], _EDGE_FILTER})

    def options(self) -> dict[str, str]:
        scenario = self._world.scenario
        options = {
            **self._records.options(scenario),
            **fuel_options(scenario),
        }
        if self.persons != self.trips:
            options["personinfo-output"] = str(self.persons)
        if trajectories := self._world.experiment.logs.trajectories:
            options["fcd-output"] = str(self._work / "trajectories.xml")
            options["device.fcd.period"] = str(max(1.0, scenario.step_s))
            options |= for_everyone("fcd", scenario)
            # The scenario gets a copy of this record. SUMO's default attributes include ours.
            if "fcd-output" not in scenario.options:
                options["fcd-output.attributes"] = _TRAJECTORY_ATTRIBUTES
            elif asked := scenario.options.get("fcd-output.attributes"):
                options["fcd-output.attributes"] = f"{asked},{_TRAJECTORY_ATTRIBUTES}"
            if trajectories is not True:
                options[_EDGE_FILTER] = str(self._selection(trajectories))
        return options

    @property
    def warnings(self) -> list[str]:
        scenario = self._world.scenario
        if self._world.experiment.logs.trajectories and "fcd-output" in scenario.options:
            return [
                "SUMO writes only one fcd-output, so the scenario's own has the vehicles, links "
                "and times of logs.trajectories."
            ]
        return []

    def additional(self) -> Path:
        root, world = Element("additional"), self._world
        SubElement(
            root,
            "edgeData",
            id="phasepath",
            file=str(self._records.edges),
            begin=str(world.scenario.begin_s),
            period=str(world.experiment.logs.interval_s),
            withInternal="true",
            excludeEmpty="true",
            writeAttributes=EDGE_ATTRIBUTES,
        )
        if world.network.signals:
            SubElement(
                root, "timedEvent", type="SaveTLSSwitchStates", dest=str(self._work / "states.xml")
            )
        write_tree(root, self._work / "recorder.add.xml")
        return self._work / "recorder.add.xml"

    def start(self) -> None:
        self._counts.start()

    def step(self, arrived: Sequence[str]) -> None:
        self._trips_ended += len(arrived)
        self._waits.step()
        self._counts.step(arrived)
        while round(1000 * self._world.time_s) >= self._interval_end_ms:
            self._interval_end_ms += self._interval_ms
            self._waits.end_interval()
            self._counts.end_interval()

    def set_out(self) -> int:
        """The vehicles that have arrived or are on the road, with or without a trip record."""
        return self._trips_ended + self._world.sumo.count("running")

    def make_readable(self) -> None:
        self._records.make_readable()
        for name, root in _ROOTS.items():
            if (path := self._work / name).exists():
                make_readable(path, root)

    def write(
        self, folder: Path, arrivals_s: Iterable[float], vehicle_classes: Collection[str]
    ) -> None:
        """Write every CSV file but those of the trips, which had these arrivals and classes."""
        network, work = self._world.network, self._work
        write_geometry(folder, network, vehicle_classes)
        write_signals(folder, work / "states.xml")
        approaches = self._waits.approaches
        records = self._records.edges, self._counts.intervals(), self._waits.intervals()
        with self.deadlock.writing(folder, vehicle_classes) as log_queues:
            write_intervals(
                folder, network, approaches, *records, arrivals_s, log_queues, vehicle_classes
            )
        if self._world.experiment.logs.trajectories:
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
