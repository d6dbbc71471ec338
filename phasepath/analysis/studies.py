"""Opening the folder of a study."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from phasepath.analysis import comparison
from phasepath.analysis.conclusion import conclude
from phasepath.analysis.design import (
    STUDY,
    StudyDesign,
    Variant,
    read_design,
)
from phasepath.analysis.runs import open_run
from phasepath.analysis.study_results import FIRST_FACTORS, StudyResults
from phasepath.errors import InputError, unknown
from phasepath.files.stored import MANIFEST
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

    def figure(self, name: str, **options: Any) -> "Figure":
        """Draw one of the report's figures.

        Args:
            name: The figure's name, which is that of its files in the folder `figures`.
            **options: Options of that figure.

        Returns:
            A Matplotlib figure.

        Raises:
            InputError: If there is no such figure, or the study has no data for it.
        """
        from phasepath.analysis.figures import BY_NAME  # matplotlib is slow to import.
        from phasepath.analysis.figures.style import styled

        if name not in BY_NAME:
            raise InputError(unknown("figure", name, BY_NAME))
        with styled():
            figure = BY_NAME[name](self, **options)
        if figure is None:
            raise InputError(f'{self.folder}: this study has no data for the figure "{name}".')
        return figure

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
    if not (folder / MANIFEST).is_file():
        raise InputError(
            f"{folder} is not the folder of a study or a run: it has no {STUDY} or {MANIFEST}."
        )
    manifest = open_run(folder).manifest
    label = manifest["controller"] + (f" + {manifest['routing']}" if manifest["share"] else "")
    factors = {name: manifest[name] for name in FIRST_FACTORS}
    variant = Variant(strategy=label, factors=factors, runs={manifest["seed"]: "run"})
    description = manifest["config"].get("description", "")
    design = StudyDesign(
        name=manifest["name"], description=description, baseline=label, variants=(variant,)
    )
    return Study(folder, design, is_single_run=True)
