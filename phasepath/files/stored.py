"""Reading back the JSON and CSV files that phasepath wrote, without pandas or NumPy."""

import csv
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeVar

from phasepath.errors import InputError
from phasepath.files.csv import unguard
from phasepath.files.text import read_text
from phasepath.files.toml import Table, validate
from phasepath.files.versions import RUN_FORMAT, Format

MANIFEST = "manifest.json"
Stored = TypeVar("Stored", bound=Table)
_LOG_KEYS = {
    "signals": "signals",
    "trajectories": "trajectories",
    "turns": "turns",
    **dict.fromkeys(("links", "detectors", "network", "deadlock", "cycles"), "intervals"),
}
"""For each table that a run may lack, the key of `[logs]` that decides it."""


def read_json(path: Path) -> dict[str, Any]:
    text = read_text(path)
    try:
        return dict(json.loads(text))
    except (ValueError, TypeError) as error:
        raise InputError(f"{path}: damaged: {error}.") from None


def read_stored(path: Path, schema: type[Stored], stored_as: Format) -> Stored:
    """A JSON file that describes its folder, such as a study's."""
    data = read_json(path)
    stored_as.check(data.get("format_version"), path)
    return validate(schema, data, folder=path.parent, where=lambda key: f"{path}: {key}")


def read_manifest(folder: Path) -> dict[str, Any]:
    """The manifest of a finished run that this release can read."""
    if not (folder / MANIFEST).is_file():
        raise InputError(f"{folder} is not the folder of a finished run: it has no {MANIFEST}.")
    manifest = read_json(folder / MANIFEST)
    RUN_FORMAT.check(manifest.get("format_version"), folder / MANIFEST)
    return manifest


def table_file(folder: Path, name: str) -> Path:
    """A folder's CSV file, by its name without the suffix."""
    path = folder / f"{name}.csv"
    if not path.is_file():
        raise InputError(f"{path.parent} has no {path.name}.{_why_missing(folder, name)}")
    return path


def _why_missing(folder: Path, name: str) -> str:
    key = _LOG_KEYS.get(name)
    if key and (folder / MANIFEST).is_file():
        logs = read_json(folder / MANIFEST).get("config", {}).get("logs", {})
        if logs.get(key) is False:
            return f" It was not recorded. Run again with logs.{key} = true."
    return ""


def read_rows(folder: Path, name: str, *columns: str) -> Iterator[list[str]]:
    """Some columns of a folder's table, a row at a time."""
    path = table_file(folder, name)
    with path.open(encoding="utf-8", newline="") as file:
        reader = csv.reader(file)
        header = next(reader, [])
        if missing := [column for column in columns if column not in header]:
            raise InputError(f'{path}: it has no column "{missing[0]}". Has it been edited?')
        places = list(map(header.index, columns))
        for row in reader:
            if len(row) != len(header):
                raise InputError(f"{path}: line {reader.line_num} is damaged.")
            yield [unguard(row[place]) for place in places]
