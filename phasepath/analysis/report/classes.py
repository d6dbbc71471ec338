"""The report's section on vehicle classes and the people in the vehicles."""

from phasepath.analysis.metrics import CLASS_METRICS, class_metric, metric
from phasepath.analysis.report import tables
from phasepath.analysis.report.parts import ReportSection, ReportTable
from phasepath.analysis.study_results import StudyResults
from phasepath.analysis.vehicle_classes import VEHICLE_CLASSES


def classes(study: StudyResults) -> ReportSection:
    """Who gains and who loses: the delay of each class and per person, then each one's measures."""
    found = (class_metric(str(column)) for column in study.runs)
    names = sorted({name for name, _ in filter(None, found)})
    delays = {f"{name}_mean_delay_s": VEHICLE_CLASSES[name].capitalize() for name in names}
    if not (delays or study.counts_people):
        return ReportSection("Vehicle classes and people", [])
    delays["mean_delay_s"] = "Per vehicle"
    if study.counts_people:
        delays["mean_person_delay_s"] = "Per person"
    parts: list[str | ReportTable] = [
        "Mean delay in seconds, with the wait to enter.",
        tables.measures(study, list(delays), labels=delays),
    ]
    for name in names:
        shown = [m for m in CLASS_METRICS if m.startswith("mean_") or m == "p95_delay_s"]
        labels = {f"{name}_{measure}": metric(measure).label for measure in shown}
        title = f"Measures of {VEHICLE_CLASSES[name]}"
        parts.append(tables.measures(study, list(labels), title, labels))
    return ReportSection("Vehicle classes and people", parts)
