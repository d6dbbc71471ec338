"""A street plan for a network in the TNTP format."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from phasepath.capacity import SATURATION_FLOW_VPH
from phasepath.errors import InputError
from phasepath.networks.importers.tntp_files import Arc, Trip, read_set
from phasepath.networks.importers.tntp_units import find_units, median_ratio, projected_degrees
from phasepath.networks.roads import Point
from phasepath.networks.streets.schema import Controls, Street, StreetPlan, TimingConfig

_MOST_LANES = 3
_SLOWEST_KMH, _FASTEST_KMH = 5, 130
_SHORTEST_M = 50
_LONGEST_M = 1e6
_WIDEST_M = 9e6
_MOST_MISFIT = 5  # Sioux Falls has true positions, and times of about twice their distances.


@dataclass(frozen=True)
class Tntp:
    """A TNTP network as a street plan, with its trips."""

    plan: StreetPlan
    trips: list[Trip]
    """Empty without a trips file."""
    notes: list[str]
    """What was assumed, and what was dropped."""


def read_tntp(file: Path, *, time_unit_s: float | None, left_hand: bool) -> Tntp:
    """Read the set of files that `file` belongs to.

    Each link keeps its free-flow time, so that routes that are quickest in the data stay so.
    """
    data = read_set(file)
    arcs = _quickest(data.arcs)
    units = find_units(data, time_unit_s)
    lengths_m = [min(units.length_m(arc), _LONGEST_M) for arc in arcs]
    speeds_kmh = [units.speed_kmh(arc) for arc in arcs]
    positions, placed = _in_metres(data.positions, arcs, lengths_m)
    if not all(max(point) < _WIDEST_M for point in positions.values()):
        raise InputError(
            f"{file}: at the scale of its links, the nodes lie more than "
            f"{_WIDEST_M / 1000:,.0f} km apart. Check their positions, and --time-unit."
        )
    positions = _apart(positions, arcs)
    # Some sets give capacities for a day, so the small links count as one lane.
    lane = max(SATURATION_FLOW_VPH, float(np.percentile([arc.capacity for arc in arcs], 25)))
    streets = [
        Street(
            through=(arc.start, arc.end),
            one_way=True,
            lanes=min(max(round(arc.capacity / lane), 1), _MOST_LANES),
            speed_kmh=min(max(speed_kmh, _SLOWEST_KMH), _FASTEST_KMH),
            turn_lane=True,
            length_m=max(length_m, _SHORTEST_M),
        )
        for arc, length_m, speed_kmh in zip(arcs, lengths_m, speeds_kmh, strict=True)
    ]
    plan = StreetPlan(
        left_hand=left_hand,
        junctions=positions,
        streets=tuple(streets),
        control=Controls(terminal=tuple(n for n in positions if int(n) < data.first_through)),
        timing=TimingConfig(type="actuated", protected_turns=True),
    )
    changed = {
        "Dropped the slower of parallel links": len(data.arcs) - len(arcs),
        f"Lengthened the shortest links to {_SHORTEST_M} m": sum(
            length_m < _SHORTEST_M for length_m in lengths_m
        ),
        f"Brought speeds into the range of {_SLOWEST_KMH} to {_FASTEST_KMH} km/h": sum(
            not _SLOWEST_KMH <= speed_kmh <= _FASTEST_KMH for speed_kmh in speeds_kmh
        ),
    }
    notes = [
        f"{units.note} The median link is {np.median(lengths_m):,.0f} m long, at "
        f"{np.median(speeds_kmh):.0f} km/h. If the unit of time is wrong, pass --time-unit.",
        placed,
        f"Assumed a lane for each {lane:,.0f} of capacity, up to {_MOST_LANES}, a turn lane on "
        "each link, and an actuated signal at each junction of three or more legs.",
        *(f"{what} ({count:,} in all)." for what, count in changed.items() if count),
        *data.notes,
    ]
    return Tntp(plan, data.trips, notes)


def _quickest(arcs: Sequence[Arc]) -> list[Arc]:
    """Of parallel links the quickest stays."""
    quickest = {(arc.start, arc.end): arc for arc in sorted(arcs, key=lambda arc: -arc.time)}
    return [arc for arc in arcs if quickest[arc.start, arc.end] is arc]


def _in_metres(
    positions: dict[str, Point], arcs: Sequence[Arc], lengths_m: Sequence[float]
) -> tuple[dict[str, Point], str]:
    """The positions in metres, and a note. Small numbers are degrees only if the links agree."""
    projected = projected_degrees(positions)
    if projected and 1 / _MOST_MISFIT < median_ratio(lengths_m, arcs, projected) < _MOST_MISFIT:
        points, note = np.array(list(projected.values())), "Read the coordinates as degrees."
    else:
        scale = median_ratio(lengths_m, arcs, positions) or 1
        points = np.array(list(positions.values())) * scale
        note = f"Scaled the coordinates to fit the links: one unit is {scale:,.4g} m."
    points -= points.min(axis=0)
    return {node: (x, y) for node, (x, y) in zip(positions, points.tolist(), strict=True)}, note


def _apart(positions: dict[str, Point], arcs: Sequence[Arc]) -> dict[str, Point]:
    """Move nodes off their neighbours: a zone's centroid often lies on a junction."""
    neighbours: dict[str, set[str]] = {node: set() for node in positions}
    for arc in arcs:
        neighbours[arc.start].add(arc.end)
        neighbours[arc.end].add(arc.start)
    moved = dict(positions)
    for node, others in neighbours.items():
        while any(math.dist(moved[node], moved[other]) < _SHORTEST_M / 2 for other in others):
            moved[node] = moved[node][0] + _SHORTEST_M / 2, moved[node][1] + _SHORTEST_M / 2
    return moved
