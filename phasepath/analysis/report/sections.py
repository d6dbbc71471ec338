"""The report's sections, in order."""

from collections.abc import Callable

from phasepath.analysis import figures
from phasepath.analysis.metrics import METRICS, PARKING_METRICS, metric
from phasepath.analysis.report import tables
from phasepath.analysis.report.classes import classes
from phasepath.analysis.report.counts import counts
from phasepath.analysis.report.deadlock import deadlock
from phasepath.analysis.report.free_flow import free_flow_note
from phasepath.analysis.report.joint import joint
from phasepath.analysis.report.movements import movements
from phasepath.analysis.report.parking import parking
from phasepath.analysis.report.parts import ReportFigure, ReportSection
from phasepath.analysis.study_results import StudyResults

_MAIN = (
    "mean_delay_s",
    "p95_delay_s",
    "mean_travel_time_s",
    "mean_stops",
    "mean_speed_mps",
    "mean_queue_veh",
    "mean_throughput_vph",
    "mean_fuel_g",
    "longest_wait_s",
)


def _figure(study: StudyResults, name: str, caption: str) -> ReportFigure:
    return ReportFigure(name, figures.BY_NAME[name](study), caption)


def failures(study: StudyResults) -> ReportSection:
    return ReportSection("Failed runs", [tables.messages(study, "error", "")])


def ranking(study: StudyResults) -> ReportSection:
    if study.is_single_run:
        return ReportSection("Ranking", [])
    caption = (
        "Bars are means, dots are seeds, and lines are 95% intervals. The differences from "
        f"{study.design.baseline} are paired by seed and corrected for the number of comparisons. "
        "A hollow dot (n.s.) is not significant."
    )
    return ReportSection("Ranking", [_figure(study, "ranking", caption), *tables.rankings(study)])


def measures(study: StudyResults) -> ReportSection:
    guided = [name for name in METRICS if "guided" in name]
    elsewhere = (*_MAIN, *guided, *PARKING_METRICS, "mean_person_delay_s")
    rest = [name for name in METRICS if name not in elsewhere]
    parts = [tables.measures(study, _MAIN), tables.measures(study, rest, "More measures")]
    if "vehicles_guided" in study.runs and study.runs["vehicles_guided"].sum():
        parts.append(tables.measures(study, guided, "Guided against unguided vehicles"))
    legend = "▲ and ▼ mark a significant difference from the baseline: blue better, orange worse."
    return ReportSection("Measures", [legend if len(study.comparison) > 1 else "", *parts])


def responses(study: StudyResults) -> ReportSection:
    caption = (
        f"The {metric(study.design.metric).title} against each swept value, with 95% intervals. "
        "A level line is a strategy without that value."
    )
    return ReportSection("Response to swept values", [_figure(study, "response", caption)])


def delays(study: StudyResults) -> ReportSection:
    spread = "All vehicles of all seeds, up to the 99.5th percentile. Further left is better."
    places = "Time lost on each link, over all seeds. Grey links had no traffic."
    parts = [_figure(study, "delays", spread), _figure(study, "delay_map", places)]
    return ReportSection("Who is delayed, and where", parts)


def queues(study: StudyResults) -> ReportSection:
    caption = "The mean over seeds, in a band from the lowest seed to the highest."
    return ReportSection("Queues over time", [_figure(study, "queues", caption)])


def diagrams(study: StudyResults) -> ReportSection:
    area = "the region" if study.design.region else "the whole network"
    caption = (
        f"Each dot is one interval of one run in {area}, by Edie's definitions. Seeds and demand "
        "levels are pooled. The line joins the means of bins, and a diamond marks a peak that was "
        "passed."
    )
    figure = _figure(study, "mfd", caption)
    parts = [figure, tables.capacities(study), *free_flow_note(study)]
    return ReportSection("Macroscopic fundamental diagrams", parts)


def signals(study: StudyResults) -> ReportSection:
    lights = "The busiest signal in the busiest five minutes of one seed."
    corridor = (
        "Each line is a vehicle, and each bar a red light along the corridor, in one seed. "
        "A line that stays straight has met a green wave."
    )
    return ReportSection(
        "Signals",
        [
            _figure(study, "timeline", lights),
            _figure(study, "time_space", corridor),
            tables.service(study, by_approach=False),
            tables.service(study, by_approach=True),
        ],
    )


def run_warnings(study: StudyResults) -> ReportSection:
    return ReportSection("Warnings", [tables.messages(study, "warnings", "What each run reported")])


SECTIONS: list[Callable[[StudyResults], ReportSection]] = [
    failures,
    ranking,
    joint,
    measures,
    classes,
    responses,
    parking,
    delays,
    queues,
    deadlock,
    diagrams,
    signals,
    movements,
    counts,
    run_warnings,
]
