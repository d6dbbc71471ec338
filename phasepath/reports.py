"""Making a folder's tables, figures and report again, without SUMO."""

import os
from pathlib import Path

from phasepath.analysis import figures
from phasepath.analysis.design import TABLE_FILES
from phasepath.analysis.report.page import report_files
from phasepath.analysis.studies import Study, open_study
from phasepath.analysis.whole_mfd import report as mfd_report
from phasepath.analysis.whole_mfd.mfds import Mfd, open_mfd
from phasepath.errors import InputError
from phasepath.files.kinds import MFD_FOLDER
from phasepath.files.locks import locked
from phasepath.optimization.results.report import REPORT_FILES
from phasepath.optimization.results.search_results import SEARCH
from phasepath.optimization.results.searches import Search, open_search


def report(
    folder: str | os.PathLike[str],
    *,
    baseline: str | None = None,
    metric: str | None = None,
    warmup: float | None = None,
    units: str | None = None,
) -> Study | Search | Mfd:
    """Rebuild the tables, figures and report of a run, study, MFD or timing search, without SUMO.

    Args:
        folder: The folder of the results. The new files are written into it.
        baseline: The strategy that the others are compared with. By default, the study's own.
        metric: The metric by which strategies are ranked. By default, the study's own.
        warmup: The seconds at the start of each run to leave out. By default, the study's own.
        units: `metric`, or `us` for feet and miles an hour. By default, the experiment's own.

    Returns:
        A `Search` for a timing search, an `Mfd` for the folder of `mfd`, and otherwise a `Study`.

    Raises:
        InputError: If the folder holds no results, if an option is invalid, or if an option is
            given for an MFD, or one other than `units` for a timing search.
    """
    folder = Path(folder).expanduser()

    def opened() -> Study | Search | Mfd:
        is_search, is_mfd = (folder / SEARCH).is_file(), (folder / MFD_FOLDER.marker).is_file()
        if not (is_search or is_mfd):
            study = open_study(folder)
            return study.with_options(baseline=baseline, metric=metric, warmup=warmup, units=units)
        if is_mfd and (baseline, metric, warmup, units) != (None, None, None, None):
            raise InputError(f"{folder} holds an MFD, whose report takes no options.")
        if (baseline, metric, warmup) != (None, None, None):
            raise InputError(f"{folder} holds a timing search, whose report takes only --units.")
        return open_search(folder).with_units(units) if is_search else open_mfd(folder)

    # Check the folder before locking it, since the lock would leave a file in a foreign folder.
    result = opened()
    if isinstance(result, Study):
        result.files.check_way([*TABLE_FILES, *report_files(figures.BY_NAME)])
    elif isinstance(result, Mfd):
        result.files.check_way([*MFD_FOLDER.outputs, *mfd_report.REPORT_FILES])
    else:
        result.files.check_way(["comparison.csv", *REPORT_FILES])
    with locked(folder):
        result = opened()
        result.write_tables()
        result.write_report()
    return result
