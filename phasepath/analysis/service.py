"""Control delay and level of service, by signal and approach."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from phasepath.analysis.intervals import mean_interval
from phasepath.analysis.metrics import after_warmup
from phasepath.analysis.run_results import RunResults

_UPPER_LIMITS_S = (10, 20, 35, 55, 80)
BAD_GRADES = ("E", "F")
_PLACE = ["signal", "approach"]
COLUMNS = [*_PLACE, "vehicles", "control_delay_s", "low", "high", "los", "longest_wait_s"]


def grade(delay_s: float) -> str:
    """The Highway Capacity Manual's level of service at a signal. Empty where nobody came."""
    return "" if np.isnan(delay_s) else "ABCDEF"[np.searchsorted(_UPPER_LIMITS_S, delay_s)]


def control_delay(run: RunResults, warmup_s: float = 0) -> pd.DataFrame:
    """A row per approach, and one with no approach for each whole signal."""
    rows = after_warmup(run, "detectors", warmup_s)
    both = pd.concat([rows.assign(approach=""), rows])
    table = both.groupby(_PLACE, sort=False, as_index=False).agg(
        vehicles=("count", "sum"),
        time_loss_s=("time_loss_s", "sum"),
        longest_wait_s=("longest_wait_s", "max"),
    )
    return table.assign(control_delay_s=delay_per_vehicle(table["time_loss_s"], table["vehicles"]))


def delay_per_vehicle(time_loss_s: pd.Series, vehicles: pd.Series) -> pd.Series:
    """Where vehicles waited and none crossed, the whole loss is charged to the first of them."""
    return time_loss_s / vehicles.clip(lower=1).where(vehicles + time_loss_s > 0)


def level_of_service(runs: Iterable[RunResults], warmup_s: float = 0) -> pd.DataFrame:
    """`control_delay` averaged over runs, with its interval, its grade and the longest wait."""
    runs = (run for run in runs if run.has("detectors"))
    tables = [table for run in runs if len(table := control_delay(run, warmup_s))]
    rows = []
    for place, own in pd.concat(tables).groupby(_PLACE, sort=False) if tables else ():
        delay = mean_interval(own["control_delay_s"])
        figures = delay.mean, delay.low, delay.high, grade(delay.mean)
        rows.append((*place, own["vehicles"].mean(), *figures, own["longest_wait_s"].max()))
    return pd.DataFrame(rows, columns=COLUMNS)
