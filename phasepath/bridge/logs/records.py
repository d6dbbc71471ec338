"""The records that SUMO writes for a run and for a trial alike."""

from contextlib import suppress
from pathlib import Path

from phasepath.files.disk import check_whole
from phasepath.networks.scenario.options import is_true
from phasepath.networks.scenario.scenario import Scenario


def for_everyone(device: str, scenario: Scenario) -> dict[str, str]:
    """The options that equip all vehicles, whatever share the scenario asks for.

    All devices are handed out from one stream of random numbers. A draw more or fewer than plain
    SUMO makes would give other vehicles the scenario's rerouting device, and so other trips.
    """
    share, by_turns = f"device.{device}.probability", f"device.{device}.deterministic"
    draws = False
    with suppress(KeyError, ValueError):
        draws = float(scenario.options[share]) >= 0 and not is_true(scenario.options.get(by_turns))
    return {share: "1", by_turns: str(not draws).lower()}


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
