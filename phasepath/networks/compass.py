"""Directions of travel, by the names that count sheets give them."""

import math
from types import MappingProxyType

from phasepath.networks.roads import Link

HEADINGS = MappingProxyType(
    {"EB": 0, "NE": 45, "NB": 90, "NW": 135, "WB": 180, "SW": 225, "SB": 270, "SE": 315}
)
"""Degrees anticlockwise from east."""
TURN_LETTERS = MappingProxyType(
    {"l": "L", "L": "L", "s": "T", "r": "R", "R": "R", "t": "U", "T": "U"}
)
"""A count sheet's letter for each of SUMO's directions."""


def degrees_off(link: Link, heading: str) -> float:
    """The angle between a heading and the direction in which a link arrives at its junction."""
    (x, y), (end_x, end_y) = link.shape[-2:]
    own = math.degrees(math.atan2(end_y - y, end_x - x))
    return abs((own - HEADINGS[heading] + 180) % 360 - 180)
