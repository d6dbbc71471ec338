"""Opening the folder of a finished run."""

import os
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from phasepath.analysis.run_results import RunResults, read_run

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame


@dataclass(frozen=True, repr=False)
class Run(RunResults):
    """The results of one run. `run` and `open_run` return it.

    Each table is a pandas DataFrame that is read when it is first used.
    """

    def __repr__(self) -> str:
        return f"Run({str(self.folder)!r}, mean_delay_s={self.summary['mean_delay_s']})"

    @cached_property
    def movement_results(self) -> "DataFrame":
        """A table with a row for each signalised movement, as in `Study.movement_results`."""
        from phasepath.analysis.movements.results import movement_results  # pandas is slow.

        return movement_results([self])

    def figure(self, name: str, **options: Any) -> "Figure":
        """Draw one of the report's figures for this run alone.

        Args:
            name: The figure's name, such as `timeline` or `delay_map`.
            **options: What to show, as for `Study.figure`.

        Returns:
            A Matplotlib figure.

        Raises:
            InputError: If there is no such figure or option, or the run has no data for it.
        """
        from phasepath.analysis.figures import draw  # matplotlib and pandas are slow to import.
        from phasepath.analysis.study_results import StudyResults

        return draw(StudyResults.of_run(self.folder), name, options)


def open_run(folder: str | os.PathLike[str]) -> Run:
    """Open the folder of a finished run.

    Args:
        folder: The folder that `run` wrote.

    Returns:
        The results of the run.

    Raises:
        InputError: If the folder holds no finished run.
    """
    results = read_run(folder)
    return Run(results.folder, results.manifest, results.summary)
