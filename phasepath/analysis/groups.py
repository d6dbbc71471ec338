"""The groups of road users that a strategy leaves significantly worse off."""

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


def worse_off(statistics: pd.DataFrame, comparison: pd.DataFrame) -> Iterator[str]:
    """A sentence for each group that fares worse under a strategy than under the baseline.

    Where the baseline came first, a group that fares better under another strategy gets one too.
    """
    for name, (group, measure) in group_measures(statistics["metric"].unique()).items():
        rows = statistics[statistics["metric"] == name]
        rows = comparison[["condition", "strategy", "rank"]].merge(rows)  # The best first.
        base = rows[rows["verdict"] == "baseline"].set_index("condition")
        worse, better = [], []
        for row in rows.sort_values("rank", kind="stable").to_dict("records"):
            place = row["strategy"] + (f" at {row['condition']}" if row["condition"] else "")
            own, theirs = number(row["mean"]), number(base["mean"][row["condition"]])
            if row["verdict"] == "worse":
                worse.append(f"{place} ({own} s against {theirs} s)")
            elif row["verdict"] == "better" and base["rank"].fillna(0)[row["condition"]] == 1:
                better.append(f"{place} ({theirs} s against {own} s)")
        baseline = listed(list(base["strategy"].unique()))
        start = f"{group} are significantly worse off, in {measure},"
        if worse:
            yield f"{start} under {listed(worse)} than under {baseline}."
        if better:
            yield f"{start} under {baseline} than under {listed(better)}."
