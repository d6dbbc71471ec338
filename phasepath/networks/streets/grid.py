"""The junctions and streets that `[grid]` stands for."""

from collections.abc import Sequence

from phasepath.networks.roads import Point
from phasepath.networks.streets.schema import EastWestStreet, Grid, NorthSouthStreet, Street


def expand_grid(grid: Grid) -> tuple[dict[str, Point], list[Street]]:
    """The positions of a grid's junctions, and its streets.

    Junctions are numbered from 1, row by row from the north-west. `W1` is the end of the street
    west of junction 1.
    """
    xs = sorted(grid.x_m or (n * grid.block_m for n in range(grid.columns or 0)))
    ys = sorted(grid.y_m or (n * grid.block_m for n in range(grid.rows or 0)), reverse=True)
    positions = {
        str(number): point for number, point in enumerate(((x, y) for y in ys for x in xs), 1)
    }
    ids = list(positions)
    rows = [ids[start : start + len(xs)] for start in range(0, len(ids), len(xs))]
    columns = [ids[start :: len(xs)] for start in range(len(xs))]
    if reach := grid.approach_m:
        for lines, (first, last), (dx, dy) in (
            (rows, "WE", (reach, 0)),
            (columns, "NS", (0, -reach)),
        ):
            for line in lines:
                (x0, y0), (x1, y1) = positions[line[0]], positions[line[-1]]
                line[:] = [first + line[0], *line, last + line[-1]]
                positions |= {line[0]: (x0 - dx, y0 - dy), line[-1]: (x1 + dx, y1 + dy)}
    return positions, [
        *_streets(rows, grid.east_west or [EastWestStreet()]),
        *_streets(columns, grid.north_south or [NorthSouthStreet()]),
    ]


def _streets(
    lines: list[list[str]], sections: Sequence[EastWestStreet | NorthSouthStreet]
) -> list[Street]:
    streets = []
    for number, line in enumerate(lines):
        section = sections[number % len(sections)]
        through = line[::-1] if section.one_way in ("west", "north") else line
        if len(through) > 1:
            keys = section.model_dump() | {"through": through, "one_way": bool(section.one_way)}
            streets.append(Street(**keys))
    return streets
