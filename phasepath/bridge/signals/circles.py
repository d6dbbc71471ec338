"""The guard against queues that close a circle, as round a block.

A circle of links locks when it has no room left and each first driver wants the next link. If no
more vehicles enter from outside while it is nearly full, some room stays, and it keeps moving.
"""

import heapq
import operator
from collections import defaultdict
from collections.abc import Collection, Iterable
from itertools import compress

from phasepath.bridge.world import World
from phasepath.networks.roads import Lane, Network
from phasepath.networks.storage import VEHICLE_SPACE_M

Hold = tuple[str, str]
"""A signal and one of its approaches."""

_CHECK_EVERY_S = 3
_SHORT_M = 4 * VEHICLE_SPACE_M  # A queue can reach across so short a link with nobody on it.
_STANDING_SHARE = 0.25  # A search begins only at a link that standing vehicles fill this far.
_QUEUED_SHARE = 0.4  # Each longer link of the circle is at least this full.
_FULL_SHARE = 0.65  # The greens that are running may fill the rest before a hold can end them.
_LEAST_CIRCLE_M = 100.0  # A smaller circle is a part of one junction.
_MOST_ROOM_M = 300.0
_GAP_M = 2.5


class CircleGuard:
    """Finds the circles that are nearly full, and the approaches that feed them from outside."""

    def __init__(self, world: World, signals: Iterable[str]) -> None:
        self._world, self._check_s = world, world.time_s
        self._entries: dict[str, set[Hold]] = defaultdict(set)
        """For each exit of a signal, the approaches that lead to it."""
        for signal in signals:
            for movement in world.layouts[signal].movements:
                self._entries[movement.to_link].add((signal, movement.from_link))
        self._starts = _with_onward_links(world.network, self._entries)
        lengths_m = (world.network.links[link].length_m for link in self._starts)
        self._few = [_STANDING_SHARE * length_m / VEHICLE_SPACE_M for length_m in lengths_m]
        self._holds: set[Hold] = set()
        self.held_s = 0
        """The seconds for which approaches have been held, added up."""

    def holds(self) -> set[Hold]:
        """The approaches to hold in this second."""
        if self._starts and self._world.time_s >= self._check_s:
            self._check_s = self._world.time_s + _CHECK_EVERY_S
            self._holds = self._feeding()
        self.held_s += len(self._holds)
        return self._holds

    def _feeding(self) -> set[Hold]:
        standing = map(
            self._world.sumo.rare_getter("edge", "getLastStepHaltingNumber"), self._starts
        )
        queues, in_circles = LinkQueues(self._world), set[str]()
        for link in compress(self._starts, map(operator.gt, standing, self._few)):
            in_circles.update(queues.full_circle(link))
        return {
            (signal, approach)
            for link in in_circles
            for signal, approach in self._entries.get(link, ())
            if approach not in in_circles and link in queues.wanted_from(approach)
        }


class LinkQueues:
    """The room on links in one second, and where their vehicles go. Each is read when needed."""

    def __init__(self, world: World) -> None:
        self._world, self._links = world, world.network.links
        self._rooms_m: dict[str, float] = {}
        self._wanted: dict[str, set[str]] = {}

    def full_circle(self, start: str) -> tuple[str, ...]:
        """The circle through a link that has the least room, if it is nearly full (Dijkstra)."""
        if not self._leads_to_queue(start):
            return ()
        paths: list[tuple[float, tuple[str, ...]]] = [(self._room_m(start), (start,))]
        seen = set[str]()
        while paths and paths[0][0] <= _MOST_ROOM_M:
            room_m, path = heapq.heappop(paths)
            for link in self.wanted_from(path[-1]) - seen:
                if link == start:
                    length_m = sum(self._links[own].length_m for own in path)
                    if length_m >= _LEAST_CIRCLE_M and room_m <= (1 - _FULL_SHARE) * length_m:
                        return path
                elif self._leads_to_queue(link):
                    seen.add(link)
                    heapq.heappush(paths, (room_m + self._room_m(link), (*path, link)))
        return ()

    def wanted_from(self, link: str) -> set[str]:
        """The links that the vehicles on one take next. From a short link, any that it leads to."""
        if link not in self._wanted:
            world, wanted = self._world, set[str]()
            if self._links[link].length_m < _SHORT_M:
                wanted.update(c.to_link for c in world.network.outgoing[link] if c.leads_on)
            route_of = world.sumo.rare_getter("vehicle", "getRoute")
            index_of = world.sumo.rare_getter("vehicle", "getRouteIndex")
            for vehicle in world.sumo.rare_getter("edge", "getLastStepVehicleIDs")(link):
                following = index_of(vehicle) + 1
                wanted.update(route_of(vehicle)[following : following + 1])
            self._wanted[link] = self._links.keys() & wanted
        return self._wanted[link]

    def _leads_to_queue(self, link: str) -> bool:
        """Whether a link and one after it are queued. This is quicker to read than any route."""
        onward = (connection.to_link for connection in self._world.network.outgoing[link])
        return self._is_queued(link) and any(map(self._is_queued, onward))

    def _is_queued(self, link: str) -> bool:
        length_m = self._links[link].length_m
        return length_m < _SHORT_M or self._room_m(link) <= (1 - _QUEUED_SHARE) * length_m

    def _room_m(self, link: str) -> float:
        """The free length of a link's fullest lane."""
        if link not in self._rooms_m:
            own = self._links[link]
            taken_m = max(self._taken_m(lane) for lane in own.lanes)
            self._rooms_m[link] = max(own.length_m - taken_m, 0.0)
        return self._rooms_m[link]

    def _taken_m(self, lane: Lane) -> float:
        """The length that a lane's vehicles would need in a queue, with SUMO's usual gap."""
        sumo = self._world.sumo
        count: int = sumo.rare_getter("lane", "getLastStepVehicleNumber")(lane.id)
        mean_m: float = sumo.rare_getter("lane", "getLastStepLength")(lane.id) if count else 0.0
        return count * (mean_m + _GAP_M)


def _with_onward_links(network: Network, links: Collection[str]) -> list[str]:
    """Some links, and all that can be reached from them across short ones."""
    found, reached = set(links), list(links)
    for link in reached:
        if network.links[link].length_m < _SHORT_M:
            onward = {connection.to_link for connection in network.outgoing[link]} - found
            found |= onward
            reached += onward
    return sorted(found)
