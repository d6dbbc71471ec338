"""The records that SUMO writes for a run and for a trial alike."""

from pathlib import Path

from phasepath.bridge.logs.devices import for_everyone
from phasepath.files.disk import check_whole
from phasepath.networks.scenario.scenario import Scenario


def trip_options(scenario: Scenario, path: Path) -> dict[str, str]:
    """For a record of every vehicle's trip and a quiet console, whatever the scenario sets."""
    options = {
        "no-warnings": "true",  # On the console only: a log still gets them.
        "no-step-log": "true",
        "tripinfo-output": str(path),
        "tripinfo-output.write-unfinished": "true",
        "tripinfo-output.write-undeparted": "true",
        **for_everyone("tripinfo", scenario),
    }
    if scenario.options.get("precision") in ("0", "1"):
        options["precision"] = "2"  # SUMO's default.
    return options


class RecordPaths:
    """Their places in a working folder. `edges` is for an `edgeData` of the caller's."""

    def __init__(self, work: Path) -> None:
        self.log, self.trips, self.edges = work / "sumo.log", work / "trips.xml", work / "edges.xml"

    def options(self, scenario: Scenario) -> dict[str, str]:
        """For the log and for every vehicle's trip, whatever the scenario sets."""
        return {"error-log": str(self.log), **trip_options(scenario, self.trips)}

    def check_whole(self) -> None:
        """SUMO goes on without a word when it cannot write, and leaves its records cut short."""
        check_whole(self.trips, "tripinfos")
        check_whole(self.edges, "meandata")
