"""The cells of an origin-destination matrix, from a list or a file."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass

from phasepath.configs.demand import Matrix
from phasepath.errors import InputError
from phasepath.files.cells import known_id, readings
from phasepath.files.tables import Sheet, read_table
from phasepath.networks.roads import Network

_ORIGIN = ("origin", "from", "source", "orig", "origin_id", "from_zone", "o_zone_id", "o")
_DESTINATION = ("destination", "to", "target", "dest", "destination_id", "to_zone", "d_zone_id")
_AMOUNT = ("trips", "vehicles", "rate_vph", "vph", "flow", "count", "demand", "volume")
_TOTALS = ("total", "totals", "sum", "grand total", "all")
_FORMS = "Name the columns origin, destination and trips, or list the destinations along the top."


@dataclass(frozen=True, slots=True)
class MatrixCell:
    """The trips between one origin and one destination, and where they were read from."""

    origin: str
    destination: str
    amount: float
    where: str


def read_cells(source: Matrix, network: Network, where: str) -> list[MatrixCell]:
    """The cells whose trips use the network, with their places as the network spells them."""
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
        sheet = read_table(source.file, (*_ORIGIN, *_DESTINATION, "d", *_AMOUNT))
        given = _listed(sheet, places) if _is_list(sheet) else _square(sheet, places)
    else:
        given = (MatrixCell(*trip, f"{where}.trips[{n}]") for n, trip in enumerate(source.trips, 1))
    placed = (
        MatrixCell(place(c.origin, c.where), place(c.destination, c.where), c.amount, c.where)
        for c in given
        if c.amount and c.origin != c.destination
    )
    cells = (cell for cell in placed if cell.origin != cell.destination)
    return _each_once(cells, str(source.file)) if source.file else list(cells)


def _is_list(sheet: Sheet) -> bool:
    # A square matrix may have "origin" or "trips" in its corner, and a zone called D.
    ends = sheet.find(*_ORIGIN), sheet.find(*_DESTINATION)
    return None not in ends or bool(sheet.find(*_AMOUNT))


def _listed(sheet: Sheet, places: Collection[str]) -> Iterator[MatrixCell]:
    ends = sheet.column(*_ORIGIN), sheet.column(*_DESTINATION, "d")
    others = set(range(len(sheet.header))) - set(ends)
    column = others.pop() if len(others) == 1 else sheet.column(*_AMOUNT)
    for row in sheet.rows:
        origin, destination = (row.cells[end] for end in ends)
        if not any(_is_total(name, places) for name in (origin, destination, row.cells[0])):
            yield MatrixCell(origin, destination, sheet.amount(row, column), sheet.where(row))


def _square(sheet: Sheet, places: Collection[str]) -> Iterator[MatrixCell]:
    corner, *destinations = sheet.header
    # Without a header, the first row's trips could pass for numbered junctions.
    if corner in places or any(readings(corner).values()):
        raise InputError(f'{sheet.path}: it starts with "{corner}", not with a header. {_FORMS}')
    if not any(name in places or readings(name) for name in destinations):
        raise InputError(f"{sheet.path}: its header names no place of the network. {_FORMS}")
    rows = [row for row in sheet.rows if not _is_total(row.cells[0], places)]
    amounts = range(1, len(sheet.header))
    for column, destination in enumerate(destinations, 1):
        for row in () if _is_total(destination, places) else rows:
            if row.cells[column] not in ("", "-", "–"):
                amount = sheet.amount(row, column, amounts)
                yield MatrixCell(row.cells[0], destination, amount, sheet.where(row))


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
