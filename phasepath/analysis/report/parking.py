"""The report's section on parking."""

from dataclasses import replace

from phasepath.analysis import selection
from phasepath.analysis.figures.parking import occupancy, parking_costs
from phasepath.analysis.metrics import PARKING_METRICS
from phasepath.analysis.parking import garage_use, with_garages
from phasepath.analysis.report import tables
from phasepath.analysis.report.parts import (
    OPEN_ROWS,
    ReportCell,
    ReportFigure,
    ReportSection,
    ReportTable,
)
from phasepath.analysis.study_results import StudyResults
from phasepath.analysis.wording import number

_MOST_GARAGES = 100


def parking(study: StudyResults) -> ReportSection:
    if "drivers_parked" not in study.runs:
        return ReportSection("Parking", [])
    description = (
        "Costs are for each driver who parked, in the currency of the fees. The parking cost is "
        "the fee, the search and the walk, and the total adds the drive. A failed attempt is an "
        "arrival at a full garage."
    )
    by_share = "Means over seeds, with 95% intervals. A share of 0 is the run without guidance."
    filling = "The mean over seeds. At most the seven fullest garages are shown."
    means = tables.measures(study, list(PARKING_METRICS))
    return ReportSection(
        "Parking",
        [
            description,
            ReportFigure("parking_costs", parking_costs(study), by_share),
            ReportFigure("occupancy", occupancy(study), filling),
            replace(means, title="Costs and failed attempts" if means.folded else ""),
            _garages(study),
        ],
    )


def _garages(study: StudyResults) -> ReportTable:
    rows: list[list[str | ReportCell]] = []
    for variant in with_garages(study, 2):
        if not study.is_single_run:
            rows.append([selection.title(variant)])
        for name, own in garage_use(study, variant).head(_MOST_GARAGES).iterrows():
            taken = number(100 * own["occupied"] / own["capacity"])
            means = (number(own[c]) for c in ("failed_attempts", "fee", "search_s", "walk_s"))
            tone = "worse" if own["occupied"] == own["capacity"] else ""
            rows.append([str(name), f"{own['capacity']:,.0f}", ReportCell(taken, tone), *means])
    columns = ["Garage", "Capacity", "Taken at the end (%)", "Failed attempts"]
    columns += ["Mean fee", "Mean search (s)", "Mean walk (s)"]
    return ReportTable(columns, rows, "By garage", folded=len(rows) > OPEN_ROWS)
