"""The settings of the controller `gating` that follow from a region's diagram."""

import json
import math
from dataclasses import dataclass
from typing import Any

from phasepath.analysis.whole_mfd.results import NETWORK, OWN_REGION, MfdResults
from phasepath.analysis.wording import command_line
from phasepath.plurals import counted

GATING_FILE = "gating.toml"
_LONGEST_COMMAND = 2000


@dataclass(frozen=True)
class GatingAdvice:
    """A region to protect, and the accumulation to hold it at."""

    region: str
    strategy: str
    """The strategy whose diagram gave the accumulation."""
    gates: int
    """The number of signalised approaches that lead into the region."""
    parameters: dict[str, Any]

    @property
    def toml(self) -> str:
        """A `[controller]` table for an experiment file."""
        lines = (f"{key} = {as_toml(value)}" for key, value in self.parameters.items())
        return "\n".join(["[controller]", 'name = "gating"', *lines, ""])


def gating_advice(
    results: MfdResults, region: str | None = None, strategy: str | None = None
) -> GatingAdvice | None:
    """For the first region that has gates and a peak, under its strategy of highest capacity."""
    table = results.capacity[results.capacity["region"] != NETWORK]
    for name, rows in table.groupby("region", sort=False):
        links = results.areas[str(name)] or ()
        for row in rows.sort_values("capacity_veh_h_lane", ascending=False).to_dict("records"):
            is_asked = region in (None, name) and strategy in (None, row["strategy"])
            if not is_asked or math.isnan(row["critical_accumulation_veh"]):
                continue
            run = next(run for key, run in results.finished.items() if key[0] == row["strategy"])
            movements = run.table("movements")
            entering = movements["exit"].isin(links) & ~movements["approach"].isin(links)
            if gates := movements.loc[entering, "approach"].nunique():
                controller = run.manifest["config"]["controller"]
                is_gated = controller["name"] == "gating"
                given = results.design.region if name == OWN_REGION else None
                parameters = {
                    "local": controller["local"] if is_gated else controller["name"],
                    "critical_accumulation_veh": round(row["critical_accumulation_veh"]),
                    "region": list(given or links),
                }
                return GatingAdvice(str(name), row["strategy"], gates, parameters)
    return None


def as_toml(value: Any) -> str:
    """Text, a number, a list or a table, as TOML writes it on one line."""
    if isinstance(value, dict):
        pairs = (f"{as_toml(key)}={as_toml(inner)}" for key, inner in value.items())
        return "{" + ",".join(pairs) + "}"
    return json.dumps(value, ensure_ascii=False, separators=(",", ":"))


def gating_words(results: MfdResults, advice: GatingAdvice | None) -> list[str]:
    """A sentence on gating, and the command that tries it. Nothing if there are no regions."""
    if advice is None:
        if len(results.areas) == 1:
            return []
        return ["No region has both a peak and a signal at its edge, so none can be gated."]
    parameters = advice.parameters
    sentence = (
        f"To gate {'the ' if advice.region == OWN_REGION else ''}{advice.region} at "
        f"{counted(advice.gates, 'signalised approach', 'signalised approaches')}, hold it at "
        f"{parameters['critical_accumulation_veh']:,} vehicles, its critical accumulation under "
        f"{advice.strategy}. {GATING_FILE} has the settings for an experiment file"
    )
    words = ["phasepath", "run", results.design.target, "--controller", "gating"]
    for key, value in parameters.items():
        words += [
            "--set",
            f"controller.{key}={value if isinstance(value, str) else as_toml(value)}",
        ]
    command = command_line(words)
    if len(command) > _LONGEST_COMMAND:
        return [f"{sentence}."]
    return [f"{sentence}. As a command:", command]
