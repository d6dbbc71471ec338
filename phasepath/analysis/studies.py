"""Opening the folder of a study."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from phasepath.analysis import comparison
from phasepath.analysis.conclusion import conclude
from phasepath.analysis.design import (
    STUDY,
    read_design,
)
from phasepath.analysis.paper_tables import as_latex, as_markdown
from phasepath.analysis.runs import Run, open_run
from phasepath.analysis.study_results import StudyResults
from phasepath.errors import InputError
from phasepath.files.kinds import MFD_FOLDER
from phasepath.files.stored import MANIFEST
from phasepath.notes import to_stderr
from phasepath.plurals import counted

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False)
class Study(StudyResults):
    """The results of a study. `compare` and `open_study` return it.

    Each table is a pandas DataFrame that is computed when it is first used.
    """

    def __repr__(self) -> str:
        return f"Study({str(self.folder)!r}, {counted(len(self.design.variants), 'variant')})"

    @property
    def conclusion(self) -> str:
        """The result in plain words."""
        return conclude(self).text

    def run(self, strategy: str, seed: int | None = None, condition: str | None = None) -> Run:
        """Open one run of the study, to read its own tables.

        Args:
            strategy: The strategy, as the tables name it.
            seed: The run's seed. By default, the first that has finished.
            condition: The condition, as the tables name it. By default, the strategy's first.

        Returns:
            The results of the run.

        Raises:
            InputError: If the study has no such finished run.
        """
        return open_run(super().run(strategy, seed, condition).folder)

    def figure(self, name: str, **options: Any) -> "Figure":
        """Draw one of the report's figures.

        Args:
            name: The figure's name, which is that of its files in the folder `figures`.
            **options: What to show. `strategy` and `seed` each take one value or a list. `window_s`
                is the first and the last second, on the scenario's clock. Most figures also take a
                `signal` and a `condition`, and some have options of their own.

        Returns:
            A Matplotlib figure.

        Raises:
            InputError: If there is no such figure or option, or the study has no data for it.
        """
        from phasepath.analysis.figures import draw  # matplotlib is slow to import.

        return draw(self, name, options)

    def to_markdown(self, metric: str | None = None) -> str:
        """A Markdown table of means and intervals, with a row for each scenario or condition.

        Args:
            metric: The measure. By default, the one that the study is ranked by.

        Returns:
            A caption and the table, which has a column for each strategy.

        Raises:
            InputError: If there is no such measure.
        """
        return as_markdown(self.with_options(metric=metric))

    def to_latex(self, metric: str | None = None) -> str:
        """The table of `to_markdown`, for LaTeX.

        Args:
            metric: The measure. By default, the one that the study is ranked by.

        Returns:
            A `table` environment that needs no package.

        Raises:
            InputError: If there is no such measure.
        """
        return as_latex(self.with_options(metric=metric))

    def write_tables(self) -> None:
        """Write each table into the folder as a CSV file, and the means as Markdown and LaTeX."""
        super().write_tables()
        if self.is_single_run:
            return
        texts = {"comparison.md": self.to_markdown(), "comparison.tex": self.to_latex()}
        theirs = self.files.in_the_way(texts)
        for name, text in texts.items():
            if name in theirs:  # Such notes may be older than these tables, so they are no error.
                to_stderr(f"phasepath did not write {theirs[name]}, so it is not replaced.")
                continue
            with self.files.writing(name) as file:
                file.write_text(text, encoding="utf-8")

    def write_report(self) -> Path:
        """Write the figures and `report.html`, and return the path of that."""
        from phasepath.analysis.report.page import write_report

        return write_report(self)

    def _repr_html_(self) -> str:
        columns = [self.design.metric, "low", "high", "change_pct", "p_value", "verdict"]
        table = self.comparison[[*comparison.VARIANT, "rank", *columns]]
        rows = table.to_html(index=False, na_rep="", float_format="{:.4g}".format)
        return conclude(self).html + rows


def open_study(folder: str | os.PathLike[str]) -> Study:
    """Open the folder of a study, whether it is finished or not.

    Args:
        folder: The folder that `compare` wrote. A run's folder opens as a study of one run.

    Returns:
        The results of the study.

    Raises:
        InputError: If the folder holds neither a study nor a run.
    """
    folder = Path(folder).expanduser().absolute()
    if (folder / STUDY).is_file():
        return Study(folder, read_design(folder))
    if (folder / MFD_FOLDER.marker).is_file():
        raise InputError(f"{folder} holds an MFD, and no study. Open it with phasepath.open_mfd.")
    if not (folder / MANIFEST).is_file():
        raise InputError(
            f"{folder} is not the folder of a study or a run: it has no {STUDY} or {MANIFEST}."
        )
    return Study.of_run(folder)
