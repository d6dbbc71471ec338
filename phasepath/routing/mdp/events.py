"""Controllers' event logs: the greens of each phase, and the vehicles that its detectors saw."""

import itertools
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from phasepath.arrays import BoolArray, FloatArray, IntArray
from phasepath.errors import InputError
from phasepath.files.tables import Row, Sheet, read_table
from phasepath.routing.mdp.delays import LANE_FLOW, Waits, flow_for, per_second, waits
from phasepath.routing.mdp.timestamps import DateOrder, read_times

CodeSet = Literal["indiana", "pasadena"]

MAX_GAP_S = 300.0
SETBACK_S = 5.0
_CODES: Mapping[CodeSet, tuple[int, int, int]] = {
    "indiana": (1, 8, 10),
    "pasadena": (3031, 3032, 3033),
}
"""Green, yellow and red."""
_DETECTOR_ON = 82
_EVENT = ("EventId", "EventCode", "Event", "EventType", "EventTypeId", "Code")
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
    """From the midnight of the file's first day."""
    code: IntArray
    parameter: IntArray

    @property
    def phases(self) -> list[int]:
        return [int(p) for p in np.unique(self.parameter[self.code == _CODES[self.codes][0]])]

    def waits(
        self, phase: int, detectors: Sequence[Detector] = (), max_gap_s: float = MAX_GAP_S
    ) -> list[Waits]:
        """A phase's waits, for each stretch in which its lights are known.

        Queue delay needs some of `detectors` to be this phase's. Otherwise it is 0.
        """
        counted = self.counts(phase, detectors)
        found = []
        for start_s, green in self._greens(phase, max_gap_s):
            arrivals, flow = None, LANE_FLOW
            if counted:
                arrivals = per_second(np.concatenate(counted), start_s, len(green))
                flow = flow_for(green, arrivals, LANE_FLOW * len(counted))
            found.append(waits(green, arrivals, start_s=start_s, flow=flow))
        return [stretch for stretch in found if len(stretch.red_s)]

    def counts(self, phase: int, detectors: Sequence[Detector]) -> list[FloatArray]:
        """For each of a phase's detectors that ever fired, when its vehicles reach the line."""
        own = (d for d in detectors if d.phase == phase and d.signal in (None, self.signal))
        on = self.code == _DETECTOR_ON
        counted = (self.time_s[on & (self.parameter == d.channel)] + d.setback_s for d in own)
        return [time_s for time_s in counted if len(time_s)]

    def _greens(self, phase: int, max_gap_s: float) -> Iterator[tuple[int, BoolArray]]:
        """Stretches end at a silence of the whole signal, and where an event must be lost."""
        green, yellow, red = _CODES[self.codes]
        session = np.cumsum(np.diff(self.time_s, prepend=self.time_s[0]) > max_gap_s)
        own = np.flatnonzero((self.parameter == phase) & np.isin(self.code, (green, yellow, red)))
        code, second = self.code[own], np.floor(self.time_s[own] + 0.5).astype(np.int64)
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
    """Each signal of a CSV event log that has any green."""
    sheet = _sheet(Path(path))
    code = _integers(sheet, sheet.column(*_EVENT))
    parameter = _integers(sheet, sheet.column(*_PARAMETER))
    time_s = read_times(sheet, date_order)
    device = sheet.find(*_DEVICE)
    names = np.array([_signal(sheet, row, device) or "1" for row in sheet.rows])
    logs = {}
    for signal in map(str, np.unique(names)):
        rows = names == signal
        if found := _code_set(sheet, signal, code[rows], codes):
            green = code[rows] == _CODES[found][0]  # At one instant, a red comes before a green.
            events = np.unique(np.array([time_s[rows], green, code[rows], parameter[rows]]), axis=1)
            logs[signal] = EventLog(signal, found, events[0], *events[2:].astype(np.int64))
    if not logs:
        wanted = " or ".join(f"{_CODES[n][0]} ({n})" for n in _CODES if codes in (None, n))
        raise InputError(
            f"{sheet.path}: no phase ever turns green: no event has the code {wanted}."
        )
    return logs


def read_detectors(path: str | os.PathLike[str]) -> tuple[Detector, ...]:
    """The advance detectors of a table. Without a column Function, all rows count as such."""
    sheet = _sheet(Path(path))
    phase = _integers(sheet, sheet.column("Phase"))
    channel = _integers(sheet, sheet.column(*_CHANNEL))
    device, function, setback = (
        sheet.find(*_DEVICE),
        sheet.find("Function"),
        sheet.find("setback_s"),
    )
    found = []
    for k, row in enumerate(sheet.rows):
        if function is None or "advance" in row.cells[function].casefold():
            given = setback is not None and row.cells[setback]
            setback_s = sheet.number(row, setback) if setback is not None and given else SETBACK_S
            if setback_s < 0:
                raise InputError(f"{sheet.where(row)}: setback_s must be 0 or more.")
            found.append(
                Detector(_signal(sheet, row, device), int(phase[k]), int(channel[k]), setback_s)
            )
    if not found:
        raise InputError(f'{sheet.path}: no row has the Function "Advance".')
    return tuple(dict.fromkeys(found))


def _sheet(path: Path) -> Sheet:
    if path.suffix.lower() in (".parquet", ".xlsx", ".xls", ".dat", ".datz"):
        raise InputError(f"{path}: save it as CSV first.")
    sheet = read_table(path.expanduser(), (*_EVENT, *_PARAMETER, *_CHANNEL))
    if not sheet.rows:
        raise InputError(f"{path}: it has a header and no rows.")
    return sheet


def _signal(sheet: Sheet, row: Row, column: int | None) -> str | None:
    if column is None:
        return None
    if not row.cells[column]:
        raise InputError(f"{sheet.where(row)}: {sheet.header[column]} is empty.")
    name = row.cells[column]
    return name[:-2] if name.endswith(".0") and name[:-2].isdigit() else name  # Saved as a float.


def _integers(sheet: Sheet, column: int) -> IntArray:
    def whole(row: Row) -> int:
        number = sheet.number(row, column)
        if not number.is_integer() or abs(number) > 1e9:
            cell = f'{sheet.header[column]}: "{row.cells[column]}"'
            raise InputError(f"{sheet.where(row)}: {cell} is not a code or a channel.")
        return int(number)

    first = {row.cells[column]: row for row in reversed(sheet.rows)}
    values = {text: whole(row) for text, row in first.items()}
    return np.array([values[row.cells[column]] for row in sheet.rows], dtype=np.int64)


def _code_set(sheet: Sheet, signal: str, code: IntArray, given: CodeSet | None) -> CodeSet | None:
    fits = [n for n in _CODES if given in (None, n) and _CODES[n][0] in code]
    if len(fits) > 1:
        raise InputError(
            f'{sheet.path}: signal "{signal}" has greens in both code sets, 1 and 3031. '
            "Choose with --codes indiana or --codes pasadena."
        )
    return fits[0] if fits else None
