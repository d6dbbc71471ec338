"""The tables of a finished run."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from phasepath.files.stored import read_json, read_manifest

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True, repr=False)
class RunResults:
    """The results of one run. Each table is read when it is first used."""

    folder: Path
    """The folder that holds the run's files."""
    manifest: Mapping[str, Any]
    """The content of `manifest.json`: the run's status, settings, versions and inputs."""
    summary: Mapping[str, Any]
    """The content of `summary.json`: totals and means, such as `mean_delay_s`."""

    @property
    def warnings(self) -> list[str]:
        """The run's warnings. Read them before you rely on its results."""
        return list(self.manifest["warnings"])

    @cached_property
    def trips(self) -> "DataFrame":
        """The table `trips.csv`, with a row for each vehicle that was due."""
        return self.table("trips")

    @cached_property
    def signals(self) -> "DataFrame":
        """The table `signals.csv`, with a row for each change of a signal's lights."""
        return self.table("signals")

    @cached_property
    def detectors(self) -> "DataFrame":
        """The table `detectors.csv`, with a row for each interval and approach of a signal."""
        return self.table("detectors")

    @cached_property
    def links(self) -> "DataFrame":
        """The table `links.csv`, with the traffic of each link in each interval."""
        return self.table("links")

    @cached_property
    def network(self) -> "DataFrame":
        """The table `network.csv`, with the totals of the whole network in each interval."""
        return self.table("network")

    def has(self, table: str) -> bool:
        """Whether the folder has this CSV file. Some logs are written only when they apply."""
        return (self.folder / f"{table}.csv").is_file()

    def table(self, name: str) -> "DataFrame":
        """Read any CSV file of the run's folder.

        Args:
            name: The file's name without `.csv`.

        Returns:
            The table.

        Raises:
            InputError: If there is no such file, or it cannot be read.
        """
        # pandas is slow to import, and a command that prints a summary does without.
        from phasepath.analysis.tables import read_table

        return read_table(self.folder, name)


def read_run(folder: str | os.PathLike[str]) -> RunResults:
    folder = Path(folder).expanduser().absolute()
    return RunResults(folder, read_manifest(folder), read_json(folder / "summary.json"))
