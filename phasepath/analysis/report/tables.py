"""The report's tables."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cache, partial

import pandas as pd

from phasepath.analysis import selection
from phasepath.analysis.geometry import read_links
from phasepath.analysis.metrics import metric
from phasepath.analysis.ranking import ranking_rows
from phasepath.analysis.report.parts import MOST_ROWS, OPEN_ROWS, ReportCell, ReportTable
from phasepath.analysis.service import BAD_GRADES
from phasepath.analysis.street_names import approach_names, signal_name
from phasepath.analysis.study_results import StudyResults
from phasepath.analysis.wording import listed, number, run_name

_MOST_COLUMNS = 5


def rankings(study: StudyResults) -> Iterator[ReportTable]:
    """The ranking of each condition."""
    groups = study.comparison.head(MOST_ROWS).groupby("condition", sort=False)
    for condition, table in groups:
        header, *rows = ranking_rows(table, study.design.metric)
        toned: list[list[str | ReportCell]] = [
            [*row[:-1], ReportCell(row[-1], verdict)]
            for row, verdict in zip(rows, table["verdict"], strict=True)
        ]
        is_long = len(study.comparison) > OPEN_ROWS
        title = str(condition) or ("The ranking as a table" if is_long else "")
        yield ReportTable(header, toned, title, text_columns=(1, len(header) - 1), folded=is_long)


def measures(
    study: StudyResults,
    names: Sequence[str],
    title: str = "",
    labels: Mapping[str, str] | None = None,
) -> ReportTable:
    """Means over seeds, with a mark on those that differ significantly from the baseline."""
    found = study.statistics[study.statistics["metric"].isin(names)]
    names = [name for name in names if found.loc[found["metric"] == name, "mean"].notna().any()]
    cells = found.set_index(["condition", "strategy", "metric"]).to_dict("index")
    rows: list[list[str | ReportCell]] = []
    for _, variant in study.comparison.head(MOST_ROWS).iterrows() if names else ():
        condition, strategy = variant["condition"], variant["strategy"]
        if condition and [condition] not in rows:
            rows.append([condition])
        rows.append([strategy])
        for own in (cells[condition, strategy, name] for name in names):
            is_sure = own["verdict"] in ("better", "worse")
            mark = (" ▲" if own["difference"] > 0 else " ▼") if is_sure else ""
            rows[-1].append(ReportCell(number(own["mean"]) + mark, own["verdict"]))
    is_long = len(study.comparison) > OPEN_ROWS
    columns = ["", *(labels[name] if labels else metric(name).label for name in names)]
    return ReportTable(
        columns, rows, title or ("Means" if is_long else ""), folded=is_long or bool(title)
    )


def service(study: StudyResults, *, by_approach: bool) -> ReportTable:
    """Control delay and level of service of the leading strategies, the worst places first."""
    variants, table = selection.leading(study, _MOST_COLUMNS), study.level_of_service
    if table.empty or not variants:
        return ReportTable([], [])
    condition = variants[0].condition
    table = table[(table["condition"] == condition) & ((table["approach"] != "") == by_approach)]
    cells = table.set_index(["signal", "approach", "strategy"]).to_dict("index")
    worst = table.sort_values("control_delay_s", ascending=False, kind="stable")
    places = worst[["signal", "approach"]].drop_duplicates().head(MOST_ROWS)
    rows: list[list[str | ReportCell]] = []
    run = study.run(variants[0].strategy, None, condition)
    links, movements = read_links(run), run.table("movements")
    names = cache(partial(_place_names, links, movements))
    for signal, approach in places.itertuples(index=False):
        rows.append([names(signal).get(approach, f"{signal}, from {approach}")])
        for variant in variants:
            own = cells.get((signal, approach, variant.strategy))
            text = f"{number(own['control_delay_s'])}  {own['los']}" if own else "–"
            rows[-1].append(ReportCell(text, "worse" if own and own["los"] in BAD_GRADES else ""))
    place = "approach" if by_approach else "signal"
    title = f"Control delay (s) and level of service by {place}"
    if condition:
        title += f", {condition}"
    columns = [place.capitalize(), *(variant.strategy for variant in variants)]
    others = selection.omitted(study, [variant.strategy for variant in variants])
    note = f"Not shown: {listed(others)}. level_of_service.csv has all." if others else ""
    return ReportTable(columns, rows, title, note, folded=by_approach or len(rows) > OPEN_ROWS)


def _place_names(links: pd.DataFrame, movements: pd.DataFrame, signal: str) -> dict[str, str]:
    """The words for each approach of a signal, and under "" for the whole signal."""
    whole = signal_name(links, movements, signal)
    approaches = links.index.intersection(
        list(movements["approach"][movements["signal"] == signal])
    )
    names = approach_names(links, list(approaches))
    return {"": whole} | {link: f"{whole}: {name}" for link, name in names.items()}


def capacities(study: StudyResults) -> ReportTable:
    rows = []
    for _, row in study.capacity.head(MOST_ROWS).iterrows():
        bound = "" if row["capacity_reached"] else "≥ "
        rows.append(
            [
                row["pool"],
                bound + number(row["capacity_veh_h_lane"]),
                bound + number(row["critical_density_veh_km_lane"]),
                number(row["hysteresis_veh_h_lane"], signed=True),
            ]
        )
    columns = [
        "",
        "Capacity (veh/h/lane)",
        "Critical density (veh/km/lane)",
        "Hysteresis (veh/h/lane)",
    ]
    note = (
        "≥ marks a network that was not loaded beyond its peak, so its capacity may be higher. "
        "Hysteresis is the flow while filling less that while emptying, at the same density."
    )
    is_long = len(rows) > OPEN_ROWS
    return ReportTable(columns, rows, "Capacity" if is_long else "", note, folded=is_long)


def messages(study: StudyResults, column: str, title: str) -> ReportTable:
    """The runs that have any text in a column of `runs`."""
    runs: pd.DataFrame = study.runs[study.runs[column] != ""].head(MOST_ROWS)
    rows = [
        [run_name(r["strategy"], r["condition"], r["seed"]), r[column]] for _, r in runs.iterrows()
    ]
    return ReportTable(
        ["Run", "Message"], rows, title, text_columns=(0, 1), folded=column != "error"
    )
