"""What SUMO is asked to record, and the CSV files that are made from it when the run is over."""

import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement

from phasepath.bridge.logs.counts import CountLog
from phasepath.bridge.logs.deadlock import DeadlockLog
from phasepath.bridge.logs.geometry import write_geometry
from phasepath.bridge.logs.intervals import EDGE_ATTRIBUTES, write_intervals
from phasepath.bridge.logs.records import RecordPaths, for_everyone
from phasepath.bridge.logs.states import write_signals, write_trajectories
from phasepath.bridge.logs.waits import WaitLog
from phasepath.bridge.world import World
from phasepath.errors import InputError, unknown
from phasepath.files.disk import check_whole
from phasepath.files.xml import stream, write_tree

_ROOTS = {
    "states.xml": "tlsStates",
    "statistics.xml": "statistics",
    "trajectories.xml": "fcd-export",
}


class Recorder:
    def __init__(self, world: World, work: Path) -> None:
        self._world, self._work = world, work
        self._waits, self._counts = WaitLog(world, work / "waits.jsonl"), CountLog(world)
        self.deadlock = DeadlockLog(world.network, world.experiment.logs.queued_share)
        self._records = RecordPaths(work)
        self.trips, self.log = self._records.trips, self._records.log
        self._trips_ended = 0
        # SUMO counts in milliseconds, and lengthens an interval to a whole number of steps.
        step_ms = max(round(1000 * world.scenario.step_s), 1)
        self._interval_ms = math.ceil(1000 * world.experiment.logs.interval_s / step_ms) * step_ms
        self._interval_end_ms = round(1000 * world.time_s) + self._interval_ms

    def options(self) -> dict[str, str]:
        scenario = self._world.scenario
        options = {
            **self._records.options(scenario),
            **for_everyone("emissions", scenario),
            "emissions.volumetric-fuel": "false",
            "statistic-output": str(self._work / "statistics.xml"),
        }
        if trajectories := self._world.experiment.logs.trajectories:
            options["fcd-output"] = str(self._work / "trajectories.xml")
            options["fcd-output.attributes"] = "lane,edge,pos,speed"
            options["device.fcd.period"] = str(max(1.0, scenario.step_s))
            options |= for_everyone("fcd", scenario)
            if trajectories is not True:
                options["fcd-output.filter-edges.input-file"] = str(self._selection(trajectories))
        return options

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

    def step(self, trips_ended: int) -> None:
        self._trips_ended += trips_ended
        self._waits.step()
        self._counts.step()
        while round(1000 * self._world.time_s) >= self._interval_end_ms:
            self._interval_end_ms += self._interval_ms
            self._waits.end_interval()
            self._counts.end_interval()

    def set_out(self) -> int:
        """The vehicles that have arrived or are on the road, with or without a trip record."""
        return self._trips_ended + self._world.sumo.count("running")

    def check_whole(self) -> None:
        self._records.check_whole()
        for name, root in _ROOTS.items():
            if (path := self._work / name).exists():
                check_whole(path, root)

    def write(self, folder: Path, arrivals_s: Iterable[float]) -> None:
        """Write every CSV file but those of the trips."""
        network, work = self._world.network, self._work
        write_geometry(folder, network)
        write_signals(folder, work / "states.xml")
        approaches = self._waits.approaches
        records = self._records.edges, self._counts.intervals(), self._waits.intervals()
        with self.deadlock.writing(folder) as log_queues:
            write_intervals(folder, network, approaches, *records, arrivals_s, log_queues)
        if self._world.experiment.logs.trajectories:
            write_trajectories(folder, work / "trajectories.xml")

    def event_counts(self) -> dict[str, int]:
        """SUMO's counts of teleports, collisions and emergency stops."""
        found = dict(stream(self._work / "statistics.xml", {"teleports", "safety"}))
        return {
            "teleports": int(found["teleports"]["total"]),
            "collisions": int(found["safety"]["collisions"]),
            "emergency_stops": int(found["safety"]["emergencyStops"]),
        }

    def _selection(self, links: Sequence[str]) -> Path:
        known, path = self._world.network.links, self._work / "links.txt"
        for link in links:
            if link not in known:
                where = self._world.experiment.origin.where("logs.trajectories")
                raise InputError(f"{where}: {unknown('link', link, known)}")
        path.write_text("".join(f"edge:{link}\n" for link in links), encoding="utf-8")
        return path
