"""Making a folder's tables, figures and report again, without SUMO."""

import os
from pathlib import Path

from phasepath.analysis.studies import Study, open_study
from phasepath.errors import InputError
from phasepath.files.locks import locked
from phasepath.optimization.results.search_results import SEARCH
from phasepath.optimization.results.searches import Search, open_search


def report(
    folder: str | os.PathLike[str],
    *,
    baseline: str | None = None,
    metric: str | None = None,
    warmup: float | None = None,
) -> Study | Search:
    """Rebuild the tables, the figures and the report of a study, a run or a timing search."""
    folder = Path(folder).expanduser()

    def opened() -> Study | Search:
        if not (folder / SEARCH).is_file():
            return open_study(folder).with_options(baseline=baseline, metric=metric, warmup=warmup)
        if (baseline, metric, warmup) != (None, None, None):
            raise InputError(f"{folder} holds a timing search, whose report takes no options.")
        return open_search(folder)

    opened()  # Before the lock, which would leave a file in a folder that is not ours.
    with locked(folder):
        result = opened()
        result.write_tables()
        result.write_report()
    return result
