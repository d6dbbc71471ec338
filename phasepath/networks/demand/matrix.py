"""Trips from an origin-destination matrix."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from phasepath.arrays import IntArray
from phasepath.configs.demand import Matrix
from phasepath.errors import InputError, unknown
from phasepath.files.tables import Row, Sheet, read_table
from phasepath.networks.demand.places import Destination, Roads, Route, groups

_ORIGIN = ("origin", "from", "o", "source")
_DESTINATION = ("destination", "to", "target", "d")
_AMOUNT = ("trips", "vehicles", "rate_vph", "vph", "flow", "count", "demand", "volume")
_TOTALS = ("total", "totals", "sum", "grand total")


@dataclass(frozen=True, slots=True)
class Cell:
    origin: str
    destination: str
    amount: float
    where: str


def read_cells(source: Matrix, where: str) -> list[Cell]:
    """The cells that hold trips, from the file or the list."""
    if source.file is None:
        cells = [Cell(*trip, f"{where}.trips[{n}]") for n, trip in enumerate(source.trips, 1)]
    else:
        cells = list(_sheet_cells(read_table(source.file, _ORIGIN + _DESTINATION + _AMOUNT)))
        if not any(cell.amount for cell in cells):
            raise InputError(f"{source.file}: the table holds no trips.")
    return [cell for cell in cells if cell.amount]


def _sheet_cells(sheet: Sheet) -> Iterator[Cell]:
    def cell(row: Row, origin: str, destination: str, column: int) -> Cell:
        amount = sheet.number(row, column)
        if amount < 0:
            raise InputError(f"{sheet.where(row)}: the number of trips is negative: {amount:g}.")
        return Cell(origin, destination, amount, sheet.where(row))

    rows = [row for row in sheet.rows if row.cells[0].casefold() not in _TOTALS]
    # A square matrix may have "origin" in its corner, and a zone called D.
    named = None not in (sheet.find(*_ORIGIN), sheet.find(*_DESTINATION[:3]))
    if named or sheet.find(*_AMOUNT):
        start, end = sheet.column(*_ORIGIN), sheet.column(*_DESTINATION)
        others = set(range(len(sheet.header))) - {start, end}
        amount = others.pop() if len(others) == 1 else sheet.column(*_AMOUNT)
        yield from (cell(row, row.cells[start], row.cells[end], amount) for row in rows)
        return
    for column, destination in enumerate(sheet.header):
        if column and destination.casefold() not in _TOTALS:
            filled = (row for row in rows if row.cells[column] not in ("", "-"))
            yield from (cell(row, row.cells[0], destination, column) for row in filled)


def matrix_routes(
    source: Matrix, cells: Sequence[Cell], roads: Roads, stream: IntArray, rng: np.random.Generator
) -> list[Route]:
    """The route of each trip. Every cell is checked, so that no seed hides a fault."""
    opinions = roads.opinions(source.route_spread, rng)
    opinion_of = rng.integers(len(opinions), size=len(stream))
    trips = dict(groups(stream))
    by_destination: dict[str, list[int]] = {}
    for number, cell in enumerate(cells):
        by_destination.setdefault(cell.destination, []).append(number)
    routes: list[Route] = [()] * len(stream)
    for numbers in by_destination.values():
        ends = _links(source, roads, cells[numbers[0]], 1)
        targets = [Destination(paths, ends) for paths in opinions]
        for number in numbers:
            cell = cells[number]
            options = [target.route(_links(source, roads, cell, 0)) or () for target in targets]
            if not options[0]:
                raise InputError(
                    f'{cell.where}: there is no route from "{cell.origin}" to '
                    f'"{cell.destination}" for class "{roads.vehicle_class}".'
                )
            for trip in trips.get(number, ()):
                routes[trip] = options[opinion_of[trip]]
    return routes


def _links(source: Matrix, roads: Roads, cell: Cell, side: int) -> list[int]:
    """The links on which a cell's trips may start (side 0) or end (side 1)."""
    name = (cell.origin, cell.destination)[side]
    junctions = roads.at_junction if source.between != "links" else {}
    links = roads.graph.link_index if source.between != "junctions" else {}
    if name not in junctions and name not in links:
        name = name.removesuffix(".0")  # A numeric id that went through a column of floats.
    if name in junctions and name in links:
        raise InputError(
            f'{cell.where}: "{name}" is both a junction and a link. '
            'Set between = "junctions" or "links".'
        )
    if name in junctions:
        return junctions[name][side]
    if name in links:
        return [links[name]] if name in roads.onward else []
    kind = source.between.removesuffix("s") if source.between else "junction or link"
    raise InputError(f"{cell.where}: {unknown(kind, name, [*junctions, *links])}")
