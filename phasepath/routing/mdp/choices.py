"""A policy's turns alone, at a byte a state, so that thousands of policies can be kept."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from phasepath.arrays import FloatArray, IntArray
from phasepath.routing.mdp.approach import ApproachStates
from phasepath.routing.mdp.process import Process, Solution

_NONE = 255


@dataclass(frozen=True, eq=False)
class TurnChooser:
    """The tables that the `TurnChoices` of all policies of one model share."""

    process: Process
    approaches: Sequence[ApproachStates]
    turn: IntArray
    first_second: IntArray
    """Links with several statuses have a row for each cycle time, from this one on."""
    width: int
    mean: csr_array
    """(Rows × `width`) × actions: a turn's mean over the statuses of that cycle time."""

    @classmethod
    def of(
        cls, process: Process, approaches: Sequence[ApproachStates], turn: IntArray
    ) -> "TurnChooser":
        first, counts = process.first_action, np.diff(process.first_action)
        width = max(int(counts.max()), 1)
        first_second = np.cumsum(
            [0, *(a.cycle_s if len(a.statuses) > 1 else 0 for a in approaches)]
        )
        parts = [np.zeros((3, 0))]
        for link in np.flatnonzero(np.diff(first_second)).tolist():
            approach = approaches[link]
            second, status = approach.chance.nonzero()
            state = approach.state[approach.period[second], status]
            chance = approach.chance[second, status]
            cell = (first_second[link] + second) * width
            parts += [
                np.array([cell + n, first[state] + n, chance]) for n in range(counts[state[0]])
            ]
        cells, actions, chances = np.concatenate(parts, axis=1)
        places = cells.astype(np.int32), actions.astype(np.int32)
        mean = csr_array((chances, places), shape=(int(first_second[-1]) * width, len(turn)))
        return cls(process, approaches, turn, first_second, width, mean)

    @property
    def bytes_each(self) -> int:
        return self.process.states + int(self.first_second[-1])

    def choices(self, solution: Solution, cost: FloatArray, ends: frozenset[int]) -> "TurnChoices":
        place = np.where(
            solution.action >= 0, solution.action - self.process.first_action[:-1], _NONE
        )
        mean = self.mean @ (cost + self.process.transition @ solution.value)
        mean[np.diff(self.mean.indptr) == 0] = np.inf
        unseen = mean.reshape(-1, self.width).argmin(axis=1)
        return TurnChoices(self, ends, place.astype(np.uint8), unseen.astype(np.uint8))


@dataclass(frozen=True, eq=False)
class TurnChoices:
    """The turns of one policy."""

    chooser: TurnChooser
    destinations: frozenset[int]
    by_state: NDArray[np.uint8]
    """The place of the best turn among the link's turns."""
    by_second: NDArray[np.uint8]
    """The same where the status is not known."""

    def turn(self, link: int, time_s: float, status: int | None = None) -> int:
        """The turn to take on reaching a link's end at a time, or −1 if there is none.

        Without a status, or with one that never occurs then, it is the best on average.
        """
        chooser, approach = self.chooser, self.chooser.approaches[link]
        second = int(time_s) % approach.cycle_s
        states = approach.state[approach.period.item(second)].tolist()
        state, statuses = max(states), approach.statuses.tolist()
        place = self.by_state.item(state)
        if place == _NONE:
            return -1
        if status in statuses and (seen := states[statuses.index(status)]) >= 0:
            place = self.by_state.item(seen)
        elif len(states) > 1:
            place = self.by_second.item(chooser.first_second.item(link) + second)
        return chooser.turn.item(chooser.process.first_action.item(state) + place)
