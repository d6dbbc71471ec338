"""Policies of a cyclic model: the best one to a destination, its costs, and its turns."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from phasepath.arrays import FloatArray, IntArray
from phasepath.errors import InputError
from phasepath.routing.mdp.choices import TurnChoices
from phasepath.routing.mdp.cyclic import CyclicModel
from phasepath.routing.mdp.process import Solution, follow, value_iteration


@dataclass(frozen=True, eq=False)
class MdpPolicy:
    """The best turn in each state on the way to a destination. `solve` makes one."""

    model: CyclicModel
    destinations: frozenset[int]
    cost: FloatArray
    """The cost of each action, whose expected sum the policy minimises."""
    solution: Solution
    links: IntArray
    """The other links from which the destination can be reached, the nearest first."""
    tolerance: float

    def expected(self, link: int, cost: FloatArray | None = None) -> FloatArray:
        """Return the expected cost from the end of a link to the end of the destination.

        Args:
            link: The index of the link.
            cost: Another cost for each action. By default, the cost that the policy minimises.

        Returns:
            The expected cost for each cycle time of reaching the link's end.
        """
        values = self.solution.value if cost is None else self.values(cost)
        return values[self.model.approaches[link].arrival]

    def values(self, cost: FloatArray) -> FloatArray:
        """The expected sum of another cost from each state, when the policy is followed."""
        order = self.model.states_of(self.links)
        return follow(self.model.process, self.solution, cost, order, self.tolerance)

    @property
    def probability(self) -> FloatArray:
        """For each action, 1 if the policy takes it and 0 if not."""
        return self.solution.probability(self.model.process)

    @cached_property
    def choices(self) -> TurnChoices:
        return self.model.chooser.choices(
            self.solution, self.cost, np.array(sorted(self.destinations))
        )

    def turn(self, link: int, time_s: float, status: int | None = None) -> int:
        """Return the turn to take on reaching the end of a link.

        Args:
            link: The index of the link.
            time_s: The time of reaching its end.
            status: What the driver knows of the lights. Without it, or with one that never occurs
                at that time, the turn is the best on average.

        Returns:
            The index of the turn, or −1 if there is none to take.
        """
        return self.choices.turn(link, time_s, status)


def solve(
    model: CyclicModel,
    destination: int | Sequence[int],
    cost: ArrayLike | None = None,
    *,
    tolerance: float = 1e-9,
) -> MdpPolicy:
    """Find the policy of least expected cost to a destination, by value iteration.

    Args:
        model: The model that `cyclic_model` made.
        destination: The index of a link, or several. A trip ends at the end of any of them.
        cost: A cost of 0 or more for each action of the model. By default, its expected time.
        tolerance: The relative change of the values at which the iteration stops.

    Returns:
        The best policy. Its `turn` gives the turn to take, and `expected` the cost.

    Raises:
        InputError: If a destination does not exist, or `cost` is invalid.
    """
    ends = np.unique(destination)
    if not (len(ends) and ends[0] >= 0 and ends[-1] < len(model.approaches)):
        raise InputError(f"No link {destination}: they run from 0 to {len(model.approaches) - 1}.")
    cost = model.process.checked(model.time_s if cost is None else cost)
    links = _nearest_first(model, ends, cost)
    order, goal = model.states_of(links), model.states_of(ends)
    solution = value_iteration(model.process, cost, goal, order=order, tolerance=tolerance)
    return MdpPolicy(model, frozenset(ends.tolist()), cost, solution, links, tolerance)


def _nearest_first(model: CyclicModel, ends: IntArray, cost: FloatArray) -> IntArray:
    """The other links that lead to the destination, by their mean cost to it."""
    turns, links = len(model.turns), len(model.approaches)
    total, count = (np.bincount(model.turn + 1, by, turns + 1)[1:] for by in (cost, None))
    mean = np.maximum(total / count, 1e-9)  # To scipy a cost of zero means that there is no arc.
    before, after = model.ends[:, np.isfinite(mean)]
    backwards = csr_array((mean[np.isfinite(mean)], (after, before)), shape=(links, links))
    distance = dijkstra(backwards, indices=ends, min_only=True)
    return np.argsort(distance, kind="stable")[len(ends) : np.isfinite(distance).sum()]
