"""The report's section on how well the simulation meets its counts."""

from collections.abc import Iterable

from phasepath.analysis.counts import counted_and_simulated
from phasepath.analysis.figures.counts import baseline_runs, counts_figure
from phasepath.analysis.report.parts import (
    MOST_ROWS,
    OPEN_ROWS,
    ReportCell,
    ReportFigure,
    ReportSection,
    ReportTable,
)
from phasepath.analysis.run_results import RunResults
from phasepath.analysis.study_results import StudyResults
from phasepath.networks.demand.geh import GOOD_GEH, USUAL_SHARE
from phasepath.plurals import counted

_TITLE = "Counted against simulated"
_COLUMNS = (
    "Junction",
    "Movement",
    "Period (s)",
    "Counted (per hour)",
    "Simulated (per hour)",
    "GEH",
)


def counts(study: StudyResults) -> ReportSection:
    whose = "" if study.is_single_run else f"Under {study.design.baseline}"
    return counts_section(baseline_runs(study), whose)


def counts_section(runs: Iterable[RunResults], whose: str = "") -> ReportSection:
    """The section for the seeds of one strategy. `whose` begins its first sentence."""
    runs = list(runs)
    table = counted_and_simulated(runs)
    if table.empty:
        return ReportSection(_TITLE, [])
    share = (table["geh"] < GOOD_GEH).mean()
    finding = (
        f"{whose}{', ' if whose else ''}{(table['geh'] < GOOD_GEH).sum():,} of "
        f"{counted(len(table), 'count')} ({share:.0%}) are met with a GEH under {GOOD_GEH}. That "
        f"{'passes' if share >= USUAL_SHARE else 'fails'} the usual test of {USUAL_SHARE:.0%}."
    )
    caption = "Each dot is one count in one period, as an hourly flow."
    if len(runs) > 1:
        caption += f" The simulated flow is the mean of {len(runs)} seeds."
    worst = table.sort_values("geh", ascending=False, kind="stable").head(MOST_ROWS)
    rows: list[list[str | ReportCell]] = [
        [
            row["junction"],
            row["movement"],
            f"{row['begin_s']:,.0f} to {row['end_s']:,.0f}",
            f"{row['counted_vph']:,.0f}",
            f"{row['simulated_vph']:,.0f}",
            ReportCell(f"{row['geh']:.1f}", "" if row["geh"] < GOOD_GEH else "worse"),
        ]
        for row in worst.to_dict("records")
    ]
    note = "Each run's validation.csv has every count." if len(table) > MOST_ROWS else ""
    title, is_long = "The counts, the worst fit first", len(rows) > OPEN_ROWS
    listing = ReportTable(_COLUMNS, rows, title, note, text_columns=(0, 1), folded=is_long)
    figure = ReportFigure("counts", counts_figure(table), caption)
    return ReportSection(_TITLE, [finding, figure, listing])
