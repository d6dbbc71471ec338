"""`plugin_log.csv`: the values that plugins record with `log`."""

import csv
import math
from collections.abc import Iterator, Mapping
from numbers import Integral, Real
from pathlib import Path
from typing import IO, Any

import numpy as np

from phasepath.files.csv import guard


class PluginLog:
    """Writes values as they come. The file exists only once there is a value for it."""

    def __init__(self) -> None:
        self.path: Path | None = None
        """Without a path, as outside a run, values are dropped."""
        self._file: IO[str] | None = None

    def write(self, time_s: float, signal: str, values: Mapping[str, object]) -> None:
        if not self.path:
            return
        if not self._file:
            self._file = self.path.open("w", encoding="utf-8", newline="")
            self._writer = csv.writer(self._file, lineterminator="\n")
            self._writer.writerow(("time_s", "signal", "name", "value"))
        for name, value in values.items():
            self._writer.writerows(
                (round(time_s, 3), guard(signal), guard(key), cell)
                for key, cell in _cells(name, value)
            )

    def close(self) -> None:
        if self._file:
            self._file.close()
        self.path = self._file = None


def _cells(name: str, value: Any) -> Iterator[tuple[str, str | float | None]]:
    """A value with its name, or each entry of an array or a dictionary. Numbers are not rounded."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping | list | tuple):
        for key, inner in value.items() if isinstance(value, Mapping) else enumerate(value):
            yield from _cells(f"{name}[{key}]", inner)
    elif isinstance(value, Integral):
        yield name, int(value)
    elif isinstance(value, Real):
        yield name, None if math.isnan(value) else float(value)
    elif value is None or isinstance(value, str):
        yield name, value and guard(value)
    else:
        raise TypeError(
            f"log takes numbers, text, and arrays or dictionaries of them. {name} is of the type "
            f"{type(value).__name__}."
        )
