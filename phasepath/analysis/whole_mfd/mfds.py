"""Opening the folder that `phasepath mfd` wrote."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from phasepath.analysis.design import read_mfd_design
from phasepath.analysis.tables import write_table
from phasepath.analysis.whole_mfd.conclusion import conclude
from phasepath.analysis.whole_mfd.gating import GATING_FILE, gating_advice
from phasepath.analysis.whole_mfd.results import MfdResults
from phasepath.configs.sweep import as_list
from phasepath.errors import InputError, unknown
from phasepath.files.kinds import MFD_FOLDER
from phasepath.plurals import counted

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False)
class Mfd(MfdResults):
    """Whole macroscopic fundamental diagrams. `mfd` and `open_mfd` return it.

    Each table is a pandas DataFrame that is computed when it is first used.
    """

    def __repr__(self) -> str:
        count = counted(len(self.design.variants), "strategy", "strategies")
        return f"Mfd({str(self.folder)!r}, {count})"

    @property
    def conclusion(self) -> str:
        """The result in plain words."""
        return conclude(self).text

    def gating(self, region: str | None = None, strategy: str | None = None) -> dict[str, Any]:
        """The controller `gating`, set to hold a region at its critical accumulation.

        Args:
            region: A region, as the tables name it. By default, the first that has a peak and a
                signal at its edge.
            strategy: The strategy whose diagram is used, and whose controller runs the signals. By
                default, the one that gives the region its highest capacity.

        Returns:
            A dictionary to pass as `controller` to `run` or `compare`.

        Raises:
            InputError: If there is no such region or strategy, or no region can be gated.
        """
        _check("region", region, list(self.areas))
        _check("strategy", strategy, self.strategies)
        if advice := gating_advice(self, region, strategy):
            return {"name": "gating", **advice.parameters}
        which = f'"{region}" lacks' if region else "every region lacks"
        raise InputError(
            f"{self.folder}: {which} a peak, or a signal on a road that leads into it."
        )

    def figure(
        self,
        name: str = "mfd",
        *,
        region: str | None = None,
        strategy: str | Sequence[str] | None = None,
        seed: int | Sequence[int] | None = None,
        window_s: tuple[float, float] | None = None,
    ) -> "Figure":
        """Draw one of the report's figures. The marks of peaks and locks are always of all seeds.

        Args:
            name: `mfd`, `loading` or `regions`.
            region: The region to show, as the tables name it.
            strategy: The strategy or strategies to show. By default, all.
            seed: The seed or seeds to show. By default, all.
            window_s: The first and the last second to show, on the scenario's clock.

        Returns:
            A Matplotlib figure.

        Raises:
            InputError: If an argument names nothing, or there is no data for the figure.
        """
        from phasepath.analysis.figures.style import styled  # matplotlib is slow to import.
        from phasepath.analysis.whole_mfd.figures import BY_NAME

        _check("figure", name, list(BY_NAME))
        _check("region", region, list(self.areas))
        points = self.points
        for column, asked in (("strategy", strategy), ("seed", seed)):
            if asked is not None:
                for value in as_list(asked):
                    _check(column, value, list(self.runs[column].unique()))
                points = points[points[column].isin(as_list(asked))]
        if window_s:
            points = points[points["time_s"].between(*window_s, inclusive="left")]
        with styled():
            figure = BY_NAME[name](self, points, region) if len(points) else None
        if figure is None:
            raise InputError(f'{self.folder}: there is no data for the figure "{name}".')
        return figure

    def write_tables(self) -> None:
        """Write each table into the folder as a CSV file, and the settings for gating."""
        self.files.check_way(MFD_FOLDER.outputs)
        tables = {"mfd": self.points, "runs": self.runs, "capacity": self.capacity}
        for name, table in (
            tables | {"statistics": self.statistics, "regions": self.regions}
        ).items():
            with self.files.writing(f"{name}.csv") as file:
                write_table(file, table, {"p_value"})
        if advice := gating_advice(self):
            with self.files.writing(GATING_FILE) as file:
                file.write_text(advice.toml, encoding="utf-8")
        else:
            self.files.remove([GATING_FILE])

    def write_report(self) -> Path:
        """Write the figures and `report.html`, and return the path of that page."""
        from phasepath.analysis.whole_mfd import report  # matplotlib is slow to import.

        return report.write_report(self)

    def _repr_html_(self) -> str:
        table = self.capacity.to_html(index=False, na_rep="", float_format="{:.4g}".format)
        return conclude(self).html + table


def open_mfd(folder: str | os.PathLike[str]) -> Mfd:
    """Open a folder of whole diagrams, whether all its runs are finished or not.

    Args:
        folder: The folder that `mfd` wrote.

    Returns:
        The diagrams.

    Raises:
        InputError: If `mfd` did not write the folder.
    """
    folder = Path(folder).expanduser().absolute()
    if not (folder / MFD_FOLDER.marker).is_file():
        raise InputError(f"{folder} is not the folder of an MFD: it has no {MFD_FOLDER.marker}.")
    return Mfd(folder, read_mfd_design(folder))


def _check(kind: str, name: object, known: Sequence[object]) -> None:
    if name is not None and name not in known:
        raise InputError(unknown(kind, str(name), map(str, known)))
