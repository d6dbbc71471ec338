"""Directions of travel, by the names that count sheets give them."""

import math
from collections.abc import Mapping, Sequence
from types import MappingProxyType

from phasepath.networks.roads import Link, Point

HEADINGS = MappingProxyType(
    {"EB": 0, "NE": 45, "NB": 90, "NW": 135, "WB": 180, "SW": 225, "SB": 270, "SE": 315}
)
"""Degrees anticlockwise from east."""
_TURN_LETTERS = MappingProxyType(
    {"l": "L", "L": "L", "s": "T", "r": "R", "R": "R", "t": "U", "T": "U"}
)
"""A count sheet's letter for each of SUMO's directions."""
POINTS = MappingProxyType(
    {"NB": "north", "SB": "south", "EB": "east", "WB": "west"}
    | {"NE": "northeast", "SW": "southwest", "NW": "northwest", "SE": "southeast"}
)
"""The point of the compass towards which each heading leads, in a count sheet's order."""
DIAGONAL_DEGREES = 10
"""A direction that is this near to a diagonal is named after it."""
SIGHT_M = 40
"""A road often bends at the stop line, so its direction is taken over this distance."""


def turn_letters(directions: Mapping[str, str]) -> dict[str, str]:
    """A name such as L for each exit of one approach, from SUMO's direction towards it.

    The sharper of two turns to one side is L2 or R2.
    """
    gentle = {way.lower() for way in directions.values() if way in ("L", "R")}
    return {
        link: _TURN_LETTERS.get(way, "T") + ("2" if way in gentle else "")
        for link, way in directions.items()
    }


def degrees_off(degrees: float, heading: str) -> float:
    """The angle between a direction and a heading."""
    return abs((degrees - HEADINGS[heading] + 180) % 360 - 180)


def heading_of(degrees: float) -> str:
    """The heading by which a direction is called."""
    nearest = sorted(HEADINGS, key=lambda heading: degrees_off(degrees, heading))
    is_near = degrees_off(degrees, nearest[0]) <= DIAGONAL_DEGREES
    return next(heading for heading in nearest if is_near or heading.endswith("B"))


def end_degrees(link: Link) -> float:
    """The direction in which a link arrives at its junction."""
    return _outward_degrees(link.shape[::-1]) + 180


def start_degrees(link: Link) -> float:
    """The direction in which a link leaves its junction."""
    return _outward_degrees(link.shape)


def _outward_degrees(shape: Sequence[Point]) -> float:
    x, y = next((point for point in shape if math.dist(point, shape[0]) >= SIGHT_M), shape[-1])
    return math.degrees(math.atan2(y - shape[0][1], x - shape[0][0]))
