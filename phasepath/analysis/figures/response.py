"""Response curves: the ranked figure against each number that was swept."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from phasepath.analysis import selection
from phasepath.analysis.design import Level, StudyDesign, Variant
from phasepath.analysis.figures.style import (
    MOST_LINES,
    legend,
    look,
    marker,
    note_omitted,
    panels,
    wrapped,
)
from phasepath.analysis.metrics import metric
from phasepath.analysis.study_results import StudyResults
from phasepath.analysis.wording import factor_words
from phasepath.errors import InputError, unknown

_MOST_PANELS = 9
_AXES = {"share": "Share of vehicles guided", "demand.scale": "Demand (× the scenario's)"}


class _Panel(NamedTuple):
    """One swept number, with every other swept number and condition held at one value."""

    factor: str
    title: str
    table: pd.DataFrame
    """Rows of the comparison, with the `level` of the factor and the name of their `line`."""


def response(
    study: StudyResults, factor: str | None = None, signal: str | None = None
) -> Figure | None:
    """Panels for each swept number, or for `factor` alone."""
    study = selection.by_signal_delay(study, signal)
    numbers = _swept_numbers(study.design)
    if factor is not None and factor not in numbers:
        raise InputError(f"factor: {unknown('swept number', factor, numbers)}")
    by_factor = [list(_panels(study, name, numbers)) for name in ([factor] if factor else numbers)]
    room = _MOST_PANELS
    while sum(min(len(own), room) for own in by_factor) > _MOST_PANELS and room > 1:
        room -= 1
    found = [panel for own in by_factor for panel in _thinned(own, room)]
    if not found:
        return None
    figure, all_axes = panels(len(found), 3.3)
    rows = pd.concat([panel.table for panel in found])
    looks = _looks(study, dict(zip(rows["strategy"], rows["line"], strict=True)))
    metric_name = study.design.metric
    for axes, (name, title, table) in zip(all_axes, found, strict=True):
        _draw(axes, table[table["line"].isin(list(looks))], metric_name, looks)
        axes.set(xlabel=wrapped(_AXES.get(name, name), 34), title=wrapped(title, 28))
    figure.supylabel(wrapped(metric(metric_name).label, 44))
    legend(figure, all_axes)
    note_omitted(figure, selection.omitted(study, set(rows["strategy"][rows["line"].isin(looks)])))
    return figure


def _swept_numbers(design: StudyDesign) -> list[str]:
    found = []
    for name in design.factors:
        levels = {v.factors[name] for v in design.variants if _has(v, name, design)}
        if len(levels) > 1 and not any(isinstance(level, str | bool) for level in levels):
            found.append(name)
    return found


def _has(variant: Variant, factor: str, design: StudyDesign) -> bool:
    """Whether a factor applies. A strategy that guides nobody has a share only in the tables."""
    if factor != "share" or factor in design.within:
        return factor in variant.factors
    return f" {factor_words(factor, variant.factors[factor], ())}" in variant.strategy


def _panels(study: StudyResults, factor: str, numbers: list[str]) -> Iterator[_Panel]:
    design, table = study.design, study.comparison[study.comparison["seeds"] > 0]
    variants = [study.variant(*key) for key in table[["strategy", "condition"]].to_numpy()]
    varied = [name for name in design.factors if table[name].nunique(dropna=False) > 1]
    held = [n for n in varied if n != factor and (n in numbers or n in design.within)]
    values = [{(n, v.factors[n]) for n in held if _has(v, n, design)} for v in variants]
    levels = [v.factors[factor] if _has(v, factor, design) else np.nan for v in variants]
    table = table.assign(level=levels, line=[_line(v, numbers, varied) for v in variants])
    # A strategy that a held number does not apply to is in every panel that fits it otherwise.
    keys = {
        frozenset(own) for own, v in zip(values, variants, strict=True) if _has(v, factor, design)
    }
    for key in sorted((k for k in keys if not any(k < other for other in keys)), key=_in_order):
        own = table[[mine <= key for mine in values]]
        if own["level"].nunique() > 1:
            words = (factor_words(n, dict(key)[n], varied) for n in held if n in dict(key))
            yield _Panel(factor, ", ".join(words), own)


def _in_order(key: frozenset[tuple[str, Level]]) -> list[tuple[str, str, float]]:
    return sorted((n, v, 0) if isinstance(v, str) else (n, "", v) for n, v in key)


def _line(variant: Variant, numbers: list[str], varied: list[str]) -> str:
    """A strategy's name without its swept numbers."""
    words = {
        n: factor_words(n, variant.factors[n], varied) for n in numbers if n in variant.factors
    }
    name = variant.strategy
    if "share" in words:
        name = name.replace(f" {words['share']}", "", 1)
    return ", ".join(part for part in name.split(", ") if part not in words.values()) or name


def _thinned(found: list[_Panel], most: int) -> list[_Panel]:
    return [found[i] for i in np.linspace(0, len(found) - 1, min(most, len(found))).astype(int)]


def _looks(study: StudyResults, line_of: Mapping[str, str]) -> dict[str, int]:
    """A colour for each line that there is room for. A whole strategy keeps its usual one."""
    order = selection.strategies(study, MOST_LINES)
    ranked = [*order, *selection.strategies(study, len(study.design.variants))]
    lines = list(dict.fromkeys(line_of[name] for name in ranked if name in line_of))[:MOST_LINES]
    looks = {line: order.index(line) for line in lines if line in order}
    spare = [index for index in (*range(1, MOST_LINES), 0) if index not in looks.values()]
    return looks | dict(zip((line for line in lines if line not in looks), spare, strict=False))


def _draw(axes: Axes, table: pd.DataFrame, name: str, looks: dict[str, int]) -> None:
    for line, own in table.groupby("line", sort=False):
        index, own = looks[str(line)], own.sort_values("level")
        if own["level"].isna().all():
            axes.axhline(own[name].iloc[0], gid=line, linewidth=1, **look(index))
            continue
        axes.plot(own["level"], own[name], gid=line, marker=marker(index), ms=4, **look(index))
    limits = axes.get_ylim()
    for line, own in table.dropna(subset="level").groupby("line"):
        colour = look(looks[str(line)])["color"]
        axes.vlines(own["level"], own["low"], own["high"], color=colour, alpha=0.45, linewidth=2.5)
    # The intervals of few seeds must not flatten the curves.
    low, high, span = *axes.get_ylim(), limits[1] - limits[0]
    axes.set_ylim(max(0, low, limits[0] - span / 4), min(high, limits[1] + span / 4))
    if len(levels := table["level"].dropna().unique()) <= 5:
        axes.set_xticks(levels, [f"{level:g}" for level in levels])
