"""What the titles, units and extra columns of a matrix file say about its numbers."""

import re
from collections.abc import Collection, Sequence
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
_HOURLY = re.compile(r"\b(vph|hourly)\b|(/|\bper )\s*(h|hr|hour)\b")
_OTHER_UNIT = re.compile(
    r"%|\b(pct|per ?cent|hundreds|share|daily|vpd|a?adt|thousands?|1,?000s?|000s)\b"
    r"|(/|\bper )\s*(day|week|year|sec|second|(\d+ ?)?min(ute)?s?|([2-9]|\d\d) ?h(ours?)?)\b"
    r"|\b(veh|trips|pcu)/[ds]\b"
)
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
    words = [word for word in re.findall(r"[^\W_]+|[↓→]", text) if word not in _LINKING]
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


def check_titles(sheet: Sheet, source: Matrix) -> None:
    """Refuse a title that says that the numbers are scaled, unless a factor undoes that."""
    for row in sheet.prose:
        if scaled := _SCALED.search(" ".join(row.cells).casefold()):
            check_unit(sheet, source, row.line, scaled[0])


def check_unit(sheet: Sheet, source: Matrix, line: int, label: str) -> None:
    """Compare the unit in a label with the experiment's. A factor is taken to convert it."""
    words = label.casefold().replace("_", " ")
    read_as = "vehicles an hour" if source.unit == "vph" else "vehicles in the whole period"
    if _OTHER_UNIT.search(words):
        is_total_of_day = source.unit == "vehicles" and re.search("da(y|ily)|adt|vpd", words)
        if source.factor == 1 and not is_total_of_day:
            raise InputError(
                f'{sheet.path}: line {line}: "{label:.40}" is not {read_as}. Convert the numbers, '
                "or set the matrix's factor to convert them."
            )
    elif source.unit == "vph" or not _HOURLY.search(words):
        return
    sheet.note(f'read "{label:.40}" times {source.factor:g} as {read_as}, as the experiment says.')


def check_other_columns(
    sheet: Sheet, source: Matrix, rows: Sequence[Row], used: Collection[int]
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
                check_unit(sheet, source, row.line, f"per {cell}" if title == "per" else cell)
            elif title and _MULTIPLIER.fullmatch(title) and 1 not in readings(cell).values():
                cause = "would not be applied. Multiply the trips by it, and remove the column."
                raise sheet.fault(row, column, cause)
            elif _BOTH_WAYS.fullmatch(title_key(cell)) or (
                _BOTH_WAYS.fullmatch(title) and cell not in ("0", "no", "false")
            ):
                raise sheet.fault(row, column, "would not be applied. Give each direction a row.")
