"""Which of a study's variants to show, where there is room for only a few."""

from collections.abc import Iterable

import numpy as np

from phasepath.analysis.design import Variant
from phasepath.analysis.study_results import StudyResults
from phasepath.errors import InputError, unknown


def strategies(study: StudyResults) -> list[str]:
    """The baseline, then the others by their mean rank. A strategy's place gives its colour."""
    table = study.comparison
    ranks = table["rank"].astype(float).fillna(len(table)).groupby(table["strategy"], sort=False)
    order = ranks.mean().sort_values(kind="stable").index
    return sorted(map(str, order), key=lambda name: name != study.design.baseline)


def conditions(study: StudyResults, most: int, asked: str | None = None) -> list[str]:
    """The one asked for, or those with results, thinned out evenly to `most`."""
    table = study.comparison
    names = list(map(str, table.loc[table["seeds"] > 0, "condition"].unique()))
    if asked is not None:
        if asked not in names:
            raise InputError(unknown("condition", asked, names))
        return [asked]
    return [names[i] for i in np.linspace(0, len(names) - 1, min(most, len(names))).astype(int)]


def leading(study: StudyResults, most: int, condition: str | None = None) -> list[Variant]:
    """The baseline and the best others in one condition: by default, that with most vehicles."""
    table = study.comparison[study.comparison["seeds"] > 0]
    if table.empty:
        return []
    if condition is None:
        runs = study.runs[study.runs["condition"].isin(table["condition"])]
        condition = str(runs.groupby("condition", sort=False)["vehicles_due"].mean().idxmax())
    table = table[table["condition"] == conditions(study, 1, condition)[0]]
    names = sorted(table["strategy"], key=lambda name: name != study.design.baseline)
    return [study.variant(name, condition) for name in names[:most]]


def title(variant: Variant) -> str:
    return ", ".join(filter(None, [variant.strategy, variant.condition]))


def with_logs(study: StudyResults, variants: Iterable[Variant], *tables: str) -> list[Variant]:
    """Those of the variants whose runs recorded all these tables."""
    firsts = ((v, next(study.finished(v), None)) for v in variants)
    return [v for v, first in firsts if first and all(map(first[1].has, tables))]
