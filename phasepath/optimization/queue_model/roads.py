"""The network as the queue model's arrays."""

import itertools
import math
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from phasepath.arrays import IntArray
from phasepath.networks.roads import Connection, Lane
from phasepath.optimization.queue_model.kernel import DriverParameters, LaneArrays
from phasepath.optimization.search_network import SearchNetwork

Leg = tuple[str, str]
"""A link and the next, which is empty at the end of a route."""

# The priority between two movements that both give way. Other directions come last.
_PRECEDENCE = {"s": 0, "r": 1, "R": 1}
_SLOWEST_MPS = 3.0


class _Way(NamedTuple):
    """A lane with the connection by which a vehicle leaves it, or None at the end of a route."""

    link: str
    lane: Lane
    connection: Connection | None


def firsts(groups: Iterable[Collection[object]]) -> IntArray:
    """Where each group starts when they are laid end to end, and where the last ends."""
    return np.array([0, *itertools.accumulate(map(len, groups))], dtype=np.int64)


def roads_of(
    search_network: SearchNetwork, legs: Sequence[Leg], drivers: DriverParameters
) -> LaneArrays:
    by_leg = [_ways(search_network, leg) for leg in legs]
    ways = [way for group in by_leg for way in group]
    signals = {name: index for index, name in enumerate(search_network.layouts)}
    lanes = {lane: n for n, lane in enumerate(dict.fromkeys(way.lane for way in ways))}
    lit = [
        way.connection if way.connection and _is_lit(search_network, way.connection) else None
        for way in ways
    ]
    bays = [c.bay if c else None for c in lit]
    for bay in filter(None, bays):
        lanes.setdefault(bay, len(lanes))
    # Each lane gets one more place for the junction before it. This matters on short links.
    extra = [0 if lane in bays else 1 for lane in lanes]
    slots = [
        range(max(round(x.length_m / drivers.space_m), 1) + e)
        for x, e in zip(lanes, extra, strict=True)
    ]
    by_signal: dict[str | None, list[tuple[int, Connection]]] = {}
    for number, connection in enumerate(lit):
        if connection:
            by_signal.setdefault(connection.signal, []).append((number, connection))
    foes = [
        [n for n, other in by_signal[c.signal] if _yields(search_network, c, other)] if c else []
        for c in lit
    ]
    monitored_lanes = [
        [
            lanes[x]
            for link in monitored.links
            for x in search_network.network.links[link].lanes
            if x in lanes
        ]
        for monitored in search_network.monitored_blocks
    ]
    vias = [way.connection.via if way.connection else () for way in ways]
    limits_mps = [
        min(x.speed_mps for x in (w.lane, *via)) for w, via in zip(ways, vias, strict=True)
    ]
    speeds_mps = np.maximum(drivers.discharge * np.array(limits_mps), _SLOWEST_MPS)
    return LaneArrays(
        first_slot=firsts(slots),
        wave_s=np.array(
            [math.floor(x.length_m / drivers.space_m) * drivers.wave * drivers.tau_s for x in lanes]
        ),
        first_way=firsts(by_leg),
        lane=_whole(lanes[way.lane] for way in ways),
        bay=_whole(lanes[bay] if bay else -1 for bay in bays),
        signal=_whole(signals[str(c.signal)] if c else -1 for c in lit),
        head=_whole(c.head if c else 0 for c in lit),
        run_s=np.array([_free_s([way.lane]) for way in ways]),
        cross_s=np.array([_free_s(via) for via in vias]),
        headway_s=drivers.reaction * drivers.tau_s + drivers.space_m / speeds_mps,
        start_up_s=drivers.start_up * speeds_mps,
        first_foe=firsts(foes),
        foe=_whole(itertools.chain(*foes)),
        first_monitored_lane=firsts(monitored_lanes),
        monitored_lanes=_whole(itertools.chain(*monitored_lanes)),
        monitored_signal=_whole(
            signals[monitored.signal] for monitored in search_network.monitored_blocks
        ),
        monitored_head=_whole(monitored.head for monitored in search_network.monitored_blocks),
    )


def _ways(search_network: SearchNetwork, leg: Leg) -> list[_Way]:
    """The ways of a leg: one for each lane that cars may use, or else one for each lane."""
    link, following = leg
    turning = {
        c.from_lane: c for c in search_network.network.outgoing[link] if c.to_link == following
    }
    ways = [
        _Way(link, x, turning.get(x)) for x in turning or search_network.network.links[link].lanes
    ]
    return [way for way in ways if "passenger" in way.lane.allows] or ways


def _is_lit(search_network: SearchNetwork, connection: Connection) -> bool:
    return connection.signal in search_network.layouts and connection.head >= 0


def _yields(search_network: SearchNetwork, own: Connection, other: Connection) -> bool:
    layout = search_network.layouts[str(own.signal)]
    if other.head not in layout.geometry.foes[own.head] or other.from_link == own.from_link:
        return False
    is_ahead = _PRECEDENCE.get(other.direction, 2) < _PRECEDENCE.get(own.direction, 2)
    return any(
        state[own.head] in "gos" and state[other.head] in ("Gg" if is_ahead else "G")
        for state in layout.phases
    )


def _free_s(lanes: Iterable[Lane]) -> float:
    return sum((lane.length_m / max(lane.speed_mps, _SLOWEST_MPS) for lane in lanes), 0.0)


def _whole(numbers: Iterable[int]) -> IntArray:
    return np.fromiter(numbers, dtype=np.int64)
