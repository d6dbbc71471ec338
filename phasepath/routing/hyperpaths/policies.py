"""The policies of one problem, solved when they are first needed and kept within a budget."""

import math
from collections.abc import Callable

import numpy as np

from phasepath.arrays import IntArray
from phasepath.networks.turns import TurnGraph
from phasepath.routing.circles import direct_turns
from phasepath.routing.groups import DestinationGroups, GroupSurroundings, trip_turns
from phasepath.routing.hyperpaths.policy import Policy, solve
from phasepath.routing.hyperpaths.problem import Problem
from phasepath.routing.memory import BudgetCache

Place = tuple[int, float, float]
"""A vehicle's link, the time since the problem's first step, and the part of the link to go."""


class PolicyStore:
    """Solves one problem for the destinations and the groups that vehicles ask for."""

    def __init__(
        self,
        problem: Problem,
        graph: Callable[[str], TurnGraph],
        groups: DestinationGroups,
        memory_mb: float,
    ) -> None:
        self._problem, self._graph, self._groups = problem, graph, groups
        self._cache = BudgetCache(memory_mb)

    def whole(
        self, vehicle_class: str, goal: int | GroupSurroundings, direct: bool = False
    ) -> Policy:
        """The best policy from every link, to a destination or to any link of a group."""

        def solved() -> Policy:
            graph, ends = (
                self._graph(vehicle_class),
                [goal] if isinstance(goal, int) else goal.group,
            )
            return solve(
                self._problem, ends, direct_turns(graph, ends) if direct else graph.permitted
            )

        return self._cache.get(("whole", vehicle_class, goal, direct), solved)

    def local(self, destination: int, around: GroupSurroundings) -> Policy:
        """The best policy that keeps to the surroundings, in their own numbering."""

        def solved() -> Policy:
            part = self._cache.get(around, lambda: self._problem.part(around.links, around.turns))
            return solve(part, around.place(destination), around.graph.permitted[around.turns])

        return self._cache.get(("local", destination, around), solved)

    def follow(
        self, vehicle_class: str, destination: int, place: Place, *, direct: bool = False
    ) -> tuple[IntArray, float]:
        """As `Policy.follow`. From outside the surroundings, the time is that to the group."""
        around, (link, *when) = self._groups.around(vehicle_class, destination), place
        expected_s = math.inf

        def whole(goal: int | GroupSurroundings, direct: bool) -> IntArray | None:
            nonlocal expected_s
            turns, expected_s = self.whole(vehicle_class, goal, direct).follow(*place)
            return turns if expected_s < math.inf else None

        def local(around: GroupSurroundings) -> IntArray | None:
            nonlocal expected_s
            turns, expected_s = self.local(destination, around).follow(around.place(link), *when)
            return around.turns[turns] if expected_s < math.inf else None

        turns = trip_turns(link, destination, around, whole, local, direct=direct)
        if turns is None:
            return np.zeros(0, np.int64), math.inf
        if around and direct:  # Some of it, or all, is the route at free flow.
            expected_s = float(around.graph.free_flow_s[turns].sum())
        return turns, expected_s
