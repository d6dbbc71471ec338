"""The odd-even turn model (Chiu 2000), with headings and columns read from the geometry."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components

from phasepath.arrays import BoolArray, IntArray
from phasepath.routing.deadlock.streets import Streets

EAST, NORTH, WEST, SOUTH = range(4)
_IN_LINE_M = 25.0  # Pieces of street that are no further out of line than this are one column.


@dataclass(frozen=True, eq=False)
class Compass:
    """The heading of each link and the column of each junction, as the odd-even rule needs them."""

    heading: IntArray
    """For each link: `EAST`, `NORTH`, `WEST` or `SOUTH`."""
    column: IntArray
    """For each junction, from 0 in the west; −1 where no street runs north or south."""


def compass_of(streets: Streets) -> Compass:
    """Find headings and columns. East is the grid's direction within 45° of the map's east."""
    points = streets.position @ np.array([1, 1j])
    chords = points[streets.end] - points[streets.start]
    # Four times its bearing is the same for each of a grid's four headings.
    votes = np.abs(chords) * np.exp(4j * np.angle(chords)) * streets.graph.usable
    east = float(np.angle(votes.sum())) / 4
    heading = np.round((np.angle(chords) - east) / (np.pi / 2)).astype(np.int64) % 4

    upright = (heading % 2 == 1) & streets.graph.usable
    ends, size = (streets.start[upright], streets.end[upright]), len(points)
    _, piece = connected_components(
        csr_matrix((np.ones(len(ends[0])), ends), shape=(size, size)), directed=False
    )
    x_m = np.bincount(piece, (points * np.exp(-1j * east)).real) / np.bincount(piece)
    pieces = np.unique(piece[ends[0]])
    pieces = pieces[np.argsort(x_m[pieces], kind="stable")]
    column = np.full(len(x_m), -1)
    column[pieces] = np.cumsum(np.diff(x_m[pieces], prepend=-np.inf) > _IN_LINE_M) - 1
    return Compass(heading, column[piece])


def odd_even_turns(streets: Streets) -> BoolArray:
    """The turns that rules 1 to 3 forbid: EN and ES in even columns, NW and SW in odd ones."""
    compass, graph = compass_of(streets), streets.graph
    before, after = compass.heading[graph.from_link], compass.heading[graph.to_link]
    is_odd = compass.column[streets.end[graph.from_link]] % 2 == 1
    off_east = (before == EAST) & np.isin(after, (NORTH, SOUTH))
    to_west = np.isin(before, (NORTH, SOUTH)) & (after == WEST)
    forbidden: BoolArray = np.where(is_odd, to_west, off_east) | streets.u_turn
    return forbidden
