"""The units in which lengths and speeds are shown to engineers."""

from dataclasses import dataclass
from typing import TypeVar

import pandas as pd

from phasepath.analysis.run_results import RunResults
from phasepath.errors import InputError, unknown

Amounts = TypeVar("Amounts", float, pd.Series)


@dataclass(frozen=True)
class Units:
    """A system of units, with the symbols and the sizes of those for length and speed."""

    name: str
    length: str
    length_m: float
    speed: str
    speed_mps: float

    def from_metres(self, length_m: Amounts) -> Amounts:
        return length_m / self.length_m

    def from_mps(self, speed_mps: Amounts) -> Amounts:
        return speed_mps / self.speed_mps


METRIC = Units("metric", "m", 1, "km/h", 1 / 3.6)
US = Units("us", "ft", 0.3048, "mph", 0.44704)


def units_named(name: str) -> Units:
    known = {units.name: units for units in (METRIC, US)}
    if name not in known:
        raise InputError(f"units: {unknown('system of units', name, known)}")
    return known[name]


def units_of(run: RunResults) -> Units:
    """The units that a run's experiment asked for."""
    return units_named(run.manifest["config"].get("report", {}).get("units", METRIC.name))
