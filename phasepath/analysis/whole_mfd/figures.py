"""The figures of `phasepath mfd`: the diagrams, the course of the loading, and the regions."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from phasepath.analysis.figures.diagrams import AXIS_LABELS
from phasepath.analysis.figures.maps import frame_map, side_by_side
from phasepath.analysis.figures.series import MINUTES
from phasepath.analysis.figures.style import (
    INK,
    MOST_LINES,
    WIDTH_IN,
    legend,
    look,
    marker,
    note_omitted,
    panels,
    picture,
)
from phasepath.analysis.mfd import DENSITY, FLOW
from phasepath.analysis.whole_mfd.conclusion import CAPACITY, CRITICAL, LOCK
from phasepath.analysis.whole_mfd.estimates import ACCUMULATION, COMPLETIONS, smoothed
from phasepath.analysis.whole_mfd.results import NETWORK, OWN_REGION, MfdResults
from phasepath.networks.maps.drawing import draw_scale_bar, metres_per_point

_OUTSIDE = "#d4d4d4"
# Unlike those of the strategies, which share the figure.
_REGION_COLOURS = ("#882255", "#DDAA33", "#44AA99", "#332288", "#999933", "#CC6677", "#88CCEE")
_BINS, _FEWEST_IN_BIN = 14, 3


def mfd(results: MfdResults, points: pd.DataFrame, region: str | None) -> Figure:
    """The strategies' diagrams on top of each other, for one region."""
    region = region or (OWN_REGION if OWN_REGION in results.areas else NETWORK)
    points = points[points["region"] == region]
    sides = [(DENSITY, "speed_kmh"), (ACCUMULATION, COMPLETIONS)]
    sides = [side for side in sides if points[side[1]].notna().any()]
    figure = picture(4.5)
    grid = figure.add_gridspec(len(sides) or 1, 2, width_ratios=(2, 1))
    main = figure.add_subplot(grid[:, 0])
    _diagram(main, results, points, DENSITY, FLOW)
    main.set_title(region.capitalize())
    for row, (x, y) in enumerate(sides):
        _diagram(figure.add_subplot(grid[row, 1]), results, points, x, y)
    return _finished(figure, [main], points, _mark_estimates(main, results, points))


def loading(results: MfdResults, points: pd.DataFrame, region: str | None) -> Figure:
    """Density and flow over time, with a line for each run."""
    points = points[points["region"] == (region or NETWORK)]
    figure, all_axes = panels(2, 2.9, sharex=True)
    for axes, name in zip(all_axes, (DENSITY, FLOW), strict=True):
        for strategy, colour, own in _by_strategy(results, points):
            for _, run in own.groupby("seed"):
                _draw_stages(axes, smoothed(run), run["elapsed_s"] / 60, name, colour, strategy)
        axes.set(xlabel=MINUTES, ylabel=AXIS_LABELS[name], xlim=(0, None), ylim=(0, None))
    return _finished(figure, all_axes, points)


def regions(results: MfdResults, points: pd.DataFrame, region: str | None) -> Figure | None:
    """A map of the regions, and the diagram of each."""
    names = [name for name in results.areas if name != NETWORK and region in (None, name)]
    if not names:
        return None
    columns = 2 if len(names) == 4 else min(len(names), 3)
    rows = -(-len(names) // columns)
    width_m, height_m = np.ptp(np.concatenate(list(results.links["points"])), axis=0)
    map_in = float(np.clip(WIDTH_IN * height_m / width_m + 0.5, 1.5, 4))
    figure = picture(map_in + 2.2 * rows + 0.4)
    grid = figure.add_gridspec(1 + rows, columns, height_ratios=(map_in, *[2.0] * rows))
    # A region that was given may overlap the proposed ones, so it is drawn last.
    colours = {name: _REGION_COLOURS[n % len(_REGION_COLOURS)] for n, name in enumerate(names)}
    _map(figure.add_subplot(grid[0, :]), results, dict(reversed(colours.items())))
    all_axes, shown = [], points[points["region"].isin(names)]
    for number, name in enumerate(names):
        axes = figure.add_subplot(grid[1 + number // columns, number % columns])
        own = points[points["region"] == name]
        _diagram(axes, results, own, DENSITY, FLOW)
        axes.set(xlim=(0, 1.05 * shown[DENSITY].max()), ylim=(0, 1.05 * shown[FLOW].max()))
        _mark_estimates(axes, results, own)
        axes.set_title(f"■ {name.capitalize()}", color=colours[name])
        all_axes.append(axes)
    return _finished(figure, all_axes, points)


BY_NAME: dict[str, Callable[[MfdResults, pd.DataFrame, str | None], Figure | None]] = {
    draw.__name__: draw for draw in (mfd, loading, regions)
}


def _by_strategy(results: MfdResults, points: pd.DataFrame) -> list[tuple[str, str, pd.DataFrame]]:
    """Each strategy that there is room for, with its colour and its points."""
    order = results.strategies
    if len(order) > MOST_LINES:
        order = list(points["strategy"].unique()[:MOST_LINES])
    found = ((s, look(n)["color"], points[points["strategy"] == s]) for n, s in enumerate(order))
    return [one for one in found if len(one[2])]


def _finished(
    figure: Figure, all_axes: Sequence[Axes], points: pd.DataFrame, keys: Sequence[Line2D] = ()
) -> Figure:
    legend(figure, all_axes, keys)
    note_omitted(figure, list(points["strategy"].unique()[MOST_LINES:]))
    return figure


def _diagram(axes: Axes, results: MfdResults, points: pd.DataFrame, x: str, y: str) -> None:
    """Dots for the intervals, their median while loading, and each run's way back."""
    for strategy, colour, own in _by_strategy(results, points):
        up, down = own[own["status"] == "loading"], own[own["status"] != "loading"]
        dots: dict[str, Any] = {"linestyle": "", "markersize": 2.6, "alpha": 0.4, "color": colour}
        shape = marker(results.strategies.index(strategy) % MOST_LINES)
        axes.plot(up[x], up[y], marker=shape, markeredgewidth=0, **dots)
        axes.plot(down[x], down[y], marker=shape, mfc="none", markeredgewidth=0.5, **dots)
        if len(up):
            curve = _medians(up, x, y)
            axes.plot(curve[x], curve[y], color=colour, linewidth=1.8, gid=strategy, zorder=3)
        for _, run in own.groupby("seed"):
            last = max(int((run["status"] == "loading").sum()) - 1, 0)
            path = run[[x, y]].rolling(3, center=True, min_periods=1).mean().iloc[last:]
            axes.plot(path[x], path[y], ":", color=colour, linewidth=0.9)
    axes.set(xlabel=AXIS_LABELS[x], ylabel=AXIS_LABELS[y])
    axes.set(xlim=(0, 1.05 * points[x].max() or 1), ylim=(0, 1.12 * points[y].max() or 1))
    axes.locator_params(nbins=5)


def _medians(points: pd.DataFrame, x: str, y: str) -> pd.DataFrame:
    """In equal bins of x. A mean would dip wherever one run locks before the others."""
    count = min(_BINS, len(points) // 4 or 1)
    bins = points[[x, y]].groupby(
        (count * points[x] / (points[x].max() or 1)).clip(0, count - 1) // 1
    )
    is_full = bins.size() >= min(_FEWEST_IN_BIN, bins.size().max())
    # The last few points are those of one run, and would bend the line towards it.
    return bins.median()[is_full.iloc[::-1].cummax().iloc[::-1]]


def _mark_estimates(axes: Axes, results: MfdResults, points: pd.DataFrame) -> list[Line2D]:
    """Mark each strategy's peak and lock, with their intervals. Returns the keys for a legend."""
    table = results.statistics[results.statistics["region"].isin(points["region"].unique())]
    found = table.set_index(["strategy", "metric"]).to_dict("index")
    keys = {}
    if (points["status"] != "loading").any():
        keys["Unloading"] = Line2D([], [], color=INK, lw=0.9, ls=":")
    for row, (strategy, colour, _) in enumerate(_by_strategy(results, points)):
        flow, density, lock = (found[strategy, name] for name in (CAPACITY, CRITICAL, LOCK))
        style: dict[str, Any] = {"color": colour, "zorder": 4, "linewidth": 1}
        if density["seeds"]:
            axes.plot([density["low"], density["high"]], [flow["mean"]] * 2, **style)
            axes.plot([density["mean"]] * 2, [flow["low"], flow["high"]], **style)
            axes.plot(density["mean"], flow["mean"], "D", mec="white", ms=7, **style)
            keys["Peak"] = Line2D([], [], color=INK, marker="D", ms=5, lw=1)
        elif flow["seeds"]:
            axes.axhline(flow["mean"], linestyle="--", **style)
            keys["Capacity, with no peak"] = Line2D([], [], color=INK, lw=1, ls="--")
        if lock["seeds"]:
            style["transform"], height = axes.get_xaxis_transform(), 0.025 + 0.03 * row
            axes.plot([lock["low"], lock["high"]], [height] * 2, **style)
            axes.plot(lock["mean"], height, "X", mec="white", ms=8, **style)
            keys["A lock begins"] = Line2D([], [], color=INK, marker="X", ms=6, mew=0, lw=1)
    for label, key in keys.items():
        key.set_label(label)
    return list(keys.values())


def _draw_stages(
    axes: Axes, curve: pd.DataFrame, minutes: "pd.Series[float]", name: str, colour: str, gid: str
) -> None:
    last = max(int((curve["status"] == "loading").sum()), 1)
    up, down = curve.iloc[:last], curve.iloc[last - 1 :]
    axes.plot(minutes[up.index], up[name], color=colour, linewidth=1.1, gid=gid)
    axes.plot(minutes[down.index], down[name], ":", color=colour, linewidth=1.1)


def _map(axes: Axes, results: MfdResults, colours: dict[str, str]) -> None:
    links = results.links
    frame_map(axes, links)
    width_pt = float(np.clip(35 / np.sqrt(len(links)), 0.5, 2.4))
    shapes = side_by_side(links, 0.55 * width_pt * metres_per_point(axes))
    axes.add_collection(LineCollection(list(shapes.values()), color=_OUTSIDE, lw=width_pt / 1.5))
    for name, colour in colours.items():
        lines = [shapes[link] for link in results.areas[name] or ()]
        axes.add_collection(LineCollection(lines, color=colour, linewidths=width_pt))
    draw_scale_bar(axes)
