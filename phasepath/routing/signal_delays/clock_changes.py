"""The hours in which a local clock is changed for daylight saving, and so cannot be trusted."""

from collections.abc import Iterable, Iterator
from datetime import date, datetime, time
from functools import cache
from typing import NamedTuple
from zoneinfo import ZoneInfo, available_timezones

import numpy as np

from phasepath.arrays import FloatArray

_HOUR_S = 3600
_GRAIN_S = 900  # Clocks are changed on a quarter of an hour.
_DISORDER_S = 60  # By which the rows of a log that is in order may still step back.
_LONGEST_CYCLE_S = 600


class ClockChange(NamedTuple):
    """The times that a clock shows twice, or skips."""

    begin_s: float
    end_s: float
    repeats: bool

    def holds(self, time_s: FloatArray) -> bool:
        return bool(((self.begin_s <= time_s) & (time_s < self.end_s)).any())


def changes_on(day: date, midnight_s: float) -> Iterator[ClockChange]:
    """That day's changes in any time zone, since a log does not say where it was made."""
    first, last = datetime.combine(day, time.min), datetime.combine(day, time.max.replace(fold=1))
    for zone in _zones():
        if zone.utcoffset(first) != zone.utcoffset(last):
            quarters = [datetime.combine(day, time(q // 4, q % 4 * 15)) for q in range(96)]
            # The two folds of a time differ just where it is repeated or skipped (PEP 495).
            folds = [
                (q.replace(tzinfo=zone).timestamp(), q.replace(tzinfo=zone, fold=1).timestamp())
                for q in quarters
            ]
            if odd := [n for n, (one, other) in enumerate(folds) if one != other]:
                one, other = folds[odd[0]]
                begin_s, end_s = (midnight_s + n * _GRAIN_S for n in (odd[0], odd[-1] + 1))
                yield ClockChange(begin_s, end_s, repeats=one < other)


def unclear_hours(changes: Iterable[ClockChange], green_s: FloatArray) -> tuple[ClockChange, ...]:
    """The changes that may have befallen a signal, given its greens in the order of the file."""
    possible = {change for change in changes if change.repeats or not change.holds(green_s)}
    return tuple(sorted({*possible, *_set_back(green_s)}))


def _set_back(time_s: FloatArray) -> Iterator[ClockChange]:
    """An hour that the order of the rows shows to repeat, whatever the calendar says."""
    time_s = time_s if time_s[0] <= time_s[-1] else time_s[::-1]
    back = np.flatnonzero(np.diff(time_s) < -_DISORDER_S)
    if len(back) == 1:
        before, first_s = time_s[: back[0] + 1], time_s[back[0] + 1]
        is_hour = _HOUR_S - _LONGEST_CYCLE_S < before[-1] - first_s <= _HOUR_S
        # Exports that overlap repeat a row, and an hour sorted by phase starts again at its start.
        if is_hour and first_s not in before and before[0] < first_s - _LONGEST_CYCLE_S:
            yield ClockChange(float(before[-1] - _HOUR_S), float(first_s + _HOUR_S), repeats=True)


@cache
def _zones() -> tuple[ZoneInfo, ...]:
    return tuple(ZoneInfo(name) for name in available_timezones() if "Antarctica" not in name)
