"""The times of an event log, however they are spelt."""

import re
from collections.abc import Collection, Mapping
from datetime import date
from typing import Literal, NamedTuple

import numpy as np

from phasepath.arrays import FloatArray
from phasepath.errors import InputError
from phasepath.files.cells import readings
from phasepath.files.rows import Row, title_key
from phasepath.files.tables import Sheet
from phasepath.routing.signal_delays.clock_changes import ClockChange, changes_on

DateOrder = Literal["dmy", "mdy", "ymd"]

DAY_S = 86_400
_MINUTE_S = 60
_LATEST_S = 5e9  # Unix time in the year 2128.
_SPREADSHEET_DAY_0 = date(1899, 12, 30).toordinal()
_STAMP = re.compile(
    r"(?:(?P<date>.*?\w)(?:T|[\s,_]+))?(?P<h>\d{1,2}):(?P<m>[0-5]\d):(?P<s>[0-5]\d(?:[.,:]\d+)?)"
    r"\s*(?:(?P<half>[AP])\.?\s?M\.?)?\s*(?P<zone>Z|UTC|GMT|[A-Z]{3,4}|(?:UTC|GMT)?[+-]\d\d?(?::?\d\d)?)?",
    re.IGNORECASE,
)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_ORDERS: tuple[DateOrder, ...] = ("ymd", "dmy", "mdy")
_A_DAY = re.compile(
    r"(event|log)?(date|day)(no|nr|number|ofweek|ofmonth)?|weekday|month|year|datum"
)
_EXAMPLE = "Export it like 2024-04-15 07:30:05.2"


class _Stamp(NamedTuple):
    """One time stamp, split into its date as written, its second of the day and its zone."""

    date: str
    second: float
    zone: str


class ParsedTimes(NamedTuple):
    """The times of a log's rows, and the clock changes that may have affected them."""

    time_s: FloatArray
    """Each row's time on the controller's clock, from the midnight of the first day."""
    changes: frozenset[ClockChange]
    """The clock changes that are possible on the log's dates, if its times are local."""
    columns: tuple[int | None, ...]
    """Those that the times were read from."""


def read_times(sheet: Sheet, date_order: DateOrder | None = None) -> ParsedTimes:
    first_days: Collection[int] = ()
    day = None
    if (column := sheet.find("time_s")) is not None:
        sheet.check_seconds(column)
        time_s = _seconds(sheet, column)
        _check_one_day(sheet, column, time_s)
    else:
        column = sheet.column("TimeStamp", "DateTime", "EventTime", "Time")
        if readings(sheet.rows[0].cells[column]):
            time_s, first_days = _numbers(sheet, column)
        else:
            day = _date_column(sheet, column)
            time_s, first_days = _stamps(sheet, column, day, date_order)
            if not _stamp(sheet, sheet.rows[0], column, day).date:
                _check_one_day(sheet, column, time_s)
    steps_s = np.diff(np.unique(time_s))
    if len(steps_s) < len(time_s) - 1 and (steps_s >= _MINUTE_S - 1).all():
        raise sheet.fault(
            sheet.rows[0], column, f"and the other times have lost their seconds. {_EXAMPLE}."
        )
    days = np.unique(time_s // DAY_S).astype(int).tolist()
    changes = (
        changes_on(date.fromordinal(f + day), day * DAY_S) for f in first_days for day in days
    )
    return ParsedTimes(time_s, frozenset[ClockChange]().union(*changes), (column, day))


def _date_column(sheet: Sheet, times: int) -> int | None:
    """The column of dates beside times that have none. Its cells show it, whatever its title."""
    first = sheet.rows[0]
    if _stamp(sheet, first, times, None).date:
        return None
    for column, cell in enumerate(first.cells):
        if re.fullmatch(r"[AP]\.?M\.?", cell, re.IGNORECASE) and _is_half_of_day(
            sheet, column, times
        ):
            raise sheet.fault(first, column, f"belongs in the column of the times. {_EXAMPLE}.")
    if (named := sheet.find("Date", "EventDate")) is not None:
        return named
    dated = [
        column
        for column, cell in enumerate(first.cells)
        # Eight digits may just as well be an id.
        if _is_date(cell)
        and (not cell.isdigit() or _A_DAY.fullmatch(title_key(sheet.header[column])))
    ]
    if len(dated) > 1:
        raise sheet.fault(first, dated[1], "is a second date. Call the events' own column Date.")
    return dated[0] if dated else None


def _is_half_of_day(sheet: Sheet, column: int, times: int) -> bool:
    """Whether a column of AM and PM changes any time. It may only name the peak."""
    for row in sheet.rows:
        hour = _stamp(sheet, row, times, None).second // 3600
        if row.cells[column][:1].upper() == ("P" if hour < 12 else "A") and hour <= 12:
            return True
    return False


def _check_one_day(sheet: Sheet, times: int, time_s: FloatArray) -> None:
    """Refuse times without dates if another column shows that they are from several days."""
    for column, title in enumerate(sheet.header):
        first = sheet.rows[0].cells[column]
        is_day = _A_DAY.fullmatch(title_key(title)) or (_is_date(first) and not first.isdigit())
        if column == times or not is_day:
            continue
        for n in range(1, len(sheet.rows)):
            if sheet.rows[n].cells[column] != first:
                # Seconds that run on through midnight carry the day in themselves.
                if time_s[n] // DAY_S != time_s[0] // DAY_S:
                    break
                cause = (
                    f"is another day than the first row's, but the times have no date. {_EXAMPLE}."
                )
                raise sheet.fault(sheet.rows[n], column, cause)


def _is_date(text: str) -> bool:
    return any(_day_number(text, order) for order in _ORDERS)


def _seconds(sheet: Sheet, column: int) -> FloatArray:
    time_s = np.array([sheet.number(row, column) for row in sheet.rows])
    if abs(time_s[worst := int(np.abs(time_s).argmax())]) > _LATEST_S:
        raise sheet.fault(sheet.rows[worst], column, "is too large for a time in seconds.")
    return time_s


def _stamps(
    sheet: Sheet, column: int, day: int | None, date_order: DateOrder | None
) -> tuple[FloatArray, Collection[int]]:
    """The times, and if they are local, the ordinals that their first day may have."""
    stamps = [_stamp(sheet, row, column, day) for row in sheet.rows]
    first = stamps[0]
    for row, stamp in zip(sheet.rows, stamps, strict=True):
        if stamp.zone != first.zone or bool(stamp.date) != bool(first.date):
            raise InputError(
                f'{sheet.where(row)}: "{row.cells[column]}" differs from the first row in its time '
                "zone, as after a clock change, or in having a date. Split the file there."
            )
    dates = {stamp.date: row for stamp, row in zip(stamps[::-1], sheet.rows[::-1], strict=True)}
    days, first_days = _days(sheet, dates, date_order) if first.date else ({"": 0}, set())
    time_s = np.array([days[stamp.date] * DAY_S + stamp.second for stamp in stamps])
    if not first.date and np.ptp(time_s) > DAY_S - 600:
        raise InputError(f"{sheet.path}: the times pass midnight, and have no date. {_EXAMPLE}.")
    return time_s, () if first.zone else first_days


def _stamp(sheet: Sheet, row: Row, column: int, day: int | None) -> _Stamp:
    found = _STAMP.fullmatch(row.cells[column])
    if not found or int(found["h"]) > (12 if found["half"] else 23):
        raise InputError(
            f'{sheet.where(row)}: "{row.cells[column]:.40}" is not a time with hours, minutes and '
            f"seconds. {_EXAMPLE}; a spreadsheet may have cut it short."
        )
    hour = int(found["h"])
    if found["half"]:
        hour = hour % 12 + (12 if found["half"] in "Pp" else 0)
    second = hour * 3600 + int(found["m"]) * 60 + float(re.sub("[,:]", ".", found["s"]))
    written = found["date"] or ("" if day is None else row.cells[day])
    return _Stamp(written, second, found["zone"] or "")


def _numbers(sheet: Sheet, column: int) -> tuple[FloatArray, Collection[int]]:
    """Unix time in seconds or milliseconds, or a spreadsheet's days, which are local."""
    first_days = []
    values = np.array([sheet.number(row, column) for row in sheet.rows])
    step = np.diff(np.unique(values), append=np.inf).min()
    if 5e8 < values.min() <= values.max() < _LATEST_S:
        time_s = values
    elif 5e11 < values.min() <= values.max() < 5e12:
        time_s = values / 1000
    elif 30_000 < values.min() <= values.max() < 80_000 and step < 1e-4:
        time_s = np.round(values * DAY_S, 3)
        first_days = [_SPREADSHEET_DAY_0 + int(time_s.min() // DAY_S)]
    else:
        row = sheet.rows[0]
        raise InputError(
            f'{sheet.where(row)}: the unit of "{row.cells[column]}" is unclear. '
            f"{_EXAMPLE}, or name the column time_s if it holds seconds."
        )
    return np.asarray(time_s - time_s.min() // DAY_S * DAY_S), first_days


def _days(
    sheet: Sheet, dates: Mapping[str, Row], given: DateOrder | None
) -> tuple[dict[str, int], set[int]]:
    """The days from the first date to each, if all readings agree, and each reading's first."""
    found, first_days = [], set()
    for order in _ORDERS:
        numbers = [_day_number(text, order) for text in dates]
        if given in (None, order) and all(numbers):
            found.append(tuple(number - min(numbers) for number in numbers))
            first_days.add(min(numbers))
    if not found:
        orders = (given,) if given else _ORDERS
        unread = [[text for text in dates if not _day_number(text, order)] for order in orders]
        unread.sort(key=len)
        text = min(unread[0], key=lambda text: dates[text].line)
        like = f"in the order {given}" if given else "like the others"
        raise InputError(
            f'{sheet.where(dates[text])}: "{text:.40}" is not a date {like}. {_EXAMPLE}.'
        )
    if len(set(found)) > 1:
        text = min(dates, key=lambda text: dates[text].line)
        raise InputError(
            f'{sheet.where(dates[text])}: "{text}" could have the day or the month first. '
            "Say which with --date-order dmy, mdy or ymd."
        )
    return dict(zip(dates, found[0], strict=True)), first_days


def _day_number(text: str, order: DateOrder) -> int:
    """0 if the text is no date in that order. A year of four digits or a month's name sets it."""
    parts = re.findall(r"\d+|[a-z]{3,}", text.lower())
    parts = [part for part in parts if part.isdigit() or part[:3] in _MONTHS]
    if len(parts) == 1 and len(parts[0]) == 8:
        parts = [parts[0][:4], parts[0][4:6], parts[0][6:]]
    if len(parts) != 3:
        return 0
    if len(parts[0]) == 4 and parts[0].isdigit():
        order = "ymd"
    year, month, day = (parts[order.index(letter)] for letter in "ymd")
    try:
        number = int(month) if month.isdigit() else _MONTHS.index(month[:3]) + 1
        return date(int(year) + (2000 if len(year) <= 2 else 0), number, int(day)).toordinal()
    except (ValueError, OverflowError):
        return 0
