"""What a study found, in plain words."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import pandas as pd

from phasepath.analysis.caveats import caveats, runs_with
from phasepath.analysis.comparison import VARIANT, by_seed
from phasepath.analysis.groups import gains_and_losses
from phasepath.analysis.intervals import paired_difference
from phasepath.analysis.metrics import metric
from phasepath.analysis.study_results import StudyResults
from phasepath.analysis.wording import Conclusion, listed, number, span
from phasepath.plurals import counted

_SIDE_EFFECTS = (
    "mean_delay_s",
    "p95_delay_s",
    "longest_wait_s",
    "mean_stops",
    "mean_fuel_g",
)
_MOST_LINES = 8


def conclude(study: StudyResults) -> Conclusion:
    tables = [table for _, table in study.comparison.groupby("condition", sort=False)]
    findings = [" ".join(_finding(study, table)) for table in tables[:_MOST_LINES]]
    if len(tables) > _MOST_LINES:
        findings.append(f"The tables have {counted(len(tables) - _MOST_LINES, 'more condition')}.")
    findings += gains_and_losses(
        study.statistics, study.comparison, study.design.metric, counts_people=study.counts_people
    )
    return Conclusion(_headline(study, tables), list(filter(None, findings)), _warnings(study))


def _headline(study: StudyResults, tables: list[pd.DataFrame]) -> str:
    measure, baseline = metric(study.design.metric), study.design.baseline
    firsts = [table.iloc[0] for table in tables if table["rank"].notna().any()]
    if not firsts:
        if (study.comparison["runs_missing"] > 0).all():
            return "No strategy finished all its runs, so there is no ranking."
        if runs_with(study.runs, "stopped_early"):
            return "Runs stopped before their end, so there is no ranking."
        return f"The runs have no {measure.title}, so there is no ranking."
    best = firsts[0]
    if len(study.comparison) == 1:
        return f"{best['strategy']} gives a {measure.title} of {_amount(study, best)}."
    leaders = list(dict.fromkeys(first["strategy"] for first in firsts))
    if all(first["seeds"] < 2 for first in firsts):
        return f"{listed(leaders)} came first, but one seed cannot tell that from noise."
    if winners := [first for first in firsts if first["verdict"] == "better"]:
        return _winner_headline(study, winners, len(tables))
    ranked = study.comparison.dropna(subset="rank")
    if sure := list(ranked.loc[ranked["verdict"] == "better", "strategy"].unique()):
        return f"Significantly better than {baseline} in {measure.title}: {listed(sure)}."
    if "baseline" not in set(ranked["verdict"]):
        return f"{listed(leaders)} came first, but the baseline has no rank."
    if len(ranked) == len(firsts):
        return f"Only {listed(leaders)} has a rank, so there is nothing to compare."
    if len(leaders) == 1 and best["verdict"] == "not significant":
        return f"{leaders[0]} came first, but its lead over {best['baseline']} is not significant."
    return f"No strategy is significantly better than {baseline} in {measure.title}."


def _winner_headline(study: StudyResults, winners: list["pd.Series[Any]"], conditions: int) -> str:
    measure, baseline = metric(study.design.metric), winners[0]["baseline"]
    names = list(dict.fromkeys(winner["strategy"] for winner in winners))
    changes = [abs(winner["change_pct"]) for winner in winners]
    low, high = f"{min(changes):.0f}%", f"{max(changes):.0f}%"
    amount = low if low == high else f"{low} to {high}"
    by = "" if pd.isna(changes).any() else f" by {amount}"
    where = _in_conditions(len(winners), conditions)
    verb = "raises" if measure.more_is_better else "cuts"
    subject = names[0] if len(names) == 1 else "The best strategy"
    end = "." if len(names) == 1 else ". Which one it is varies."
    return f"{subject} {verb} {measure.title}{by} against {baseline}{where}{end}"


def _in_conditions(won: int, conditions: int) -> str:
    if conditions == 1:
        return ""
    if won < conditions:
        return f", in {won} of {conditions} conditions"
    return ", in both conditions" if conditions == 2 else f", in all {conditions} conditions"


def _finding(study: StudyResults, table: pd.DataFrame) -> Iterator[str]:
    """The sentences on one condition, from its rows of the comparison."""
    best, measure = table.iloc[0], metric(study.design.metric)
    start = f"At {best['condition']}, " if best["condition"] else ""
    if pd.isna(best["rank"]):
        if start:
            yield f"{start}no strategy has a rank."
        return
    if len(study.comparison) == 1:
        if best["seeds"] > 1:
            interval = measure.with_unit(span(best["low"], best["high"]))
            yield f"The 95% interval over {best['seeds']} seeds is {interval}."
        return
    if table["rank"].isna().any():
        start += "among those with a rank, " if start else "Among those with a rank, "
    superlative = "highest" if measure.more_is_better else "lowest"
    words = (
        f"{start}{best['strategy']} has the {superlative} {measure.title}, {_amount(study, best)}"
    )
    base = table[table["verdict"] == "baseline"].iloc[0]
    if best["verdict"] in ("baseline", "no result"):
        yield f"{words}."
    else:
        locked = ", which gridlocked" if base["runs_gridlocked"] else ""
        yield f"{words}, against {_amount(study, base)} for {base['strategy']}{locked}."
    interval = span(best["difference_low"], best["difference_high"], signed=True)
    evidence = f"(95% interval {measure.with_unit(interval)})"
    if best["verdict"] == "better":
        yield f"The difference is significant {evidence}."
    elif best["verdict"] == "not significant":
        yield f"The difference is not significant {evidence}: more seeds may settle it."
    elif best["verdict"] == "identical":
        yield "The two gave the same result with every seed."
    if best["seeds"] > 1 and best["verdict"] in ("better", "baseline"):
        yield from _against_the_rest(study, table)
        yield from _side_effects(study, best)


def _against_the_rest(study: StudyResults, table: pd.DataFrame) -> Iterator[str]:
    best, runs = table.iloc[0], study.runs
    values = by_seed(runs[runs["condition"] == best["condition"]], study.design.metric)
    rest = table.iloc[1:]
    others = rest.loc[rest["rank"].notna() & (rest["verdict"] != "baseline"), "strategy"]
    identical = [name for name in others if values[name].equals(values[best["strategy"]])]
    if identical:
        yield f"With every seed, {listed(identical)} gave the same result."
    others = others[~others.isin(identical)]
    close = [
        name
        for name in others
        if not paired_difference(values[best["strategy"]], values[name], len(rest)).significant
    ]
    if close:
        yield f"Its lead over {listed(close)} is not significant."
    elif len(others):
        yield f"Its lead over {listed(list(others))} is significant."


def _side_effects(study: StudyResults, best: "pd.Series[Any]") -> Iterator[str]:
    rows = study.statistics
    rows = rows[(rows["condition"] == best["condition"]) & (rows["strategy"] == best["strategy"])]
    rows = rows[rows["metric"].isin(_SIDE_EFFECTS) & (rows["verdict"] == "worse")]
    costs = [
        f"{metric(name).title} ({metric(name).with_unit(number(change, signed=True))})"
        for name, change in zip(rows["metric"], rows["difference"], strict=True)
    ]
    if costs:
        yield f"It does worse than {best['baseline']} in {listed(costs)}."


def _warnings(study: StudyResults) -> list[str]:
    table = study.comparison
    # Those of the winners and the baseline bear on the conclusion, so they come first.
    minor = ~(table["rank"].eq(1).fillna(True) | (table["verdict"] == "baseline"))
    runs = dict(iter(study.runs.groupby(VARIANT)))
    places = defaultdict(list)
    for _, row in table.loc[minor.sort_values(kind="stable").index].iterrows():
        name = row["strategy"] + (f" at {row['condition']}" if row["condition"] else "")
        for kind, amount in caveats(runs[row["condition"], row["strategy"]]):
            places[kind].append(f"{name} ({amount})" if amount else name)
    return [f"{kind}: {listed(names)}." for kind, names in places.items()]


def _amount(study: StudyResults, row: "pd.Series[Any]") -> str:
    return metric(study.design.metric).with_unit(number(row[study.design.metric]))
