"""Signals and their approaches in words, such as "Lake Ave northbound"."""

import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd

from phasepath.arrays import FloatArray
from phasepath.networks.compass import POINTS, SIGHT_M, heading_of, turn_letters
from phasepath.networks.streets.ring_schema import TURNS

_POINTS = ("east", "northeast", "north", "northwest", "west", "southwest", "south", "southeast")
_CODES = {f"{point}bound": heading for heading, point in POINTS.items()}
_OPPOSITE = math.cos(math.radians(130))
_SAME_WAY = math.cos(math.radians(25))


def signal_name(links: pd.DataFrame, movements: pd.DataFrame, signal: str) -> str:
    """As in "Del Mar Blvd and Lake Ave (signal 16)". Without names of streets, "Signal 16"."""
    if streets := streets_at(links, movements, signal)[:2]:
        return f"{' and '.join(streets)} (signal {signal})"
    return f"Signal {signal}"


def streets_at(links: pd.DataFrame, movements: pd.DataFrame, signal: str) -> list[str]:
    """The names of a signal's streets, first those with the most lanes that lead into it."""
    approaches = links[links.index.isin(movements.loc[movements["signal"] == signal, "approach"])]
    lanes = approaches[approaches["name"] != ""].groupby("name")["lanes"].sum()
    return list(lanes.sort_values(ascending=False, kind="stable").index)


def approach_names(links: pd.DataFrame, approaches: Sequence[str]) -> dict[str, str]:
    """A name for each approach of one signal."""
    names = {}
    for link, direction in _bounds(links, approaches).items():
        street = links["name"][link]
        names[link] = f"{street} {direction}" if street else direction.capitalize()
    counts = Counter(names.values())
    return {k: name if counts[name] == 1 else f"{name} ({k})" for k, name in names.items()}


def movement_names(links: pd.DataFrame, movements: pd.DataFrame) -> dict[tuple[str, str], str]:
    """A name such as NBL for each approach and exit of one signal, in a count sheet's order."""
    ways: dict[str, dict[str, str]] = defaultdict(dict)
    for approach, link, way in movements[["approach", "exit", "direction"]].to_numpy():
        ways[approach][link] = way
    bounds = _bounds(links, list(ways), diagonals=True)
    names = {
        (approach, link): (_CODES[bounds[approach]], turn)
        for approach, own in ways.items()
        for link, turn in turn_letters(own).items()
    }
    headings = list(_CODES.values())
    order = sorted(
        names, key=lambda t: (headings.index(names[t][0]), t[0], TURNS.index(names[t][1]))
    )
    return {turn: "".join(names[turn]) for turn in order}


def _bounds(
    links: pd.DataFrame, approaches: Sequence[str], *, diagonals: bool = False
) -> dict[str, str]:
    """The direction of each approach. Two that face each other get opposite ones.

    With `diagonals`, one that is nearly diagonal is called so, as in Synchro.
    """
    ways = _opposed(links, {link: _direction(links["points"][link]) for link in approaches})
    pairs = itertools.combinations(ways.values(), 2)
    is_clear = all(bound(a) != bound(b) or a @ b > _SAME_WAY for a, b in pairs)
    return {
        link: bound(way, 8 if not is_clear or (diagonals and _is_diagonal(way)) else 4)
        for link, way in ways.items()
    }


def _is_diagonal(way: FloatArray) -> bool:
    return not heading_of(math.degrees(math.atan2(way[1], way[0]))).endswith("B")


def bound(way: FloatArray, points: int = 4) -> str:
    """The nearest of four or eight points of the compass, as in "northbound"."""
    is_reversed = (way[1], way[0]) < (0, 0)  # A tie must break alike for opposite ways.
    east, north = -way if is_reversed else way
    index = round(math.atan2(north, east) / math.tau * points) * (len(_POINTS) // points)
    return f"{_POINTS[(index + 4 * is_reversed) % len(_POINTS)]}bound"


def _direction(shape: FloatArray) -> FloatArray:
    """The unit vector along the last part of a link."""
    far = np.flatnonzero(np.hypot(*(shape - shape[-1]).T) >= SIGHT_M)
    return _unit(shape[-1] - shape[far[-1] if len(far) else 0])


def _opposed(links: pd.DataFrame, ways: dict[str, FloatArray]) -> dict[str, FloatArray]:
    """The directions, with each facing pair turned onto one line. Those of one street go first."""
    names, turned = links["name"], dict[str, FloatArray]()
    facing = [(a, b) for a, b in itertools.combinations(ways, 2) if ways[a] @ ways[b] < _OPPOSITE]
    for a, b in sorted(facing, key=lambda p: (names[p[0]] != names[p[1]], ways[p[0]] @ ways[p[1]])):
        if a not in turned and b not in turned:
            turned[a] = _unit(ways[a] - ways[b])
            turned[b] = -turned[a]
    return ways | turned


def _unit(vector: FloatArray) -> FloatArray:
    return vector / (float(np.hypot(*vector)) or 1)
