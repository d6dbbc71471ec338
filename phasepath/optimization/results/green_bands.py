"""The green-band diagram: the greens along a corridor, and the time in which a car meets no red."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from phasepath.analysis.figures.style import PALE, look, picture, wrapped
from phasepath.analysis.units import Units

GREEN, YELLOW, RED = "#009E73", "#F0C400", "#C8401E"
_TICK_S = 0.1
_CYCLES_SHOWN = 3
_BAR = 0.022  # A bar's thickness, as a share of the corridor's length.


def band(stops: pd.DataFrame) -> tuple[float, float, float] | None:
    """The widest band in one direction: its start at the first signal, its width, and its cycle.

    None if a signal keeps no cycle, or one that does not divide the longest.
    """
    cycle_s = stops["cycle_s"].max()
    repeats = cycle_s / stops["cycle_s"]
    if repeats.isna().any() or (abs(repeats - repeats.round()) > 1e-6).any():
        return None
    times_s = (np.arange(round(cycle_s / _TICK_S)) + 0.5) * _TICK_S
    passes = np.ones(len(times_s), bool)
    for _, own in stops.groupby("signal"):
        later_s, cycles_s = (own["travel_s"] - own["start_s"]).to_numpy(), own["cycle_s"].to_numpy()
        into_s = (times_s[:, None] + later_s) % cycles_s
        passes &= (into_s < own["green_s"].to_numpy()).any(axis=1)
    edges = np.flatnonzero(np.diff([False, *passes, *passes, False]))
    if not len(edges):
        return 0, 0, cycle_s
    widest = np.argmax(edges[1::2] - edges[::2])
    first, end = edges[2 * widest : 2 * widest + 2] * _TICK_S
    return first, min(end - first, cycle_s), cycle_s


def green_bands(greens: pd.DataFrame, titles: dict[str, str], units: Units) -> Figure | None:
    """A panel for each plan of `titles` in which a signal keeps a cycle."""
    plans = {title: greens[greens["name"] == name] for name, title in titles.items()}
    plans = {title: own for title, own in plans.items() if own["cycle_s"].notna().any()}
    if not plans:
        return None
    signals = greens.drop_duplicates("signal")
    figure = picture(0.4 + len(plans) * min(max(0.42 * len(signals), 2.5), 4.5))
    all_axes = figure.subplots(len(plans), sharex=True, squeeze=False)[:, 0]
    span_s = _CYCLES_SHOWN * greens["cycle_s"].max()
    positions = units.from_metres(signals["position_m"])
    pairs = zip(signals["signal"], signals["junction"], strict=True)
    labels = [wrapped(f"{name} ({n})" if name else n, 26, 2) for n, name in pairs]
    for axes, (title, own) in zip(all_axes, plans.items(), strict=True):
        placed = own.assign(position=units.from_metres(own["position_m"]))
        widths = list(_draw(axes, placed, span_s, _BAR * positions.max()))
        axes.set(title=f"{title}: {', '.join(widths)}", xlim=(0, span_s))
        axes.set_yticks(positions, labels, fontsize=7)
        axes.grid(visible=False)
        axes.secondary_yaxis("right").set_ylabel(f"Distance ({units.length})")
    all_axes[-1].set_xlabel("Time on the common clock (s)")
    return figure


def _draw(axes: Axes, greens: pd.DataFrame, span_s: float, bar: float) -> Iterator[str]:
    """Draw each direction's bars and band, and yield its width in words."""
    for index, (direction, stops) in enumerate(greens.groupby("direction", sort=False)):
        for _, own in stops.groupby("signal"):
            rows = own["position"].iloc[0] + (index - 1) * bar, 0.9 * bar
            is_free = own["cycle_s"].isna().any()
            axes.broken_barh([(0, span_s)], rows, color=PALE if is_free else RED, lw=0, zorder=2)
            for cycle_s, start_s, green_s in own[["cycle_s", "start_s", "green_s"]].dropna().values:
                starts_s = np.arange(start_s - cycle_s, span_s, cycle_s)
                axes.broken_barh(
                    [(s, green_s) for s in starts_s], rows, color=GREEN, lw=0, zorder=3
                )
        if not (found := band(stops)):
            yield f"no common cycle {direction}"
            continue
        first_s, width_s, cycle_s = found
        line, colour = stops.drop_duplicates("signal"), look(1 + index)["color"]
        earliest_s = first_s - cycle_s * (1 + line["travel_s"].max() // cycle_s + 1)
        for start_s in np.arange(earliest_s, span_s, cycle_s) if width_s else ():
            front_s = start_s + line["travel_s"]
            axes.fill_betweenx(
                line["position"], front_s, front_s + width_s, color=colour, alpha=0.3, lw=0
            )
        yield f"{direction} band {width_s:.0f} s"
