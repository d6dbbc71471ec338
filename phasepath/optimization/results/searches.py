"""Opening the folder of a finished timing search."""

import os
from dataclasses import dataclass
from pathlib import Path

from phasepath.analysis.units import units_named
from phasepath.errors import InputError
from phasepath.optimization.objectives import OBJECTIVES
from phasepath.optimization.results.conclusion import conclude
from phasepath.optimization.results.search_results import (
    SEARCH,
    SearchResults,
    read_search_manifest,
)


@dataclass(frozen=True, repr=False)
class Search(SearchResults):
    """The results of a timing search. `optimize` and `open_search` return it."""

    def __repr__(self) -> str:
        return f"Search({str(self.folder)!r}, is_better={self.is_better})"

    @property
    def conclusion(self) -> str:
        """The result in plain words."""
        return conclude(self).text

    def with_units(self, units: str | None) -> "Search":
        """This search with a report in other units, or in its own for None."""
        name = units_named(units or self.manifest.units).name
        return Search(self.folder, self.manifest.model_copy(update={"units": name}))

    def write_report(self) -> Path:
        """Write the figures and `report.html`, and return the path of that page."""
        from phasepath.optimization.results import report  # matplotlib is slow to import.

        return report.write_report(self)

    def _repr_html_(self) -> str:
        return conclude(self).html


def open_search(folder: str | os.PathLike[str]) -> Search:
    """Open the folder of a finished timing search.

    Args:
        folder: The folder that `optimize` wrote.

    Returns:
        The results of the search.

    Raises:
        InputError: If the folder holds no timing search, or the search is not finished.
    """
    folder = Path(folder).expanduser().absolute()
    if not (folder / SEARCH).is_file():
        raise InputError(f"{folder} is not the folder of a timing search: it has no {SEARCH}.")
    manifest = read_search_manifest(folder)
    if manifest.objective not in OBJECTIVES:
        raise InputError(f"{folder}: the search is not over. The command that began it resumes it.")
    return Search(folder, manifest)
