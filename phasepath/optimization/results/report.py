"""The report of a timing search."""

from collections.abc import Iterator
from pathlib import Path

from phasepath.analysis.figures.corridor import time_space
from phasepath.analysis.figures.timeline import busiest
from phasepath.analysis.metrics import class_metric
from phasepath.analysis.report.counts import counts_section
from phasepath.analysis.report.movements import movement_section
from phasepath.analysis.report.page import Page, report_files, write_page
from phasepath.analysis.report.parts import ReportCell, ReportFigure, ReportSection, ReportTable
from phasepath.analysis.runs import Run, open_run
from phasepath.analysis.study_results import StudyResults
from phasepath.analysis.units import units_named
from phasepath.analysis.wording import number, span
from phasepath.files.stored import MANIFEST
from phasepath.optimization.objectives import MEASURES, OBJECTIVES, SIDE_EFFECTS, measure_of
from phasepath.optimization.results.conclusion import conclude
from phasepath.optimization.results.convergence import convergence
from phasepath.optimization.results.green_bands import green_bands
from phasepath.optimization.results.ring_report import ring_section
from phasepath.optimization.results.search_results import (
    EXISTING,
    GREENS,
    PLANS,
    PROGRAMS,
    REPLAYS,
    SHEET,
    SearchResults,
)
from phasepath.plurals import counted

_MARKS = {"better": " ▲", "worse": " ▼"}
_FIGURES = ("convergence", "time_space_before", "time_space_after")
REPORT_FILES = report_files([*_FIGURES, "ring_barrier", "green_bands", "counts"])
_SIDES = {"before": "Existing plan", "after": "New plan"}


def write_report(search: SearchResults) -> Path:
    search.files.check_way(REPORT_FILES)
    manifest = search.manifest
    subtitle = f"A timing search for {OBJECTIVES[search.objective].title}."
    notes = [
        f"The search judged plans on {counted(manifest.seeds, 'seed')} of its own. Before and "
        f"after are compared on seeds 1 to {manifest.config.check_seeds}, with 95% intervals by "
        "Student's t, paired by seed.",
        "Mean delay is the time lost against free driving plus the wait to enter the network, over "
        "every vehicle that was due. Weighted trips count each completed trip by the length of its "
        "shortest route. A block is the road between two signals.",
        f"The plan is in {PROGRAMS} for SUMO, and in {search.sheet} as a timing sheet.",
    ]
    results = _check, _searches, _movements
    makers = *results, ring_section, _timing, _green_bands, _corridor, _counts, _convergence
    sections = (make(search) for make in makers)
    return write_page(
        search.files, Page(manifest.name, subtitle, conclude(search), sections, notes)
    )


def _check(search: SearchResults) -> ReportSection:
    def rows(names: list[str]) -> Iterator[list[str | ReportCell]]:
        for name in names:
            before, after = (
                search.against(n, metric=name) for n in (EXISTING, search.manifest.chosen)
            )
            means = number(before["mean"]), number(after["mean"])
            yield [measure_of(name).label, *means, *_change(search, search.manifest.chosen, name)]

    names = sorted(OBJECTIVES, key=lambda name: name != search.objective)
    others = [
        name for name in SIDE_EFFECTS if name != "pedestrian_wait_s" or search.runs[name].any()
    ]
    others += filter(class_metric, search.runs.columns)
    columns = ["On fresh seeds", "Existing plan", "New plan", "Change (%)", "95% interval"]
    legend = "The first row is the objective. ▲ marks a significant gain, and ▼ a loss."
    table: list[list[str | ReportCell]] = [*rows(names), ["Side effects"], *rows(others)]
    return ReportSection("Before and after", [ReportTable(columns, table, note=legend)])


def _searches(search: SearchResults) -> ReportSection:
    """A row for each search, where the command made several."""
    rows: list[list[str | ReportCell]] = []
    for one in search.manifest.tried:
        objective, delay, trips = (
            number(search.against(one.name, metric=name)["mean"])
            for name in (search.objective, "total_delay", "trips")
        )
        effort = f"{one.evaluations:,}", f"{one.screenings:,}"
        change = _change(search, one.name, search.objective)
        rows.append([one.name, *effort, objective, *change, delay, trips])
    columns = ["Search", "Runs", "Screened", MEASURES[search.objective].label, "Change (%)"]
    columns += ["95% interval", MEASURES["total_delay"].label, MEASURES["trips"].label]
    note = f"On fresh seeds, against the existing plan. Each search's plan is in {PLANS}/."
    return ReportSection(
        "The searches", [ReportTable(columns, rows if len(rows) > 1 else [], note=note)]
    )


def _replays(search: SearchResults, side: str) -> list[Run]:
    return [open_run(place) for place in search.replays(side) if (place / MANIFEST).is_file()]


def _movements(search: SearchResults) -> ReportSection:
    runs = {label: own for side, label in _SIDES.items() if (own := _replays(search, side))}
    section = movement_section(runs, units=units_named(search.manifest.units))
    seeds = min(map(len, runs.values()), default=0)
    about = f"These are the means of {counted(seeds, 'seed')} that the search never saw."
    if len(runs) > 1 and not search.is_better:
        about += " The new plan is the best that was found, but it is not significantly better."
    return ReportSection(section.title, [about, *section.parts])


def _counts(search: SearchResults) -> ReportSection:
    return counts_section(_replays(search, "before"), "Under the existing plan")


def _green_bands(search: SearchResults) -> ReportSection:
    if not search.has(GREENS):
        return ReportSection("", [])
    titles = {EXISTING: _SIDES["before"]}
    if search.is_better:
        titles[search.manifest.chosen] = _SIDES["after"]
    greens, units = search.table(GREENS.removesuffix(".csv")), units_named(search.manifest.units)
    caption = (
        "Each signal has a bar for each direction, which shows the through green if every phase "
        "takes its whole split. A band holds the cars that meet no red at the speed limit. An "
        "actuated green often starts earlier than this. A grey signal keeps no cycle."
    )
    if search.convergence["from_s"].nunique() > 1:
        caption += " The new plan is that of the last interval."
    figure = ReportFigure("green_bands", green_bands(greens, titles, units), caption)
    return ReportSection("Green bands", [figure])


def _convergence(search: SearchResults) -> ReportSection:
    caption = (
        "The best plan so far, on the search's own seeds. The cheap model is searched in "
        "independent rounds, whose best plans go on to SUMO. A line can turn back where a plan "
        "gives up some of the objective to meet a constraint."
    )
    if search.convergence["from_s"].nunique() > 1:
        caption += " Each interval has its own lines, which count from the start of the run."
    return ReportSection("Convergence", [ReportFigure("convergence", convergence(search), caption)])


def _corridor(search: SearchResults) -> ReportSection:
    places = {name: search.folder / REPLAYS / name for name in _SIDES}
    places = {name: place for name, place in places.items() if (place / MANIFEST).is_file()}
    runs, report_figures = [open_run(place) for place in places.values()], []
    for name, place in places.items():
        figure = time_space(StudyResults.of_run(place, _SIDES[name]), window_s=busiest(runs))
        caption = "Each line is a vehicle of seed 1 on the main route, and each bar a red light."
        report_figures.append(ReportFigure(f"time_space_{name}", figure, caption))
    return ReportSection("Time-space diagrams", report_figures)


def _timing(search: SearchResults) -> ReportSection:
    sheet = search.plan.astype({"holds_s": object}).fillna({"holds_s": ""})
    sheet, rows = sheet[~sheet["signal"].isin(search.manifest.rings)], []
    if sheet.empty:
        return ReportSection("", [])
    for _, own in sheet.groupby(["signal", "from_s"], sort=False):
        row = [str(own["signal"].iloc[0])]
        row += [f"{own[column].iloc[0]:,}" for column in ("from_s", "cycle_s", "offset_s")]
        row += [", ".join(map(str, own[column])) for column in ("phase", "green_s")]
        if sheet["holds_s"].any():
            row.append(" ".join(map(str, own["holds_s"])).strip())
        rows.append(row)
    columns = ["Signal", "From (s)", "Cycle (s)", "Offset (s)", "Phases", "Greens (s)", "Held (s)"]
    note = f"{SHEET} says whom each phase serves. Yellow and all-red make up the rest of a cycle."
    title = "The new plan" if search.is_better else "The existing plan"
    title += " at the other signals" if search.manifest.rings else ""
    return ReportSection(title, [ReportTable(columns[: len(rows[0])], rows, note=note)])


def _change(search: SearchResults, name: str, metric: str) -> tuple[ReportCell, str]:
    row = search.against(name, metric=metric)
    text = number(row["change_pct"], signed=True) + _MARKS.get(row["verdict"], "")
    interval = span(row["change_low_pct"], row["change_high_pct"], signed=True)
    return ReportCell(text, row["verdict"]), interval
