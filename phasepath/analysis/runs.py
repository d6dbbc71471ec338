"""A run's folder, opened."""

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
class Run:
    """The results of one run. Each table is read when it is first used."""

    folder: Path
    manifest: Mapping[str, Any]
    summary: Mapping[str, Any]

    def __repr__(self) -> str:
        return f"Run({str(self.folder)!r}, mean_delay_s={self.summary['mean_delay_s']})"

    @property
    def warnings(self) -> list[str]:
        """What to know before trusting the figures."""
        return list(self.manifest["warnings"])

    @cached_property
    def trips(self) -> "DataFrame":
        return self.table("trips")

    @cached_property
    def signals(self) -> "DataFrame":
        return self.table("signals")

    @cached_property
    def detectors(self) -> "DataFrame":
        return self.table("detectors")

    @cached_property
    def links(self) -> "DataFrame":
        return self.table("links")

    @cached_property
    def network(self) -> "DataFrame":
        return self.table("network")

    def has(self, table: str) -> bool:
        """Whether the folder has this CSV file. Some logs are written only when they apply."""
        return (self.folder / f"{table}.csv").is_file()

    def table(self, name: str) -> "DataFrame":
        """Any CSV file of the folder, by its name without the suffix."""
        # pandas is slow to import, and a command that prints a summary does without.
        from phasepath.analysis.tables import read_table

        return read_table(self.folder, name)


def open_run(folder: str | os.PathLike[str]) -> Run:
    """Open the folder of a finished run."""
    folder = Path(folder).expanduser().absolute()
    return Run(folder, read_manifest(folder), read_json(folder / "summary.json"))
