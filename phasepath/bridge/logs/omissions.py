"""What SUMO left out of a run or of its records. The summary counts each kind."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from phasepath.bridge.backend import Backend
from phasepath.networks.scenario.options import is_true
from phasepath.networks.scenario.scenario import Scenario


@dataclass(frozen=True)
class Omissions:
    """The departures that SUMO left out of a run, and the errors that it passed over."""

    unsorted: Sequence[str]
    """The departures that SUMO ignored, because their route file is not sorted."""
    discarded: Sequence[str]
    """The vehicles that were due, and that SUMO gave up before they could enter."""
    errors: int
    """The number of errors after which SUMO went on."""


def may_have_discarded(sumo: Backend, scenario: Scenario) -> bool:
    """Whether a running SUMO has loaded vehicles that it neither inserted nor still holds."""
    ignores_errors = is_true(scenario.options.get("ignore-route-errors"))
    if float(scenario.options.get("scale", 1)) < 1 and not ignores_errors:
        return False  # This is how SUMO scales the demand down.
    held = len(sumo.api.vehicle.getLoadedIDList()) - sumo.count("running")
    return sumo.count("loaded") > sumo.count("inserted") + held


def count_errors(log: Path) -> int:
    """The lines of SUMO's log that are marked as errors.

    SUMO has no count of them. The options that would translate or move the mark are dropped.
    """
    with log.open(encoding="utf-8", errors="replace") as lines:
        errors = (line for line in lines if line.startswith("Error: "))
        # Over a socket, SUMO also logs each command that it refuses. The caller deals with those.
        return sum(not line.startswith("Error: Answered with") for line in errors)
