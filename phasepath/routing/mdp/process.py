"""Markov decision processes that end at a goal, and value iteration on them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import csr_array, eye_array
from scipy.sparse.csgraph import breadth_first_order
from scipy.sparse.linalg import spsolve

from phasepath.arrays import BoolArray, FloatArray, IntArray
from phasepath.compiling import compiled
from phasepath.errors import InputError
from phasepath.plurals import counted

_MOST_SWEEPS = 1_000_000


@dataclass(frozen=True, eq=False)
class Process:
    """A Markov decision process: its states, their actions, and where each action leads.

    Make one with `Process.of`. Costs are separate arrays with an entry for each action, and an
    infinite cost forbids the action.
    """

    state: IntArray
    """The state in which each action can be taken, in rising order."""
    transition: csr_array
    """Actions × states: the probability of each next state."""

    @classmethod
    def of(cls, state: ArrayLike, transition: Any) -> "Process":
        """Make a process from lists, or from dense or sparse arrays, and check it.

        Args:
            state: For each action, the state in which it can be taken, in rising order.
            transition: Actions × states: the probability of each next state.

        Returns:
            The process.

        Raises:
            InputError: If the shapes do not match, `state` is not in order, or a row of
                `transition` does not add up to 1.
        """
        states = np.asarray(state, dtype=np.int64)
        matrix: Any = csr_array(transition).astype(np.float64)
        matrix.eliminate_zeros()
        if matrix.ndim != 2 or states.shape != matrix.shape[:1]:
            raise InputError("transition needs a row for each entry of state.")
        if (np.diff(states, prepend=0, append=matrix.shape[1] - 1) < 0).any():
            raise InputError(f"state must rise, from 0 to at most {matrix.shape[1] - 1}.")
        sums = matrix.sum(axis=1)
        if (matrix.data < 0).any() or not np.allclose(sums, 1):
            worst = int(np.abs(sums - 1).argmax())
            raise InputError(
                "Each row of transition must hold probabilities that add up to 1. "
                f"Row {worst} adds up to {sums[worst]:g}."
            )
        return cls(states, matrix)

    @property
    def states(self) -> int:
        """The number of states."""
        return int(self.transition.shape[1])

    @cached_property
    def first_action(self) -> IntArray:
        """State i's actions are `first_action[i]` up to `first_action[i + 1]`."""
        return np.searchsorted(self.state, np.arange(self.states + 1))

    def by_state(self, weight: FloatArray | BoolArray) -> csr_array:
        """States × actions: the matrix that adds up each state's actions with these weights."""
        actions = np.flatnonzero(weight)
        shape = self.states, len(self.state)
        return csr_array(
            (weight[actions].astype(float), (self.state[actions], actions)), shape=shape
        )

    def shares(self, visits: FloatArray) -> FloatArray:
        """The probability of each action in its state, from how often it is taken."""
        total = np.bincount(self.state, visits, self.states)[self.state]
        return np.divide(visits, total, out=np.zeros_like(visits), where=total > 0)

    def mask(self, states: ArrayLike) -> BoolArray:
        """Convert states, given as indices or as a mask, to a mask."""
        mask = np.zeros(self.states, dtype=bool)
        mask[np.asarray(states)] = True
        return mask

    def checked(self, cost: ArrayLike) -> FloatArray:
        """Convert a cost to an array, and check that each action has a value of 0 or more."""
        costs = np.asarray(cost, dtype=np.float64)
        if costs.shape != self.state.shape or not (costs >= 0).all():
            raise InputError(
                f"A cost needs {counted(len(self.state), 'value')} of 0 or more, one an action."
            )
        return costs


@dataclass(frozen=True, eq=False)
class Solution:
    """The result of value iteration: the best action in each state, and its expected cost."""

    value: FloatArray
    """The least expected cost from each state; infinite where the goal may never be reached."""
    action: IntArray
    """The best action in each state, or −1."""

    def probability(self, process: Process) -> FloatArray:
        """For each action, the probability of taking it in its state."""
        taken = self.action[self.action >= 0]
        return np.bincount(taken, minlength=len(process.state)).astype(float)


def value_iteration(
    process: Process,
    cost: ArrayLike,
    goal: ArrayLike,
    *,
    order: IntArray | None = None,
    tolerance: float = 1e-9,
) -> Solution:
    """Find the policy of least expected cost to a goal.

    This is Algorithm 1 of the dissertation, with values updated in place.

    Args:
        process: The states and their actions.
        cost: A cost of 0 or more for each action. An infinite cost forbids the action.
        goal: The states at which the process ends, as indices or as a mask.
        order: The order in which to update states, which saves a search for it. It lists the states
            that can reach the goal, without the goal. Each must come after all states that one of
            its actions leads to.
        tolerance: The relative change of the values at which the iteration stops.

    Returns:
        The least expected cost (`value`) and the best `action` of each state. They are infinite and
        −1 where no policy is sure to reach the goal.

    Raises:
        InputError: If `cost` is invalid, or the iteration does not converge.
    """
    cost, goal = process.checked(cost), process.mask(goal)
    solution = Solution(np.where(goal, 0, np.inf), np.full(process.states, -1))
    if order is None:
        # From infinity, a state that may lead back to itself would never get a value.
        order, safe = safe_actions(process, np.isfinite(cost), goal)
        solution.action[order] = _first_policy(process, safe, order, goal)
        solution.value[:] = evaluate(process, solution.probability(process), cost, goal)
    converge(process, cost, order, solution, tolerance)
    return solution


def follow(
    process: Process, solution: Solution, cost: FloatArray, order: IntArray, tolerance: float = 1e-9
) -> FloatArray:
    """Like `evaluate`, by sweeps in `order`, for a solution of `value_iteration`."""
    only = np.where(solution.probability(process) > 0, cost, np.inf)
    own = Solution(np.where(np.isinf(solution.value), np.inf, 0), np.full(process.states, -1))
    converge(process, only, order, own, tolerance)
    return own.value


def evaluate(
    process: Process, probability: ArrayLike, cost: ArrayLike, goal: ArrayLike
) -> FloatArray:
    """Compute the expected cost to the goal under a given policy.

    Args:
        process: The states and their actions.
        probability: For each action, the probability that the policy takes it in its state.
        cost: A cost of 0 or more for each action.
        goal: The states at which the process ends, as indices or as a mask.

    Returns:
        The expected cost from each state. It is infinite where the policy may never reach the goal.

    Raises:
        InputError: If `cost` is invalid.
    """
    goal, mix = process.mask(goal), process.by_state(np.asarray(probability, dtype=np.float64))
    chain = Process(np.arange(process.states), csr_array(mix @ process.transition))
    stage = mix @ process.checked(cost)
    safe, _ = safe_actions(chain, np.isfinite(stage) & (mix.sum(axis=1) > 0), goal)
    value = np.where(goal, 0, np.inf)
    if len(safe):
        system = eye_array(len(safe)) - chain.transition[safe][:, safe]
        value[safe] = spsolve(system.tocsc(), stage[safe])
    return value


def visits(process: Process, probability: FloatArray, start: FloatArray) -> FloatArray:
    """How often each action is taken on average, under a policy that is sure to reach the goal."""
    chain = csr_array(process.by_state(probability) @ process.transition)
    states = reached(chain, start > 0)
    system = eye_array(len(states)) - chain[states][:, states].T
    stays = np.zeros(process.states)
    stays[states] = spsolve(system.tocsc(), start[states])
    return np.asarray(probability * stays[process.state].clip(0))


def safe_actions(
    process: Process, allowed: BoolArray, goal: BoolArray
) -> tuple[IntArray, BoolArray]:
    """The states that can surely reach the goal, nearest first, and the actions that keep it so."""
    allowed = allowed & ~goal[process.state]
    while True:
        found = reached((process.by_state(allowed) @ process.transition).T.tocsr(), goal)
        safe = allowed & (process.transition @ ~process.mask(found) == 0)
        if (safe == allowed).all():
            return found[~goal[found]], safe
        allowed = safe


def reached(arcs: csr_array, sources: BoolArray) -> IntArray:
    """The nodes that arcs lead to from any of the sources, nearest first."""
    count = len(sources)
    heads = np.append(arcs.indices, np.flatnonzero(sources))
    first = np.append(arcs.indptr, len(heads))
    graph: Any = csr_array(
        (np.ones(len(heads)), heads.astype(np.int64), first.astype(np.int64)),
        shape=(count + 1, count + 1),
    )
    return np.array(
        breadth_first_order(graph, count, return_predecessors=False)[1:], dtype=np.int64
    )


def _first_policy(process: Process, safe: BoolArray, order: IntArray, goal: BoolArray) -> IntArray:
    """For each state in `order`, a safe action that may lead nearer to the goal."""
    rank = np.where(goal, -1, process.states)
    rank[order] = np.arange(len(order))
    matrix = process.transition
    nearest = np.minimum.reduceat(rank[matrix.indices], matrix.indptr[:-1])
    actions = np.flatnonzero(safe & (nearest < rank[process.state]))
    return actions[np.searchsorted(process.state[actions], order)]


def converge(
    process: Process, cost: FloatArray, order: IntArray, solution: Solution, tolerance: float
) -> None:
    """Improve a solution in place, by sweeps over the states in `order`, until it settles."""
    matrix = process.transition
    arrays = process.first_action, matrix.indptr, matrix.indices, matrix.data
    for _ in range(_MOST_SWEEPS):
        if _sweep(order, *arrays, cost, solution.value, solution.action) <= tolerance:
            return
    raise InputError(f"Value iteration did not settle in {_MOST_SWEEPS:,} sweeps.")


@compiled()
def _sweep(
    order: IntArray,
    first_action: IntArray,
    first_outcome: NDArray[np.int32],
    outcome: NDArray[np.int32],
    probability: FloatArray,
    cost: FloatArray,
    value: FloatArray,
    chosen: IntArray,
) -> float:
    """Equation 3.14 for each state. Returns the largest change, as a share of the value."""
    change = 0.0
    for state in order:
        best, before = np.inf, chosen[state]
        for action in range(first_action[state], first_action[state + 1]):
            total = cost[action]
            if total < np.inf:
                for k in range(first_outcome[action], first_outcome[action + 1]):
                    total += probability[k] * value[outcome[k]]
            if total < best:
                best, chosen[state] = total, action
        if before >= 0 and best >= value[state] * (1 - 1e-13):
            # On a tie, keep the old action, so that a loop without cost cannot replace the route to
            # the goal.
            chosen[state] = before
        if best != value[state]:
            change = max(change, abs(best - value[state]) / max(best, 1e-300))
            value[state] = best
    return change
