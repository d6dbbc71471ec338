"""The part of a study that a figure is asked to show."""

from dataclasses import dataclass

import pandas as pd

from phasepath.analysis.run_results import RunResults

Window = tuple[float, float]
"""The first and the last second of a period, on the scenario's clock."""

# These hold a row for each change or each second, so a figure cuts them itself.
_NOT_BY_INTERVAL = ("signals", "trajectories")


@dataclass(frozen=True)
class Excerpt:
    """What was asked for, beyond the variants and seeds that are left in a study's design."""

    strategies: tuple[str, ...] = ()
    """Those that were asked for by name. A figure shows them all, in this order."""
    colour_order: tuple[str, ...] = ()
    """The strategies of the whole study, so that each keeps its colour from figure to figure."""
    window_s: Window | None = None
    signal: str | None = None
    """The signal whose control delay is the measure."""


@dataclass(frozen=True, repr=False)
class RunPeriod(RunResults):
    """A run with only the trips that were due, and the intervals that began, within a period."""

    window_s: Window

    @classmethod
    def of(cls, run: RunResults, window_s: Window) -> "RunPeriod":
        ends = {key: min(run.manifest[key], window_s[1]) for key in ("ended_s", "horizon_s")}
        return cls(run.folder, {**run.manifest, **ends}, run.summary, window_s)

    def table(self, name: str) -> pd.DataFrame:
        rows = super().table(name)
        column = "due_s" if "due_s" in rows else "time_s"
        if name in _NOT_BY_INTERVAL or column not in rows:
            return rows
        return rows[rows[column].between(*self.window_s, inclusive="left")].reset_index(drop=True)
