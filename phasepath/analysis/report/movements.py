"""The report's section on results by movement."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from phasepath.analysis import selection
from phasepath.analysis.movements.results import PLACE, measured_period, movement_results
from phasepath.analysis.report.parts import MOST_ROWS, ReportCell, ReportSection, ReportTable
from phasepath.analysis.run_results import RunResults
from phasepath.analysis.service import BAD_GRADES
from phasepath.analysis.study_results import StudyResults
from phasepath.analysis.units import METRIC, Units, units_of
from phasepath.analysis.wording import listed

_TITLE = "Results by movement"
_MOST_STRATEGIES = 5
_OPEN_ROWS = 80
_METHOD = (
    "Volume is the traffic that crossed the stop line, and v/c compares it with an estimate of "
    "what its busiest lane could carry in the greens that were shown. Delay is the time lost on "
    "the approach and in the junction. The queue is the 95th percentile of each interval's "
    "longest. Storage is the length of a turn bay, or else of the road back to the previous signal "
    "or the edge of the network. Orange marks level E or F, a v/c of 1 or more, and a queue that "
    "fills its storage."
)
_FULL_M = 8  # With less room than this, the next car does not fit.

_Row = Mapping[Any, Any]


def movements(study: StudyResults) -> ReportSection:
    variants = selection.with_logs(study, selection.leading(study, _MOST_STRATEGIES), "turns")
    if not variants:
        return ReportSection(_TITLE, [])
    table, condition = study.movement_results, variants[0].condition
    table = table[table["condition"] == condition]
    tables = {v.strategy: table[table["strategy"] == v.strategy] for v in variants}
    run = study.run(variants[0].strategy, None, condition)
    section = _section(tables, measured_period(run, study.design.warmup_s), study.units)
    notes = [f"The condition is {condition}."] if condition else []
    if others := selection.omitted(study, tables):
        notes.append(f"Not shown: {listed(others)}.")
    notes.append("movement_results.csv has every movement and strategy.")
    return ReportSection(_TITLE, [*section.parts, " ".join(notes)])


def movement_section(
    runs: Mapping[str, Sequence[RunResults]], warmup_s: float = 0, units: Units | None = None
) -> ReportSection:
    """The section for the runs of some strategies, by name. The first is the one before."""
    first = next((run for own in runs.values() for run in own if run.has("turns")), None)
    units = units or (units_of(first) if first else METRIC)
    tables = {name: movement_results(own, warmup_s, units) for name, own in runs.items()}
    return _section(tables, measured_period(first, warmup_s) if first else (0, 0), units)


def _section(
    tables: Mapping[str, pd.DataFrame], period_s: tuple[float, float], units: Units
) -> ReportSection:
    tables = {name: own for name, own in tables.items() if len(own)}
    if not tables:
        return ReportSection(_TITLE, [])
    (baseline, before), *others = tables.items()
    parts = [
        _table(f"{baseline} → {name}", [before, after], units, is_first=not place)
        for place, (name, after) in enumerate(others)
    ]
    period = f"From {period_s[0]:,.0f} to {period_s[1]:,.0f} s on the simulation's clock."
    parts = parts or [_table("Every movement", [before], units, is_first=True)]
    return ReportSection(_TITLE, [f"{period} {_METHOD}", *parts])


def _table(
    title: str, tables: Sequence[pd.DataFrame], units: Units, *, is_first: bool
) -> ReportTable:
    """One strategy's results, or two strategies' in the same cells."""
    by_place = [table.set_index(PLACE, drop=False).to_dict("index") for table in tables]
    both = pd.concat(tables)
    used = both[(both["volume_vph"] > 0) | (both[f"queue_95_{units.length}"] > 0)]
    signals = used.drop_duplicates(PLACE).groupby("signal", sort=False)
    order, note = list(used["signal"].unique()), ""
    if signals.size().sum() + len(order) > MOST_ROWS:
        worst = used.groupby("signal")["delay_s"].max().sort_values(ascending=False, kind="stable")
        order = list(worst.index[(signals.size()[worst.index] + 1).cumsum() <= MOST_ROWS])
        note = f"These are the {len(order)} of {len(worst)} signals with the longest delays."
    rows: list[list[str | ReportCell]] = []
    for signal in order:
        own = both[both["signal"] == signal].drop_duplicates(PLACE)
        junction, is_twice = own["junction"].iloc[0], own["movement"].duplicated(keep=False)
        rows.append([f"{junction} (signal {signal})" if junction else f"Signal {signal}"])
        shown = set(signals.get_group(signal)[PLACE].itertuples(index=False, name=None))
        for row, is_unclear in zip(own.to_dict("records"), is_twice, strict=True):
            if (place := tuple(row[key] for key in PLACE)) in shown:
                links = f" ({row['approach']} to {row['exit']})" if is_unclear else ""
                cells = _cells([one.get(place, {}) for one in by_place], units)
                rows.append([f"{row['movement']} {row['street']}".strip() + links, *cells])
    columns = ["Movement", "Volume (veh/h)", "Delay (s)", "LOS", "v/c"]
    columns += [f"95% queue ({units.length})", f"Storage ({units.length})"]
    is_folded = not is_first or len(rows) > _OPEN_ROWS
    return ReportTable(columns, rows, title, note, folded=is_folded)


def _cells(rows: Sequence[_Row], units: Units) -> Iterator[ReportCell]:
    """A movement's figures. A cell is marked by the last strategy's."""
    queue, storage = f"queue_95_{units.length}", f"storage_{units.length}"

    def cell(
        column: str, style: str, is_bad: Callable[[Any], bool] = lambda _: False
    ) -> ReportCell:
        values = [row.get(column, math.nan) for row in rows]
        texts = ["–" if pd.isna(value) or value == "" else f"{value:{style}}" for value in values]
        return ReportCell(" → ".join(texts), "worse" if is_bad(values[-1]) else "")

    room = next(row[storage] for row in reversed(rows) if row)
    yield cell("volume_vph", ",.0f")
    yield cell("delay_s", ",.1f")
    yield cell("los", "", lambda grade: grade in BAD_GRADES)
    yield cell("v_c", ".2f", lambda ratio: round(ratio, 2) >= 1)
    yield cell(queue, ",.0f", lambda length: length > max(room - units.from_metres(_FULL_M), 0))
    yield ReportCell(f"{room:,.0f}")
