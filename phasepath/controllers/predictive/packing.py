"""Many signals' tables in one array, so that one call of a kernel can reach them all."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from phasepath.arrays import IntArray
from phasepath.controllers.predictive.model import callee

_MOST_AXES = 4


class Packed(NamedTuple):
    """Each signal has the same list of tables, in shapes of its own."""

    values: NDArray[Any]
    places: IntArray
    """Signals × tables × 6: where the table starts and stops in `values`, and then its shape."""


def packed(tables: Sequence[Sequence[NDArray[Any]]], kind: type) -> Packed:
    every = [table for own in tables for table in own]
    stop = np.cumsum([table.size for table in every]).tolist()
    places = [
        (end - table.size, end, *table.shape, *[0] * (_MOST_AXES - table.ndim))
        for table, end in zip(every, stop, strict=True)
    ]
    values: NDArray[Any] = np.concatenate([table.ravel() for table in every]).astype(
        kind, copy=False
    )
    return Packed(values, np.reshape(places, (len(tables), -1, 2 + _MOST_AXES)))


@callee
def vector(tables: Packed, signal: int, table: int) -> NDArray[Any]:
    place = tables.places[signal, table]
    return tables.values[place[0] : place[1]]


@callee
def matrix(tables: Packed, signal: int, table: int) -> NDArray[Any]:
    place = tables.places[signal, table]
    return tables.values[place[0] : place[1]].reshape(place[2], place[3])


@callee
def four_axes(tables: Packed, signal: int, table: int) -> NDArray[Any]:
    place = tables.places[signal, table]
    return tables.values[place[0] : place[1]].reshape(place[2], place[3], place[4], place[5])
