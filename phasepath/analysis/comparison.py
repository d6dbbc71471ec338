"""From a row per run to estimates per variant, and a ranking."""

import math
from collections.abc import Sequence
from typing import Any

import pandas as pd

from phasepath.analysis.caveats import in_words, runs_with
from phasepath.analysis.design import StudyDesign
from phasepath.analysis.intervals import Estimate, mean_interval, paired_difference
from phasepath.analysis.metrics import METRICS, has_direction, metric

VARIANT = ["condition", "strategy"]
"""The columns that tell one variant from another."""


def by_seed(runs: pd.DataFrame, name: str) -> pd.DataFrame:
    """One measure of one condition's runs, with a row per seed and a column per strategy."""
    table = runs.pivot(index="seed", columns="strategy", values=name)
    return table.reindex(columns=runs["strategy"].unique()).astype(float)


def statistics(runs: pd.DataFrame, baseline: str, names: Sequence[str]) -> pd.DataFrame:
    """A row per variant and measure: its mean over seeds, and its difference from the baseline."""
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


def comparison(runs: pd.DataFrame, estimates: pd.DataFrame, design: StudyDesign) -> pd.DataFrame:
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
                | {"caveats": in_words(own)}
                | {other: means.get((condition, strategy, other), math.nan) for other in others}
            )
        table = pd.DataFrame(rows)
        # The runs that failed may have been the hard ones, so such a variant gets no rank.
        score = (sign * table[name]).where(table["runs_missing"] == 0)
        if len(table) > 1:  # A run that was cut short has had less time to build up delay.
            cut = [s for s, own in group.groupby("strategy") if runs_with(own, "stopped_early")]
            score = score.mask(table["strategy"].isin(cut))
        table["rank"] = score.rank(method="min").astype("Int64")
        tables.append(table.sort_values("rank", kind="stable"))
    return pd.concat(tables, ignore_index=True)


def _against(
    values: "pd.Series[float]", base: "pd.Series[float]", comparisons: int, name: str
) -> dict[str, Any]:
    """The columns that compare one strategy's values, by seed, with the baseline's."""
    is_base = values.name == base.name
    found = paired_difference([] if is_base else values, [] if is_base else base, comparisons)
    level = float(base[values.notna()].mean())
    return {
        "baseline": base.name,
        "difference": found.mean,
        "difference_low": found.low,
        "difference_high": found.high,
        "change_pct": found.percent_of(level).mean,
        "p_value": found.p_value,
        "verdict": "baseline" if is_base else _verdict(found, name),
    }


def _verdict(difference: Estimate, name: str) -> str:
    if difference.count < 2:
        return "one seed: no test" if difference.count else "no result"
    if not difference.significant:
        return "identical" if difference.low == difference.high else "not significant"
    if not has_direction(name):
        return "higher" if difference.mean > 0 else "lower"
    return metric(name).verdict(difference.mean)
