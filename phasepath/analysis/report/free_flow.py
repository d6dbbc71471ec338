"""What a report says where its MFDs have no congested branch."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from phasepath.analysis.mfd import DENSITY
from phasepath.analysis.report.parts import ReportCommand, ReportPart
from phasepath.analysis.study_results import StudyResults
from phasepath.analysis.wording import command_line, listed, number
from phasepath.configs.loader import bundled_experiments


def free_flow_note(study: StudyResults) -> list[ReportPart]:
    """A sentence on the diagrams that never passed their peak, and the command that would."""
    table = study.capacity
    if table.empty or table["capacity_reached"].all():
        return []
    pools = list(table.loc[~table["capacity_reached"].astype(bool), "pool"])
    points = study.mfd[study.mfd["pool"].isin(pools)]
    which = "" if len(pools) == len(table) else f" under {listed(pools)}"
    sentence = (
        f"The diagram{which} has only the free-flow branch: up to the highest density, "
        f"{number(points[DENSITY].max())} veh/km/lane, the flow did not fall. It does not show the "
        "capacity or the critical density. This command loads the network past its peak:"
    )
    variants = points[["strategy", "condition"]].drop_duplicates().to_numpy()
    manifests = [study.run(strategy, None, condition).manifest for strategy, condition in variants]
    words = ["phasepath", "mfd", _target(manifests[0])]
    names = dict.fromkeys(manifest["config"]["controller"]["name"] for manifest in manifests)
    # A class from a script or a notebook has no name that a command could find.
    if named := [name for name in names if not name.startswith("__main__:")]:
        words += ["--controller", ",".join(named)]
    if region := study.design.region:
        words.append(f"--region={','.join(map(str, region))}")
    return [sentence, ReportCommand(command_line(words))]


def _target(manifest: Mapping[str, Any]) -> str:
    """What a command calls a run's experiment. Older runs name only their scenario."""
    name, sumocfg = manifest["name"], manifest["config"]["scenario"]["sumocfg"]
    # A run from a cluster names a copy that is gone.
    if (target := manifest.get("target")) and Path(target).is_file():
        return name if Path(target) == bundled_experiments().get(name) else str(target)
    if sumocfg and Path(sumocfg).is_file():
        return str(sumocfg)
    return str(name) if name in bundled_experiments() else "TARGET"
