"""Time-space diagrams of a corridor, in both directions."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure

from phasepath.analysis import selection
from phasepath.analysis.excerpts import Window
from phasepath.analysis.figures.style import note_omitted, picture, wrapped
from phasepath.analysis.figures.timeline import LIGHTS, busiest, light_spans
from phasepath.analysis.geometry import check_links, read_links
from phasepath.analysis.run_results import RunResults
from phasepath.analysis.street_names import bound, streets_at
from phasepath.analysis.study_results import StudyResults
from phasepath.arrays import FloatArray
from phasepath.errors import InputError
from phasepath.networks import corridors

_SPEEDS = LinearSegmentedColormap.from_list("speeds", ["black", "#0072B2", "#56B4E9"])
_MOST_ROWS = 4
_AS_ON_A_MAP = ("eastbound", "northbound")
_LONGEST_GAP_S = 15
_LABEL_GAP = 0.045  # The least distance between the names of two signals, as a share of the axis.


def time_space(
    study: StudyResults,
    corridor: Sequence[str] | None = None,
    window_s: Window | None = None,
    condition: str | None = None,
    signal: str | None = None,
) -> Figure | None:
    """Trajectories and reds along `corridor`, a chain of links, and in the other direction.

    By default it is the busiest road through `signal`, or of all.
    """
    variants = selection.leading(study, _MOST_ROWS, condition)
    variants = selection.with_logs(study, variants, "trajectories", "signals", "links")
    runs = [(v, run) for v in variants if len((run := next(study.finished(v))[1]).links)]
    if not runs:
        return None
    first = runs[0][1]
    links = read_links(first)
    roads = _roads(first, links, [str(link) for link in corridor or ()], signal)
    if not roads:
        return None
    window_s = window_s or busiest([run for _, run in runs])
    figure = picture(0.9 + (2.7 if len(runs) < 3 else 2.2) * len(runs))
    grid = figure.subplots(len(runs), len(roads), squeeze=False, sharex=True, sharey=True)
    norm, length_m = Normalize(0, 3.6 * roads[0]["speed_mps"].max()), roads[0]["end_m"].max()
    for all_axes, (variant, run) in zip(grid, runs, strict=True):
        rows, whole = run.table("trajectories"), _overall_direction(roads[0])
        for axes, road, way in zip(all_axes, roads, (whole, -whole), strict=False):
            lines = _trajectories(rows, road, window_s)
            lines.set(cmap=_SPEEDS, norm=norm)
            axes.add_collection(lines)
            _stop_lines(axes, run, road, window_s)
            title = wrapped(f"{selection.title(variant)}, {bound(way)}", 68 // len(roads))
            axes.set(xlim=window_s, ylim=(0, 1.01 * length_m), title=title)
            axes.locator_params(axis="x", nbins=10 // len(roads))
            axes.grid(visible=False)
        _name_signals(all_axes[-1], links, first.table("movements"), roads[0])
    for axes in grid[-1]:
        axes.set_xlabel("Time (s)")
    figure.supylabel(f"Distance along {wrapped(_street(roads[0]) or 'the corridor', 40, 1)} (m)")
    bar: dict[str, Any] = {
        "location": "bottom",
        "aspect": 50,
        "shrink": 0.5,
        "pad": 0.04 / len(runs),
    }
    figure.colorbar(lines, ax=grid, label="Speed (km/h)", **bar)
    note_omitted(figure, selection.omitted(study, [variant.strategy for variant, _ in runs]))
    return figure


def _roads(
    run: RunResults, links: pd.DataFrame, asked: list[str], signal: str | None
) -> list[pd.DataFrame]:
    """The links of each direction that was logged, with their `start_m` and `end_m` on one axis."""
    check_links(links, asked, "corridor")
    setting = run.manifest["config"]["logs"]["trajectories"]
    if isinstance(setting, list):
        names = [name for name in setting if name in links.index]
    elif setting is True:
        names = list(links.index[links.get("used_lanes", links["lanes"]) > 0])
    else:  # The run found its corridor itself.
        names = list(links.index[links.index.isin(run.table("trajectories")["link"])])
    rows = links.loc[list(dict.fromkeys([*names, *asked])), list(corridors.CorridorLink._fields)]
    known = {str(name): corridors.CorridorLink(*row) for name, *row in rows.itertuples()}
    there = asked
    if not there and isinstance(setting, list) and names and signal is None:
        chain = corridors.leading_chain(known, names)
        if {*chain, *corridors.opposite(known, chain)} >= set(names):
            there = chain
    if not (there := there or _eastward(known, _busiest_road(run, known, signal))):
        return []
    places_m = corridors.laid_out(known, there)
    roads = [links.loc[there].assign(start_m=places_m[:, 0], end_m=places_m[:, 1])]
    if back := corridors.opposite(known, there):
        line = corridors.road_line(known, there)
        ends_m = np.array([corridors.projected(known[k].points[[0, -1]], *line)[0] for k in back])
        roads.append(links.loc[back].assign(start_m=ends_m[:, 0], end_m=ends_m[:, 1]))
    return roads


def _busiest_road(run: RunResults, known: corridors.Links, signal: str | None) -> list[str]:
    """The road on which the most vehicles crossed stop lines."""
    movements = run.table("movements")
    # One more than the count, so that a signal counts even if nobody has reached it yet.
    counts = run.links.groupby("link")["count"].sum().reindex(list(known), fill_value=0) + 1
    at_signals = counts[counts.index.isin(movements["approach"])]
    weights = {str(k): n for k, n in (at_signals if len(at_signals) else counts).items()}
    if signal is None:
        return corridors.main_road(known, weights)
    signal = selection.checked_signal([run], signal)
    approaches = list(movements.loc[movements["signal"] == signal, "approach"])
    if road := corridors.main_road(known, weights, approaches):
        return road
    raise InputError(
        f'signal: no trajectories were logged at "{signal}". Set logs.trajectories=true.'
    )


def _eastward(known: corridors.Links, road: list[str]) -> list[str]:
    """A road or its way back, so that distance grows to the east or north as on a map."""
    if not road or bound(known[road[-1]].points[-1] - known[road[0]].points[0]) in _AS_ON_A_MAP:
        return road
    back = corridors.opposite(known, road)
    is_whole = bool(back) and corridors.opposite(known, back) == road
    return back if is_whole else road


def _overall_direction(road: pd.DataFrame) -> FloatArray:
    return np.asarray(road["points"].iloc[-1][-1] - road["points"].iloc[0][0])


def _street(road: pd.DataFrame) -> str:
    """The name that most of a road has, or none."""
    return str(road.groupby("name")["length_m"].sum().idxmax())


def _trajectories(rows: pd.DataFrame, road: pd.DataFrame, window_s: Window) -> LineCollection:
    road = road[~road.index.duplicated()]
    rows = rows[rows["link"].isin(road.index) & rows["time_s"].between(*window_s)]
    rows = rows.sort_values(["vehicle", "time_s"])
    scale = (road["end_m"] - road["start_m"]) / road["length_m"]  # Below zero on the way back.
    start_m, stretch = (rows["link"].map(by).astype(float) for by in (road["start_m"], scale))
    points = np.column_stack([rows["time_s"], start_m + stretch * rows["position_m"]]).astype(float)
    vehicles, steps = rows["vehicle"].to_numpy(), np.diff(points, axis=0)
    is_forward = steps[:, 1] * np.sign(scale.median()) > -1
    joined = (vehicles[1:] == vehicles[:-1]) & (steps[:, 0] <= _LONGEST_GAP_S) & is_forward
    segments = np.stack([points[:-1], points[1:]], axis=1)[joined]
    speeds_kmh = 3.6 * rows["speed_mps"].to_numpy(float)[1:][joined]
    return LineCollection(
        list(segments), array=speeds_kmh, linewidths=0.5, capstyle="round", rasterized=True
    )


def _stop_lines(axes: Axes, run: RunResults, road: pd.DataFrame, window_s: Window) -> None:
    movements, names = run.table("movements"), list(road.index)
    for link, onward, end_m in zip(names, [*names[1:], None], road["end_m"], strict=True):
        own = movements[movements["approach"] == link]
        if onward:
            own = own[own["exit"] == onward]
        elif (straight := own["direction"] == "s").any():  # A road that ends in a T has none.
            own = own[straight]
        if len(own):
            reds = light_spans(run, own["signal"].iloc[0], list(own["head"]), window_s)["Red"]
            bars = [[(time_s, end_m) for time_s in span] for span in reds]
            axes.add_collection(LineCollection(bars, color=LIGHTS["Red"][1], linewidths=2))


def _name_signals(
    axes: Axes, links: pd.DataFrame, movements: pd.DataFrame, road: pd.DataFrame
) -> None:
    """Write the cross street of each signal beside the axes, or its id if it has no name."""
    signal_of = dict(zip(movements["approach"], movements["signal"], strict=True))
    stops = road.assign(signal=road.index.map(signal_of)).dropna(subset="signal")
    last_m = -np.inf
    for own, signal, end_m in stops.drop_duplicates("signal")[["name", "signal", "end_m"]].values:
        if end_m - last_m >= _LABEL_GAP * road["end_m"].max():
            across = [name for name in streets_at(links, movements, signal) if name != own]
            text, last_m = wrapped(across[0] if across else signal, 18, 1), end_m
            where = axes.get_yaxis_transform()
            axes.text(1.015, end_m, text, transform=where, va="center", fontsize=6.5)
