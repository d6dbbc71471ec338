"""The CSV files of a folder of results, as DataFrames."""

from collections.abc import Collection
from pathlib import Path
from typing import Any

import pandas as pd

from phasepath.errors import InputError
from phasepath.files.csv import Cell, row_writer, unguard
from phasepath.files.stored import table_file

# Ids such as 007 or NA must stay text.
_TEXT_COLUMNS = frozenset(
    {
        "approach",
        "blocked_at",
        "destination",
        "direction",
        "end",
        "exit",
        "foes",
        "garage",
        "junction",
        "link",
        "movement",
        "name",
        "next_garage",
        "origin",
        "person",
        "reason",
        "shape_m",
        "signal",
        "start",
        "state",
        "status",
        "street",
        "type",
        "usual_garage",
        "vehicle",
        "vehicle_class",
    }
)


def read_table(folder: Path, name: str) -> pd.DataFrame:
    """A CSV file of the folder, by its name without the suffix."""
    path = table_file(folder, name)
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


def write_table(path: Path, table: pd.DataFrame, unrounded: Collection[str] = ()) -> None:
    """Numbers are rounded like those of a run's logs, but for the columns in `unrounded`."""
    columns = list(map(str, table.columns))
    with row_writer(path, columns) as write:
        for row in table.astype(object).itertuples(index=False):
            write(_cell(v, name in unrounded) for name, v in zip(columns, row, strict=True))


def _cell(value: Any, unrounded: bool) -> Cell:
    if not pd.api.types.is_scalar(value):
        return str(value)
    if pd.isna(value):
        return None
    cell: Cell = value.item() if hasattr(value, "item") else value
    return f"{cell:.10g}" if unrounded and isinstance(cell, float) else cell
