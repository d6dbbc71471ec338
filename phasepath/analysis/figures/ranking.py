"""The ranking: each variant's mean, and its paired difference from the baseline."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from phasepath.analysis import selection
from phasepath.analysis.figures.style import (
    INK,
    MOST_LINES,
    PALE,
    look,
    note_omitted,
    picture,
    wrapped,
)
from phasepath.analysis.metrics import metric
from phasepath.analysis.study_results import StudyResults
from phasepath.analysis.wording import number

_MOST_CONDITIONS = 8
_MOST_ROWS = 48


def ranking(
    study: StudyResults, condition: str | None = None, signal: str | None = None
) -> Figure | None:
    """A row of panels for each condition, with the best strategy on top."""
    study = selection.by_signal_delay(study, signal)
    names = selection.conditions(study, _MOST_CONDITIONS, condition)
    if not names or study.is_single_run:
        return None
    table, name = study.comparison, study.design.metric
    tables = [_best(table[table["condition"] == c], _MOST_ROWS // len(names)) for c in names]
    labels = [[_label(row) for _, row in own.iterrows()] for own in tables]
    lines = max(label.count("\n") + 1 for own in labels for label in own)
    row_in = 0.06 + 0.13 * lines
    if sum(map(len, tables)) <= 6:
        row_in += 0.17
    figure = picture(0.35 + sum(row_in * len(own) + 0.55 for own in tables))
    compared = any(own["difference"].notna().any() for own in tables)
    grid = figure.subplots(
        len(names), 2 if compared else 1, squeeze=False, height_ratios=[len(own) for own in tables]
    )
    order = selection.strategies(study, MOST_LINES)
    colours = {strategy: look(index)["color"] for index, strategy in enumerate(order)}
    for row, own, texts, case in zip(grid, tables, labels, names, strict=True):
        own = own.assign(colour=[colours.get(strategy, PALE) for strategy in own["strategy"]])
        _means(row[0], own, name, study.runs[study.runs["condition"] == case])
        if compared:
            _differences(row[1], own)
        for axes in row:
            axes.set_yticks(range(len(own)), texts if axes is row[0] else [""] * len(own))
            axes.set_ylim(len(own) - 0.4, -0.6)
            axes.tick_params(axis="y", length=0)
            axes.grid(axis="y", visible=False)
            axes.locator_params(axis="x", nbins=5)
        row[0].set_title(wrapped(case, 50, 2))
    measure = metric(name)
    grid[-1][0].set_xlabel(wrapped(measure.label, 40))
    if compared:
        unit = f" ({measure.unit})" if measure.unit else ""
        grid[-1][1].set_xlabel(f"Difference from baseline{unit}")
    note_omitted(figure, selection.omitted(study, set(pd.concat(tables)["strategy"])))
    return figure


def _best(table: pd.DataFrame, most: int) -> pd.DataFrame:
    return table[(np.arange(len(table)) < most) | (table["verdict"] == "baseline")]


def _scale_setters(table: pd.DataFrame) -> pd.DataFrame:
    """A gridlocked variant may run off the axis, since it would leave no room for the others."""
    sound = table[(table["runs_gridlocked"] == 0) & (table["runs_missing"] == 0)]
    return sound if len(sound) > 1 else table


def _label(row: "pd.Series[str]") -> str:
    marks = {"runs_gridlocked": " [gridlock]", "runs_missing": " [runs missing]"}
    label = row["strategy"] + "".join(text for key, text in marks.items() if row[key])
    return wrapped(label, 42, 2)


def _means(axes: Axes, table: pd.DataFrame, name: str, runs: pd.DataFrame) -> None:
    places = np.arange(len(table))
    axes.barh(places, table[name].fillna(0), 0.62, color=table["colour"], alpha=0.45, linewidth=0)
    axes.hlines(places, table["low"], table["high"], color=INK, linewidth=1.2)
    seeds = runs[runs["strategy"].isin(table["strategy"])]
    rows = seeds["strategy"].map(dict(zip(table["strategy"], places, strict=True)))
    axes.plot(seeds[name], rows, "o", color=INK, markersize=2.5, markeredgewidth=0)
    most = np.nanmax([table["high"].max(), seeds[name].max()])
    right = min(most, 1.5 * _scale_setters(table)[name].max())
    axes.set_xlim(0, 1.04 * right or 1)
    for place, mean in zip(places, table[name], strict=True):
        where = axes.get_yaxis_transform()
        axes.text(1.02, float(place), number(mean), transform=where, va="center", weight="bold")


def _differences(axes: Axes, table: pd.DataFrame) -> None:
    axes.axvline(0, color=INK, linewidth=0.8)
    axes.spines["left"].set_visible(False)
    for place, (_, row) in enumerate(table.iterrows()):
        colour, is_sure = row["colour"], row["verdict"] in ("better", "worse", "higher", "lower")
        axes.plot([row["difference_low"], row["difference_high"]], [place] * 2, color=colour)
        face = colour if is_sure else "white"
        axes.plot(row["difference"], place, "o", color=colour, markerfacecolor=face, markersize=5)
        words = f"{row['change_pct']:+.0f}%".replace("-", "−") if is_sure else row["verdict"]
        words = {"not significant": "n.s.", "one seed: no test": "1 seed"}.get(words, words)
        where = axes.get_yaxis_transform()
        axes.text(1.02, place, words.replace("+nan%", ""), transform=where, va="center")
    ends = _scale_setters(table)[["difference", "difference_low", "difference_high"]].stack()
    low, high = np.nanmin([0, *ends]), np.nanmax([0, *ends])
    axes.set_xlim(low - (margin := 0.06 * (high - low) or 1), high + margin)
