"""The report's section on deadlock."""

from phasepath.analysis import figures
from phasepath.analysis.caveats import runs_with
from phasepath.analysis.report.parts import (
    MOST_ROWS,
    OPEN_ROWS,
    ReportCell,
    ReportFigure,
    ReportSection,
    ReportTable,
)
from phasepath.analysis.study_results import StudyResults
from phasepath.analysis.wording import number

_COLUMNS = {
    "peak_deadlock_potential": "Peak potential",
    "turns_forbidden": "Turns forbidden",
    "vehicles_unjoined": "Guided vehicles without a permitted route",
}


def deadlock(study: StudyResults) -> ReportSection:
    series = (
        "The share of each link that its queue fills, summed over the links that form cycles of "
        "queues. Lines are means over seeds, in a band from the lowest seed to the highest."
    )
    cycles = (
        "In a lock, the first vehicles on each link of a cycle wait for room on the next. Each "
        "run's lock.csv and cycles.csv name the links."
    )
    report_figures = [
        ReportFigure(name, figures.BY_NAME[name](study), caption)
        for name, caption in (("deadlock_potential", series), ("cycle_map", cycles))
    ]
    is_calm = not any(figure.figure for figure in report_figures)
    calm = "No queues formed a cycle, and no run locked." if is_calm else ""
    if calm and runs_with(study.runs, "intervals_not_logged"):
        calm = "No run locked. Cycles of queues were not recorded, as logs.intervals is false."
    return ReportSection("Deadlock", [calm, *report_figures, _table(study, is_calm)])


def _table(study: StudyResults, is_calm: bool) -> ReportTable:
    runs = study.runs[study.runs["status"].isin(["finished", "gridlocked"])]
    names = [name for name in _COLUMNS if name in runs]
    rows: list[list[str | ReportCell]] = []
    for condition, alike in runs.groupby("condition", sort=False) if names else ():
        if condition:
            rows.append([str(condition)])
        for strategy, own in alike.groupby("strategy", sort=False):
            locked = int((own["status"] == "gridlocked").sum())
            count = ReportCell(f"{locked} of {len(own)}", "worse" if locked else "")
            rows.append([str(strategy), count, *(number(own[name].mean()) for name in names)])
    columns = ["", "Runs locked", *(_COLUMNS[name] for name in names)]
    folded = is_calm or len(rows) > OPEN_ROWS
    title = "Locks and peak potential" if folded else ""
    return ReportTable(columns, rows[:MOST_ROWS], title, folded=folded)
