"""From a row per run to estimates per variant, a ranking, and what to be wary of."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from phasepath.analysis.design import Design
from phasepath.analysis.intervals import Estimate, mean_interval, paired_difference
from phasepath.analysis.metrics import METRICS, metric

VARIANT = ["condition", "strategy"]
"""The columns that tell one variant from another."""

_UNSERVED_SHARE = 0.01
_UNFINISHED_SHARE = 0.10


def by_seed(runs: pd.DataFrame, name: str) -> pd.DataFrame:
    """One figure of one condition's runs, with a row per seed and a column per strategy."""
    table = runs.pivot(index="seed", columns="strategy", values=name)
    return table.reindex(columns=runs["strategy"].unique()).astype(float)


def statistics(runs: pd.DataFrame, baseline: str, names: Sequence[str]) -> pd.DataFrame:
    """A row per variant and figure: its mean over seeds, and its difference from the baseline."""
    rows = []
    for condition, group in runs.groupby("condition", sort=False):
        for name in names:
            table = by_seed(group, name)
            base = table[baseline] if baseline in table else table.iloc[:, 0]
            for strategy, values in table.items():
                own = mean_interval(values)
                row = {"condition": condition, "strategy": strategy, "metric": name}
                row |= {"seeds": own.count, "mean": own.mean, "low": own.low, "high": own.high}
                row |= _against(values, base, max(table.shape[1] - 1, 1), name)
                rows.append(row)
    return pd.DataFrame(rows)


def comparison(runs: pd.DataFrame, estimates: pd.DataFrame, design: Design) -> pd.DataFrame:
    """A row per variant, the best of each condition first."""
    name, sign = design.metric, -1 if metric(design.metric).more_is_better else 1
    main = estimates[estimates["metric"] == name].set_index(VARIANT).to_dict("index")
    means = estimates.set_index([*VARIANT, "metric"])["mean"].to_dict()
    others = [other for other in METRICS if other != name]
    tables = []
    for condition, group in runs.groupby("condition", sort=False):
        rows: list[dict[Any, Any]] = []
        for strategy, own in group.groupby("strategy", sort=False):
            found = dict(main[condition, strategy])
            del found["metric"]
            rows.append(
                {"condition": condition, "strategy": strategy, "rank": None}
                | own.iloc[0][design.factors].to_dict()
                | {"seeds": found.pop("seeds"), name: found.pop("mean")}
                | found
                | {"runs_missing": int(own["status"].isin(["failed", "pending"]).sum())}
                | {"runs_gridlocked": int((own["status"] == "gridlocked").sum())}
                | {"caveats": " ".join(caveats(own))}
                | {other: means.get((condition, strategy, other), math.nan) for other in others}
            )
        table = pd.DataFrame(rows)
        # The runs that failed may have been the hard ones, so such a variant gets no rank.
        score = (sign * table[name]).where(table["runs_missing"] == 0)
        table["rank"] = score.rank(method="min").astype("Int64")
        tables.append(table.sort_values("rank", kind="stable"))
    return pd.concat(tables, ignore_index=True)


def caveats(runs: pd.DataFrame) -> Iterator[str]:
    """What makes the figures of one variant's runs misleading, in words."""
    count, statuses = len(runs), runs["status"].value_counts()

    def some(status: str) -> str:
        return "The run" if count == 1 else f"{statuses[status]} of {count} runs"

    def total(column: str) -> float:
        return float(runs[column].sum()) if column in runs else 0.0

    if "failed" in statuses:
        yield f"{some('failed')} failed, so it has no rank."
    if "pending" in statuses:
        yield f"{some('pending')} did not run yet, so it has no rank."
    if "gridlocked" in statuses:
        yield (
            f"{some('gridlocked')} ended in gridlock, where delay grows with the length of the "
            "run, and stops and fuel are too low."
        )
    done, due = runs["status"].isin(["finished", "gridlocked"]).sum(), total("vehicles_due")
    if done and not total("vehicles_measured"):
        yield "No vehicle was due in the period that is measured."
    if teleports := total("teleports"):
        yield f"SUMO teleported stuck vehicles {teleports:,.0f} times in all, which hides delay."
    if removed := total("vehicles_removed"):
        yield f"SUMO removed {removed:,.0f} vehicles in all, so their delay is cut short."
    if collisions := total("collisions"):
        yield f"SUMO counted {collisions:,.0f} collisions in all."
    if due and (share := total("vehicles_not_inserted") / due) >= _UNSERVED_SHARE:
        yield (
            f"{share:.0%} of vehicles never got in: their wait counts as delay, "
            "but they add no stops, fuel or queue."
        )
    running = total("vehicles_running") / due if due else 0
    if running >= _UNFINISHED_SHARE and "gridlocked" not in statuses:
        yield f"{running:.0%} of vehicles were still driving at the end, and count only until then."


def _against(
    values: "pd.Series[float]", base: "pd.Series[float]", comparisons: int, name: str
) -> dict[str, Any]:
    is_base = values.name == base.name
    found = paired_difference([] if is_base else values, [] if is_base else base, comparisons)
    level = float(base[values.notna()].mean())
    return {
        "baseline": base.name,
        "difference": found.mean,
        "difference_low": found.low,
        "difference_high": found.high,
        "change_pct": 100 * found.mean / level if level else math.nan,
        "p_value": found.p_value,
        "verdict": "baseline" if is_base else _verdict(found, name),
    }


def _verdict(difference: Estimate, name: str) -> str:
    if difference.count < 2:
        return "one seed: no test" if difference.count else "no result"
    if not difference.significant:
        return "identical" if difference.low == difference.high else "not significant"
    if name not in METRICS:
        return "higher" if difference.mean > 0 else "lower"
    return "better" if (difference.mean > 0) == METRICS[name].more_is_better else "worse"
