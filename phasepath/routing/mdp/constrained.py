"""The least expected cost within limits on other costs (section 4.4), as a linear program."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array, hstack

from phasepath.arrays import FloatArray
from phasepath.errors import InputError, RunError, unknown
from phasepath.routing.mdp.process import Process, reached, safe_actions, value_iteration

_SLACK = 1e-7
_MOST_ROUNDS = 200


class LimitsError(InputError):
    """No policy can keep within the limits. The message says what would be possible."""

    def __init__(self, limits: Mapping[str, float], least: Mapping[str, float], excess: float):
        beyond = [
            f"{name} is limited to {limit:.5g}, and the least possible is {least[name]:.5g}"
            for name, limit in limits.items()
            if least[name] > limit
        ]
        cause = "; ".join(beyond) or (
            f"{', '.join(limits)} can each be kept alone, but not together. "
            f"All would have to be {np.ceil(excess * 1e4) / 100:g}% higher"
        )
        super().__init__(f"The limits cannot be met: {cause}.")
        self._given = dict(limits), dict(least), excess

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return type(self), self._given


@dataclass(frozen=True, eq=False)
class Randomised:
    """A policy that may choose at random among the actions of a state."""

    visits: FloatArray
    """How often each action is taken, on average."""
    probability: FloatArray
    """The probability of each action in its state (equation 4.12), or 0 in unvisited states."""
    expected: Mapping[str, float]
    """The expected value of each cost from the start to the goal, by name."""


def linear_program(
    process: Process,
    costs: Mapping[str, ArrayLike],
    goal: ArrayLike,
    start: ArrayLike,
    *,
    minimise: str,
    limits: Mapping[str, float] | None = None,
) -> Randomised:
    """Find the policy of least expected cost that keeps other expected costs within limits.

    These are Algorithms 2 and 3 of the dissertation.

    Args:
        process: The states and their actions.
        costs: Costs by name, each with a value of 0 or more for each action. An infinite value in
            the minimised or a limited cost forbids the action.
        goal: The states at which the process ends, as indices or as a mask.
        start: The probability of starting in each state.
        minimise: The name of the cost to minimise.
        limits: The highest expected value that is allowed for each cost, by name.

    Returns:
        The best policy, with each action's `visits` and `probability`, and the `expected` value of
        each cost.

    Raises:
        LimitsError: If no policy meets the limits.
        InputError: If an argument is invalid, or no policy is sure to reach the goal.
    """
    limits = dict(limits or {})
    if missing := {minimise, *limits} - costs.keys():
        raise InputError(unknown("cost", min(missing), costs))
    if not all(0 < limit < np.inf for limit in limits.values()):
        raise InputError("A limit must be a number above 0.")
    by_name = {name: process.checked(cost) for name, cost in costs.items()}
    goal, start = process.mask(goal), np.asarray(start, dtype=np.float64)
    if start.shape != goal.shape or start.min() < 0 or not start.any():
        raise InputError(f"start needs a probability for each of the {len(goal)} states.")
    allowed = np.isfinite(np.sum([by_name[name] for name in (minimise, *limits)], axis=0))
    safe, allowed = safe_actions(process, allowed, goal)
    if start[~goal & ~process.mask(safe)].any():
        raise InputError("No policy is sure to reach the goal from the start.")
    states = reached(csr_array(process.by_state(allowed) @ process.transition), start > 0)
    states = states[~goal[states]]
    used = np.flatnonzero(allowed & process.mask(states)[process.state])
    visits = np.zeros(len(allowed))
    if len(used):
        balance = csr_array(process.by_state(allowed) - process.transition.T)[states][:, used]
        shares = np.array([by_name[name][used] / limit for name, limit in limits.items()])
        program = _Program(balance, start[states], shares.reshape(len(limits), len(used)))
        found = program.cheapest(by_name[minimise][used], 0)
        if found is None:
            bounded = {name: np.where(allowed, by_name[name], np.inf) for name in limits}
            least = {
                n: _mean(start, value_iteration(process, c, goal).value) for n, c in bounded.items()
            }
            raise LimitsError(limits, least, program.least_excess().cost)
        visits[used] = found.amounts
    expected = {name: _mean(visits, cost) for name, cost in by_name.items()}
    return Randomised(visits, process.shares(visits), expected)


@dataclass(frozen=True, eq=False)
class Mixture:
    """A mix of deterministic policies, of which each trip draws one at random."""

    weights: tuple[FloatArray, ...]
    """Each policy minimises the sum of the costs with these weights."""
    share: FloatArray
    expected: FloatArray
    """The expected value of each cost under the mix."""
    excess: float
    """The share by which the limits had to be raised; 0 if they are met."""


def mixture(best: Callable[[FloatArray], FloatArray], limits: Sequence[float]) -> Mixture:
    """The optimum of `linear_program`, by column generation: a few value iterations a trip.

    Cost 0 is minimised and the others have `limits`. `best(weights)` gives the expected costs of
    the policy that minimises their weighted sum.
    """
    bounds = np.maximum(np.asarray(limits, dtype=np.float64), 1e-12)
    weights = [np.eye(len(bounds) + 1)[0]]
    columns = [best(weights[0])]
    if (columns[0][1:] <= bounds * (1 + _SLACK)).all():
        return Mixture((weights[0],), np.ones(1), columns[0], 0.0)

    def optimum(excess: float | None) -> _Optimum:
        """The least excess or, given that, the least cost."""
        for _ in range(_MOST_ROUNDS):
            table = np.array(columns).T
            program = _Program(
                csr_array(np.ones_like(table[:1])), np.ones(1), table[1:] / bounds[:, None]
            )
            found = program.least_excess() if excess is None else program.cheapest(table[0], excess)
            assert found is not None
            if excess is None and found.cost <= _SLACK:
                return found
            prices = np.append(float(excess is not None), found.prices / bounds)
            column = best(prices)
            if prices @ column >= (prices @ table).min() * (1 - 1e-6):
                return found
            weights.append(prices)
            columns.append(column)
        raise RunError(f"The constrained problem did not settle in {_MOST_ROUNDS} rounds.")

    excess = optimum(None).cost
    share = optimum(excess + _SLACK).amounts
    used = np.flatnonzero(share > 1e-9)
    return Mixture(
        tuple(weights[k] for k in used),
        share[used] / share[used].sum(),
        share @ np.array(columns),
        excess if excess > 100 * _SLACK else 0.0,
    )


@dataclass(frozen=True)
class _Optimum:
    """The solution of a `_Program`."""

    amounts: FloatArray
    cost: float
    prices: FloatArray
    """The shadow price of each limit."""


@dataclass(frozen=True)
class _Program:
    """A linear program in amounts x ≥ 0, with `balance` x = `supply`.

    `shares` x is the share of each limit that the amounts use.
    """

    balance: csr_array
    supply: FloatArray
    shares: FloatArray

    def cheapest(self, cost: FloatArray, excess: float) -> _Optimum | None:
        from scipy.optimize import linprog  # Slow to import, and only limits need it.

        ceiling = np.full(len(self.shares), 1 + excess)
        found = linprog(cost, self.shares, ceiling, self.balance, self.supply)  # type: ignore[call-overload]
        if found.status == 2:
            return None
        if found.x is None or found.fun is None:
            raise RunError(f"The linear program failed: {found.message}")
        return _Optimum(found.x.clip(0), found.fun, (-found["ineqlin"].marginals).clip(0))

    def least_excess(self) -> _Optimum:
        balance = csr_array(hstack([self.balance, csr_array((len(self.supply), 1))]))
        shares = np.column_stack([self.shares, -np.ones(len(self.shares))])
        cost = np.append(np.zeros(self.shares.shape[1]), 1)
        found = _Program(balance, self.supply, shares).cheapest(cost, 0)
        assert found is not None
        return found


def _mean(weight: FloatArray, value: FloatArray) -> float:
    return float(weight[weight > 0] @ value[weight > 0])
