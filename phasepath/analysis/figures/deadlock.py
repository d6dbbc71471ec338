"""Deadlock potential over time, and maps of the cycles."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from phasepath.analysis import selection
from phasepath.analysis.deadlock import DeadlockCase, cases, potential_to_horizon
from phasepath.analysis.figures.maps import side_by_side
from phasepath.analysis.figures.series import MINUTES, by_minute, draw_seeds, strategy_lines
from phasepath.analysis.figures.style import note_omitted, picture, wrapped
from phasepath.analysis.geometry import read_links
from phasepath.analysis.run_results import RunResults
from phasepath.analysis.study_results import StudyResults
from phasepath.arrays import FloatArray
from phasepath.networks.maps.drawing import draw_scale_bar, metres_per_point

_ROAD, _LOCKED, _CYCLE = "#d4d4d4", "#E69F00", "#0072B2"
_AROUND_M = 300.0
_WIDTH_PT = 2.4
_LEAST_ARROW_PT = 14


def deadlock_potential(study: StudyResults, condition: str | None = None) -> Figure | None:
    """A line for each strategy. None if no queues ever formed a cycle."""

    def draw(axes: Axes, runs: Iterator[RunResults], line: dict[str, Any]) -> None:
        series = []
        for run in (run for run in runs if run.has("deadlock")):
            rows = potential_to_horizon(run)
            if len(rows):
                series.append(by_minute(run, rows, rows["potential"]))
        if series:
            draw_seeds(axes, series, line)

    peaks = study.runs.get("peak_deadlock_potential")
    if peaks is None or not peaks.max() > 0:
        return None
    figure = strategy_lines(study, condition, draw, MINUTES, "Deadlock potential")
    for axes in figure.axes if figure else ():
        axes.set_ylim(0, 1.05 * peaks.max())
    return figure


def cycle_map(study: StudyResults, condition: str | None = None) -> Figure | None:
    """The cycles of up to two runs that locked, or else of the run that came nearest to it."""
    found = cases(study, 2, condition and selection.conditions(study, 1, condition)[0])
    if not found:
        return None
    figure = picture(4.7)
    for axes, case in zip(figure.subplots(1, len(found), squeeze=False).flat, found, strict=True):
        axes.set_title(wrapped(case.title, 84 // len(found)))
        _draw(axes, case)
    shown = {
        ("Cycle, in the direction of travel", _CYCLE): any(case.cycles for case in found),
        ("Other links with locked vehicles", _LOCKED): any(case.locked for case in found),
    }
    keys = [
        Line2D([], [], color=c, lw=_WIDTH_PT, label=text) for text, c in shown if shown[text, c]
    ]
    figure.legend(handles=keys, loc="outside lower center", ncols=2)
    note_omitted(figure, selection.omitted(study, [case.strategy for case in found]))
    return figure


def _draw(axes: Axes, case: DeadlockCase) -> None:
    links = read_links(case.run)
    in_cycle = [link for cycle in case.cycles for link in cycle if link in links.index]
    locked = [link for link in case.locked if link in links.index]
    everything = np.concatenate(list(links["points"]))
    points = np.concatenate(list(links.loc[in_cycle or locked or links.index, "points"]))
    low = np.maximum(points.min(axis=0) - _AROUND_M, everything.min(axis=0))
    high = np.minimum(points.max(axis=0) + _AROUND_M, everything.max(axis=0))
    (x, y), half = (low + high) / 2, 0.54 * (high - low).max()
    axes.set(xlim=(x - half, x + half), ylim=(y - half, y + half), aspect="equal")
    axes.set_axis_off()
    point_m = metres_per_point(axes)
    shapes = side_by_side(links, 0.6 * _WIDTH_PT * point_m)
    for names, colour, width in (
        (shapes, _ROAD, 0.5),
        (locked, _LOCKED, 0.7),
        (in_cycle, _CYCLE, 1),
    ):
        lines = [shapes[link] for link in names]
        axes.add_collection(LineCollection(lines, color=colour, linewidths=width * _WIDTH_PT))
    for link in links.index[links["length_m"] > _LEAST_ARROW_PT * point_m].intersection(in_cycle):
        _arrow(axes, shapes[link])
    draw_scale_bar(axes)


def _arrow(axes: Axes, shape: FloatArray) -> None:
    """On the longest straight piece."""
    steps = np.diff(shape, axis=0)
    piece = np.hypot(*steps.T).argmax()
    tail, head = (tuple(shape[piece] + part * steps[piece]) for part in (0.64, 0.65))
    style = {"arrowstyle": "-|>", "color": _CYCLE, "mutation_scale": 14, "shrinkA": 0, "shrinkB": 0}
    axes.annotate("", head, tail, arrowprops=style)
