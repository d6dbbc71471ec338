"""The cyclic model (sections 3.3 and 3.4): a state is a link, a cycle time and a status."""

import math
from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import csr_array

from phasepath.arrays import FloatArray, IntArray
from phasepath.errors import InputError
from phasepath.routing.mdp.aggregation import aggregate, periods
from phasepath.routing.mdp.approach import ApproachStates, approach_of, outcomes
from phasepath.routing.mdp.choices import StageTables, TurnChooser
from phasepath.routing.mdp.process import Process
from phasepath.routing.signal_delays.delays import Delays

MEMORY_MB = 1000.0
ACTION_BYTES = 100
OUTCOME_BYTES = 30
"""The bytes for each action and outcome, with their share of the links' tables and of a solve."""


@dataclass(frozen=True, eq=False)
class Turn:
    """One stage of a trip: from reaching the end of a link to reaching the end of the next."""

    from_link: int
    """The index of the link that the turn leaves."""
    to_link: int
    """The index of the link that the turn enters."""
    delays: Delays
    """The distribution of the delay at the end of `from_link`."""
    travel: ArrayLike
    """The probability of each whole number of seconds from one stop line to the next."""
    offset_s: int = 0
    """How much later the next link's cycle starts. It is 0 if all cycles count from one clock."""
    coordinated: bool = True
    """Whether the two signals are coordinated.

    If not, the cycle time at the next signal is uniform (equation 3.11).
    """

    @cached_property
    def travel_s(self) -> float:
        """The mean time from one stop line to the next."""
        travel = np.asarray(self.travel)
        return float(travel @ np.arange(len(travel)))

    @cached_property
    def stage_s(self) -> FloatArray:
        """The expected delay and travel, for each cycle time."""
        return self.delays.mean_s() + self.travel_s


@dataclass(frozen=True, eq=False)
class CyclicModel:
    """A Markov decision process of driving through signals. `cyclic_model` makes it.

    A state is a link, a cycle time and a status, and the actions are turns.
    """

    process: Process
    turns: tuple[Turn, ...]
    approaches: tuple[ApproachStates, ...]
    first_state: IntArray
    """Link i's states are `first_state[i]` up to `first_state[i + 1]`."""
    turn: IntArray
    """The turn of each action. −1 marks a free action that only draws a cycle time or status."""
    delay_s: FloatArray
    """The expected delay of each action."""
    stop: FloatArray
    """The probability of stopping, for each action."""

    @cached_property
    def time_s(self) -> FloatArray:
        """The expected time of each action."""
        return self.delay_s + self.by_action([turn.travel_s for turn in self.turns])

    @cached_property
    def ends(self) -> IntArray:
        """The link before each turn, and the link after it."""
        pairs = [(turn.from_link, turn.to_link) for turn in self.turns]
        return np.array(pairs, dtype=np.int64).reshape(-1, 2).T

    @cached_property
    def chooser(self) -> TurnChooser:
        links, (before, after) = len(self.approaches), self.ends
        order = np.argsort(before, kind="stable")
        distinct = list(dict.fromkeys(turn.delays for turn in self.turns))
        first = dict(zip(distinct, np.cumsum([0, *(d.cycle_s for d in distinct)]), strict=False))
        stages = StageTables(
            first_turn=np.searchsorted(before[order], np.arange(links + 1)),
            turn=order,
            to_link=after.copy(),
            travel_s=np.array([turn.travel_s for turn in self.turns], float),
            cycle_s=np.array([turn.delays.cycle_s for turn in self.turns], np.int64),
            first_delay=np.array([first[turn.delays] for turn in self.turns], np.int64),
            delay_s=np.concatenate([np.zeros(0), *(delays.mean_s() for delays in distinct)]),
        )
        return TurnChooser(self.process, self.approaches, self.first_state, stages)

    @property
    def megabytes(self) -> float:
        return (len(self.turn) * ACTION_BYTES + self.process.transition.nnz * OUTCOME_BYTES) / 1e6

    def by_action(self, by_turn: ArrayLike) -> FloatArray:
        """Convert a value for each turn to a value for each action.

        Actions that only draw get 0.
        """
        return np.append(np.asarray(by_turn, dtype=np.float64), 0.0)[self.turn]

    def states_of(self, links: ArrayLike) -> IntArray:
        """The states of the links in order. In a link, draws come after what they lead to."""
        numbers = np.atleast_1d(np.asarray(links, dtype=np.int64))
        first = self.first_state[numbers]
        counts = self.first_state[numbers + 1] - first
        skipped: IntArray = np.repeat(first - np.cumsum(counts) + counts, counts)
        return skipped + np.arange(len(skipped))

    def link_means(self, value: FloatArray) -> FloatArray:
        """For each link, the mean of the states' values over the times of arriving at its end."""
        states, first = self._arrivals
        return np.add.reduceat(value[states], first[:-1]) / np.diff(first)

    @cached_property
    def _arrivals(self) -> tuple[IntArray, IntArray]:
        first = np.cumsum([0, *(approach.cycle_s for approach in self.approaches)])
        return np.concatenate([approach.arrival for approach in self.approaches]), first

    def start(self, link: int, time_s: int | None = None) -> FloatArray:
        """The probability of each state on reaching a link's end at a time, or at any time."""
        arrival = self.approaches[link].arrival
        states = arrival if time_s is None else arrival[[time_s % len(arrival)]]
        return np.bincount(states, minlength=self.process.states) / len(states)


def cyclic_model(
    turns: Sequence[Turn],
    *,
    cycles_s: Sequence[int] | None = None,
    step_s: int = 1,
    memory_mb: float = MEMORY_MB,
) -> CyclicModel:
    """Build the Markov decision process of driving over a set of turns.

    Args:
        turns: The turns of the network. Links are numbered from 0.
        cycles_s: A cycle for each link. By default, a link's cycle is that of its turns' delays.
            Give a cycle to a link without a signal to carry the cycle time on from one signal to
            the next.
        step_s: The longest period into which the seconds of a cycle are grouped.
        memory_mb: The most memory that the table of states may need.

    Returns:
        The model, to pass to `solve`.

    Raises:
        InputError: If a turn is invalid, its delays do not cover every cycle time, or the table
            would need too much memory.
    """
    leaving, cycles_s = _checked(turns, cycles_s)
    # Between unequal cycles, the time is known only up to their greatest common divisor.
    common = [
        math.gcd(cycles_s[t.from_link], cycles_s[t.to_link]) if t.coordinated else 1 for t in turns
    ]
    clocks = [{cycle_s} for cycle_s in cycles_s]
    for turn, common_s in zip(turns, common, strict=True):
        clocks[turn.to_link].add(common_s)
    approaches, entries, first_state = [], {}, [0]
    for link, own in enumerate(leaving):
        approach = approach_of(
            [turns[k].delays for k in own], cycles_s[link], step_s, first_state[-1]
        )
        approaches.append(approach)
        end = int(approach.state.max()) + 1
        for clock_s in sorted(clocks[link], reverse=True):
            entries[link, clock_s] = end
            end += int(periods(clock_s, step_s)[-1]) + 1
        first_state.append(end)

    def blocks(link: int) -> list[_Block]:
        approach = approaches[link]
        own = [_draws(approach, periods(s, step_s), entries[link, s]) for s in clocks[link]]
        for k in leaving[link]:
            entry = entries[turns[k].to_link, common[k]]
            own.append(_stage(k, turns[k], approach, periods(common[k], step_s), entry))
        return own

    states = np.array(first_state)
    process, turn_of, *costs = _assembled(map(blocks, range(len(leaving))), states[-1], memory_mb)
    return CyclicModel(process, tuple(turns), tuple(approaches), states, turn_of, *costs)


def over_budget(needed: str, memory_mb: float) -> InputError:
    return InputError(
        f"The table of states needs {needed} MB, and memory_mb is {memory_mb:g}. "
        "Raise memory_mb, or raise step_s for fewer states."
    )


@dataclass(frozen=True)
class _Block:
    """Some actions: their states, and their probabilities for the states from `first` on."""

    turn: int
    state: IntArray
    first: int
    transition: FloatArray
    costs: FloatArray


def _checked(
    turns: Sequence[Turn], cycles_s: Sequence[int] | None
) -> tuple[list[list[int]], list[int]]:
    """The turns that leave each link, and its cycle."""
    if not turns and not cycles_s:
        raise InputError("A model needs at least one turn.")
    named = 1 + max((max(turn.from_link, turn.to_link) for turn in turns), default=0)
    cycles = [1] * named if cycles_s is None else [int(cycle_s) for cycle_s in cycles_s]
    leaving: list[list[int]] = [[] for _ in cycles]
    for k, turn in enumerate(turns):
        travel = np.asarray(turn.travel)
        if not (0 <= turn.from_link < len(cycles) and 0 <= turn.to_link < len(cycles)):
            raise InputError(f"Turn {k}: links are numbered from 0 to {len(cycles) - 1}.")
        if travel.ndim != 1 or travel.min(initial=0) < 0 or abs(travel.sum() - 1) > 1e-6:
            raise InputError(f"Turn {k}: travel needs probabilities that add up to 1.")
        if not turn.delays.complete:
            raise InputError(f"Turn {k}: some cycle times have no delay. Use a longer log.")
        leaving[turn.from_link].append(k)
        cycles[turn.from_link] = math.lcm(cycles[turn.from_link], turn.delays.cycle_s)
    return leaving, cycles


def _draws(approach: ApproachStates, period: IntArray, first: int) -> _Block:
    """From a time on a clock that divides the link's cycle, to a cycle time and a status."""
    time_s, status = approach.chance.nonzero()
    state = approach.state[approach.period[time_s], status]
    transition = np.zeros((period[-1] + 1, np.ptp(state) + 1))
    places = period[time_s % len(period)], state - state.min()
    np.add.at(transition, places, approach.chance[time_s, status])
    transition /= transition.sum(axis=1, keepdims=True)
    states = first + np.arange(len(transition))
    return _Block(-1, states, int(state.min()), transition, np.zeros((len(states), 2)))


def _stage(
    k: int, turn: Turn, approach: ApproachStates, next_period: IntArray, entry: int
) -> _Block:
    """Equation 3.10, second by second and then aggregated."""
    delays, common_s = turn.delays, len(next_period)
    outcome, time_s = outcomes(delays, approach.cycle_s)
    status = np.searchsorted(approach.statuses, delays.status[outcome])
    weight, delay_s = delays.weight[outcome], delays.delay_s[outcome]
    # For each cycle time and status: when it leaves the stop line, its delay and its stops.
    table = np.zeros((*approach.chance.shape, common_s + 2))
    np.add.at(table, (time_s, status, (time_s + delay_s - turn.offset_s) % common_s), weight)
    np.add.at(table[..., -2], (time_s, status), weight * delay_s)
    np.add.at(table[..., -1], (time_s, status), weight * delays.stops[outcome])
    time_s, status = approach.chance.nonzero()
    rows = table[time_s, status]
    unseen = ~rows.any(axis=1)
    rows[unseen] = table.sum(axis=1)[time_s[unseen]]
    rows /= rows[:, :-2].sum(axis=1, keepdims=True)
    travel = np.asarray(turn.travel)
    twice = np.tile(rows[:, :-2], 2)  # A slice of this is a roll, without a copy.
    arrives = sum(
        travel[s] * twice[:, -s % common_s :][:, :common_s] for s in np.flatnonzero(travel)
    )
    state = approach.state[approach.period[time_s], status]
    chance = approach.chance[time_s, status]
    transition, costs = aggregate(arrives, rows[:, -2:], state, next_period, chance)
    return _Block(k, np.unique(state), entry, transition, costs)


def _assembled(
    by_link: Iterator[list[_Block]], states: int, memory_mb: float
) -> tuple[Process, IntArray, FloatArray, FloatArray]:
    """The process, and each action's turn, delay and stops. No table is ever held twice."""
    columns = [array(kind) for kind in "qiddiid"]
    size = 0
    for blocks in by_link:
        parts = _in_order_of_states(blocks)
        size += len(parts[0]) * ACTION_BYTES + len(parts[-1]) * OUTCOME_BYTES
        if size > memory_mb * 1e6:
            raise over_budget(f"more than {memory_mb:g}", memory_mb)
        for column, part in zip(columns, parts, strict=True):
            column.frombytes(part.astype(column.typecode).tobytes())
    state, turn, delay_s, stop, counts, outcome, chance = map(np.asarray, columns)
    first = np.zeros(len(state) + 1, np.int32)
    np.cumsum(counts, out=first[1:])
    transition = csr_array((chance, outcome, first), shape=(len(state), states))
    return Process(state, transition), turn, delay_s, stop


def _in_order_of_states(blocks: Sequence[_Block]) -> tuple[NDArray[Any], ...]:
    """Each action's state, turn, delay, stops and number of outcomes, and then the outcomes."""
    parts, actions = [], 0
    for block in blocks:
        row, column = block.transition.nonzero()
        by_action = block.state, np.full(len(block.state), block.turn), block.costs
        parts.append(
            (*by_action, actions + row, block.first + column, block.transition[row, column])
        )
        actions += len(block.state)
    state, turn, costs, action, outcome, chance = map(np.concatenate, zip(*parts, strict=True))
    order, counts = np.argsort(state, kind="stable"), np.bincount(action, minlength=actions)
    entries = np.argsort(state[action], kind="stable")
    return (
        state[order],
        turn[order],
        *costs[order].T,
        counts[order],
        outcome[entries],
        chance[entries],
    )
