"""The period of each row of counts, from times of day or from seconds."""

import re
from itertools import pairwise

from phasepath.errors import InputError
from phasepath.files.rows import Row
from phasepath.files.tables import Sheet

SECONDS_TITLES = ("begin_s", "start_s", "time_s"), ("end_s",)
CLOCK_TITLES = ("begin", "start", "start time", "time", "period", "interval"), ("end", "end time")

_CLOCK = re.compile(r"(\d\d?):([0-5]\d)(?::([0-5]\d))? ?(?:([ap])\.?m\.?)?", re.IGNORECASE)
_BARE_CLOCK = re.compile(r"([01]?\d|2[0-4])??([0-5]\d|0)")
_RANGE = re.compile(r"\s*(?:-|–|to)\s*")
_HOUR_S = 3600

Period = tuple[float, float]


def time_columns(sheet: Sheet) -> tuple[int | None, int | None]:
    """The columns of the periods' begins and ends."""
    begin, end = (sheet.find(*a, *b) for a, b in zip(SECONDS_TITLES, CLOCK_TITLES, strict=True))
    if begin is None and end is not None:
        raise InputError(f"{sheet.path}: the periods have an end, but no column `begin`.")
    return begin, end


def read_periods(sheet: Sheet) -> list[Period] | None:
    """Each row's period, or None if the table has no times.

    A period with no end lasts as long as the shortest time between two begins.
    """
    begin, end = time_columns(sheet)
    if begin is None:
        return None
    times_s = [
        _times_s(sheet, row, begin) + (_times_s(sheet, row, end) if end is not None else [])
        for row in sheet.rows
    ]
    begins_s = sorted({own[0] for own in times_s})
    step_s = min((later - earlier for earlier, later in pairwise(begins_s)), default=None)
    periods = []
    for row, (begin_s, *ends_s) in zip(sheet.rows, times_s, strict=True):
        if not ends_s and step_s is None:
            raise InputError(f"{sheet.where(row)}: the period's length is unknown. Add its `end`.")
        end_s = ends_s[-1] if ends_s else begin_s + (step_s or 0)
        if end_s <= begin_s:
            raise InputError(
                f"{sheet.where(row)}: the period does not end after it begins. Write midnight at "
                "the end of a day as 24:00."
            )
        periods.append((begin_s, end_s))
    return periods


def _times_s(sheet: Sheet, row: Row, column: int) -> list[float]:
    """The time in a cell, or the two of a range such as 7:00-7:15."""
    if column in (sheet.find(*titles) for titles in SECONDS_TITLES):
        return [sheet.amount(row, column)]
    # Synchro's table of volumes, which has the column INTID, writes 5:15 PM as 1715.
    if sheet.find("intid") is not None and (bare := _BARE_CLOCK.fullmatch(row.cells[column])):
        return [int(bare[1] or 0) * _HOUR_S + 60.0 * int(bare[2])]
    matches = [_CLOCK.fullmatch(part) for part in _RANGE.split(row.cells[column])]
    clocks = [match for match in matches if match]
    if len(clocks) != len(matches) or len(clocks) > 2 or len({bool(c[4]) for c in clocks}) > 1:
        cause = (
            "is not a time of day, such as 7:15 or 4:30 PM. For seconds, use the column begin_s."
        )
        raise sheet.fault(row, column, cause)
    found = []
    for hours, minutes, seconds, half in (clock.groups("") for clock in clocks):
        hour = int(hours) % 12 + (12 if half.lower() == "p" else 0) if half else int(hours)
        found.append(hour * _HOUR_S + 60.0 * int(minutes) + int(seconds or 0))
    return found
