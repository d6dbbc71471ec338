"""The lanes along which a queue grows back from a stop line, and the room that it has."""

from collections.abc import Collection
from dataclasses import dataclass
from itertools import pairwise

from phasepath.networks.approaches import main_road
from phasepath.networks.roads import Connection, Lane, Network

_RANGE_M = 1000.0


@dataclass(frozen=True)
class QueuePath:
    """Where the queue of one lane at a stop line stands."""

    lanes: tuple[Lane, ...]
    """That lane, then one lane of each link of the same road before it."""
    starts_m: tuple[float, ...]
    """The distance from the start of each of them to the stop line."""
    storage_m: float
    """The length of a turn bay. For other lanes, that of the road back to the previous signal."""


def queue_paths(
    network: Network, approach: str, barriers: Collection[Connection]
) -> dict[Lane, QueuePath]:
    """The path of each lane by which vehicles leave a link."""
    road = main_road(network, approach, _RANGE_M, barriers)
    leaving = [c for c in network.outgoing[approach] if c.carries_vehicles]
    feeders = {c.from_lane: _feeders(network, c.from_lane, road) for c in leaving}
    chains = {lane: (lane, *(c.from_lane for c in own)) for lane, own in feeders.items()}
    paths = {}
    for lane, chain in chains.items():
        starts_m = [lane.length_m]
        for connection in feeders[lane]:
            starts_m.append(starts_m[-1] + connection.length_m + connection.from_lane.length_m)
        exits = {c.to_link for c in leaving if c.from_lane == lane}
        goes_straight = any(c.direction == "s" for c in leaving if c.from_lane == lane)
        alike = {c.from_lane for c in leaving if c.to_link in exits}
        others = {x for other, own in chains.items() if other not in alike for x in own}
        ends = (n for n, c in enumerate(feeders[lane]) if c.from_lane in others)
        last = -1 if goes_straight else next(ends, -1)
        paths[lane] = QueuePath(chain, tuple(starts_m), starts_m[last])
    return paths


def _feeders(network: Network, lane: Lane, road: tuple[str, ...]) -> list[Connection]:
    """The connections along a road that lead to a lane, or to the nearest lane that has one."""
    found = []
    for link, before in pairwise(road):
        place = network.links[link].lanes.index
        into = (c for c in network.incoming[link] if c.from_link == before and c.carries_vehicles)
        ranked = [
            (not lane.allows & c.allows, abs(place(c.to_lane) - place(lane)), -len(c.allows), n, c)
            for n, c in enumerate(into)
        ]
        found.append(min(ranked)[-1])
        lane = found[-1].from_lane
    return found
