"""Garages filling over time, and what parking costs as more drivers are guided."""

from collections.abc import Iterator

import pandas as pd
from matplotlib.figure import Figure

from phasepath.analysis.design import Variant
from phasepath.analysis.figures.series import MINUTES
from phasepath.analysis.figures.style import (
    MOST_LINES,
    PALE,
    legend,
    look,
    marker,
    note_omitted,
    panels,
    wrapped,
)
from phasepath.analysis.metrics import metric
from phasepath.analysis.parking import occupancy_pct, with_garages
from phasepath.analysis.selection import omitted, title
from phasepath.analysis.study_results import StudyResults
from phasepath.analysis.wording import factor_words

_MOST_PANELS = 3
_BY_SHARE = ("mean_travel_cost", "mean_parking_cost", "mean_total_cost", "failed_attempts")


def occupancy(study: StudyResults, condition: str | None = None) -> Figure | None:
    """The spaces taken in each garage over time, with a panel for each strategy."""
    variants = with_garages(study, _MOST_PANELS, condition)
    if not variants:
        return None
    tables = [occupancy_pct(study, variant) for variant in variants]
    fullest = pd.concat(tables).max().nlargest(MOST_LINES).index
    garages = [name for name in tables[0] if name in fullest]
    figure, all_axes = panels(len(variants), 3.2, sharex=True, sharey=True)
    for axes, variant, table in zip(all_axes, variants, tables, strict=True):
        for index, name in enumerate(garages):
            if name in table:
                axes.plot(table.index / 60, table[name], gid=name, **look((index + 1) % MOST_LINES))
        axes.axhline(100, color=PALE, linewidth=0.8, zorder=1)
        axes.set(title=wrapped(title(variant), 40), xlabel=MINUTES, ylim=(0, 104), xmargin=0)
    figure.supylabel("Spaces taken (%)")
    legend(figure, all_axes)
    note_omitted(figure, omitted(study, [variant.strategy for variant in variants]))
    return figure


def parking_costs(study: StudyResults) -> Figure | None:
    """Costs and failed attempts against the share of vehicles that is guided."""
    found = study.statistics[study.statistics["metric"].isin(_BY_SHARE)].dropna(subset="mean")
    lines = list(_share_sweeps(study))[: MOST_LINES - 1]
    if found.empty or not lines:
        return None
    figure, all_axes = panels(len(_BY_SHARE), 3.0, sharex=True)
    for axes, name in zip(all_axes, _BY_SHARE, strict=True):
        table = found[found["metric"] == name].set_index(["condition", "strategy"])
        for index, (label, variants) in enumerate(lines, 1):
            own = table.reindex([(variant.condition, variant.strategy) for variant in variants])
            shares, line = [float(v.factors["share"]) for v in variants], look(index)
            dot = marker(index)
            axes.plot(shares, own["mean"], gid=label, marker=dot, ms=4, clip_on=False, **line)
            axes.vlines(shares, own["low"], own["high"], color=line["color"], alpha=0.45, lw=2.5)
        axes.set(title=metric(name).label, ylim=(0, None))
    for axes in all_axes[2:]:
        axes.set_xlabel("Share of vehicles guided")
    legend(figure, all_axes)
    note_omitted(figure, omitted(study, [v.strategy for _, own in lines for v in own]))
    return figure


def _share_sweeps(study: StudyResults) -> Iterator[tuple[str, list[Variant]]]:
    """Variants that differ only in their share, after the unguided one that matches them."""
    groups: dict[tuple[tuple[str, object], ...], list[Variant]] = {}
    for variant in study.design.variants:
        if variant.factors["share"]:
            rest = tuple(item for item in variant.factors.items() if item[0] != "share")
            groups.setdefault(rest, []).append(variant)
    unguided = [variant for variant in study.design.variants if not variant.factors["share"]]
    sweeps = [own for own in groups.values() if len(own) > 1]
    varied = [n for n in study.design.factors if len({own[0].factors.get(n) for own in sweeps}) > 1]
    for own in sweeps:
        factors = own[0].factors
        free = {"share": 0, "routing": ""}
        alike = [v for v in unguided if (v.factors | free).items() <= (factors | free).items()]
        names = [n for n in factors if n in varied and n != "share"] or ["routing"]
        label = ", ".join(factor_words(name, factors[name], names) for name in names)
        yield label, alike[:1] + sorted(own, key=lambda variant: float(variant.factors["share"]))
