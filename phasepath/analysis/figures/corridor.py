"""A time-space diagram of a corridor."""

import itertools
from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure

from phasepath.analysis import selection
from phasepath.analysis.figures.style import picture, wrapped
from phasepath.analysis.figures.timeline import LIGHTS, Window, busiest, light_spans
from phasepath.analysis.geometry import check_links, read_links
from phasepath.analysis.runs import Run
from phasepath.analysis.study_results import StudyResults

_STRAIGHT_COSINE = 0.7
_SPEEDS = LinearSegmentedColormap.from_list("speeds", ["black", "#0072B2", "#56B4E9"])
_LONGEST_M = 3000
_LONGEST_GAP_S = 15


def time_space(
    study: StudyResults,
    corridor: Sequence[str] | None = None,
    window_s: Window | None = None,
    condition: str | None = None,
) -> Figure | None:
    """Trajectories and reds along `corridor`, a chain of links. By default, the busiest road."""
    variants = selection.leading(study, 2, condition)
    runs = {
        selection.title(variant): run
        for variant in selection.with_logs(study, variants, "trajectories", "signals", "links")
        if len((run := next(study.finished(variant))[1]).links)
    }
    if not runs:
        return None
    first = next(iter(runs.values()))
    links = read_links(first)
    corridor = list(map(str, corridor or _corridor(first, links)))
    if not corridor:
        return None
    check_links(links, corridor, "corridor")
    road, window_s = _laid_out(links.loc[corridor]), window_s or busiest(list(runs.values()))
    figure = picture(0.4 + 2.8 * len(runs))
    all_axes = figure.subplots(len(runs), squeeze=False, sharex=True).ravel()
    name = road["name"].mode()[0] or " to ".join(dict.fromkeys((corridor[0], corridor[-1])))
    for axes, (title, run) in zip(all_axes, runs.items(), strict=True):
        lines = _trajectories(run, road, window_s)
        lines.set(cmap=_SPEEDS, norm=Normalize(0, 3.6 * road["speed_mps"].max()))
        axes.add_collection(lines)
        _stop_lines(axes, run, road, window_s)
        axes.set(xlim=window_s, ylim=(0, 1.02 * road["end_m"].max()), title=wrapped(title, 70))
        axes.grid(visible=False)
    all_axes[-1].set_xlabel("Time (s)")
    figure.supylabel(f"Distance along {wrapped(name, 56, 1)} (m)")
    figure.colorbar(lines, ax=all_axes, label="Speed (km/h)", aspect=35, shrink=0.7, pad=0.02)
    return figure


def _corridor(run: Run, links: pd.DataFrame) -> list[str]:
    """The logged links if they form a chain, or else the road through the busiest approach."""
    logged = run.manifest["config"]["logs"]["trajectories"]
    if logged is not True:
        links = links.loc[[link for link in logged if link in links.index]]
        if (links["end"].to_numpy()[:-1] == links["start"].to_numpy()[1:]).all():
            return list(links.index)
    counts = run.links.groupby("link")["count"].sum().reindex(links.index, fill_value=0)
    approaches = counts[counts.index.isin(run.detectors["approach"])]
    road = [str((approaches if len(approaches) else counts).idxmax())]
    for is_forward in (True, False):
        while links.loc[road, "length_m"].sum() < _LONGEST_M * (0.5 if is_forward else 1):
            last = road[-1 if is_forward else 0]
            near, far = ("start", "end") if is_forward else ("end", "start")
            adjoining = links.index[links[near] == links[far][last]]
            turns = {link: (last, link) if is_forward else (link, last) for link in adjoining}
            onward = [
                n for n, turn in turns.items() if n not in road and _is_straight(links, *turn)
            ]
            if not onward:
                break
            road.insert(len(road) if is_forward else 0, str(counts[onward].idxmax()))
    return road


def _is_straight(links: pd.DataFrame, before: str, after: str) -> bool:
    into, out = np.diff(links["points"][before], axis=0), np.diff(links["points"][after], axis=0)
    return bool(into[-1] @ out[0] > _STRAIGHT_COSINE * np.hypot(*into[-1]) * np.hypot(*out[0]))


def _laid_out(road: pd.DataFrame) -> pd.DataFrame:
    """The links with where each starts and ends along the corridor, junctions included."""
    shapes = list(road["points"])
    gaps_m = [0, *(np.hypot(*(b[0] - a[-1])) for a, b in itertools.pairwise(shapes))]
    end_m = (road["length_m"] + gaps_m).cumsum()
    return road.assign(start_m=end_m - road["length_m"], end_m=end_m)


def _trajectories(run: Run, road: pd.DataFrame, window_s: Window) -> LineCollection:
    rows = run.table("trajectories")
    rows = rows[rows["link"].isin(road.index) & rows["time_s"].between(*window_s)]
    rows = rows.sort_values(["vehicle", "time_s"])
    along_m = rows["link"].map(road["start_m"]).astype(float) + rows["position_m"]
    points = np.column_stack([rows["time_s"], along_m]).astype(float)
    vehicles, steps = rows["vehicle"].to_numpy(), np.diff(points, axis=0)
    joined = (vehicles[1:] == vehicles[:-1]) & (steps[:, 0] <= _LONGEST_GAP_S) & (steps[:, 1] > -1)
    segments = np.stack([points[:-1], points[1:]], axis=1)[joined]
    speeds_kmh = 3.6 * rows["speed_mps"].to_numpy(float)[1:][joined]
    return LineCollection(
        list(segments), array=speeds_kmh, linewidths=0.6, capstyle="round", rasterized=True
    )


def _stop_lines(axes: Axes, run: Run, road: pd.DataFrame, window_s: Window) -> None:
    movements, names = run.table("movements"), list(road.index)
    for link, onward in zip(names, [*names[1:], None], strict=True):
        own = movements[movements["approach"] == link]
        if onward:
            own = own[own["exit"] == onward]
        elif (straight := own["direction"] == "s").any():  # A road that ends in a T has none.
            own = own[straight]
        if len(own):
            reds = light_spans(run, own["signal"].iloc[0], list(own["head"]), window_s)["Red"]
            bars = [[(time_s, road["end_m"][link]) for time_s in span] for span in reds]
            axes.add_collection(LineCollection(bars, color=LIGHTS["Red"][1], linewidths=2))
