"""What one signal showed, movement by movement."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from phasepath.analysis import selection
from phasepath.analysis.excerpts import Window
from phasepath.analysis.figures.style import note_omitted, picture, wrapped
from phasepath.analysis.geometry import read_links
from phasepath.analysis.run_results import RunResults
from phasepath.analysis.street_names import approach_names, signal_name
from phasepath.analysis.study_results import StudyResults
from phasepath.errors import InputError, unknown

# Each colour also has its own height, for eyes and printers that cannot tell them apart.
LIGHTS = {
    "Green": ("G", "#009E73", 0.75),
    "Green, giving way": ("gs", "#9fd9c5", 0.75),
    "Yellow": ("yYu", "#E6B800", 0.45),
    "Red": ("r", "#D55E00", 0.1),
}
_WINDOW_S = 300
_MOST_APPROACHES = 6
_MOST_PANELS = 5
_TURNS = {"l": "left", "L": "left", "s": "straight", "r": "right", "R": "right"}


def timeline(
    study: StudyResults,
    signal: str | None = None,
    window_s: Window | None = None,
    condition: str | None = None,
) -> Figure | None:
    """The lights of a signal over a window of time. By default, the busiest of both."""
    variants = selection.leading(study, _MOST_PANELS, condition)
    variants = selection.with_logs(study, variants, "signals", "detectors")
    runs = [next(study.finished(variant))[1] for variant in variants]
    if not runs or runs[0].detectors.empty:
        return None
    counts = runs[0].detectors.groupby(["signal", "approach"])["count"].sum()
    by_signal = counts.groupby("signal").sum()
    signal = str(by_signal.idxmax() if signal is None else signal)
    if signal not in by_signal:
        raise InputError(unknown("signal", signal, by_signal.index))
    links, movements = read_links(runs[0]), runs[0].table("movements")
    rows = _movements(links, movements, signal, counts.xs(signal).nlargest(_MOST_APPROACHES).index)
    window_s = window_s or busiest(runs)
    figure = picture(0.95 + len(runs) * (0.35 + 0.135 * len(rows)))
    all_axes = figure.subplots(len(runs), squeeze=False, sharex=True).ravel()
    for axes, variant, run in zip(all_axes, variants, runs, strict=True):
        for place, heads in enumerate(rows.values()):
            for name, spans in light_spans(run, signal, heads, window_s).items():
                _, colour, height = LIGHTS[name]
                bars = [(start_s, end_s - start_s) for start_s, end_s in spans]
                axes.broken_barh(bars, (place - height / 2, height), color=colour, linewidth=0)
        axes.set_yticks(range(len(rows)), list(rows), fontsize=7)
        axes.set(xlim=window_s, ylim=(len(rows) - 0.4, -0.6))
        axes.set_title(wrapped(selection.title(variant), 60))
        axes.tick_params(axis="y", length=0)
        axes.grid(axis="y", visible=False)
    all_axes[-1].set_xlabel("Time (s)")
    name = wrapped(signal_name(links, movements, signal), 90, 1)
    omitted = selection.omitted(study, [variant.strategy for variant in variants])
    figure.suptitle(
        f"\n{name}" if omitted else name, x=0.01, ha="left", fontsize=9.5, fontweight="bold"
    )
    note_omitted(figure, omitted)
    keys = [Patch(color=colour, label=name) for name, (_, colour, _) in LIGHTS.items()]
    figure.legend(handles=keys, loc="outside lower center", ncols=len(keys))
    return figure


def busiest(runs: Sequence[RunResults]) -> Window:
    """A few minutes that all runs have, around the time at which the first moved most traffic."""
    first, ended_s = runs[0], min(run.manifest["ended_s"] for run in runs)
    middle_s = first.network["time_s"].iloc[int(first.network["distance_m"].argmax())]
    start_s = max(first.manifest["begin_s"], min(middle_s - _WINDOW_S / 2, ended_s - _WINDOW_S))
    return start_s, min(start_s + _WINDOW_S, ended_s)


def light_spans(
    run: RunResults, signal: str, heads: list[int], window_s: Window
) -> dict[str, list[Window]]:
    """When each of `LIGHTS` was the most permissive among some heads."""
    changes = run.signals[run.signals["signal"] == signal]
    times_s = np.clip([*changes["time_s"], run.manifest["ended_s"]], *window_s)
    spans: dict[str, list[Window]] = {name: [] for name in LIGHTS}
    for state, start_s, end_s in zip(changes["state"], times_s, times_s[1:], strict=False):
        shown = {state[head] for head in heads if head < len(state)}
        name = next((n for n, (codes, *_) in LIGHTS.items() if shown & set(codes)), None)
        if name and end_s > start_s:
            if spans[name] and spans[name][-1][1] == start_s:
                start_s = spans[name].pop()[0]
            spans[name].append((start_s, end_s))
    return spans


def _movements(
    links: pd.DataFrame, movements: pd.DataFrame, signal: str, approaches: Iterable[str]
) -> dict[str, list[int]]:
    """The heads of each movement, under a name such as "Lake Ave northbound, left"."""
    table = movements[
        (movements["signal"] == signal) & movements["approach"].isin(list(approaches))
    ]
    names = approach_names(links, list(table["approach"].unique()))
    rows: dict[str, list[int]] = {}
    for _, row in table[table["direction"].isin(list(_TURNS))].iterrows():
        name = wrapped(names[row["approach"]], 48, 1)
        rows.setdefault(f"{name}, {_TURNS[row['direction']]}", []).append(row["head"])
    return rows
