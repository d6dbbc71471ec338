"""Response curves: the ranked figure against each number that was swept."""

from collections.abc import Iterator

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from phasepath.analysis import selection
from phasepath.analysis.figures.style import MOST_LINES, legend, look, marker, panels, wrapped
from phasepath.analysis.metrics import metric
from phasepath.analysis.study_results import StudyResults
from phasepath.analysis.wording import factor_words

_MOST_PANELS = 6
_AXES = {"share": "Share of vehicles guided", "demand.scale": "Demand (× the scenario's)"}


def response(study: StudyResults, factor: str | None = None) -> Figure | None:
    """A panel for each swept number, or for `factor` alone."""
    found = [panel for name in study.design.factors for panel in _panels(study, name)]
    found = [panel for panel in found if factor in (None, panel[0])][:_MOST_PANELS]
    if not found:
        return None
    figure, all_axes = panels(len(found), 3.3)
    order = selection.strategies(study)[:MOST_LINES]
    lines = dict.fromkeys(line for *_, table in found for line in table["line"])
    looks = {line: order.index(line) for line in lines if line in order}
    spare = [index for index in range(1, MOST_LINES) if index not in looks.values()]
    looks |= zip((line for line in lines if line not in looks), spare, strict=False)
    metric_name = study.design.metric
    for axes, (name, title, table) in zip(all_axes, found, strict=True):
        _draw(axes, table[table["line"].isin(list(looks))], name, metric_name, looks)
        axes.set(xlabel=wrapped(_AXES.get(name, name), 34), title=wrapped(title, 28))
    figure.supylabel(wrapped(metric(metric_name).label, 44))
    legend(figure, all_axes)
    return figure


def _panels(study: StudyResults, factor: str) -> Iterator[tuple[str, str, pd.DataFrame]]:
    """A table for each condition, in which `line` names what differs but for the factor."""
    table, design = study.comparison[study.comparison["seeds"] > 0], study.design
    levels = [variant.factors[factor] for variant in design.variants if factor in variant.factors]
    if any(isinstance(level, str | bool) for level in levels):
        return
    if len(set(levels) - ({0} if factor == "share" else set())) < 2:
        return
    varied = [n for n in design.factors if n != factor and table[n].nunique(dropna=False) > 1]
    held = [name for name in varied if name in design.within]
    rows = []
    for _, row in table.iterrows():
        variant = study.variant(row["strategy"], row["condition"])
        title = ", ".join(factor_words(n, row[n], varied) for n in held if n in variant.factors)
        line = _without(variant.strategy, factor, row[factor], [*varied, factor])
        is_level = factor in variant.factors and (factor != "share" or line != variant.strategy)
        if is_level or variant.strategy == design.baseline or factor == "share":
            level = row[factor] if is_level else float("nan")
            rows.append({**row.to_dict(), factor: level, "line": line, "panel": title})
    for panel, own in pd.DataFrame(rows).groupby("panel", sort=False) if rows else ():
        if own[factor].nunique() > 1:
            yield factor, str(panel), own


def _without(strategy: str, factor: str, level: float, factors: list[str]) -> str:
    words = factor_words(factor, level, factors)
    if factor == "share":
        return strategy.replace(f" {words}", "", 1)
    return ", ".join(part for part in strategy.split(", ") if part != words)


def _draw(axes: Axes, table: pd.DataFrame, factor: str, name: str, looks: dict[str, int]) -> None:
    for line, own in table.groupby("line", sort=False):
        index, own = looks[str(line)], own.sort_values(factor)
        if own[factor].isna().all():
            axes.axhline(own[name].iloc[0], gid=line, linewidth=1, **look(index))
            continue
        axes.plot(own[factor], own[name], gid=line, marker=marker(index), ms=4, **look(index))
    limits = axes.get_ylim()
    for line, own in table.dropna(subset=factor).groupby("line"):
        colour = look(looks[str(line)])["color"]
        axes.vlines(own[factor], own["low"], own["high"], color=colour, alpha=0.45, linewidth=2.5)
    # The intervals of few seeds must not flatten the curves.
    low, high, span = *axes.get_ylim(), limits[1] - limits[0]
    axes.set_ylim(max(0, low, limits[0] - span / 4), min(high, limits[1] + span / 4))
    if len(levels := table[factor].dropna().unique()) <= 5:
        axes.set_xticks(levels, [f"{level:g}" for level in levels])
