"""Counted against simulated flows."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from phasepath.analysis import selection
from phasepath.analysis.counts import counted_and_simulated
from phasepath.analysis.figures.style import PALE, look, marker, panels
from phasepath.analysis.run_results import RunResults
from phasepath.analysis.study_results import StudyResults
from phasepath.networks.demand.geh import GOOD_GEH, USUAL_SHARE


def counts(study: StudyResults, condition: str | None = None) -> Figure | None:
    """The baseline's flows against the counts."""
    return counts_figure(counted_and_simulated(baseline_runs(study, condition)))


def baseline_runs(study: StudyResults, condition: str | None = None) -> Iterator[RunResults]:
    """The baseline's runs: by default, in the first condition that has counts."""
    conditions = selection.conditions(study, len(study.design.variants), condition)
    firsts = (v for name in conditions for v in selection.leading(study, 1, name)[:1])
    for variant in selection.with_logs(study, firsts, "validation")[:1]:
        yield from (run for _, run in study.finished(variant))


def counts_figure(table: pd.DataFrame) -> Figure | None:
    """For a table from `counted_and_simulated`."""
    if table.empty:
        return None
    figure, (flows, shares) = panels(2, 3.3)
    _draw_flows(flows, table)
    values = np.sort(table["geh"])
    most = max(1.05 * values[-1], 1.5 * GOOD_GEH)
    percent = 100 * np.arange(len(values) + 1) / len(values)
    shares.step([0, *values, most], [*percent, 100], where="post", color=look(1)["color"])
    shares.plot(GOOD_GEH, 100 * USUAL_SHARE, "+", color=look(0)["color"], markersize=9)
    test = f"The usual test:\n{USUAL_SHARE:.0%} under {GOOD_GEH}"
    shares.annotate(
        test, (GOOD_GEH, 100 * USUAL_SHARE), (5, -5), textcoords="offset points", va="top"
    )
    shares.set(xlabel="GEH", ylabel="Counts with a lower GEH (%)", xlim=(0, most), ylim=(0, 102))
    return figure


def _draw_flows(axes: Axes, table: pd.DataFrame) -> None:
    most = 1.05 * max(table["counted_vph"].max(), table["simulated_vph"].max(), 20)
    counted = most * np.linspace(0, 1, 200) ** 2
    # The two roots of GEH's equation for the simulated flow.
    middle = counted + GOOD_GEH**2 / 4
    reach = GOOD_GEH * np.sqrt(counted + GOOD_GEH**2 / 16)
    band = axes.fill_between(counted, middle - reach, middle + reach, color=PALE, alpha=0.25, lw=0)
    band.set_label(f"GEH under {GOOD_GEH}")
    axes.plot([0, most], [0, most], color=PALE, linewidth=0.8)
    is_met = table["geh"] < GOOD_GEH
    for own, style, label in ((table[is_met], 1, "Met"), (table[~is_met], 6, "Missed")):
        if len(own):
            dots = {"color": look(style)["color"], "marker": marker(style), "clip_on": False}
            axes.scatter(own["counted_vph"], own["simulated_vph"], 12, label=label, **dots)
    axes.set(xlabel="Counted (per hour)", ylabel="Simulated (per hour)")
    axes.set(xlim=(0, most), ylim=(0, most))
    axes.legend(loc="upper left")
