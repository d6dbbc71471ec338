"""Policies of a cyclic model: the best one to a destination, its costs, and its turns."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from phasepath.arrays import FloatArray, IntArray
from phasepath.errors import InputError
from phasepath.routing.mdp.cyclic import CyclicModel
from phasepath.routing.mdp.process import Solution, follow, value_iteration


@dataclass(frozen=True, eq=False)
class Policy:
    model: CyclicModel
    destinations: frozenset[int]
    cost: FloatArray
    """By action: what the policy minimises."""
    solution: Solution
    links: IntArray
    """The others that lead to the destination, nearest first."""
    tolerance: float

    def expected(self, link: int, cost: FloatArray | None = None) -> FloatArray:
        """For each cycle time, the cost from the end of a link to the end of the destination."""
        values = self.solution.value if cost is None else self.values(cost)
        return values[self.model.approaches[link].arrival]

    def values(self, cost: FloatArray) -> FloatArray:
        """For each state, another cost of following the policy."""
        order = self.model.states_of(self.links)
        return follow(self.model.process, self.solution, cost, order, self.tolerance)

    @property
    def probability(self) -> FloatArray:
        return self.solution.probability(self.model.process)

    def compact(self) -> "Policy":
        """The same in half the memory, with values to seven digits."""
        value, action = (
            self.solution.value.astype(np.float32),
            self.solution.action.astype(np.int32),
        )
        return replace(self, solution=Solution(value, action))  # type: ignore[arg-type]

    def turn(self, link: int, time_s: float, status: int | None = None) -> int:
        """The turn to take on reaching a link's end at a time, or −1 if there is none.

        Without a status, or with one that never occurs then, it is the best on average.
        """
        approach, process = self.model.approaches[link], self.model.process
        second = int(time_s) % approach.cycle_s
        states = approach.state[approach.period[second]]
        best = {
            shown: self.solution.action.item(state)
            for shown, state in zip(approach.statuses.tolist(), states.tolist(), strict=True)
            if state >= 0
        }
        actions = [best[status]] if status in best else best.values()
        turns = {self.model.turn.item(action) if action >= 0 else -1 for action in actions}
        if len(turns) == 1:
            return turns.pop()
        seen = states[states >= 0]
        first, last = process.first_action[[seen[0], seen[-1] + 1]]
        matrix, chance = process.transition, approach.chance[second, states >= 0]
        bounds = matrix.indptr[first : last + 1]
        part = slice(bounds[0], bounds[-1])
        onward = matrix.data[part] * self.solution.value[matrix.indices[part]]
        total = self.cost[first:last] + np.add.reduceat(onward, bounds[:-1] - bounds[0])
        mean = chance[chance > 0] @ total.reshape(len(seen), -1)[chance > 0]
        return self.model.turn.item(first + int(mean.argmin()))


def solve(
    model: CyclicModel,
    destination: int | Sequence[int],
    cost: ArrayLike | None = None,
    *,
    tolerance: float = 1e-9,
) -> Policy:
    """The policy to the end of a link, or of any of several, with the least expected `cost`.

    `cost` is by action, and by default time.
    """
    ends = np.unique(destination)
    if not (len(ends) and ends[0] >= 0 and ends[-1] < len(model.approaches)):
        raise InputError(f"No link {destination}: they run from 0 to {len(model.approaches) - 1}.")
    cost = model.process.checked(model.time_s if cost is None else cost)
    links = _nearest_first(model, ends, cost)
    order, goal = model.states_of(links), model.states_of(ends)
    solution = value_iteration(model.process, cost, goal, order=order, tolerance=tolerance)
    return Policy(model, frozenset(ends.tolist()), cost, solution, links, tolerance)


def _nearest_first(model: CyclicModel, ends: IntArray, cost: FloatArray) -> IntArray:
    """The other links that lead to the destination, by their mean cost to it."""
    turns, links = len(model.turns), len(model.approaches)
    total, count = (np.bincount(model.turn + 1, by, turns + 1)[1:] for by in (cost, None))
    mean = np.maximum(total / count, 1e-9)  # To scipy a cost of zero means that there is no arc.
    before, after = model.ends[:, np.isfinite(mean)]
    backwards = csr_array((mean[np.isfinite(mean)], (after, before)), shape=(links, links))
    distance = dijkstra(backwards, indices=ends, min_only=True)
    return np.argsort(distance, kind="stable")[len(ends) : np.isfinite(distance).sum()]
