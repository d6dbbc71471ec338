"""The groups of road users that a strategy leaves significantly better or worse off."""

from collections.abc import Iterable, Iterator

import pandas as pd

from phasepath.analysis.metrics import class_metric
from phasepath.analysis.vehicle_classes import VEHICLE_CLASSES
from phasepath.analysis.wording import listed, number


def group_measures(names: Iterable[str]) -> dict[str, tuple[str, str]]:
    """The columns that say how a group fares, each with the group and the measure in words."""
    groups = {}
    for name in names:
        found = class_metric(name)
        if name == "mean_pedestrian_wait_s":
            groups[name] = "Pedestrians", "mean wait"
        elif found and found[1] == "mean_delay_s":
            groups[name] = VEHICLE_CLASSES[found[0]].capitalize(), "mean delay"
    return groups


def gains_and_losses(
    statistics: pd.DataFrame, comparison: pd.DataFrame, metric: str, *, counts_people: bool
) -> Iterator[str]:
    """A sentence for each group that fares worse or better than under the baseline.

    A gain is left out if it goes without saying: the strategy is also better in mean delay.
    """
    groups = group_measures(statistics["metric"].unique())
    if counts_people:
        groups["mean_person_delay_s"] = "People in vehicles", "mean delay"
    overall = statistics[statistics["metric"] == "mean_delay_s"]
    verdicts = overall.set_index(["condition", "strategy"])["verdict"].to_dict()
    for name, (group, measure) in groups.items():
        if name == metric:  # The ranking has said it.
            continue
        rows = statistics[statistics["metric"] == name]
        rows = comparison[["condition", "strategy", "rank"]].merge(rows)  # The best first.
        base = rows[rows["verdict"] == "baseline"].set_index("condition")
        places: dict[str, list[str]] = {"better": [], "worse": []}
        for row in rows.sort_values("rank", kind="stable").to_dict("records"):
            verdict, overall_verdict = (
                row["verdict"],
                verdicts.get((row["condition"], row["strategy"])),
            )
            if verdict == "worse" or (verdict == "better" and overall_verdict != "better"):
                place = row["strategy"] + (f" at {row['condition']}" if row["condition"] else "")
                own, theirs = number(row["mean"]), number(base["mean"][row["condition"]])
                places[verdict].append(f"{place} ({own} s against {theirs} s)")
        for verdict, found in places.items():
            if found:
                baseline = listed(list(base["strategy"].unique()))
                start = f"{group} are significantly {verdict} off, in {measure},"
                yield f"{start} under {listed(found)} than under {baseline}."
