"""A street plan for a network in the TNTP format."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from phasepath.capacity import SATURATION_FLOW_VPH
from phasepath.errors import InputError
from phasepath.networks.importers.tntp_files import Arc, Trip, read_set
from phasepath.networks.roads import Point
from phasepath.networks.streets.schema import Controls, Street, StreetPlan, TimingConfig

_SPEED_KMH = 50
_MOST_LANES = 3
_SHORTEST_M = 50
_LONGEST_M = 1e6
_WIDEST_M = 9e6
_METRES_PER_DEGREE = 111_200
_WIDEST_DEGREES = 5


@dataclass(frozen=True)
class Tntp:
    plan: StreetPlan
    trips: list[Trip]
    """Empty without a trips file."""


def read_tntp(file: Path, *, time_unit_s: float, left_hand: bool) -> Tntp:
    """Read the set of files that `file` belongs to.

    TNTP fixes no unit of length or speed, so each link is made as long as its free-flow time
    takes at one speed. Routes that are quickest in the data then stay so.
    """
    data = read_set(file)
    arcs = _quickest(data.arcs)
    lengths = [min(arc.time * time_unit_s * _SPEED_KMH / 3.6, _LONGEST_M) for arc in arcs]
    positions = _in_metres(data.positions, arcs, lengths)
    if not all(max(point) < _WIDEST_M for point in positions.values()):
        raise InputError(
            f"{file}: at the scale of its free-flow times, the nodes lie more than "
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
            speed_kmh=_SPEED_KMH,
            turn_lane=True,
            length_m=max(length_m, _SHORTEST_M),
        )
        for arc, length_m in zip(arcs, lengths, strict=True)
    ]
    plan = StreetPlan(
        left_hand=left_hand,
        junctions=positions,
        streets=tuple(streets),
        control=Controls(terminal=tuple(n for n in positions if int(n) < data.first_through)),
        timing=TimingConfig(type="actuated", protected_turns=True),
    )
    return Tntp(plan, data.trips)


def _quickest(arcs: Sequence[Arc]) -> list[Arc]:
    """Of parallel links the quickest stays."""
    quickest = {(arc.start, arc.end): arc for arc in sorted(arcs, key=lambda arc: -arc.time)}
    return [arc for arc in arcs if quickest[arc.start, arc.end] is arc]


def _in_metres(
    positions: dict[str, Point], arcs: Sequence[Arc], lengths_m: Sequence[float]
) -> dict[str, Point]:
    """Degrees are projected. Other units are scaled to fit the median link."""
    points = np.array(list(positions.values()))
    on_globe = (np.abs(points) <= [180, 90]).all() and (points % 1).any()
    if on_globe and np.ptp(points, axis=0).max() < _WIDEST_DEGREES:
        scale = _METRES_PER_DEGREE * np.array([math.cos(math.radians(points[:, 1].mean())), 1])
    else:
        spans = [math.dist(positions[arc.start], positions[arc.end]) for arc in arcs]
        ratios = [m / span for m, span in zip(lengths_m, spans, strict=True) if m > 0 and span]
        scale = np.full(2, np.median(ratios or [1]))
    points = (points - points.min(axis=0)) * scale
    return {node: (x, y) for node, (x, y) in zip(positions, points.tolist(), strict=True)}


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
