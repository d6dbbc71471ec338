"""The roads before and after a stop line, across short links and as far as the next signal."""

import heapq
from collections.abc import Collection, Iterable

from phasepath.networks.roads import Connection, Lane, Network, link_of


def catchment(
    network: Network, approaches: Iterable[str], range_m: float, barriers: Collection[Connection]
) -> dict[str, float | None]:
    """The lanes within `range_m` upstream of the links' ends that no barrier cuts off.

    A lane inside a junction has the distance from its start to the next link, and others None.
    """
    found: dict[str, float | None] = {}
    frontier = [(0.0, link) for link in sorted(approaches)]
    while frontier:
        end_m, link = heapq.heappop(frontier)
        lanes = network.links[link].lanes
        if lanes[0].id in found:
            continue
        found |= dict.fromkeys(lane.id for lane in lanes)
        start_m = end_m + lanes[0].length_m
        ways: dict[str, tuple[float, list[str]]] = {}
        for connection in network.incoming[link] if start_m < range_m else ():
            if not connection.carries_vehicles:
                continue
            inside_m = 0.0
            for lane in reversed(connection.via):
                inside_m += lane.length_m
                ways.setdefault(link_of(lane.id), (inside_m, []))[1].append(lane.id)
            if connection not in barriers and start_m + inside_m < range_m:
                heapq.heappush(frontier, (start_m + inside_m, connection.from_link))
        for inside_m, side_by_side in ways.values():
            found |= dict.fromkeys(sorted(side_by_side), inside_m)
    return found


def stop_lines_before(
    network: Network, approaches: Iterable[str], room_m: float, barriers: Collection[Connection]
) -> dict[Lane, float]:
    """The lanes at earlier stop lines that have less than `room_m` of links before the next.

    Each has that length. Junctions are no room, since drivers keep them clear.
    """
    found: dict[Lane, float] = {}
    frontier = sorted((network.links[link].length_m, link) for link in approaches)
    seen = set()
    while frontier and frontier[0][0] < room_m:
        length_m, link = heapq.heappop(frontier)
        if link in seen:
            continue
        seen.add(link)
        for connection in network.incoming[link]:
            if connection in barriers:
                found.setdefault(connection.from_lane, length_m)
            elif connection.carries_vehicles:
                further_m = length_m + connection.from_lane.length_m
                heapq.heappush(frontier, (further_m, connection.from_link))
    return found


def main_road(
    network: Network, approach: str, range_m: float, barriers: Collection[Connection]
) -> tuple[str, ...]:
    """The approach, then the links of the same road before it, until `range_m` is covered."""
    road, length_m = [approach], network.links[approach].length_m
    while length_m < range_m:
        feeding = _same_road(network.incoming[road[-1]], barriers)
        if feeding is None or feeding.from_link in road:
            break
        road.append(feeding.from_link)
        length_m += feeding.length_m + network.links[feeding.from_link].length_m
    return tuple(road)


def lanes_before(
    network: Network, lane: Lane, range_m: float, barriers: Collection[Connection]
) -> dict[str, float]:
    """A lane and those of the same road before it, with the distance from each start to its end."""
    start_m = {lane.id: lane.length_m}
    while start_m[lane.id] < range_m:
        into = [c for c in network.incoming[link_of(lane.id)] if c.to_lane == lane]
        feeding = _same_road(into, barriers)
        if feeding is None or feeding.from_lane.id in start_m:
            break
        distance_m = start_m[lane.id]
        for lane in (*reversed(feeding.via), feeding.from_lane):
            distance_m += lane.length_m
            start_m[lane.id] = distance_m
    return start_m


def lanes_after(
    network: Network, lane: Lane, range_m: float, barriers: Collection[Connection]
) -> dict[Lane, float]:
    """A lane and those of the same road after it, with the distance from its start to theirs."""
    start_m = {lane: 0.0}
    while (distance_m := start_m[lane] + lane.length_m) < range_m:
        out_of = [c for c in network.outgoing[link_of(lane.id)] if c.from_lane == lane]
        leading = _same_road(out_of, barriers)
        if leading is None or leading.to_lane in start_m:
            break
        for lane in (*leading.via, leading.to_lane):
            start_m[lane] = distance_m
            distance_m += lane.length_m
    return start_m


def _same_road(among: Iterable[Connection], barriers: Collection[Connection]) -> Connection | None:
    """The connection that goes straight on, or the only one, unless it is a barrier."""
    driven = [c for c in among if c.leads_on]
    if len({(connection.from_link, connection.to_link) for connection in driven}) > 1:
        driven = [connection for connection in driven if connection.direction == "s"]
    best = max(driven, key=lambda connection: len(connection.allows), default=None)
    return None if best in barriers else best


def next_signals(
    network: Network, signal: str, range_m: float, barriers: Collection[Connection]
) -> list[str]:
    """The other signals within `range_m`, upstream or downstream, with none between."""
    found = set()
    for leading, side in ((network.outgoing, "to_link"), (network.incoming, "from_link")):
        frontier = sorted({(0.0, getattr(c, side)) for c in network.signals[signal]})
        seen = set()
        while frontier:
            distance_m, link = heapq.heappop(frontier)
            distance_m += network.links[link].length_m
            if link in seen or distance_m > range_m:
                continue
            seen.add(link)
            for connection in leading[link]:
                if connection in barriers:
                    found.add(str(connection.signal))
                elif not connection.is_u_turn:
                    heapq.heappush(frontier, (distance_m, getattr(connection, side)))
    return sorted(found - {signal})
