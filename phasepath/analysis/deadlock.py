"""Deadlock potential and locks, from a run's CSV files."""

from typing import NamedTuple

import pandas as pd

from phasepath.analysis.metrics import network_to_horizon
from phasepath.analysis.run_results import RunResults
from phasepath.analysis.study_results import StudyResults
from phasepath.analysis.wording import run_name
from phasepath.plurals import counted


class DeadlockCase(NamedTuple):
    """The cycles of one run, to be drawn."""

    run: RunResults
    strategy: str
    title: str
    cycles: list[list[str]]
    locked: list[str]
    """The links with locked vehicles."""


def potential_to_horizon(run: RunResults) -> pd.DataFrame:
    """By interval. A run that ended in gridlock keeps its last potential up to the horizon."""
    times = network_to_horizon(run)[["time_s", "duration_s"]].astype(float)
    logged = run.table("deadlock")[["time_s", "potential"]].astype(float)
    return pd.merge_asof(times, logged, on="time_s")


def cases(study: StudyResults, most: int, condition: str | None = None) -> list[DeadlockCase]:
    """Choose runs to draw: those that locked, with one of each variant first.

    If none locked, it is the run with the highest deadlock potential.
    """
    runs = study.runs if condition is None else study.runs[study.runs["condition"] == condition]
    locked = runs[runs["status"] == "gridlocked"]
    order = locked.groupby(["condition", "strategy"]).cumcount().sort_values(kind="stable")
    found = [_lock(*_open(study, row)) for _, row in locked.loc[order.index[:most]].iterrows()]
    peaks = runs.get("peak_deadlock_potential")
    if not any(found) and peaks is not None and peaks.max() > 0:
        found = [_peak(*_open(study, runs.iloc[int(peaks.argmax())]))]
    return [case for case in found if case]


def _open(study: StudyResults, row: "pd.Series[str]") -> tuple[RunResults, str, str]:
    name = run_name(row["strategy"], row["condition"], row["seed"])
    return study.run(row["strategy"], int(row["seed"]), row["condition"]), row["strategy"], name


def _lock(run: RunResults, strategy: str, name: str) -> DeadlockCase | None:
    if not run.has("lock"):
        return None
    rows = run.table("lock")
    title = f"{name}: {counted(run.summary['vehicles_locked'], 'vehicle')} locked"
    return DeadlockCase(
        run, strategy, title, _cycles(rows), list(rows.loc[rows["vehicles"] > 0, "link"])
    )


def _peak(run: RunResults, strategy: str, name: str) -> DeadlockCase | None:
    totals, rows = run.table("deadlock"), run.table("cycles")
    if totals.empty:  # The period that was asked for is after the run's end.
        return None
    time_s = totals["time_s"].iloc[int(totals["potential"].argmax())]
    title = f"{name}: queued at {time_s:g} s, but not locked"
    return DeadlockCase(run, strategy, title, _cycles(rows[rows["time_s"] == time_s]), [])


def _cycles(rows: pd.DataFrame) -> list[list[str]]:
    return [list(own["link"]) for _, own in rows.groupby("cycle")]
