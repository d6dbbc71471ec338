"""The dual rings in a search's report: their timing sheet, and ring-and-barrier diagrams."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from phasepath.analysis.figures.style import INK, picture, wrapped
from phasepath.analysis.report.parts import (
    MOST_ROWS,
    ReportCell,
    ReportFigure,
    ReportSection,
    ReportTable,
)
from phasepath.optimization.results.green_bands import RED, YELLOW
from phasepath.optimization.results.search_results import (
    EXISTING_RINGS,
    RING_SHEET,
    UTDF,
    SearchResults,
)

_MOST_DRAWN = 10
_GREENS = {"yes": "#6FCBAA", "no": "#CFEDE1"}
_REFERENCES = {
    "first_green": "the first green",
    "last_green": "the last green",
    "yellow": "the first yellow",
    "dont_walk": "the first flashing don't-walk",
    "end": "the first end",
}
_COLUMNS = {
    "split_s": "Split",
    "min_green_s": "Min green",
    "yellow_s": "Yellow",
    "all_red_s": "All-red",
    "walk_s": "Walk",
    "dont_walk_s": "Don't walk",
}
_LETTERS_IN_A_CYCLE = 120  # As many fit across a diagram.


def ring_section(search: SearchResults) -> ReportSection:
    if not search.manifest.rings:
        return ReportSection("", [])
    sheets = {"Existing": search.table(EXISTING_RINGS.removesuffix(".csv"))}
    if search.is_better:
        sheets["New"] = search.timing
    rows = list(_rows(sheets["Existing"], search.timing))
    columns = ["Phase and movements", "Street", "Ring, barrier, position", *_COLUMNS.values()]
    note = (
        "Times are in seconds. A split is the green, yellow and all-red together. A star marks the "
        f"coordinated phases, to which the offset refers, and movements in brackets give "
        f"way. {RING_SHEET} has all of it."
    )
    if search.has(UTDF):
        note += f" {UTDF} is the imported file with this timing."
    table = ReportTable([*columns, "Recall"], rows[:MOST_ROWS], note=note, text_columns=(0, 1))
    caption = (
        "Each ring's phases at their whole splits, with their yellows and all-reds. The black "
        "lines are the barriers, and the darker phases are coordinated."
    )
    if search.timing["signal"].nunique() > _MOST_DRAWN:
        caption += f" These are the first {_MOST_DRAWN} controllers."
    title = f"Timing sheet: the {'new' if search.is_better else 'existing'} plan"
    return ReportSection(title, [table, ReportFigure("ring_barrier", _diagram(sheets), caption)])


def _rows(before: pd.DataFrame, after: pd.DataFrame) -> Iterator[list[str | ReportCell]]:
    earlier = before.set_index(["signal", "phase"], drop=False).to_dict("index")
    for signal, own in after.groupby("signal", sort=False):
        phases = own.to_dict("records")
        first, was = phases[0], earlier[signal, phases[0]["phase"]]
        yield [_title(first)]
        heading = f"Cycle {_change(was, first, 'cycle_s')} s"
        if first["reference"] == "free":
            yield [f"{heading} at most, running free"]
        else:
            offset, reference = _change(was, first, "offset_s"), _REFERENCES[first["reference"]]
            yield [f"{heading}, offset {offset} s to {reference}*"]
        for row in phases:
            was = earlier[signal, row["phase"]]
            star = "*" if row["coordinated"] == "yes" else ""
            yield [
                f"Ø{row['phase']}{star} {row['movement']}",
                row["street"],
                f"{row['ring']}, {row['barrier']}, {_change(was, row, 'position')}",
                *(_change(was, row, column) if row[column] else "–" for column in _COLUMNS),
                row["recall"].replace("pedestrian", "ped"),
            ]


def _title(row: Mapping[Any, Any]) -> str:
    signal = row["signal"]
    return f"{row['junction']} (signal {signal})" if row["junction"] else f"Signal {signal}"


def _change(was: Mapping[Any, Any], row: Mapping[Any, Any], column: str) -> str:
    texts = ("none" if pd.isna(one[column]) else f"{one[column]:g}" for one in (was, row))
    return " → ".join(dict.fromkeys(texts))


def _diagram(sheets: Mapping[str, pd.DataFrame]) -> Figure:
    existing = sheets["Existing"]
    rings = existing.groupby("signal", sort=False)["ring"].max().head(_MOST_DRAWN)
    heights = [len(sheets) * (count + 0.4) for count in rings]
    figure = picture(0.3 * sum(heights) + 0.5 * len(rings) + 0.2)
    all_axes = figure.subplots(len(rings), squeeze=False, height_ratios=heights)[:, 0]
    for axes, (signal, count) in zip(all_axes, rings.items(), strict=True):
        plans = [sheet[sheet["signal"] == signal] for sheet in sheets.values()]
        longest_s = max(plan["cycle_s"].iloc[0] for plan in plans)
        tops = [place * (count + 0.4) for place in range(len(plans))]
        for plan, top in zip(plans, tops, strict=True):
            _draw(axes, plan, top, longest_s)
        axes.set_yticks([top + count / 2 for top in tops], list(sheets))
        axes.set(xlim=(0, 1.003 * longest_s), ylim=(tops[-1] + count + 0.1, -0.1))
        axes.set_title(wrapped(_title(plans[0].iloc[0].to_dict()), 90, 1))
        axes.grid(visible=False)
    all_axes[-1].set_xlabel("Time in the cycle (s)")
    return figure


def _draw(axes: Axes, plan: pd.DataFrame, top: float, longest_s: float) -> None:
    barrier_s = 0.0
    for _, between in plan.groupby("barrier"):
        end_s = barrier_s
        for _, ring in between.sort_values("position").groupby("ring"):
            end_s = barrier_s
            for row in ring.to_dict("records"):
                _draw_phase(axes, row, end_s, top + row["ring"] - 1, longest_s)
                end_s += row["split_s"]
        barrier_s = end_s
        axes.vlines(barrier_s, top - 0.05, top + plan["ring"].max() + 0.05, color="black", lw=2)


def _draw_phase(
    axes: Axes, row: Mapping[Any, Any], start_s: float, top: float, longest_s: float
) -> None:
    green_s = row["split_s"] - row["yellow_s"] - row["all_red_s"]
    parts = [(start_s, green_s), (start_s + green_s, row["yellow_s"])]
    parts.append((start_s + green_s + row["yellow_s"], row["all_red_s"]))
    colours = _GREENS[row["coordinated"]], YELLOW, RED
    axes.broken_barh(parts, (top + 0.04, 0.92), facecolors=colours, lw=0)
    room = _LETTERS_IN_A_CYCLE * green_s / longest_s
    words = row["movement"].split()
    while words and len(f"Ø{row['phase']} {' '.join(words)}") > room:
        words.pop()
    text = f"Ø{row['phase']} {' '.join(words)}".strip() + f"\n{row['split_s']:g} s"
    axes.text(start_s + green_s / 2, top + 0.52, text, ha="center", va="center", size=6.5, c=INK)
