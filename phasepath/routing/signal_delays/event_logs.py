"""Controllers' event logs: the greens of each phase, and the vehicles that its detectors saw."""

import itertools
import os
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from phasepath.arrays import BoolArray, FloatArray, IntArray
from phasepath.capacity import SATURATION_FLOW
from phasepath.errors import InputError
from phasepath.files.cells import plain_id
from phasepath.files.input_notes import first_few
from phasepath.files.rows import Row
from phasepath.files.tables import Sheet, lines_of, read_table
from phasepath.routing.signal_delays.clock_changes import ClockChange, unclear_hours
from phasepath.routing.signal_delays.delays import Waits, flow_for, per_second, waits
from phasepath.routing.signal_delays.log_columns import check_not_interleaved, check_one_signal
from phasepath.routing.signal_delays.timestamps import DateOrder, read_times

CodeSet = Literal["indiana", "pasadena"]

MAX_GAP_S = 300.0
SETBACK_S = 5.0
_CODES: Mapping[CodeSet, tuple[int, int, int]] = {
    "indiana": (1, 8, 10),
    "pasadena": (3031, 3032, 3033),
}
"""Green, yellow and red."""
_GREEN_ENDS = 7
_FLASHING_ARROW = 32
_DETECTOR_ON = 82
_LONGEST_SETBACK_S = 60
_EVENT = ("EventId", "EventCode", "EventTypeId", "EventType", "Code", "Event")
_PARAMETER = ("Parameter", "EventParam", "EventParameter", "Param", "Phase")
_CHANNEL = ("Detector", "Parameter", "Channel", "DetChannel")
_DEVICE = (
    "DeviceId",
    "SignalId",
    "LocationIdentifier",
    "Intersection",
    "IntersectionId",
    "Signal",
    "Device",
    "Controller",
)


@dataclass(frozen=True)
class Detector:
    """An advance detector, which counts one lane's vehicles before they queue."""

    signal: str | None
    """None where the table does not say."""
    phase: int
    channel: int
    setback_s: float = SETBACK_S
    """The time from it to the stop line."""


@dataclass(frozen=True, eq=False)
class EventLog:
    """One signal's events, in order of time and without repeats."""

    signal: str
    codes: CodeSet
    time_s: FloatArray
    """The time of each event, from the midnight that starts the file's first day."""
    code: IntArray
    parameter: IntArray
    clock_changes: tuple[ClockChange, ...] = ()
    """The hours in which the clock may have been changed. `waits` leaves them out."""

    @property
    def phases(self) -> list[int]:
        """The numbers of the phases that turn green in the log."""
        return [int(p) for p in np.unique(self.parameter[self.code == _CODES[self.codes][0]])]

    def waits(
        self, phase: int, detectors: Sequence[Detector] = (), max_gap_s: float = MAX_GAP_S
    ) -> list[Waits]:
        """Compute a phase's waits, for each stretch of time in which its lights are known.

        Args:
            phase: The controller's number of the phase.
            detectors: Advance detectors. Without any for this phase, the queue delay is 0.
            max_gap_s: The seconds without any event after which the log has a gap.

        Returns:
            The waits of each stretch, in order of time.
        """
        counted = self.counts(phase, detectors)
        found = []
        for start_s, green in self._greens(phase, max_gap_s):
            arrivals, flow = None, SATURATION_FLOW
            if counted:
                arrivals = per_second(np.concatenate(counted), start_s, len(green))
                flow = flow_for(green, arrivals, SATURATION_FLOW * len(counted))
            found.append(waits(green, arrivals, start_s=start_s, flow=flow))
        return [stretch for stretch in found if len(stretch.red_s)]

    def counts(self, phase: int, detectors: Sequence[Detector]) -> list[FloatArray]:
        """For each of a phase's detectors that ever fired, when its vehicles reach the line."""
        own = (d for d in detectors if d.phase == phase and d.signal in (None, self.signal))
        on = self.code == _DETECTOR_ON
        counted = (self.time_s[on & (self.parameter == d.channel)] + d.setback_s for d in own)
        return [time_s for time_s in counted if len(time_s)]

    def _greens(self, phase: int, max_gap_s: float) -> Iterator[tuple[int, BoolArray]]:
        """Yield the start and the green seconds of each continuous stretch of a phase's log.

        A stretch ends at a gap in the signal's log, a clock change or a missing event.
        """
        green, yellow, _ = _CODES[self.codes]
        session = np.cumsum(np.diff(self.time_s, prepend=self.time_s[0]) > max_gap_s)
        is_own = (self.parameter == phase) & np.isin(self.code, _lights(self.codes))
        for change in self.clock_changes:
            session += self.time_s >= change.end_s
            is_own &= (self.time_s < change.begin_s) | (self.time_s >= change.end_s)
        own = np.flatnonzero(is_own)
        # A green that gives way to a flashing arrow ends without a yellow of its own.
        around = np.pad(self.code[own], 1)
        has_yellow = (around[:-2] == yellow) | (around[2:] == yellow)
        own = own[(self.code[own] != _GREEN_ENDS) | ~has_yellow]
        code = np.where(self.code[own] == _GREEN_ENDS, yellow, self.code[own])
        second = np.floor(self.time_s[own] + 0.5).astype(np.int64)
        before, after = code[:-1], code[1:]
        follows = (before == green) == (after == yellow)
        if not (code == yellow).any():  # Some exports hold greens and reds alone.
            follows = before != after
        follows &= (before != after) & (np.diff(session[own]) == 0)
        bounds = [0, *(np.flatnonzero(~follows) + 1), len(own)]
        for first, last in itertools.pairwise(bounds):
            if last - first > 1:
                lengths = np.diff(second[first:last], append=second[last - 1] + 1)
                yield int(second[first]), np.repeat(code[first:last] == green, lengths)


def read_event_log(
    path: str | os.PathLike[str],
    *,
    codes: CodeSet | None = None,
    date_order: DateOrder | None = None,
) -> dict[str, EventLog]:
    """Read the event log of signal controllers from a CSV file or a workbook.

    Args:
        path: The file.
        codes: The set of event codes, `indiana` or `pasadena`. By default, it is detected.
        date_order: `dmy`, `mdy` or `ymd`, if the dates are ambiguous.

    Returns:
        The events of each signal that has a green, by its id. If the file has no column for the
        signal, the id is "1".

    Raises:
        InputError: If the file cannot be read as an event log, or no phase turns green in it.
    """
    sheet = _sheet(Path(path))
    # Beside an EventCode, an EventId is the database's key of the row.
    coded = sheet.find("EventCode")
    columns = sheet.column(*_EVENT) if coded is None else coded, sheet.column(*_PARAMETER)
    code, parameter = (_integers(sheet, column) for column in columns)
    time_s, changes, time_columns = read_times(sheet, date_order)
    if (device := sheet.find(*_DEVICE)) is None:
        check_one_signal(sheet)
    used = (*columns, *time_columns, device)
    others = sheet.other_columns(used)
    names = np.array([name or "1" for name in _signals(sheet)])
    logs, without_green, repeats = {}, [], 0
    for signal in map(str, np.unique(names)):
        rows = np.flatnonzero(names == signal)
        if not (found := _code_set(sheet, signal, code[rows], codes)):
            without_green.append(f'"{signal}"')
            continue
        green = code[rows] == _CODES[found][0]  # At one instant, a red comes before a green.
        events = np.array([time_s[rows], green, code[rows], parameter[rows]])
        _check_other_columns(sheet, others, rows, found, events[[0, 2, 3]])
        events = np.unique(events, axis=1)
        repeats += len(rows) - events.shape[1]
        own_code, own_parameter = events[2:].astype(np.int64)
        unclear = unclear_hours(changes, time_s[rows][green])
        logs[signal] = EventLog(signal, found, events[0], own_code, own_parameter, unclear)
    if not logs:
        wanted = " or ".join(f"{_CODES[n][0]} ({n})" for n in _CODES if codes in (None, n))
        raise InputError(
            f"{sheet.path}: no phase ever turns green: no event has the code {wanted}."
        )
    sheet.pass_over_other_columns(used)
    _note_unused_events(sheet, code, logs.values())
    if without_green:
        sheet.note(f"left out the signals that never turn green: {first_few(without_green)}.")
    if repeats:
        sheet.note(f"passed over the rows that repeat another ({repeats:,} in all).")
    return logs


def read_detectors(path: str | os.PathLike[str]) -> tuple[Detector, ...]:
    """The advance detectors of a table. Without a column Function, all rows count as such."""
    sheet = _sheet(Path(path))
    columns = sheet.column("Phase"), sheet.column(*_CHANNEL)
    phase, channel = (_integers(sheet, column) for column in columns)
    function, setback = sheet.find("Function"), sheet.find("setback_s", "setback")
    sheet.check_seconds(setback)
    for title in sheet.header if setback is None else ():
        if re.match(r"set\W?back", title.casefold()):
            raise InputError(
                f'{sheet.path}: line {sheet.header_line}: give the column "{title}" as setback_s, '
                "the travel time to the stop line in seconds."
            )
    if (device := sheet.find(*_DEVICE)) is None:
        check_one_signal(sheet)
    sheet.pass_over_other_columns((*columns, function, setback, device))
    found: dict[tuple[str | None, int, int], Detector] = {}
    not_advance = []
    for k, (row, signal) in enumerate(zip(sheet.rows, _signals(sheet), strict=True)):
        if function is not None and "adv" not in row.cells[function].casefold():
            not_advance.append(row)
            continue
        setback_s = SETBACK_S
        if setback is not None and row.cells[setback]:
            setback_s = sheet.amount(row, setback)
        key = signal, int(phase[k]), int(channel[k])
        if setback_s > _LONGEST_SETBACK_S:
            raise InputError(
                f"{sheet.where(row)}: setback_s is a time to the stop line of at most "
                f"{_LONGEST_SETBACK_S} s, not a distance."
            )
        if found.setdefault(key, Detector(*key, setback_s)).setback_s != setback_s:
            raise InputError(
                f"{sheet.where(row)}: detector {channel[k]} has another setback above."
            )
    if not found:
        raise InputError(f'{sheet.path}: no row has the Function "Advance".')
    if not_advance:
        sheet.note(f'passed over {lines_of(not_advance)}, where the Function is not "Advance".')
    return tuple(found.values())


def _sheet(path: Path) -> Sheet:
    if path.suffix.lower() in (".dat", ".datz"):
        raise InputError(f"{path}: convert the controller's own file to CSV first.")
    sheet = read_table(path.expanduser(), (*_EVENT, *_PARAMETER, *_CHANNEL, *_DEVICE))
    if not sheet.rows:
        raise InputError(f"{path}: it has a header and no rows.")
    return sheet


def _signals(sheet: Sheet) -> list[str | None]:
    """Each row's signal. None where no column names it."""
    if (column := sheet.find(*_DEVICE)) is None:
        return [None] * len(sheet.rows)
    first = _first_rows(sheet, column)
    if "" in first:
        raise InputError(f"{sheet.where(first[''])}: {sheet.header[column]} is empty.")
    names = {cell: plain_id(cell, sheet.where(row)) for cell, row in first.items()}
    return [names[row.cells[column]] for row in sheet.rows]


def _check_other_columns(
    sheet: Sheet, others: Collection[int], rows: IntArray, codes: CodeSet, events: FloatArray
) -> None:
    """Look at the phase with the most greens. `events` has the time, code and phase of `rows`."""
    time_s, code, parameter = events
    is_green = code == _CODES[codes][0]
    phases, counts = np.unique(parameter[is_green], return_counts=True)
    own = np.flatnonzero((parameter == phases[counts.argmax()]) & np.isin(code, _lights(codes)))
    own = own[np.lexsort((is_green[own], time_s[own]))]
    check_not_interleaved(sheet, others, rows[own], is_green[own])


def _note_unused_events(sheet: Sheet, code: IntArray, logs: Collection[EventLog]) -> None:
    used = [_DETECTOR_ON, *(light for log in logs for light in _lights(log.codes))]
    if len(unused := code[~np.isin(code, used)]):
        codes = first_few(np.unique(unused).tolist())
        sheet.note(f"did not use the events with other codes ({len(unused):,} in all: {codes}).")
    if _FLASHING_ARROW in unused:
        sheet.note("counted a flashing yellow arrow (event 32) as red, so turns may wait less.")


def _lights(codes: CodeSet) -> tuple[int, ...]:
    """The codes of the events that start or end a green."""
    return (*_CODES[codes], _GREEN_ENDS) if codes == "indiana" else _CODES[codes]


def _integers(sheet: Sheet, column: int) -> IntArray:
    values = {cell: sheet.whole(row, column) for cell, row in _first_rows(sheet, column).items()}
    return np.array([values[row.cells[column]] for row in sheet.rows], dtype=np.int64)


def _first_rows(sheet: Sheet, column: int) -> dict[str, Row]:
    """Each distinct cell of a column, with the first row that has it. A long log has few."""
    first: dict[str, Row] = {}
    for row in sheet.rows:
        first.setdefault(row.cells[column], row)
    return first


def _code_set(sheet: Sheet, signal: str, code: IntArray, given: CodeSet | None) -> CodeSet | None:
    fits = [n for n in _CODES if given in (None, n) and _CODES[n][0] in code]
    if len(fits) > 1:
        raise InputError(
            f'{sheet.path}: signal "{signal}" has greens in both code sets, 1 and 3031. '
            "Choose with --codes indiana or --codes pasadena."
        )
    return fits[0] if fits else None
