"""A map of the delay on each link."""

from collections.abc import Hashable

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure

from phasepath.analysis import selection
from phasepath.analysis.design import Variant
from phasepath.analysis.figures.style import WIDTH_IN, note_omitted, picture, wrapped
from phasepath.analysis.geometry import read_links
from phasepath.analysis.metrics import after_warmup
from phasepath.analysis.run_results import RunResults
from phasepath.analysis.study_results import StudyResults
from phasepath.arrays import FloatArray
from phasepath.networks.maps.drawing import draw_scale_bar, metres_per_point, shifted

_WIDE = 1.8
_MOST_MAPS = 6
_AROUND_SIGNAL_M = 300


def delay_map(
    study: StudyResults, condition: str | None = None, signal: str | None = None
) -> Figure | None:
    """A map for each strategy, on one scale of colour. With a `signal`, of the roads around it."""
    variants = selection.with_logs(study, selection.leading(study, _MOST_MAPS, condition), "links")
    if not variants:
        return None
    runs = [next(study.finished(variant))[1] for variant in variants]
    maps = [read_links(run) for run in runs]
    points = np.concatenate([shape for links in maps for shape in links["points"]])
    low, high = _bounds(points if signal is None else _around(runs[0], maps[0], signal))
    aspect, count = (high - low)[0] / (high - low)[1], len(variants)
    if aspect > _WIDE:
        columns = 1 if count <= 3 or aspect > 4 * _WIDE else 2
    else:
        columns = 2 if count == 4 and aspect > 0.7 else min(count, 4 if count == 4 else 3)
    rows = -(-count // columns)
    figure = picture(0.95 + rows * (min(WIDTH_IN / columns / aspect, 4.5) + 0.3))
    figure.set_layout_engine("compressed")
    all_axes = figure.subplots(rows, columns, squeeze=False).ravel()
    for spare in all_axes[count:]:
        spare.set_axis_off()
    delays_s = [_delay_s(study, variant) for variant in variants]
    # One link that is blocked must not wash out the rest.
    norm = Normalize(0, max([1.0, *(float(own.quantile(0.98)) for own in delays_s)]))
    colours = ListedColormap(colormaps["magma_r"](np.linspace(0.08, 0.95, 256)))
    for axes, variant, links, own in zip(all_axes, variants, maps, delays_s, strict=False):
        axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
        axes.set_axis_off()
        axes.set_title(wrapped(selection.title(variant), 80 // columns))
        lines = _draw(axes, links, own)
        lines.set(cmap=colours, norm=norm)
    draw_scale_bar(all_axes[(rows - 1) * columns])
    label = "Delay per vehicle on the link (s)"
    figure.colorbar(
        lines, ax=all_axes, label=label, location="bottom", aspect=45, shrink=0.55, extend="max"
    )
    note_omitted(figure, selection.omitted(study, [variant.strategy for variant in variants]))
    return figure


def _around(run: RunResults, links: pd.DataFrame, signal: str) -> FloatArray:
    """Two corners of a square around a signal."""
    movements = run.table("movements")
    own = movements[movements["signal"] == selection.checked_signal([run], signal)]
    centre = np.mean([links["points"][link][-1] for link in own["approach"].unique()], axis=0)
    return np.array([centre - _AROUND_SIGNAL_M, centre + _AROUND_SIGNAL_M])


def _bounds(points: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The lower left and upper right corners of some points, with a margin."""
    margin = 0.03 * np.ptp(points, axis=0).max()
    return points.min(axis=0) - margin, points.max(axis=0) + margin


def _delay_s(study: StudyResults, variant: Variant) -> "pd.Series[float]":
    """Time lost on each link, for each vehicle that used it."""
    uses = (_use(run, study.design.warmup_s) for _, run in study.finished(variant))
    totals = pd.concat(uses).groupby("link").sum()
    return (totals["time_loss_s"] / totals["vehicles"]).sort_values()


def _use(run: RunResults, warmup_s: float) -> pd.DataFrame:
    """By link, the time lost in one run and the vehicles that lost it."""
    rows, trips = after_warmup(run, "links", warmup_s), after_warmup(run, "trips", warmup_s)
    totals = rows.groupby("link")[["time_loss_s", "count"]].sum().astype(float)
    # Vehicles that end their trips on a link never leave it, so the count lacks them.
    arrived = trips.loc[trips["status"] == "arrived", "destination"].value_counts()
    passed = totals["count"] + arrived.reindex(totals.index, fill_value=0)
    # Nor do those that are stuck on it, but it had at least as many users as it held at once.
    durations_s = rows["time_s"].map(run.network.set_index("time_s")["duration_s"])
    held = (rows["time_spent_s"] / durations_s).astype(float).groupby(rows["link"]).max()
    return totals.assign(vehicles=np.maximum(passed, held.clip(lower=1)))


def _draw(axes: Axes, links: pd.DataFrame, delays_s: "pd.Series[float]") -> LineCollection:
    width_pt = float(np.clip(35 / np.sqrt(len(links)), 0.5, 2.8))
    shapes = side_by_side(links, 0.55 * width_pt * metres_per_point(axes))
    unused = [shape for link, shape in shapes.items() if link not in delays_s.index]
    axes.add_collection(LineCollection(unused, color="#dddddd", linewidths=width_pt / 2))
    lines = LineCollection(
        [shapes[link] for link in delays_s.index], array=delays_s.to_numpy(), linewidths=width_pt
    )
    axes.add_collection(lines)
    return lines


def frame_map(axes: Axes, links: pd.DataFrame) -> None:
    """Fit the axes to some links, to scale and without ticks."""
    low, high = _bounds(np.concatenate(list(links["points"])))
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
    axes.set_axis_off()


def side_by_side(links: pd.DataFrame, apart_m: float) -> dict[Hashable, FloatArray]:
    """Each link's shape, moved towards its kerb so that both directions of a road show."""
    right_m = _driving_side(links) * apart_m
    return {link: shifted(points, right_m) for link, points in links["points"].items()}


def _driving_side(links: pd.DataFrame) -> int:
    """1 where the two directions of a road lie as right-hand traffic has them, otherwise −1."""
    shapes = dict(zip(zip(links["start"], links["end"], strict=True), links["points"], strict=True))
    votes = 0.0
    for (start, end), own in shapes.items():
        if (end, start) in shapes:
            along, across = own[1] - own[0], own[0] - shapes[end, start][-1]
            votes += np.sign(along[1] * across[0] - along[0] * across[1])
    return -1 if votes < 0 else 1
