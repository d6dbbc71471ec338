"""The counts from which the demand was made, beside what was simulated."""

from collections.abc import Iterable

import pandas as pd

from phasepath.analysis.run_results import RunResults
from phasepath.networks.demand.geh import geh

_COUNT = ["begin_s", "end_s", "junction", "movement", "approach", "exit", "counted"]
_HOUR_S = 3600


def counted_and_simulated(runs: Iterable[RunResults]) -> pd.DataFrame:
    """`validation.csv` as hourly flows, averaged over some seeds, with the GEH of those means.

    Counts that a run could not check are left out.
    """
    tables = [run.table("validation") for run in runs if run.has("validation")]
    if not tables:
        return pd.DataFrame()
    # Two sources may count the same place, so each row is told by its number.
    rows = pd.concat(tables).rename_axis("row").dropna(subset="simulated")
    table = rows.groupby(["row", *_COUNT], as_index=False)["simulated"].agg(["mean"])
    hours = (table["end_s"] - table["begin_s"]) / _HOUR_S
    table = table.assign(counted_vph=table["counted"] / hours, simulated_vph=table["mean"] / hours)
    return table.assign(geh=list(map(geh, table["simulated_vph"], table["counted_vph"])))
