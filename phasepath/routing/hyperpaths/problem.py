"""A network whose link times are random and change over time."""

import copy
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from phasepath.arrays import FloatArray, IntArray
from phasepath.errors import InputError
from phasepath.routing.memory import check_memory

MEMORY_MB = 1024
_MOST_STEPS = np.iinfo(np.uint16).max
_GOLDEN = (5**0.5 - 1) / 2


class ProblemArrays(NamedTuple):
    """A problem as the compiled loops read it. A table that it does not use has no rows."""

    first_turn: IntArray
    mean_s: FloatArray
    probability: FloatArray
    arrival: NDArray[np.uint16]
    """Steps × links × outcomes: the step at which the link's end is reached."""
    wait_s: FloatArray
    """Steps × turns: the wait, including any toll."""
    entry: NDArray[np.uint16]
    """Steps × turns: the step at which the next link is entered."""
    green: FloatArray
    step_s: float


class Problem:
    """A network of links and turns whose travel times are random and change over time.

    Time is divided into steps, and the last step lasts for ever. With neither `wait_s` nor `green`,
    this is the paper's ELB problem. `wait_s` makes it that of the Penalty Approach, and `green`
    that of ARSC. Each table may have any shape that broadcasts to the one given here, but `time_s`
    needs three dimensions.

    Args:
        from_link: For each turn, the index of the link that it leaves, in rising order.
        to_link: For each turn, the index of the link that it enters.
        time_s: Steps × links × outcomes: the possible travel times of each link, by the step in
            which it is entered.
        probability: Steps × links × outcomes: the probability of each of those times.
        wait_s: Steps × turns: the time from the end of one link to the start of the next.
        green: Steps × turns: the probability that the turn can be taken. At a red, the driver waits
            one step and chooses again. In the last step, every turn is green.
        toll_s: Steps × turns: a cost that is added to expected times, but takes no time.
        step_s: The length of a step in seconds.
        memory_mb: The most memory that the tables may need.

    Raises:
        InputError: If a shape or a value is invalid, or the tables would need too much memory.
    """

    def __init__(
        self,
        from_link: ArrayLike,
        to_link: ArrayLike,
        time_s: ArrayLike,
        probability: ArrayLike = 1.0,
        *,
        wait_s: ArrayLike | None = None,
        green: ArrayLike | None = None,
        toll_s: ArrayLike | None = None,
        step_s: float = 1.0,
        memory_mb: float = MEMORY_MB,
    ) -> None:
        self.from_link, self.to_link = (np.array(a, dtype=np.int64) for a in (from_link, to_link))
        self.step_s = float(step_s)
        if np.ndim(time_s) != 3 or not np.size(time_s) or not step_s > 0:
            raise InputError("time_s must be steps × links × outcomes, and step_s above 0.")
        others = [
            np.shape(a)[0] for a in (wait_s, green, toll_s) if a is not None and np.ndim(a) == 2
        ]
        self.steps: int = max(np.shape(time_s)[0], 1, *others)
        shape = self.steps, *np.shape(time_s)[1:]
        self.links: int = shape[1]
        self._check_turns()
        by_turn = self.steps, len(self.from_link)
        check_size(self.steps, self.links, shape[2], by_turn[1], memory_mb=memory_mb)
        self.time_s = _table("time_s", time_s, shape)
        chance = _table("probability", probability, shape, most=1)
        if np.abs(chance @ np.ones(shape[2]) - 1).max() > 1e-6:
            raise InputError("probability: the outcomes of each link and step must add up to 1.")
        absent = np.zeros((0, by_turn[1]))
        wait_s = 0 if wait_s is None and toll_s is not None else wait_s
        self.wait_s = absent if wait_s is None else _table("wait_s", wait_s, by_turn)
        costs_s = self.wait_s if toll_s is None else self.wait_s + _table("toll_s", toll_s, by_turn)
        arrival = self._step_after(self.time_s)
        self.tables = ProblemArrays(
            first_turn=np.searchsorted(self.from_link, np.arange(self.links + 1)),
            mean_s=np.einsum("tlk,tlk->tl", self.time_s, chance),
            probability=chance,
            arrival=arrival,
            wait_s=costs_s,
            entry=self._step_after(self.wait_s),
            green=absent if green is None else _table("green", green, by_turn, most=1),
            step_s=self.step_s,
        )
        self.has_short_links = bool((self.time_s < self.step_s).any())
        """Whether a link can take less than a step, which the paper rules out."""
        self.turns_into, self.first_into = _turns_into(self.to_link, self.links)

    @property
    def mean_s(self) -> FloatArray:
        """Steps × links: the mean time along each link."""
        return self.tables.mean_s

    @property
    def nbytes(self) -> int:
        """The size of the tables."""
        tables = self.time_s, self.wait_s, *self.tables
        return sum(table.nbytes for table in tables if isinstance(table, np.ndarray))

    def part(self, links: IntArray, turns: IntArray) -> Self:
        """The problem on some links and the turns between them, numbered by their rising order."""
        part, tables = copy.copy(self), self.tables
        part.links, part.time_s = len(links), self.time_s.take(links, axis=1)
        part.from_link = links.searchsorted(self.from_link[turns])
        part.to_link = links.searchsorted(self.to_link[turns])
        part.wait_s = self.wait_s.take(turns, axis=1)
        part.turns_into, part.first_into = _turns_into(part.to_link, part.links)
        part.tables = tables._replace(
            first_turn=np.searchsorted(part.from_link, np.arange(part.links + 1)),
            mean_s=tables.mean_s.take(links, axis=1),
            probability=tables.probability.take(links, axis=1),
            arrival=tables.arrival.take(links, axis=1),
            wait_s=tables.wait_s.take(turns, axis=1),
            entry=tables.entry.take(turns, axis=1),
            green=tables.green.take(turns, axis=1),
        )
        return part

    def step_at(self, time_s: float) -> int:
        """The step nearest to a time that counts from the first step."""
        return min(int(time_s / self.step_s + 0.5), self.steps - 1)

    def _step_after(self, time_s: FloatArray) -> NDArray[np.uint16]:
        """The step that is reached after each time.

        A whole number of steps is exact. Other times are rounded up or down alternately, so that
        the rounding errors do not add up.
        """
        later = time_s / self.step_s
        step = np.arange(len(time_s)).reshape(-1, *[1] * (time_s.ndim - 1))
        dither = (step * _GOLDEN) % 1 + np.random.default_rng(0).random(time_s.shape[1:])
        dither -= dither >= 1
        later += 0.999 * dither + 0.0005
        later += step
        return np.minimum(later, self.steps - 1, out=later).astype(np.uint16)

    def _check_turns(self) -> None:
        ends = self.from_link, self.to_link
        if ends[0].ndim != 1 or ends[0].shape != ends[1].shape or (np.diff(ends[0]) < 0).any():
            raise InputError("from_link and to_link need one entry a turn, sorted by from_link.")
        if any(((links < 0) | (links >= self.links)).any() for links in ends):
            raise InputError(f"a turn names a link outside 0 to {self.links - 1}.")


def policy_mb(steps: int, links: int) -> float:
    """The size of the solution for one destination."""
    return steps * links * 20 / 1e6


def check_size(steps: int, links: int, outcomes: int, turns: int, *, memory_mb: float) -> None:
    """Refuse a problem whose tables would not fit."""
    size_mb = steps * (links * (8 + 18 * outcomes) + 18 * turns) / 1e6 + policy_mb(steps, links)
    if steps > _MOST_STEPS:
        raise InputError(f"{steps:,} steps are above the limit of {_MOST_STEPS:,}. Raise step_s.")
    check_memory(f"{steps:,} steps on {links:,} links", size_mb, memory_mb)


def _turns_into(to_link: IntArray, links: int) -> tuple[IntArray, IntArray]:
    """The turns, sorted by the link that they enter, and where those of each link begin."""
    turns = np.argsort(to_link, kind="stable")
    return turns, np.searchsorted(to_link[turns], np.arange(links + 1))


def _table(name: str, values: ArrayLike, shape: tuple[int, ...], most: float = 1e9) -> FloatArray:
    try:
        table = np.array(np.broadcast_to(values, shape), dtype=np.float64, order="C")
    except ValueError:
        raise InputError(f"{name}: shape {np.shape(values)} does not fit {shape}.") from None
    if table.size and not (table.min() >= 0 and table.max() <= most * (1 + 1e-9)):
        raise InputError(f"{name}: every value must be between 0 and {most:g}.")
    return table
