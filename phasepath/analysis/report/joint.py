"""The report's section on controllers and routers together."""

import itertools
import math

import pandas as pd

from phasepath.analysis.intervals import Estimate, mean_interval
from phasepath.analysis.joint import JointGrid, Pair, joint_grids
from phasepath.analysis.metrics import has_direction, metric
from phasepath.analysis.report.parts import (
    MOST_ROWS,
    OPEN_ROWS,
    ReportCell,
    ReportPart,
    ReportSection,
    ReportTable,
)
from phasepath.analysis.study_results import StudyResults
from phasepath.analysis.wording import number, span

_TITLE = "Controller by router"
_MOST_GRIDS, _OPEN_GRIDS = 20, 3
_LOCKED, _MISSING = "†", "‡"


def joint(study: StudyResults) -> ReportSection:
    name = study.design.metric
    grids = [] if study.is_single_run else list(joint_grids(study.runs, study.design))
    if not grids:
        return ReportSection(_TITLE, [])
    parts: list[ReportPart] = [
        f"{metric(name).label} for each router and controller, with half of its 95% interval. "
        "Gains are paired by seed, and a loss is negative. A plugin is alone when the other one is "
        "the baseline's. The gain on the sum of both is the pair's gain less the gains of each "
        "alone: below zero, the two partly gain the same thing. These intervals are not corrected "
        "for their number, so about one in twenty leaves out zero by chance."
    ]
    for place, grid in enumerate(grids[:_MOST_GRIDS]):
        parts.append(_means(grid, folded=place >= _OPEN_GRIDS))
        if has_direction(name):
            parts.append(_gains(grid, folded=place >= _OPEN_GRIDS))
    if len(grids) > _MOST_GRIDS:
        parts.append(f"Of {len(grids)} grids, the first {_MOST_GRIDS} are shown.")
    return ReportSection(_TITLE, parts)


def _means(grid: JointGrid, *, folded: bool) -> ReportTable:
    def cell(pair: Pair) -> str:
        if pair not in grid.values:
            return "–"
        found = mean_interval(grid.values[pair])
        half = "" if math.isnan(found.low) else f" ± {number(found.high - found.mean)}"
        return number(found.mean) + half + _marks(grid.runs[pair])

    rows = [
        [router, *(cell((controller, router)) for controller in grid.controllers)]
        for router in grid.routers[:MOST_ROWS]
    ]
    marks = _marks(pd.concat(grid.runs.values()))
    meanings = {
        _LOCKED: "A run locked, so this figure depends on the length of the run.",
        _MISSING: "A run failed or has not been made.",
    }
    note = " ".join(f"{mark} {meaning}" for mark, meaning in meanings.items() if mark in marks)
    # A long name may then break at its underscores, which keeps the columns narrow.
    columns = ["", *(name.replace("_", "_\u200b") for name in grid.controllers)]
    return ReportTable(columns, rows, grid.title, note, folded=folded)


def _gains(grid: JointGrid, *, folded: bool) -> ReportTable:
    rows: list[list[str | ReportCell]] = []
    for pair, gains in itertools.islice(grid.gains().items(), MOST_ROWS):
        marks = _marks(pd.concat([grid.runs[corner] for corner in grid.corners(pair)]))
        rows.append([" + ".join(pair) + marks, *map(_gain, gains)])
    columns = ["Pair", "Gain on the baseline", "On the controller alone", "On the router alone"]
    note = f"The baseline is {grid.base[0]} with {grid.base[1]}."
    title = ": ".join(filter(None, [grid.title, "What each pair gains"]))
    is_long = len(rows) > OPEN_ROWS
    return ReportTable(
        [*columns, "On the sum of both"], rows, title, note, folded=folded or is_long
    )


def _gain(gain: Estimate) -> ReportCell:
    text = number(gain.mean, signed=True)
    if gain.count > 1:
        text += f"\n{span(gain.low, gain.high, signed=True)}"
    if not gain.significant:
        return ReportCell(text)
    return ReportCell(text, "better" if gain.mean > 0 else "worse")


def _marks(runs: pd.DataFrame) -> str:
    statuses, marks = set(runs["status"]), ""
    if "gridlocked" in statuses:
        marks += f" {_LOCKED}"
    if statuses & {"failed", "pending"}:
        marks += f" {_MISSING}"
    return marks
