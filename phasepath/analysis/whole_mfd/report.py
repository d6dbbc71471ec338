"""The report of `phasepath mfd`."""

from pathlib import Path

from phasepath.analysis.design import FIGURES
from phasepath.analysis.report.page import Page, report_files, write_page
from phasepath.analysis.report.parts import (
    ReportCommand,
    ReportFigure,
    ReportPart,
    ReportSection,
    ReportTable,
)
from phasepath.analysis.whole_mfd import figures
from phasepath.analysis.whole_mfd.conclusion import HEADINGS, capacity_rows, conclude
from phasepath.analysis.whole_mfd.gating import gating_advice, gating_words
from phasepath.analysis.whole_mfd.results import NETWORK, OWN_REGION, MfdResults
from phasepath.analysis.wording import number, run_name
from phasepath.plurals import counted

REPORT_FILES = report_files(figures.BY_NAME)
_NOTES = (
    "The network is loaded with the scenario's own trips, drawn at random, at a rate that feedback "
    "sets. Once its flow has fallen or no more vehicles get in, it is unloaded.",
    "Capacity is the highest mean flow over five minutes of loading. The critical density is the "
    "mean density while the flow is within 5% of that. A lock begins when one of its links lets "
    "its last vehicle out. Intervals are Student's t over the seeds that reached the figure.",
    f"The tables are beside this file as CSV, and the figures in {FIGURES}/ as PDF and PNG.",
)


def write_report(results: MfdResults) -> Path:
    results.files.check_way(REPORT_FILES)
    results.files.remove(REPORT_FILES[1:])
    design, seeds = results.design, results.runs["seed"].nunique()
    size = f"{counted(len(design.variants), 'strategy', 'strategies')} × {counted(seeds, 'seed')}"
    subtitle = f"Macroscopic fundamental diagrams. {size}."
    sections = (make(results) for make in (_diagrams, _regions, _loading, _messages))
    return write_page(
        results.files, Page(design.name, subtitle, conclude(results), sections, _NOTES)
    )


def _figure(results: MfdResults, name: str, caption: str) -> ReportFigure:
    figure = figures.BY_NAME[name](results, results.points, None) if results.finished else None
    return ReportFigure(name, figure, caption)


def _table(results: MfdResults, regions: list[str]) -> ReportTable:
    rows = []
    for region in regions:
        if own := capacity_rows(results, region):
            links = results.links.loc[list(results.areas[region] or results.links.index)]
            size = f"{counted(len(links), 'link')}, {number(links['lane_km'].sum())} lane-km"
            rows += [[f"{region.capitalize()}: {size}"], *own]
    return ReportTable(["", *HEADINGS.values()], rows, note="In brackets are the 95% intervals.")


def _diagrams(results: MfdResults) -> ReportSection:
    caption = (
        "Each dot is one interval of one run, by Edie's definitions, and is hollow while the "
        "network is unloaded. A solid line joins medians during loading. "
        "Bars are 95% intervals over seeds."
    )
    names = [name for name in (OWN_REGION, NETWORK) if name in results.areas]
    return ReportSection("Diagrams", [_figure(results, "mfd", caption), _table(results, names)])


def _regions(results: MfdResults) -> ReportSection:
    proposed = [name for name in results.areas if name not in (NETWORK, OWN_REGION)]
    caption = "Grey links belong to no region. regions.csv lists the links of each."
    if proposed:
        first, _ = next(iter(results.finished))
        caption += f" Numbered regions have an even density while {first} is at its peak."
    parts: list[ReportPart] = [
        _figure(results, "regions", caption),
        _table(results, proposed),
    ]
    words = gating_words(results, gating_advice(results))
    parts += [*words[:1], *map(ReportCommand, words[1:])]
    return ReportSection("Regions", parts)


def _loading(results: MfdResults) -> ReportSection:
    caption = "Each line is one run, as a mean over five minutes. It is dotted while unloading."
    return ReportSection("Loading and unloading", [_figure(results, "loading", caption)])


def _messages(results: MfdResults) -> ReportSection:
    runs = results.runs[results.runs["region"] == NETWORK].to_dict("records")
    rows = [
        [run_name(run["strategy"], "", run["seed"]), text]
        for run in runs
        if (text := run["error"] or run["warnings"])
    ]
    table = ReportTable(
        ["Run", "Message"], rows, "What each run reported", "", (0, 1), results.failed.empty
    )
    return ReportSection("Locks, warnings and failures", [table])
