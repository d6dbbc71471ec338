"""Groups of nearby destinations, which share one policy on a large network.

A trip follows the policy to the nearest link of its destination's group. Once it is in the group's
surroundings, it follows a policy to its own destination, which is solved for those links alone.

The destination is in the group, so the first part takes no longer than the best whole trip. A trip
therefore loses at most the expected time of its second part.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from phasepath.arrays import BoolArray, IntArray
from phasepath.networks.turns import TurnGraph
from phasepath.routing.path_search import PathSearch
from phasepath.routing.spread import LARGE_LINKS, arcs, spread_links

# More groups cost more whole policies, and fewer cost larger surroundings. The square root of the
# number of links balances the two.
_GROUPS_PER_ROOT = 0.6
_MOST_OF_MEMORY = 0.75  # The rest is for the policies within the surroundings.
_FEW_DESTINATIONS = 16  # So few are quicker to solve exactly.
_SURROUNDING_LINKS_EACH, _LEAST_SURROUNDING_LINKS = 2, 100


@dataclass(frozen=True, eq=False)
class GroupSurroundings:
    """A group of destinations, with the links from which it is soonest reached."""

    graph: TurnGraph
    search: PathSearch
    """On free-flow times."""
    group: IntArray
    links: IntArray
    """All the links, the group's too, in rising order."""

    @cached_property
    def has_link(self) -> BoolArray:
        return np.isin(np.arange(len(self.graph.links)), self.links)

    @cached_property
    def turns(self) -> IntArray:
        """The turns between the links."""
        graph = self.graph
        return np.flatnonzero(self.has_link[graph.from_link] & self.has_link[graph.to_link])

    def place(self, link: int) -> int:
        """A link's index in `links`."""
        return int(self.links.searchsorted(link))

    def nearest_first(self, destination: int) -> IntArray:
        """The other links that lead to a destination without leaving, the nearest first."""
        time_s = dijkstra(self._backwards, indices=[self.place(destination)])[0]
        return self.links[np.argsort(time_s, kind="stable")[1 : np.isfinite(time_s).sum()]]

    def completed(self, origin: int, turns: IntArray, destination: int) -> IntArray | None:
        """Turns that lead here, and on to a destination. None if there is no way on.

        The last part is the quickest at free flow. The vehicle gets a better one when it is here.
        """
        links = np.append(origin, self.graph.to_link[turns])
        count = int(self.has_link[links].argmax())
        rest = self.search.turns(links.item(count), destination)
        if rest is None:
            return None
        whole = np.concatenate([turns[:count], rest])
        # The last part may leave the surroundings, and so meet the first.
        is_inside = self.has_link[self.graph.to_link[rest]].all()
        return (
            whole
            if is_inside or len(np.unique(self.graph.from_link[whole])) == len(whole)
            else None
        )

    @cached_property
    def _backwards(self) -> csr_array:
        inside = arcs(self.graph, self.graph.free_flow_s)[self.links][:, self.links]
        return csr_array(inside.T)


def trip_turns(
    origin: int,
    destination: int,
    around: GroupSurroundings | None,
    whole: Callable[[int | GroupSurroundings, bool], IntArray | None],
    local: Callable[[GroupSurroundings], IntArray | None],
    *,
    direct: bool,
) -> IntArray | None:
    """The turns of a trip, or None if its policy has no way or loops.

    `whole` follows the policy to a destination or a group, and `local` the one to the destination
    within its surroundings. A `direct` trip takes only turns that lead nearer at free flow.
    """
    if around is None:
        return whole(destination, direct)
    turns = None
    if not around.has_link[origin]:
        if (first := whole(around, direct)) is not None:
            turns = around.completed(origin, first, destination)
    elif not direct:
        turns = local(around)
    if turns is None and direct:
        return around.search.turns(origin, destination)
    return turns


class DestinationGroups:
    """Decides which destinations a router solves for in groups.

    `count` is the user's number of groups, or 0 for none. With None, only a large network with many
    destinations has groups. They are then fewer than the `kept` policies that fit in memory.
    """

    def __init__(self, graph: Callable[[str], TurnGraph], count: int | None, kept: int) -> None:
        self._graph, self._few = graph, 0
        if count is None:
            links, self._few = len(graph("passenger").links), _FEW_DESTINATIONS
            count = round(_GROUPS_PER_ROOT * math.sqrt(links)) if links > LARGE_LINKS else 0
            count = min(count, math.ceil(_MOST_OF_MEMORY * kept))
        self.count = count
        self._asked: set[int] = set()
        self._by_class: dict[str, _Partition] = {}

    def around(self, vehicle_class: str, destination: int) -> GroupSurroundings | None:
        """The surroundings of a destination's group, or None if it is to be solved exactly."""
        if len(self._asked) <= self._few:
            self._asked.add(destination)
        if not self.count or len(self._asked) <= self._few:
            return None
        if vehicle_class not in self._by_class:
            self._by_class[vehicle_class] = _Partition(self._graph(vehicle_class), self.count)
        return self._by_class[vehicle_class].around(destination)


class _Partition:
    """The groups of one vehicle class."""

    def __init__(self, graph: TurnGraph, count: int) -> None:
        self._graph, self._search = graph, PathSearch(graph, graph.free_flow_s)
        _, self._group_of = spread_links(graph, count)
        self._backwards = csr_array(arcs(graph, graph.free_flow_s).T)
        self._made: dict[int, GroupSurroundings] = {}

    def around(self, destination: int) -> GroupSurroundings | None:
        number = self._group_of.item(destination)
        if number >= 0 and number not in self._made:
            group = np.flatnonzero(self._group_of == number)
            time_s = dijkstra(self._backwards, indices=group, min_only=True)
            more = max(_SURROUNDING_LINKS_EACH * len(group), _LEAST_SURROUNDING_LINKS)
            count = min(len(group) + more, int(np.isfinite(time_s).sum()))
            links = np.sort(np.argsort(time_s, kind="stable")[:count])
            self._made[number] = GroupSurroundings(self._graph, self._search, group, links)
        return self._made.get(number)
