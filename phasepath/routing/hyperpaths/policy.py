"""Solving a problem for a destination, and pricing any policy on any problem."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from phasepath.arrays import BoolArray, FloatArray, IntArray
from phasepath.errors import InputError
from phasepath.routing.hyperpaths import kernels
from phasepath.routing.hyperpaths.problem import Problem


@dataclass(frozen=True, eq=False)
class Policy:
    """What to do at the end of each link in each step. Tables are steps × links."""

    problem: Problem
    destinations: IntArray
    turn: NDArray[np.int32]
    """−1 at a destination, and where none can be reached."""
    _label: FloatArray
    _entering: FloatArray
    _to_link: NDArray[np.uint32]

    @property
    def from_end_s(self) -> FloatArray:
        """The expected time from the end of a link to the end of a destination: the labels."""
        return _with_infinity(self._label)

    @property
    def from_start_s(self) -> FloatArray:
        """The same for a driver who enters the link, as one does who sets out."""
        return _with_infinity(self._entering[:, :-1])

    @property
    def next_link(self) -> IntArray:
        return np.append(self.problem.to_link, -1)[self.turn]

    def follow(self, link: int, time_s: float = 0, part: float = 1) -> tuple[IntArray, float]:
        """The turns of a driver who meets mean times, and the policy's expected time.

        The driver is `part` of the link before its end, `time_s` after the first step. Each turn is
        chosen on entering its link. Where there is no way, or it loops, the time is infinite.
        """
        problem = self.problem
        if not (0 <= link < problem.links and time_s >= 0 and part >= 0):
            raise InputError(f"no link {link}, or a time or a part below 0.")
        tables = problem.tables, problem.time_s, problem.wait_s
        given = *tables, self._to_link, self._label, self._entering, self.turn[-1]
        return kernels.follow(*given, link, float(time_s), float(part))


def solve(problem: Problem, destinations: ArrayLike, permitted: BoolArray | None = None) -> Policy:
    """The policy of least expected time to the end of any of some links, over permitted turns."""
    ends = np.unique(np.array(destinations, dtype=np.int64))
    if not len(ends) or ends[0] < 0 or ends[-1] >= problem.links:
        raise InputError(f"a destination is a link from 0 to {problem.links - 1}.")
    allowed = np.ones(len(problem.to_link), bool) if permitted is None else permitted
    if np.shape(allowed) != problem.to_link.shape:
        raise InputError("permitted needs one entry for each turn.")
    turn = np.full((problem.steps, problem.links), -1, np.int32)
    return _swept(problem, ends, np.asarray(allowed, dtype=bool), turn, given=False)


def evaluate(problem: Problem, policy: Policy) -> Policy:
    """A policy with the expected times that it truly has on another problem of the same shape."""
    same_turns = np.array_equal(problem.from_link, policy.problem.from_link)
    if not same_turns or policy.turn.shape != (problem.steps, problem.links):
        raise InputError("the policy was made for other links, turns or steps.")
    at_last = np.isin(np.arange(len(problem.to_link)), policy.turn[-1])
    return _swept(problem, policy.destinations, at_last, policy.turn.copy(), given=True)


def _swept(
    problem: Problem, ends: IntArray, permitted: BoolArray, turn: NDArray[np.int32], *, given: bool
) -> Policy:
    label = np.empty((problem.steps, problem.links))
    entering = np.empty((problem.steps, problem.links + 1))
    graph = problem.from_link, problem.turns_into, problem.first_into, permitted
    order = kernels.last_step(problem.tables, *graph, ends, label[-1], entering[-1], turn[-1])
    order = order[~np.isin(order, ends)] if len(ends) > 1 else order[1:]
    if given:
        order = np.append(order, np.flatnonzero(label[-1] == kernels.FAR))
    if not problem.has_short_links:
        order = np.sort(order)  # Any order is exact, and this one reads memory in sequence.
    to_link = np.where(permitted | given, problem.to_link, problem.links).astype(np.uint32)
    short = problem.has_short_links
    kernels.sweep(
        problem.tables, to_link, order.astype(np.uint32), short, given, label, entering, turn
    )
    return Policy(problem, ends, turn, label, entering, to_link)


def _with_infinity(times_s: FloatArray) -> FloatArray:
    return np.where(times_s > kernels.FAR**0.5, np.inf, times_s)
