"""The columns of timing sheets and route plans."""

import difflib
import re
from collections.abc import Iterable, Sequence
from itertools import pairwise

from phasepath.errors import InputError, unknown
from phasepath.files.cells import readings
from phasepath.files.rows import Row
from phasepath.files.table_parts import quoted
from phasepath.files.tables import Sheet, is_seconds
from phasepath.files.versions import Format
from phasepath.signals.plans import exact_s

_LONGEST_S = 10**7  # Every cycle up to the last plan's start is laid out in advance.
_UNIT_ENDING = re.compile(
    r"(.+?)[\W_]*(?:%|[\W_](?:pct|percent|min|minutes|h|hours|ms|ds|tenths)|[(\[].*)\W*"
)
_TIMES_IN_OTHER_UNIT = re.compile(
    r"\b(times?|greens?|splits?|offsets?|values)\b.* (in|as) (%|per ?cent|tenths|minutes)"
)
_A_TIME = re.compile(
    r"((valid|active|plan)[\W_]*)?(begin|start|since|from|end|until|to|time|hour|tod)"
    r"(s|[\W_]*(time|at|of[\W_]*day))?([\W_]+(s|secs?|min|h))?\W*"
)


def check_columns(sheet: Sheet, names: Sequence[str]) -> None:
    """Notes may have columns of their own, but no title or unit may lose or change a value."""
    found = {name: sheet.find(*titles_of(name)) for name in names}
    missing = [name for name, column in found.items() if column is None]
    where = f"{sheet.path}: line {sheet.header_line}"
    for column, title in enumerate(sheet.header):
        if column in found.values():
            continue
        if (unit := _UNIT_ENDING.fullmatch(title.casefold())) and f"{unit[1]}_s" in missing:
            raise InputError(f'{where}: give the column "{title}" in seconds, as {unit[1]}_s.')
        if alike := difflib.get_close_matches(title.casefold(), missing, cutoff=0.75):
            raise InputError(f"{where}: {unknown('column', title, alike)}")
    for name in names:
        if name.endswith("_s"):
            sheet.check_seconds(found[name])
    _check_stated_units(sheet)
    sheet.pass_over_other_columns(list(found.values()))


def check_no_hidden_plans(
    sheet: Sheet, names: Sequence[str], plans: Iterable[Sequence[Row]]
) -> None:
    """Refuse a gap or an unknown column that divides a plan in two, or says when it holds."""
    others = sheet.other_columns([sheet.find(*titles_of(name)) for name in names])
    for rows in plans:
        if row := _restart_after_gap(sheet, rows):
            raise InputError(
                f"{sheet.where(row)}: the same phases start again after a gap, so this seems to be "
                "a second plan. Give its start in seconds under from_s, or remove the gap."
            )
        for column in others:
            if row := _hidden_start(sheet, rows, column):
                raise sheet.fault(
                    row,
                    column,
                    "seems to say when a plan holds, but this column is unknown. Give each plan's "
                    "start in seconds under from_s, or remove the column.",
                )


def check_version(sheet: Sheet, stored_as: Format) -> None:
    """This comes before any other check, since a later version may have other columns."""
    for row in sheet.rows:
        if (version := whole_in(sheet, row, "format_version")) is not None:
            stored_as.check(version, sheet.where(row))


def text_in(sheet: Sheet, row: Row, name: str) -> str:
    """A row's cell in a column that may be missing."""
    column = sheet.find(*titles_of(name))
    return "" if column is None else row.cells[column]


def seconds_in(sheet: Sheet, row: Row, name: str) -> float | None:
    """Like `text_in`, for a time that may have a fraction. None if there is none."""
    column = sheet.find(*titles_of(name))
    if column is None or not row.cells[column]:
        return None
    if abs(time_s := sheet.number(row, column)) > _LONGEST_S:
        raise sheet.fault(row, column, f"is beyond the limit of {_LONGEST_S:,}.")
    return exact_s(time_s)


def whole_in(sheet: Sheet, row: Row, name: str) -> int | None:
    """Like `text_in`, for a whole number. None if there is none."""
    column = sheet.find(*titles_of(name))
    if column is None or not row.cells[column]:
        return None
    return sheet.whole(row, column, _LONGEST_S)


def titles_of(name: str) -> tuple[str, ...]:
    """An offset must not be lost because its title lacks the unit."""
    stem = name.removesuffix("_s")
    return name, stem, f"{stem} time", f"{stem} time (s)"


def _check_stated_units(sheet: Sheet) -> None:
    """Refuse another unit than seconds in a title, a footnote or a column of units."""
    for row in sheet.prose:
        if _TIMES_IN_OTHER_UNIT.search(" ".join(row.cells).casefold()):
            raise InputError(f'{sheet.where(row)}: "{quoted(row)}": give all times in seconds.')
    if (column := sheet.find("unit", "units")) is not None:
        for row in sheet.rows:
            if not is_seconds(row.cells[column]):
                raise sheet.fault(row, column, "is not seconds. Give all times in seconds.")


def _restart_after_gap(sheet: Sheet, rows: Sequence[Row]) -> Row | None:
    """The row at which a plan's phases all repeat below a title, a header or an empty line."""
    phases = [text_in(sheet, row, "phase") for row in rows]
    steps = [row.line - above.line for above, row in pairwise(rows)]
    for n, step in enumerate(steps, 1):
        if step > min(steps) and n > 1 and all(phases) and set(phases[:n]) == set(phases[n:]):
            return rows[n]
    return None


def _hidden_start(sheet: Sheet, rows: Sequence[Row], column: int) -> Row | None:
    """The row of one plan at which a column seems to start another, if there is one."""
    cells = [row.cells[column] for row in rows]
    phases = [text_in(sheet, row, "phase") for row in rows]
    starts = _block_starts(cells)
    is_time = _A_TIME.fullmatch(sheet.header[column].casefold())
    if len(starts) == 1:
        is_late = is_time and cells[0].strip("0:.,") and not text_in(sheet, rows[0], "from_s")
        return rows[0] if is_late else None
    second = starts[1]
    if is_time:
        is_start_of_each_green = any(phases) and len(starts) == len(rows)
        return None if is_start_of_each_green else rows[second]
    # Under any other title, each block must look like a plan: several rows, with the same phases.
    is_long = all(end - start > 1 for start, end in pairwise([*starts, len(rows)]))
    repeats = any(phase and phase in phases[second:] for phase in phases[:second])
    is_remark = not cells[0] and not readings(cells[second])
    return rows[second] if is_long and repeats and not is_remark else None


def _block_starts(cells: Sequence[str]) -> list[int]:
    """Where the value changes. An empty cell repeats the one above."""
    starts = [0]
    for n, cell in enumerate(cells):
        if cell and cell != cells[starts[-1]]:
            starts.append(n)
    return starts
