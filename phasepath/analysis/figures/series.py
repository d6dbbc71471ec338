"""A line for each strategy: how delay is spread over vehicles, and queues over time."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from phasepath.analysis import selection
from phasepath.analysis.figures.style import MOST_LINES, legend, look, note_omitted, panels, wrapped
from phasepath.analysis.metrics import after_warmup, network_to_horizon
from phasepath.analysis.run_results import RunResults
from phasepath.analysis.study_results import StudyResults

MINUTES = "Time since the start (min)"
_MOST_PANELS = 6
_PERCENTILES = np.linspace(0, 99.5, 200)


def delays(study: StudyResults, condition: str | None = None) -> Figure | None:
    """The cumulative distribution of vehicles' delays, over all seeds."""

    def draw(axes: Axes, runs: Iterator[RunResults], line: dict[str, Any]) -> None:
        trips = (after_warmup(run, "trips", study.design.warmup_s) for run in runs)
        delays_s = np.concatenate([own["delay_s"].to_numpy(float) for own in trips])
        if len(delays_s):
            axes.plot(np.percentile(delays_s, _PERCENTILES), _PERCENTILES, **line)
        axes.update_datalim([(0, 0)])
        axes.set(ylim=(0, 100), xmargin=0)

    return strategy_lines(study, condition, draw, "Delay (s)", "Vehicles with less delay (%)")


def queues(
    study: StudyResults, condition: str | None = None, signal: str | None = None
) -> Figure | None:
    """The vehicles that stand or wait to enter, over time, or those that stand at a `signal`."""
    label = "Standing or waiting to enter (veh)"
    if signal is not None:
        runs = (run for variant in study.design.variants for _, run in study.finished(variant))
        signal = selection.checked_signal(runs, signal)
        label = f"Standing at signal {wrapped(signal, 20, 1)} (veh)"

    def draw(axes: Axes, runs: Iterator[RunResults], line: dict[str, Any]) -> None:
        tables = []
        for run in (run for run in runs if run.has("network")):
            if signal is None:
                rows = network_to_horizon(run)
                standing = rows["queue_veh"] + rows["waiting_to_enter_veh"]
            else:
                rows, own = run.network, run.detectors[run.detectors["signal"] == signal]
                standing = rows["time_s"].map(own.groupby("time_s")["queue_veh"].sum())
            if len(rows):
                tables.append(by_minute(run, rows, standing))
        if tables:
            draw_seeds(axes, tables, line)

    if not selection.with_logs(study, study.design.variants, "network"):
        return None
    return strategy_lines(study, condition, draw, MINUTES, label)


def by_minute(
    run: RunResults, intervals: pd.DataFrame, values: "pd.Series[float]"
) -> "pd.Series[float]":
    """A value for each interval, by the minutes from the run's start to the interval's middle."""
    middle_s = intervals["time_s"] + intervals["duration_s"] / 2 - run.manifest["begin_s"]
    return pd.Series(values.to_numpy(), middle_s / 60)


def draw_seeds(axes: Axes, tables: list["pd.Series[float]"], line: dict[str, Any]) -> None:
    """The mean of the seeds' series, in a band from the lowest to the highest."""
    table = pd.concat(tables, axis=1).sort_index().interpolate("index", limit_area="inside")
    table = table.ffill()  # Or the last point would be the mean of the seeds that end latest.
    axes.plot(table.index, table.mean(axis=1), **line)
    low, high = table.min(axis=1), table.max(axis=1)
    band = axes.fill_between(table.index, low, high, color=line["color"], alpha=0.15, lw=0)
    band.sticky_edges.y.append(0)
    axes.update_datalim([(table.index.min(), 0)])
    axes.set_xmargin(0)


def strategy_lines(
    study: StudyResults,
    condition: str | None,
    draw: Callable[[Axes, Iterator[RunResults], dict[str, Any]], None],
    x_label: str,
    y_label: str,
) -> Figure | None:
    """A panel for each condition, in which `draw` adds a line from each strategy's runs."""
    names = selection.conditions(study, _MOST_PANELS, condition)
    if not names:
        return None
    figure, all_axes = panels(len(names), 3.2)
    order, table = selection.strategies(study, MOST_LINES), study.comparison
    for axes, name in zip(all_axes, names, strict=True):
        present = set(table.loc[(table["condition"] == name) & (table["seeds"] > 0), "strategy"])
        for index, strategy in enumerate(order):
            if strategy in present:
                runs = (run for _, run in study.finished(study.variant(strategy, name)))
                draw(axes, runs, look(index) | {"gid": strategy})
        axes.set(title=wrapped(name, 80 // min(len(names), 3)), xlabel=x_label)
    figure.supylabel(y_label)
    legend(figure, all_axes)
    note_omitted(figure, selection.omitted(study, order))
    return figure
