"""The cells of an origin-destination matrix, from a list or a file."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from phasepath.configs.demand import Matrix
from phasepath.errors import InputError
from phasepath.files.cells import known_id, readings
from phasepath.files.input_notes import note
from phasepath.files.rows import MergedCell, Row
from phasepath.files.tables import Sheet, lines_of, read_table
from phasepath.networks.demand.matrix_labels import (
    MatrixReading,
    axis_named,
    check_other_columns,
    check_titles,
    check_unit,
    rows_are_destinations,
)
from phasepath.networks.roads import Network

_ORIGIN = ("origin", "from", "source", "orig", "origin_id", "from_zone", "o_zone_id", "o")
_DESTINATION = ("destination", "to", "target", "dest", "destination_id", "to_zone", "d_zone_id")
_AMOUNT = ("trips", "vehicles", "rate_vph", "vph", "flow", "count", "demand", "volume")
_TOTALS = ("total", "totals", "sum", "grand total", "all")
_NO_TRIPS = ("", "-", "–")
_FORMS = "Name the columns origin, destination and trips, or list the destinations along the top."


@dataclass(frozen=True, slots=True)
class MatrixCell:
    """The trips between one origin and one destination, and where they were read from."""

    origin: str
    destination: str
    amount: float
    where: str


class _Total(NamedTuple):
    """A cell that is labelled as a sum of other cells."""

    row: Row
    column: int
    origin: str
    destination: str


def read_cells(source: Matrix, network: Network, where: str, scale: float = 1) -> list[MatrixCell]:
    """The cells whose trips use the network, with their places as the network spells them.

    `scale` is `demand.scale`. It is not applied here, but it may convert the file's unit.
    """
    kinds = {"junctions": network.junctions.keys(), "links": network.links.keys()}
    places = kinds[source.between] if source.between else kinds["junctions"] | kinds["links"]
    kind = source.between.removesuffix("s") if source.between else "junction or link"

    def place(name: str, where: str) -> str:
        name = known_id(name, places, kind, where)
        if not source.between and name in network.junctions and name in network.links:
            raise InputError(
                f'{where}: "{name}" is both a junction and a link. '
                'Set between = "junctions" or "links".'
            )
        return name

    if source.file:
        sheet = read_table(source.file, (*_ORIGIN, *_DESTINATION, "d", *_AMOUNT), places)
        reading = MatrixReading(source, scale)
        check_titles(sheet, reading)
        given = (_listed if _is_list(sheet) else _square)(sheet, reading, places)
    else:
        given = [MatrixCell(*trip, f"{where}.trips[{n}]") for n, trip in enumerate(source.trips, 1)]
    placed = (
        MatrixCell(place(c.origin, c.where), place(c.destination, c.where), c.amount, c.where)
        for c in given
        if c.amount and c.origin != c.destination
    )
    cells = [cell for cell in placed if cell.origin != cell.destination]
    if not source.file:
        return cells
    if inside := math.fsum(cell.amount for cell in given) - math.fsum(c.amount for c in cells):
        note(f"{source.file.name}: left out the trips from a place to itself ({inside:,g} in all).")
    return _each_once(cells, str(source.file))


def _is_list(sheet: Sheet) -> bool:
    # A square matrix may have "origin" or "trips" in its corner, and a zone called D.
    ends = sheet.find(*_ORIGIN), sheet.find(*_DESTINATION)
    return None not in ends or bool(sheet.find(*_AMOUNT))


def _listed(sheet: Sheet, reading: MatrixReading, places: Collection[str]) -> list[MatrixCell]:
    ends = sheet.column(*_ORIGIN), sheet.column(*_DESTINATION, "d")
    others = set(range(len(sheet.header))) - set(ends)
    column = others.pop() if len(others) == 1 else sheet.column(*_AMOUNT)
    if sheet.find(*_AMOUNT) != column:
        sheet.note(f'read the column "{sheet.header[column]:.40}" as the trips.')
    check_unit(sheet, reading, sheet.header_line, sheet.header[column])
    if sheet.units:
        check_unit(sheet, reading, sheet.units.line, sheet.unit(column))
    cells, rows, totals = [], [], []
    for row in sheet.rows:
        origin, destination = (row.cells[end] for end in ends)
        labels = (
            (origin, destination)
            if origin and destination
            else (*row.cells[:1], origin, destination)
        )
        if any(_is_total(label, places) for label in labels):
            totals.append(_Total(row, column, origin, destination))
        else:
            rows.append(row)
            cells.append(
                MatrixCell(origin, destination, _trips(sheet, row, column), sheet.where(row))
            )
    sheet.pass_over_other_columns((*ends, column))
    check_other_columns(sheet, reading, rows, (*ends, column))
    _pass_over_totals(sheet, totals, cells, places)
    return cells


def _square(sheet: Sheet, reading: MatrixReading, places: Collection[str]) -> list[MatrixCell]:
    corner, *tops = sheet.header
    # Without a header, the first row's trips could pass for numbered junctions.
    if corner in places or any(readings(corner).values()):
        raise InputError(
            f'{sheet.path}: line {sheet.header_line}: it starts with "{corner}", not with a '
            f"header. {_FORMS}"
        )
    if not any(name in places or readings(name) for name in tops):
        raise InputError(f"{sheet.path}: its header names no place of the network. {_FORMS}")
    check_unit(sheet, reading, sheet.header_line, corner)
    if sheet.units:
        for column in range(len(sheet.header)):
            check_unit(sheet, reading, sheet.units.line, sheet.unit(column))
    is_transposed = rows_are_destinations(sheet, places)
    amounts = range(1, len(sheet.header))
    cells, totals = [], []
    for column, top in enumerate(tops, 1):
        for row in sheet.rows:
            if row.cells[column] in _NO_TRIPS:
                continue
            ends = (top, row.cells[0]) if is_transposed else (row.cells[0], top)
            if any(_is_total(end, places) for end in ends):
                totals.append(_Total(row, column, *ends))
            else:
                cells.append(
                    MatrixCell(*ends, _trips(sheet, row, column, amounts), sheet.where(row))
                )
    _pass_over_totals(sheet, totals, cells, places)
    _note_incomplete_rows(sheet, places)
    # Origin by origin within each destination, whichever way the file lies, for the same traffic.
    if is_transposed:
        order = {row.cells[0]: n for n, row in enumerate(sheet.rows)}
        cells.sort(key=lambda cell: order[cell.destination])
    return cells


def _trips(sheet: Sheet, row: Row, column: int, among: range | None = None) -> float:
    if isinstance(row.cells[column], MergedCell):
        raise sheet.fault(row, column, "is in a merged cell. Give each pair its own number.")
    return sheet.amount(row, column, among)


def _note_incomplete_rows(sheet: Sheet, places: Collection[str]) -> None:
    filled = [row for row in sheet.rows if any(row.cells[1:])]
    labels = [row for row in sheet.rows if not any(row.cells[1:]) and row.cells[0] not in places]
    if labels := [row for row in labels if not axis_named(row.cells[0])]:
        sheet.note(f"passed over {lines_of(labels)}, with no trips and no place of the network.")
    if short := [row for row in filled if 0 < row.written < len(sheet.header)]:
        sheet.note(f"took the cells that are missing at the end of {lines_of(short)} as 0.")


def _pass_over_totals(
    sheet: Sheet, totals: Sequence[_Total], cells: Sequence[MatrixCell], places: Collection[str]
) -> None:
    """A total that is not the sum of its cells shows that rows are lost, or that it is data."""
    if not totals:
        return
    sums: dict[tuple[str, str], float] = defaultdict(float)
    for cell in cells:
        for ends in {(cell.origin, ""), ("", cell.destination), ("", "")}:
            sums[ends] += cell.amount
    sheet.note(f"passed over the totals in {lines_of(total.row for total in totals)}.")
    for row, column, *labels in totals:
        origin, destination = ("" if _is_total(label, places) else label for label in labels)
        added, stated = sums[origin, destination], readings(row.cells[column]).values()
        if stated and not any(math.isclose(added, n, rel_tol=0.01, abs_tol=1) for n in stated):
            cause = f"is not the sum of its cells, which is {added:,.10g}."
            if "all" in map(str.casefold, labels):
                raise sheet.fault(row, column, f'{cause} If "all" is no total, list each pair.')
            sheet.note(f'line {row.line}: the total "{row.cells[column]}" {cause}')
            return


def _is_total(name: str, places: Collection[str]) -> bool:
    return name.casefold().removesuffix(":") in _TOTALS and name not in places


def _each_once(cells: Iterable[MatrixCell], file: str) -> list[MatrixCell]:
    """Refuse a pair that is listed twice, which may be a mistake, or another period or class."""
    first: dict[tuple[str, str], MatrixCell] = {}
    for cell in cells:
        if (other := first.setdefault((cell.origin, cell.destination), cell)) is not cell:
            raise InputError(
                f'{cell.where}: trips from "{cell.origin}" to "{cell.destination}" are also in '
                f"{other.where.removeprefix(f'{file}: ')}. Add them up, or give each period or "
                "class a file of its own."
            )
    if not first:
        raise InputError(f"{file}: the table holds no trips between different places.")
    return list(first.values())
