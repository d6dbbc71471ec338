"""The period and the region of a run that a replay shows."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from phasepath.analysis.replay.street_map import Box
from phasepath.errors import InputError


@dataclass(frozen=True)
class Extent:
    """The part of a run that is recorded. A limit that was not given is None."""

    begin_s: float | None = None
    end_s: float | None = None
    duration_s: float | None = None
    """In place of `end_s`, counted from the scenario's begin."""
    region: Box | None = None

    def period_s(self, run_begin_s: float, run_end_s: float | None) -> tuple[float, float]:
        """The first and the last time that is recorded of a run. The last may be infinite."""
        ends_s = (run_end_s, self.end_s, self.duration_s and run_begin_s + self.duration_s)
        end_s = min((time_s for time_s in ends_s if time_s is not None), default=math.inf)
        begin_s = max(run_begin_s, self.begin_s or run_begin_s)
        if end_s <= begin_s:
            raise InputError(
                f"The replay would begin at {begin_s:g} s, but the run ends at {end_s:g} s. "
                "--begin and --end are times on the scenario's clock."
            )
        return begin_s, end_s


def extent_of(
    begin: float | None, end: float | None, duration: float | None, region: Sequence[float] | None
) -> Extent:
    """Check the flags of these names."""
    for name, time_s in {"begin": begin, "end": end, "duration": duration}.items():
        if time_s is not None and not math.isfinite(time_s):
            raise InputError(f"{name}: should be a number of seconds, not {time_s}.")
    if duration is not None:
        if end is not None:
            raise InputError("give --end or --duration, but not both.")
        if duration <= 0:
            raise InputError(f"duration: should be greater than 0, not {duration:g}.")
        if begin is not None:
            end, duration = begin + duration, None
    return Extent(begin, end, duration, None if region is None else _box(region))


def _box(region: Sequence[float]) -> Box:
    problem = InputError("region: give west, south, east and north, in the network's metres.")
    try:
        box = Box(*map(float, region))
    except (TypeError, ValueError):
        raise problem from None
    if not (box.west < box.east and box.south < box.north and all(map(math.isfinite, box))):
        raise problem
    return box
