"""The records that SUMO writes for a run and for a trial alike."""

from contextlib import suppress
from pathlib import Path

from phasepath.bridge.logs.escaping import make_valid
from phasepath.files.disk import check_whole
from phasepath.files.xml import stream
from phasepath.networks.scenario.options import is_true
from phasepath.networks.scenario.scenario import Scenario


def for_everyone(device: str, scenario: Scenario) -> dict[str, str]:
    """The options that equip all vehicles, whatever share the scenario asks for.

    All devices are handed out from one stream of random numbers. A draw more or fewer than plain
    SUMO makes would give other vehicles the scenario's rerouting device, and so other trips.
    """
    by_turns = str(not _is_drawn(f"device.{device}", scenario)).lower()
    return {f"device.{device}.probability": "1", f"device.{device}.deterministic": by_turns}


def _is_drawn(device: str, scenario: Scenario) -> bool:
    """Whether SUMO draws a random number for each vehicle, to decide who gets a device."""
    with suppress(KeyError, ValueError):
        share = float(scenario.options[f"{device}.probability"])
        return share > 0 and not is_true(scenario.options.get(f"{device}.deterministic"))
    return False


def trip_options(scenario: Scenario, path: Path) -> dict[str, str]:
    """For a record of every vehicle's trip and a quiet console, whatever the scenario sets."""
    options = {
        **quiet_options(scenario),
        "tripinfo-output": str(path),
        "tripinfo-output.write-unfinished": "true",
        "tripinfo-output.write-undeparted": "true",
        **for_everyone("tripinfo", scenario),
    }
    if int(scenario.options.get("precision", 2)) < 2:
        options["precision"] = "2"  # SUMO's default.
    return options


def quiet_options(scenario: Scenario) -> dict[str, str]:
    """For a quiet console. Every run needs these, even one that records nothing."""
    options = {
        "no-warnings": "true",  # On the console only: a log still gets them.
        "no-step-log": "true",
        "max-num-teleports": "-1",  # Only some backends would heed it, so the step loop does.
    }
    for sender in ("device.btsender", "person-device.btsender"):
        # Senders that nobody listens to crash the next simulation in the same process.
        if _is_drawn(sender, scenario) and "bt-output" not in scenario.options:
            options[f"{sender}.probability"] = "1e-12"  # Unlike 0, this keeps the draws.
    return options


def fuel_options(scenario: Scenario) -> dict[str, str]:
    """For fuel and CO₂ in each trip's record, by mass."""
    return {**for_everyone("emissions", scenario), "emissions.volumetric-fuel": "false"}


def make_readable(record: Path, root: str) -> None:
    """Check that SUMO wrote all of a record, and escape the user's text in it.

    SUMO goes on without a word when it cannot write, and leaves its records cut short.
    """
    check_whole(record, root)
    make_valid(record, root)


class RecordPaths:
    """Their places in a working folder. `edges` is for an `edgeData` of the caller's."""

    def __init__(self, work: Path) -> None:
        self.log, self.trips, self.edges = work / "sumo.log", work / "trips.xml", work / "edges.xml"
        self._statistics = work / "statistics.xml"

    def options(self, scenario: Scenario) -> dict[str, str]:
        """For the log, the statistics and every vehicle's trip, whatever the scenario sets."""
        files = {"error-log": str(self.log), "statistic-output": str(self._statistics)}
        return files | trip_options(scenario, self.trips)

    def make_readable(self, *, has_edges: bool = True) -> None:
        make_readable(self.trips, "tripinfos")
        if has_edges:
            make_readable(self.edges, "meandata")
        make_readable(self._statistics, "statistics")

    def event_counts(self, scenario: Scenario) -> dict[str, int | None]:
        """SUMO's counts of teleports, collisions and emergency stops. None if it did not look."""
        found = dict(stream(self._statistics, {"teleports", "safety"}))
        teleports, safety = found["teleports"], found["safety"]
        stuck = sum(int(teleports[cause]) for cause in ("jam", "yield", "wrongLane"))
        counts: dict[str, int | None] = {
            "teleports": int(teleports["total"]),
            "collision_teleports": int(teleports["total"]) - stuck,
            "collisions": int(safety["collisions"]),
            "emergency_stops": int(safety["emergencyStops"]),
        }
        is_off = scenario.options.get("collision.action") == "none"
        if is_off or is_true(scenario.options.get("ignore-accidents")):
            counts["collisions"] = counts["collisions"] or None
        if scenario.is_mesoscopic:
            counts |= {"collisions": None, "emergency_stops": None}
        return counts
