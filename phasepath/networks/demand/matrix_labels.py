"""What the titles, units and extra columns of a matrix file say about its numbers."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import Literal

from phasepath.configs.demand import Matrix
from phasepath.errors import InputError
from phasepath.files.cells import readings
from phasepath.files.rows import Row, title_key
from phasepath.files.table_parts import quoted
from phasepath.files.tables import Sheet

Axis = Literal["origin", "destination"]

_ORIGIN = r"origins?|orig|from|sources?|o|von|quelle|origine|origen"
_DESTINATION = r"destinations?|dest|to|targets?|d|nach|ziel|destino"
_FILLERS = ("zone", "zones", "id", "node", "taz", "junction", "link")
_DOWN = ("row", "rows", "↓")
_ACROSS = ("column", "columns", "col", "cols", "top", "→")
_LINKING = ("are", "is", "in", "the", "by", "as", "on", "across", "along", "show", "list", "hold")
_UNINFORMATIVE = (*_LINKING, *_FILLERS, "a", "an", "each")
_HOURLY = re.compile(r"\b(vph|hourly)\b|(/|\bper )\s*(h|hr|hour|60 ?min(ute)?s?)\b")
_NO_COUNT = re.compile(
    r"%|\b(pct|per ?cent|hundreds|(?<!ride.)share|thousands?|1,?000s?|000s|x ?1,?00+)\b"
    r"|(/|\bper )\s*(sec|second|min(ute)?s?)\b|\b(veh|trips|pcu)/s\b"
)
_OTHER_PERIOD = re.compile(
    r"\b(daily|vpd|a?adt|(veh|trips|pcu)/d)\b"
    r"|(/|\bper )\s*(day|week|year|(?!60)\d+ ?min(ute)?s?|([2-9]|\d\d) ?h(ours?)?)\b"
)
# As in "15-min count". The 8 of "7-8 hours" is a time of day.
_DURATION = re.compile(
    r"(?<![\w:.–-])((5|10|15|20|30)[- ]?min(ute)?s?|24[- ]?hr?s?|([2-6]|12|24)[- ]?hours?)\b"
)
_HOW_DERIVED = re.compile(r"[\d.,]+ ?% of [\w ]+")
_KINDS_OF_TRIPS = re.compile(
    r"(begin|start|end|from|to|until|depart(ure)?)(time)?(s|min|h)?|times?|hour|period|interval"
    r"|(time)(period|slice|ofday)|peak|day|daytype|weekday|year|scenario|case"
    r"|mode|(veh(icle)?|v|user)(class|type)|class|vehicle"
)
_PERIODS_AND_CLASSES = re.compile(
    r"am|pm|morning|evening|(car|truck|van|bike|bicycle|pedestrian)s?|bus(es)?|hgv|lgv|walk"
)
_SCALED = re.compile(r"\b(in|as) (thousands|hundreds|per ?cent|%)")
_MULTIPLIER = re.compile(r"(expansion|growth|scale|scaling)?(factor)?|weight|multiplier")
_BOTH_WAYS = re.compile(r"both|twoway|bidirectional|return|reversed?|roundtrip")


@dataclass(frozen=True)
class MatrixReading:
    """How an experiment turns a matrix's numbers into vehicles."""

    source: Matrix
    scale: float
    """The experiment's `demand.scale`."""

    @property
    def is_hourly(self) -> bool:
        return self.source.unit == "vph"

    @property
    def multiplier(self) -> float:
        """The product of the factor, the scale and, for a rate, the mean of the profile."""
        profile = fmean(self.source.profile) if self.is_hourly else 1
        return self.source.factor * self.scale * profile

    @property
    def converts(self) -> bool:
        """Whether it changes the unit. A scale or a profile near 1 only varies the load."""
        return self.source.factor != 1 or not 0.5 < self.multiplier < 2


def axis_named(cell: str) -> list[Axis]:
    """The axes that a cell names, in order, as `From \\ To` does. None if it says anything else."""
    axes: list[Axis] = []
    for word in re.findall(r"[^\W_]+", cell.casefold()):
        if re.fullmatch(_ORIGIN, word):
            axes.append("origin")
        elif re.fullmatch(_DESTINATION, word):
            axes.append("destination")
        elif word not in _FILLERS:
            return []
    return axes


def rows_are_destinations(sheet: Sheet, places: Collection[str]) -> bool:
    """Whether a square matrix says that it is transposed. It is refused if that is unclear."""
    corner = axis_named(sheet.header[0])
    down: set[Axis] = set()
    across: set[Axis] = set()
    for row in sheet.prose:
        if row.line < sheet.header_line and sum(map(bool, row.cells[1:])) == 1:
            label = next(filter(None, row.cells[1:]))
            across.update(axes if len(axes := axis_named(label)) == 1 else ())
    for row in sheet.rows[:1]:
        if not any(row.cells[1:]) and row.cells[0] not in places:
            down.update(axis_named(row.cells[0])[:1])
    if said := _rows_in_words(sheet.header[0]):
        down.update(said)
    elif len(corner) == 2:
        down.add(corner[0])
        across.add(corner[1])
    elif down:  # The rows have a label of their own, so the corner's is for the columns.
        across.update(corner)
    elif across or corner == ["origin"]:
        down.update(corner)
    says_transposed = "destination" in down or "origin" in across
    says_usual = "origin" in down or "destination" in across
    if says_transposed and not says_usual:
        sheet.note("read the rows as destinations and the columns as origins, as its labels say.")
        return True
    cure = (
        'Write "origin\\destination" in the corner if the rows are origins, or '
        '"destination\\origin" if they are destinations.'
    )
    if says_transposed or (corner == ["destination"] and not says_usual):
        raise InputError(
            f"{sheet.path}: line {sheet.header_line}: the labels leave open whether the rows are "
            f"origins or destinations. {cure}"
        )
    for row in () if len(corner) == 2 else sheet.prose:
        words = " ".join(row.cells)
        if "transposed" in words.casefold() or "destination" in _rows_in_words(words):
            raise InputError(
                f'{sheet.where(row)}: "{quoted(row)}" says that the matrix is transposed. {cure}'
            )
    if "transposed" in sheet.header[0].casefold():
        raise InputError(f"{sheet.path}: line {sheet.header_line}: it is called transposed. {cure}")
    if sheet.header[0] and not says_usual:
        sheet.note(f'read the rows as origins. The corner says only "{sheet.header[0]:.40}".')
    return False


def _rows_in_words(text: str) -> set[Axis]:
    """What the rows are in a text such as "origins in rows" or "columns: destinations"."""
    text = re.sub(r"origin[-– ]destination", "", text.casefold())
    words = [word for word in re.findall(r"[^\W_]+|[↓→]", text) if word not in _UNINFORMATIVE]
    directions = [n for n, word in enumerate(words) if word in (*_DOWN, *_ACROSS)]
    # The axis stands on the same side of every direction that the text names.
    found: set[Axis] = set()
    for side in (1, -1):
        beside = [words[n + side] if 0 <= n + side < len(words) else "" for n in directions]
        if all(axes := list(map(axis_named, beside))):
            for n, axis in zip(directions, axes, strict=True):
                is_usual = (axis[0] == "origin") == (words[n] in _DOWN)
                found.add("origin" if is_usual else "destination")
    return found if len(found) == 1 else set()


def check_titles(sheet: Sheet, reading: MatrixReading) -> None:
    """Refuse a title that says that the numbers are scaled, unless the experiment undoes that."""
    for row in sheet.prose:
        if scaled := _SCALED.search(" ".join(row.cells).casefold()):
            check_unit(sheet, reading, row.line, scaled[0])


def check_unit(sheet: Sheet, reading: MatrixReading, line: int, label: str) -> None:
    """Refuse a label whose unit is not the experiment's, unless the experiment converts it."""
    words = re.sub(r"_|(?<=[a-z])(?=[A-Z][a-z])", " ", label).casefold()
    words = _HOW_DERIVED.sub("", words)
    is_hourly, is_no_count = _HOURLY.search(words), _NO_COUNT.search(words)
    is_other_period = _OTHER_PERIOD.search(words) or (_DURATION.search(words) and not is_hourly)
    read_as = "vehicles an hour" if reading.is_hourly else "vehicles in the whole period"
    if is_no_count or (is_other_period and reading.is_hourly):
        if not reading.converts:
            cure = "Convert the numbers, or set the matrix's factor to convert them."
            if not is_no_count:
                cure += ' If they are the trips of the whole period, set unit = "vehicles".'
            raise InputError(f'{sheet.path}: line {line}: "{label:.40}" is not {read_as}. {cure}')
    elif reading.is_hourly or not (is_hourly or is_other_period):
        return
    sheet.note(
        f'read "{label:.40}" times {reading.multiplier:g} as {read_as}, as the experiment says.'
    )


def check_other_columns(
    sheet: Sheet, reading: MatrixReading, rows: Sequence[Row], used: Collection[int]
) -> None:
    """Refuse an unused column that gives the trips of a list another meaning."""
    for column in sheet.other_columns(used):
        title = title_key(sheet.header[column])
        first: dict[str, Row] = {}
        for row in rows:
            if row.cells[column]:
                first.setdefault(row.cells[column].casefold(), row)
        is_duration = title == "time" and any(re.fullmatch(r"\d+[.,]\d+", cell) for cell in first)
        has_kinds = _KINDS_OF_TRIPS.fullmatch(title) and not is_duration
        if len(first) > 1 and (has_kinds or all(map(_PERIODS_AND_CLASSES.fullmatch, first))):
            cause = "differs from the rows above. Give each period or class a file of its own."
            raise sheet.fault(list(first.values())[1], column, cause)
        for cell, row in first.items():
            if title in ("unit", "units", "per"):
                check_unit(sheet, reading, row.line, f"per {cell}" if title == "per" else cell)
            elif title and _MULTIPLIER.fullmatch(title) and 1 not in readings(cell).values():
                cause = "would not be applied. Multiply the trips by it, and remove the column."
                raise sheet.fault(row, column, cause)
            elif _BOTH_WAYS.fullmatch(title_key(cell)) or (
                _BOTH_WAYS.fullmatch(title) and cell not in ("0", "no", "false")
            ):
                raise sheet.fault(row, column, "would not be applied. Give each direction a row.")
