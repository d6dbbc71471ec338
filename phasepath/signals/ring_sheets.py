"""The dual-ring sheet: a CSV file with a row for each phase, in a controller's own terms."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import ValidationError

from phasepath.errors import InputError, unknown
from phasepath.files.cells import known_id
from phasepath.files.csv import Cell, row_writer
from phasepath.files.rows import Row
from phasepath.files.tables import Sheet, read_table
from phasepath.files.versions import RING_SHEET_FORMAT
from phasepath.networks.streets.ring_clock import in_cycle, starts_s
from phasepath.networks.streets.ring_schema import DualRingConfig, rings_text
from phasepath.signals.plans import exact_s
from phasepath.signals.ring_signals import RingSignal
from phasepath.signals.sheet_columns import (
    check_columns,
    check_version,
    seconds_in,
    text_in,
    titles_of,
    whole_in,
)

_TIMES = ("split_s", "min_green_s", "passage_s", "yellow_s", "all_red_s", "walk_s", "dont_walk_s")
COLUMNS = (
    *("signal", "junction", "cycle_s", "offset_s", "reference"),
    *("phase", "movement", "street", "ring", "barrier", "position", "coordinated"),
    *_TIMES,
    *("recall", "start_s", "yield_s", "format_version"),
)
_ANSWERS = {"yes": True, "y": True, "x": True, "true": True, "1": True}
_ANSWERS |= {"no": False, "n": False, "": False, "false": False, "0": False}


class NamedTiming(NamedTuple):
    """A controller's timing, with the words that a sheet puts beside it."""

    signal: str
    timing: DualRingConfig
    junction: str
    movements: Mapping[int, str]
    streets: Mapping[int, str]


def write_ring_sheet(path: Path, controllers: Iterable[NamedTiming]) -> None:
    with row_writer(path, COLUMNS) as write:
        for controller in controllers:
            for row in _rows(controller):
                write(row)


def read_ring_sheet(path: Path, signals: Mapping[str, RingSignal]) -> dict[str, DualRingConfig]:
    """The timing of each signal whose controller has rows. An empty cell keeps the own value."""
    sheet = read_table(path, COLUMNS, signals)
    check_version(sheet, RING_SHEET_FORMAT)
    for required in ("signal", "phase", "split_s"):
        sheet.column(*titles_of(required))
    check_columns(sheet, COLUMNS)
    by_signal: dict[str, list[Row]] = {}
    name = ""
    for row in sheet.rows:
        given = text_in(sheet, row, "signal") or name
        name = known_id(given, signals, "signal with a dual ring", sheet.where(row))
        by_signal.setdefault(name, []).append(row)
    if not by_signal:
        raise InputError(f"{path}: the sheet has no rows.")
    found: dict[str, DualRingConfig] = {}
    for name, rows in by_signal.items():
        where, own = f'{sheet.where(rows[0])}: signal "{name}"', signals[name].timing
        if name in found:
            raise InputError(f"{where}: its controller has rows already, under another signal.")
        timing = _timing(sheet, rows, own, where)
        found |= {n: timing for n in (name, *own.at) if n in signals and signals[n].timing == own}
        if not signals[name].can_run(timing):
            raise InputError(f"{where}: SUMO cannot run this order with these coordinated phases.")
    return found


def _rows(controller: NamedTiming) -> Iterator[list[Cell]]:
    timing = controller.timing
    starts = starts_s(timing)
    offset = [exact_s(in_cycle(timing.offset_s, timing)), timing.reference]
    first: list[Any] = [controller.signal, controller.junction, exact_s(timing.total_s)]
    first += offset if timing.coordinated else [None, "free"]
    for ring, parts in enumerate(zip(*timing.barriers, strict=True), 1):
        for barrier, numbers in enumerate(parts, 1):
            for position, number in enumerate(numbers, 1):
                phase = timing.phases[number]
                clock_s = starts[number], in_cycle(starts[number] + phase.green_s, timing)
                yield [
                    *first,
                    *(number, controller.movements[number], controller.streets[number]),
                    *(ring, barrier, position, "yes" if number in timing.coordinated else "no"),
                    *(exact_s(getattr(phase, key)) for key in _TIMES),
                    *(phase.recall, *map(exact_s, clock_s), RING_SHEET_FORMAT.version),
                ]


def _timing(sheet: Sheet, rows: Sequence[Row], own: DualRingConfig, where: str) -> DualRingConfig:
    by_phase = _by_phase(sheet, rows, own, where)
    phases = {number: phase.model_dump() for number, phase in own.phases.items()}
    for number, row in by_phase.items():
        times_s = {key: seconds_in(sheet, row, key) for key in _TIMES}
        phases[number] |= {key: time_s for key, time_s in times_s.items() if time_s is not None}
        phases[number]["recall"] = text_in(sheet, row, "recall").lower() or phases[number]["recall"]
    entry: dict[str, Any] = {
        "at": own.at,
        "phases": phases,
        "rings": rings_text(_order(sheet, by_phase, own)),
    }
    entry["cycle_s"] = _single(sheet, rows, "cycle_s")
    coordinated = own.coordinated
    if (column := sheet.find("coordinated")) is not None:
        marked = [number for number, row in by_phase.items() if _is_yes(sheet, row, column)]
        coordinated = coordinated if set(marked) == set(coordinated) else tuple(marked)
    offset_s, reference = (_single(sheet, rows, key) for key in ("offset_s", "reference"))
    if coordinated:
        entry["offset_s"] = own.offset_s if offset_s is None else offset_s
        entry |= {"coordinated": coordinated, "reference": reference or own.reference}
    elif offset_s is not None:
        raise InputError(f"{where}: an offset needs its phases. Mark them under coordinated.")
    try:
        return DualRingConfig.model_validate(entry)
    except ValidationError as error:
        fault = error.errors()[0]
        keys = " ".join(map(str, fault["loc"])).replace("phases", "phase")
        cause = fault["msg"].removeprefix("Value error, ").rstrip(".")
        raise InputError(": ".join(filter(None, [where, keys, f"{cause}."]))) from None


def _by_phase(sheet: Sheet, rows: Sequence[Row], own: DualRingConfig, where: str) -> dict[int, Row]:
    found: dict[int, Row] = {}
    for row in rows:
        number = whole_in(sheet, row, "phase")
        if number is None or seconds_in(sheet, row, "split_s") is None:
            raise InputError(f"{sheet.where(row)}: every row needs a phase and a split_s.")
        if number not in own.phases:
            cause = unknown("phase", str(number), list(map(str, own.phases)))
            raise InputError(f"{sheet.where(row)}: {cause}")
        if (first := found.setdefault(number, row)) is not row:
            raise InputError(f"{sheet.where(row)}: phase {number} is in line {first.line} too.")
    if missing := sorted(own.phases.keys() - found.keys()):
        raise InputError(f"{where}: phase {missing[0]} has no row.")
    return found


def _order(sheet: Sheet, rows: Mapping[int, Row], own: DualRingConfig) -> list[list[list[int]]]:
    """The phases by barrier and ring, in the order of their positions."""
    order: list[list[list[int]]] = []
    for barrier, rings in enumerate(own.barriers, 1):
        order.append([])
        for ring, numbers in enumerate(rings, 1):
            places: dict[int, int] = {}
            for position, number in enumerate(numbers, 1):
                row = rows[number]
                for key, value in (("ring", ring), ("barrier", barrier)):
                    if whole_in(sheet, row, key) not in (None, value):
                        raise InputError(
                            f"{sheet.where(row)}: phase {number} has {key} {value} in the network. "
                            "A sheet can only change its position."
                        )
                given = whole_in(sheet, row, "position")
                if places.setdefault(position if given is None else given, number) != number:
                    raise InputError(f"{sheet.where(row)}: another phase has this position.")
            order[-1].append([number for _, number in sorted(places.items())])
    return order


def _single(sheet: Sheet, rows: Sequence[Row], name: str) -> Any:
    """The value that a controller's rows give in a column, or None."""
    found = None
    for row in rows:
        if name.endswith("_s"):
            value: object = seconds_in(sheet, row, name)
        else:
            value = text_in(sheet, row, name).lower().replace(" ", "_") or None
        if None not in (value, found) and value != found:
            raise InputError(
                f"{sheet.where(row)}: {name}: {value} here and {found} above. A controller has one."
            )
        found = found if value is None else value
    return found


def _is_yes(sheet: Sheet, row: Row, column: int) -> bool:
    if (answer := _ANSWERS.get(row.cells[column].lower())) is None:
        raise sheet.fault(row, column, "is neither yes nor no.")
    return answer
