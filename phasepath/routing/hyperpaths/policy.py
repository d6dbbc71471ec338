"""Solving a problem for a destination, and evaluating any policy on any problem."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from phasepath.arrays import BoolArray, FloatArray, IntArray
from phasepath.errors import InputError
from phasepath.routing.hyperpaths import kernels
from phasepath.routing.hyperpaths.problem import Problem


@dataclass(frozen=True, eq=False)
class Policy:
    """A hyperpath: the turn to take at the end of each link in each step, with expected times.

    `solve` and `evaluate` return it. Its tables are steps × links.
    """

    problem: Problem
    """The problem on which the expected times were computed."""
    destinations: IntArray
    """The indices of the destination links."""
    turn: NDArray[np.int32]
    """The index of the turn to take. It is −1 at a destination, and where none can be reached."""
    _label: FloatArray
    _entering: FloatArray
    _to_link: NDArray[np.uint32]

    @property
    def from_end_s(self) -> FloatArray:
        """The expected time from the end of a link to the end of a destination.

        These are the paper's labels. They are infinite where no destination can be reached.
        """
        return _with_infinity(self._label)

    @property
    def from_start_s(self) -> FloatArray:
        """The expected time from the start of a link to the end of a destination."""
        return _with_infinity(self._entering[:, :-1])

    @property
    def next_link(self) -> IntArray:
        """The index of the link that `turn` leads to, or −1 where there is no turn to take."""
        return np.append(self.problem.to_link, -1)[self.turn]

    @property
    def nbytes(self) -> int:
        """The size of the tables."""
        return self.turn.nbytes + self._label.nbytes + self._entering.nbytes + self._to_link.nbytes

    def follow(self, link: int, time_s: float = 0, part: float = 1) -> tuple[IntArray, float]:
        """Trace the route of a driver for whom every link takes its mean time.

        Each turn is chosen when the driver enters its link.

        Args:
            link: The index of the link that the driver is on.
            time_s: The current time, in seconds after the first step.
            part: The fraction of the link that is still to be driven.

        Returns:
            The indices of the turns, and the policy's expected time to the destination. If there is
            no route, or it loops, there are no turns and the time is infinite.

        Raises:
            InputError: If the link does not exist, or `time_s` or `part` is negative.
        """
        problem = self.problem
        if not (0 <= link < problem.links and time_s >= 0 and part >= 0):
            raise InputError(f"no link {link}, or a time or a part below 0.")
        tables = problem.tables, problem.time_s, problem.wait_s
        given = *tables, self._to_link, self._label, self._entering, self.turn[-1]
        return kernels.follow(*given, link, float(time_s), float(part))


def solve(problem: Problem, destinations: ArrayLike, permitted: BoolArray | None = None) -> Policy:
    """Find the policy of least expected time to a destination.

    Args:
        problem: The network and its times.
        destinations: The index of a link, or several. A trip ends at the end of any of them.
        permitted: For each turn, whether it may be taken. By default, all may.

    Returns:
        The best policy, from every link and step.

    Raises:
        InputError: If a destination does not exist, or `permitted` has the wrong shape.
    """
    ends = np.unique(np.array(destinations, dtype=np.int64))
    if not len(ends) or ends[0] < 0 or ends[-1] >= problem.links:
        raise InputError(f"a destination is a link from 0 to {problem.links - 1}.")
    allowed = np.ones(len(problem.to_link), bool) if permitted is None else permitted
    if np.shape(allowed) != problem.to_link.shape:
        raise InputError("permitted needs one entry for each turn.")
    turn = np.full((problem.steps, problem.links), -1, np.int32)
    return _swept(problem, ends, np.asarray(allowed, dtype=bool), turn, given=False)


def evaluate(problem: Problem, policy: Policy) -> Policy:
    """Compute the expected times that a policy has on another problem.

    For example, this gives the true times, with signals, of a policy that ignored them.

    Args:
        problem: A problem with the same links, turns and number of steps as the policy's own.
        policy: The policy whose turns are kept.

    Returns:
        A policy with the same turns, and with the expected times of `problem`.

    Raises:
        InputError: If the policy was made for other links, turns or steps.
    """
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
