"""The units of a TNTP network. The format fixes none, so they are found from the data."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import median

import numpy as np

from phasepath.networks.importers.tntp_files import Arc, TntpSet
from phasepath.networks.roads import Point

TOWN_KMH = 50

# Each unit's size in metres or seconds, and its spellings in a title. The likelier comes first.
_LENGTHS = {
    "metres": (1, "m|met(er|re)s?"),
    "kilometres": (1000, "kms?|kilomet(er|re)s?"),
    "miles": (1609.344, "mi|miles?"),
    "feet": (0.3048, "ft|feet"),
}
_TIMES = {
    "minutes": (60, "mins?|minutes?"),
    "hours": (3600, "h|hrs?|hours?"),
    "seconds": (1, "s|secs?|seconds?"),
}
# What the median link of a road network can be.
_SLOWEST_KMH, _FASTEST_KMH = 10, 130
_FASTEST_IN_TOWN_KMH = 70
_SHORTEST_M, _LONGEST_M = 20, 50_000
_LEAST_DETOUR, _MOST_DETOUR = 0.9, 1.35  # Its length over the straight line between its ends.
_METRES_PER_DEGREE = 111_200
_WIDEST_DEGREES = 20


@dataclass(frozen=True)
class TntpUnits:
    """The size of a TNTP network's units of time and length, with a note for the user."""

    time_s: float
    metres: float | None
    """None if the length column cannot be used."""
    note: str

    def length_m(self, arc: Arc) -> float:
        if self.metres and arc.length:
            return arc.length * self.metres
        return arc.time * self.time_s * TOWN_KMH / 3.6

    def speed_kmh(self, arc: Arc) -> float:
        if self.metres and arc.length and arc.time:
            return 3.6 * self.length_m(arc) / arc.time / self.time_s
        return TOWN_KMH


def find_units(data: TntpSet, time_unit_s: float | None) -> TntpUnits:
    """The units in which the median link has a road's length and speed.

    A unit that the user gives or the header names is the only one tried. If several fit, the
    coordinates decide, and then the order of the tables above.
    """
    # A zone's connectors have invented lengths and times.
    arcs = [a for a in data.arcs if min(int(a.start), int(a.end)) >= data.first_through]
    arcs = arcs if any(arc.time for arc in arcs) else data.arcs
    times = _named(data.time_titles, _TIMES) or {name: size for name, (size, _) in _TIMES.items()}
    if time_unit_s:
        times = {f"units of {time_unit_s:g} s": time_unit_s}
    measured = [arc for arc in arcs if arc.length and arc.time]
    if measured and (units := _from_lengths(data, measured, times, is_given=bool(time_unit_s))):
        return units
    at_town_speed = median([arc.time for arc in arcs if arc.time] or [0]) * TOWN_KMH / 3.6
    fitting = (name for name, s in times.items() if _SHORTEST_M <= at_town_speed * s <= _LONGEST_M)
    time_name = next(fitting, next(iter(times)))
    note = (
        f"Read free-flow times as {time_name}. The length column gives no scale that fits them, "
        f"so each link is as long as its time takes at {TOWN_KMH} km/h."
    )
    return TntpUnits(times[time_name], None, note)


def _from_lengths(
    data: TntpSet, arcs: Sequence[Arc], times: Mapping[str, float], *, is_given: bool
) -> TntpUnits | None:
    """The units that fit the length column, or None. `is_given`: the user chose that of time."""
    named = _named(data.length_titles, _LENGTHS)
    if not named and all(arc.length == arc.time for arc in arcs):
        return None  # Some sets fill the length column with a copy of the times.
    length = median(arc.length for arc in arcs)
    kmh = 3.6 * median(arc.length / arc.time for arc in arcs)  # If they are metres and seconds.
    lengths = named or {name: size for name, (size, _) in _LENGTHS.items()}
    lengths = {name: m for name, m in lengths.items() if _SHORTEST_M <= length * m <= _LONGEST_M}
    drawn = [name for name, m in lengths.items() if _fits_positions(m, arcs, data.positions)]
    pairs = [
        (length_name, time_name)
        for time_name, seconds in times.items()
        for length_name, metres in lengths.items()
        if _SLOWEST_KMH <= kmh * metres / seconds <= _FASTEST_KMH
    ]
    known = list(lengths) if named else drawn
    if pairs:
        length_name, time_name = min(pairs, key=lambda pair: pair[0] not in drawn)
        # Berlin's times have no stated unit. As seconds, they make its streets motorways.
        is_last_guess = time_name == "seconds" and len(times) > 1
        if not is_last_guess or kmh * lengths[length_name] <= _FASTEST_IN_TOWN_KMH:
            note = f"Read lengths as {length_name} and free-flow times as {time_name}."
            return TntpUnits(times[time_name], lengths[length_name], note)
        known = [length_name]
    if is_given or not known:
        return None
    seconds = kmh * lengths[known[0]] / TOWN_KMH
    note = (
        f"Read lengths as {known[0]}. No usual unit of time fits them, so assumed units of "
        f"{seconds:.3g} s."
    )
    return TntpUnits(seconds, lengths[known[0]], note)


def projected_degrees(positions: Mapping[str, Point]) -> dict[str, Point] | None:
    """The positions in metres if they are degrees, or None if they cannot be."""
    points = np.array(list(positions.values()))
    on_globe = (np.abs(points) <= [180, 90]).all() and (points % 1).any()
    if not on_globe or np.ptp(points, axis=0).max() > _WIDEST_DEGREES:
        return None
    points = points * _METRES_PER_DEGREE * [math.cos(math.radians(points[:, 1].mean())), 1]
    return {node: (x, y) for node, (x, y) in zip(positions, points.tolist(), strict=True)}


def median_ratio(
    lengths: Sequence[float], arcs: Sequence[Arc], positions: Mapping[str, Point]
) -> float:
    """A link's length over the distance between its ends. It is 0 if no link has both."""
    spans = [math.dist(positions[arc.start], positions[arc.end]) for arc in arcs]
    ratios = [length / span for length, span in zip(lengths, spans, strict=True) if length and span]
    return median(ratios or [0])


def _named(titles: str, units: Mapping[str, tuple[float, str]]) -> dict[str, float]:
    words = re.findall("[a-z]+", titles)
    return {
        name: size
        for name, (size, spellings) in units.items()
        if any(re.fullmatch(spellings, word) for word in words)
    }


def _fits_positions(metres: float, arcs: Sequence[Arc], positions: Mapping[str, Point]) -> bool:
    """Whether lengths in this unit match the coordinates, read as degrees or in any usual unit."""
    lengths_m = [arc.length * metres for arc in arcs]
    scale = median_ratio(lengths_m, arcs, positions)
    # Lengths and coordinates in one unit would fit whatever it is, so that proves nothing.
    detours = [scale / size for size, _ in _LENGTHS.values() if size != metres]
    if projected := projected_degrees(positions):
        detours.append(median_ratio(lengths_m, arcs, projected))
    return any(_LEAST_DETOUR <= detour <= _MOST_DETOUR for detour in detours)
