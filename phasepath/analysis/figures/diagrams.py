"""Macroscopic fundamental diagrams, a column for each strategy."""

from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from phasepath.analysis import selection
from phasepath.analysis.figures.series import MINUTES
from phasepath.analysis.figures.style import note_omitted, picture, wrapped
from phasepath.analysis.mfd import DENSITY, FLOW, binned, peak
from phasepath.analysis.study_results import StudyResults
from phasepath.configs.sweep import Region
from phasepath.errors import InputError

_MOST_COLUMNS = 4
_MOST_VECTOR_POINTS = 2000
_ROWS = ((DENSITY, FLOW), (DENSITY, "speed_kmh"), ("accumulation_veh", "completions_vph"))
AXIS_LABELS = {
    DENSITY: "Density (veh/km/lane)",
    FLOW: "Flow (veh/h/lane)",
    "speed_kmh": "Speed (km/h)",
    "accumulation_veh": "Accumulation (veh)",
    "completions_vph": "Completions (veh/h)",
}


def mfd(
    study: StudyResults,
    region: Region | None = None,
    condition: str | None = None,
    signal: str | None = None,
) -> Figure | None:
    """Flow and speed against density, and completions against accumulation.

    With a `signal`, the region is the links that lead into it.
    """
    if signal is not None:
        if region is not None:
            raise InputError("mfd: give a region or a signal, and not both.")
        region = _approaches(study, signal)
    points = study.with_options(region=region).mfd
    if condition is not None:
        points = points[points["condition"].isin(selection.conditions(study, 1, condition))]
    if points.empty:
        return None
    pool_of = dict(zip(points["strategy"], points["pool"], strict=True))
    asked = list(study.excerpt.strategies)
    first = [
        pool_of[s] for s in asked or selection.strategies(study, _MOST_COLUMNS) if s in pool_of
    ]
    pools = list(dict.fromkeys([*first, *points["pool"]]))[: max(_MOST_COLUMNS, len(asked))]
    rows = [row for row in _ROWS if points[row[1]].notna().any()]
    if len(pools) == 1:
        figure = picture(2.7)
        grid = figure.subplots(1, len(rows), squeeze=False).T
    else:
        figure = picture(0.8 + 1.75 * len(rows))
        grid = figure.subplots(len(rows), len(pools), squeeze=False, sharex="row", sharey="row")
    norm = Normalize(0, max(points["elapsed_s"].max(), 60) / 60)
    for all_axes, (x, y) in zip(grid, rows, strict=True):
        for axes, pool in zip(all_axes, pools, strict=True):
            own = points[points["pool"] == pool]
            dots = axes.scatter(own[x], own[y], 7, own["elapsed_s"] / 60, norm=norm, linewidths=0)
            dots.set(cmap="viridis", alpha=0.8, rasterized=len(own) > _MOST_VECTOR_POINTS)
            curve = binned(own[x], own[y])
            axes.plot(curve["x"], curve["y"], color="black", linewidth=0.9)
            if y != "speed_kmh" and (top := peak(own[x], own[y])).reached:
                axes.plot(top.at, top.height, "D", color="#D55E00", mec="white", markersize=6)
            axes.set_xlabel(AXIS_LABELS[x])
            axes.locator_params(nbins=4)
        limits = {f"{n}lim": (0, 1.06 * points[c].max() or 1) for n, c in (("x", x), ("y", y))}
        all_axes[0].set(ylabel=AXIS_LABELS[y], **limits)
    for axes, pool in zip(grid[0], pools, strict=True):
        axes.set_title(wrapped(pool, max(18, 72 // max(len(pools), 2)), 4))
    figure.colorbar(dots, ax=grid, label=MINUTES, location="bottom", aspect=50, shrink=0.6)
    shown = set(points.loc[points["pool"].isin(pools), "strategy"])
    note_omitted(figure, selection.omitted(study, shown))
    return figure


def _approaches(study: StudyResults, signal: str) -> tuple[str, ...]:
    runs = [run for variant in study.design.variants for _, run in study.finished(variant)]
    signal = selection.checked_signal(runs, signal)
    tables = (run.table("movements") for run in runs)
    found = (own for table in tables if len(own := table[table["signal"] == signal]))
    return tuple(next(found)["approach"].unique())
