"""How a study's garages were used, from `garages.csv` and `parking.csv`."""

import pandas as pd

from phasepath.analysis import selection
from phasepath.analysis.design import Variant
from phasepath.analysis.study_results import StudyResults


def with_garages(study: StudyResults, most: int, condition: str | None = None) -> list[Variant]:
    """The baseline and the best others, if they have garages."""
    variants = selection.leading(study, most, condition)
    return [v for v in variants if any(run.has("garages") for _, run in study.finished(v))]


def occupancy_pct(study: StudyResults, variant: Variant) -> pd.DataFrame:
    """The mean over seeds: a column per garage, and a row per time since the start."""
    tables = []
    for _, run in study.finished(variant):
        rows = run.table("garages")
        rows["time_s"] -= run.manifest["begin_s"]
        rows["pct"] = 100 * rows["occupied"] / rows["capacity"]
        table = rows.pivot(index="time_s", columns="garage", values="pct")
        tables.append(table[rows["garage"].unique()])
    # A run that ended sooner keeps its last occupancy.
    times_s = sorted({time_s for table in tables for time_s in table.index})
    aligned = (table.reindex(times_s).interpolate("index") for table in tables)
    return pd.DataFrame(pd.concat(aligned)).groupby(level=0).mean()


def garage_use(study: StudyResults, variant: Variant) -> pd.DataFrame:
    """The mean over seeds, with a row per garage: its state at the end, and what drivers paid."""
    tables = []
    for _, run in study.finished(variant):
        last = run.table("garages").drop_duplicates("garage", keep="last").set_index("garage")
        paid = run.table("parking").groupby("garage")[["fee", "search_s", "walk_s"]].mean()
        tables.append(last[["capacity", "occupied", "failed_attempts"]].join(paid))
    return pd.concat(tables).groupby(level=0, sort=False).mean()
