"""Trips from an origin-destination matrix."""

from collections.abc import Sequence

import numpy as np

from phasepath.arrays import IntArray
from phasepath.configs.demand import Matrix
from phasepath.errors import InputError
from phasepath.networks.demand.matrix_file import MatrixCell
from phasepath.networks.demand.places import ClassNetwork, Route, groups
from phasepath.networks.turns import Destination


def matrix_routes(
    source: Matrix,
    cells: Sequence[MatrixCell],
    roads: ClassNetwork,
    stream: IntArray,
    rng: np.random.Generator,
) -> list[Route]:
    """The route of each trip. Every cell is checked, so that no seed hides a fault."""
    searches = roads.searches(source.route_spread, rng)
    search_of = rng.integers(len(searches), size=len(stream))
    trips = dict(groups(stream))
    by_destination: dict[str, list[int]] = {}
    for number, cell in enumerate(cells):
        by_destination.setdefault(cell.destination, []).append(number)
    routes: list[Route] = [()] * len(stream)
    for numbers in by_destination.values():
        ends = _links(source, roads, cells[numbers[0]], 1)
        targets = [Destination(paths, ends) for paths in searches]
        for number in numbers:
            cell = cells[number]
            starts = _links(source, roads, cell, 0)
            options = [target.route(starts) or () for target in targets]
            if not options[0]:
                raise InputError(
                    f'{cell.where}: there is no route from "{cell.origin}" to '
                    f'"{cell.destination}" for class "{roads.vehicle_class}".'
                )
            for trip in trips.get(number, ()):
                routes[trip] = options[search_of[trip]]
    return routes


def _links(source: Matrix, roads: ClassNetwork, cell: MatrixCell, side: int) -> list[int]:
    """The links on which a cell's trips may start (side 0) or end (side 1)."""
    name = cell.origin if side == 0 else cell.destination
    if source.between != "links" and name in roads.at_junction:
        return roads.at_junction[name][side]
    return [roads.graph.link_index[name]] if name in roads.onward else []
