"""A run's folder, opened."""

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from phasepath.errors import InputError
from phasepath.files.csv import unguard
from phasepath.files.runs import MANIFEST
from phasepath.files.text import read_text
from phasepath.files.toml import Table, validate
from phasepath.files.versions import RUN_FORMAT, Format

if TYPE_CHECKING:
    from pandas import DataFrame

Stored = TypeVar("Stored", bound=Table)

# Ids such as 007 or NA must stay text.
_TEXT_COLUMNS = frozenset(
    {
        "approach",
        "blocked_at",
        "destination",
        "direction",
        "end",
        "exit",
        "garage",
        "link",
        "name",
        "next_garage",
        "origin",
        "person",
        "shape_m",
        "signal",
        "start",
        "state",
        "status",
        "type",
        "usual_garage",
        "vehicle",
    }
)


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
        return (self.folder / f"{table}.csv").is_file()

    def table(self, name: str) -> "DataFrame":
        """Any CSV file of the folder, by its name without the suffix."""
        import pandas as pd  # Slow to import, and a command that prints a summary does without.

        path = self.folder / f"{name}.csv"
        if not self.has(name):
            raise InputError(f"{self.folder}: this run has no {path.name}.")
        try:
            table = pd.read_csv(
                path, dtype=dict.fromkeys(_TEXT_COLUMNS, str), keep_default_na=False, na_values=[""]
            )
        except ValueError as error:
            raise InputError(f"{path}: cannot be read: {error}") from None
        for column in _TEXT_COLUMNS.intersection(table.columns):
            table[column] = table[column].fillna("").map(unguard).astype(str)
        if table.empty:  # With no rows to go by, pandas takes every column for text.
            return table.astype({c: float for c in table.columns if c not in _TEXT_COLUMNS})
        return table


def open_run(folder: str | os.PathLike[str]) -> Run:
    """Open the folder of a finished run."""
    folder = Path(folder).expanduser().absolute()
    if not (folder / MANIFEST).is_file():
        raise InputError(f"{folder} is not the folder of a finished run: it has no {MANIFEST}.")
    manifest = read_json(folder / MANIFEST)
    RUN_FORMAT.check(manifest.get("format_version"), folder)
    return Run(folder, manifest, read_json(folder / "summary.json"))


def read_stored(path: Path, schema: type[Stored], stored_as: Format) -> Stored:
    """A JSON file that describes its folder."""
    data = read_json(path)
    stored_as.check(data.get("format_version"), path)
    return validate(schema, data, folder=path.parent, where=lambda key: f"{path}: {key}")


def read_json(path: Path) -> dict[str, Any]:
    try:
        return dict(json.loads(read_text(path)))
    except InputError:
        raise
    except (ValueError, TypeError) as error:
        raise InputError(f"{path}: damaged: {error}.") from None
