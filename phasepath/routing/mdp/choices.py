"""A policy's turns alone, at a few bits a state, so that thousands of policies can be kept."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from phasepath.arrays import FloatArray, IntArray
from phasepath.compiling import compiled
from phasepath.routing.mdp.approach import ApproachStates
from phasepath.routing.mdp.process import Process, Solution

Bits = NDArray[np.uint8]
"""Small numbers, packed: a row for each binary digit, with eight numbers in a byte."""


class _Seconds(NamedTuple):
    """For each second of each link's cycle, the states in which a driver may then be."""

    first_second: IntArray
    """Link i's seconds are `first_second[i]` up to `first_second[i + 1]`."""
    first_entry: NDArray[np.int32]
    """Second i's states and their chances are `first_entry[i]` up to `first_entry[i + 1]`."""
    state: NDArray[np.int32]
    chance: FloatArray
    has_statuses: NDArray[np.bool_]
    """For each link, whether it has more than one status."""


class StageTables(NamedTuple):
    """The turns of each link, and the time that each is expected to take."""

    first_turn: IntArray
    """Link i's turns are `turn[first_turn[i]:first_turn[i + 1]]`."""
    turn: IntArray
    to_link: IntArray
    travel_s: FloatArray
    cycle_s: IntArray
    first_delay: IntArray
    """Where each turn's cycle starts in `delay_s`."""
    delay_s: FloatArray


class ChoiceExtent(NamedTuple):
    """The links that a policy covers, in rising order, and where the choices of each begin.

    A link has a choice for each second of its cycle, and then one for each of its states.
    """

    links: IntArray
    first: IntArray


@dataclass(frozen=True, eq=False)
class TurnChooser:
    """The tables that the `TurnChoices` of all policies of one model share."""

    process: Process
    approaches: Sequence[ApproachStates]
    first_state: IntArray
    stages: StageTables

    @cached_property
    def seconds(self) -> _Seconds:
        approaches = self.approaches
        first_second = np.cumsum([0, *(approach.cycle_s for approach in approaches)])
        size = sum(np.count_nonzero(approach.chance) for approach in approaches)
        states, chances = np.empty(size, np.int32), np.empty(size)
        first_entry, end = np.zeros(first_second[-1] + 1, np.int32), 0
        for approach, first in zip(approaches, first_second.tolist(), strict=False):
            second, status = approach.chance.nonzero()
            own = slice(end, end + len(second))
            states[own] = approach.state[approach.period[second], status]
            chances[own] = approach.chance[second, status]
            counts = np.bincount(second, minlength=approach.cycle_s)
            first_entry[first + 1 : first + 1 + approach.cycle_s] = end + counts.cumsum()
            end = own.stop
        has_statuses = np.array([len(approach.statuses) > 1 for approach in approaches])
        return _Seconds(first_second, first_entry, states, chances, has_statuses)

    @cached_property
    def whole(self) -> ChoiceExtent:
        return self.extent(np.arange(len(self.approaches)))

    def extent(self, links: IntArray) -> ChoiceExtent:
        counts = np.diff(self.seconds.first_second)[links] + np.diff(self.first_state)[links]
        return ChoiceExtent(links, np.append(0, counts.cumsum()))

    @cached_property
    def _digits(self) -> int:
        return max(int(np.diff(self.stages.first_turn).max()), 1).bit_length()

    @property
    def bytes_each(self) -> int:
        """The size of the choices on the whole network."""
        return self._digits * -(-int(self.whole.first[-1]) // 8)

    def choices(
        self,
        solution: Solution,
        cost: FloatArray,
        ends: IntArray,
        extent: ChoiceExtent | None = None,
    ) -> "TurnChoices":
        extent, matrix = extent or self.whole, self.process.transition
        process = self.process.first_action, matrix.indptr, matrix.indices, matrix.data, cost
        found = solution.value, solution.action
        places = _places(extent, self.seconds, self.first_state, *process, *found)
        digits = [np.packbits(places >> n & 1, bitorder="little") for n in range(self._digits)]
        return TurnChoices(self, ends, extent, np.array(digits))


@dataclass(frozen=True, eq=False)
class TurnChoices:
    """The turns of one policy."""

    chooser: TurnChooser
    destinations: IntArray
    """In rising order."""
    extent: ChoiceExtent
    places: Bits
    """For each choice, the best turn's place among the link's, from 1. With 0 there is none."""

    @property
    def nbytes(self) -> int:
        return self.places.nbytes + self.destinations.nbytes

    def turn(self, link: int, time_s: float, status: int | None = None) -> int:
        """The turn to take on reaching a link's end at a time, or −1 if there is none.

        Without a status, or with one that never occurs then, it is the best on average.
        """
        choice = self._choice(link, time_s, status)
        return int(_turn(self.extent, self.places, self.chooser.stages, link, choice))

    def follow(
        self, link: int, time_s: float, status: int | None, passed: Sequence[int]
    ) -> IntArray | None:
        """The turns to a destination, if every stage lasts its expected time.

        None if there is no way, or if it would come to any link a second time.
        """
        tables = self.extent, self.places, self.chooser.stages, self.chooser.seconds.first_second
        start = link, float(time_s), self._choice(link, time_s + 0.5, status)
        arrives, turns = _follow(*tables, self.destinations, np.array(passed, np.int64), *start)
        return turns if arrives else None

    def _choice(self, link: int, time_s: float, status: int | None) -> int:
        """The number, among a link's choices, of the one that applies."""
        approach = self.chooser.approaches[link]
        second = int(time_s) % approach.cycle_s
        if status is not None and status in (statuses := approach.statuses.tolist()):
            state: int = approach.state.item(approach.period.item(second), statuses.index(status))
            if state >= 0:
                return approach.cycle_s + state - int(self.chooser.first_state[link])
        return second


@compiled()
def _places(
    extent: ChoiceExtent,
    seconds: _Seconds,
    first_state: IntArray,
    first_action: IntArray,
    first_outcome: NDArray[np.int32],
    outcome: NDArray[np.int32],
    probability: FloatArray,
    cost: FloatArray,
    value: FloatArray,
    chosen: IntArray,
) -> NDArray[np.uint8]:
    """The choices of a solution. Where the status is not known, the least mean cost decides."""
    places = np.zeros(extent.first[-1], np.uint8)
    for number, link in enumerate(extent.links):
        cycle_s = seconds.first_second[link + 1] - seconds.first_second[link]
        by_state = extent.first[number] + cycle_s - first_state[link]
        for state in range(first_state[link], first_state[link + 1]):
            if chosen[state] >= 0:
                places[by_state + state] = 1 + chosen[state] - first_action[state]
        for second in range(cycle_s):
            row = seconds.first_second[link] + second
            first, end = seconds.first_entry[row], seconds.first_entry[row + 1]
            state = seconds.state[end - 1]
            best = places[by_state + state]
            if best and seconds.has_statuses[link]:
                least = np.inf
                for place in range(first_action[state + 1] - first_action[state]):
                    mean = 0.0
                    for entry in range(first, end):
                        action, onward = first_action[seconds.state[entry]] + place, 0.0
                        for k in range(first_outcome[action], first_outcome[action + 1]):
                            onward += probability[k] * value[outcome[k]]
                        mean += seconds.chance[entry] * (cost[action] + onward)
                    if mean < least:
                        least, best = mean, 1 + place
            places[extent.first[number] + second] = best
    return places


@compiled()
def _turn(extent: ChoiceExtent, places: Bits, stages: StageTables, link: int, choice: int) -> int:
    number = np.searchsorted(extent.links, link)
    if number == len(extent.links) or extent.links[number] != link:
        return -1
    at, place = extent.first[number] + choice, 0
    for digit in range(len(places)):
        place |= (places[digit, at >> 3] >> (at & 7) & 1) << digit
    return int(stages.turn[stages.first_turn[link] + place - 1]) if place else -1


@compiled()
def _follow(
    extent: ChoiceExtent,
    places: Bits,
    stages: StageTables,
    first_second: IntArray,
    destinations: IntArray,
    passed: IntArray,
    link: int,
    time_s: float,
    choice: int,
) -> tuple[bool, IntArray]:
    """Whether a driver arrives, and the turns. `choice` is the one at the end of the first link."""
    seen, turns, count = np.zeros(len(first_second), np.bool_), np.empty_like(first_second), 0
    for earlier in passed:
        seen[earlier] = True
    while True:
        seen[link] = True
        turn = _turn(extent, places, stages, link, choice)
        if turn < 0 or seen[stages.to_link[turn]]:
            return (destinations == link).any(), turns[:count].copy()
        second = int(time_s + 0.5) % stages.cycle_s[turn]
        time_s += stages.delay_s[stages.first_delay[turn] + second] + stages.travel_s[turn]
        link, turns[count] = stages.to_link[turn], turn
        count += 1
        choice = int(time_s + 0.5) % (first_second[link + 1] - first_second[link])
