"""A study's tables as CSV files."""

from collections.abc import Collection
from pathlib import Path
from typing import Any

import pandas as pd

from phasepath.files.csv import Cell, row_writer
from phasepath.files.locks import replaced


def write_table(path: Path, table: pd.DataFrame, unrounded: Collection[str] = ()) -> None:
    columns = list(map(str, table.columns))
    with replaced(path) as aside, row_writer(aside, columns) as write:
        for row in table.astype(object).itertuples(index=False):
            write(_cell(v, name in unrounded) for name, v in zip(columns, row, strict=True))


def _cell(value: Any, unrounded: bool) -> Cell:
    if not pd.api.types.is_scalar(value):
        return str(value)
    if pd.isna(value):
        return None
    cell: Cell = value.item() if hasattr(value, "item") else value
    return f"{cell:.10g}" if unrounded and isinstance(cell, float) else cell
