"""NEMA programs as the queue model's arrays."""

import itertools
import re
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache

import numpy as np

from phasepath.arrays import IntArray
from phasepath.networks.scenario.options import is_true
from phasepath.optimization.queue_model import ring_kernel
from phasepath.optimization.queue_model.kernel import LaneArrays
from phasepath.optimization.queue_model.ring_kernel import SLOTS, RingArrays
from phasepath.optimization.queue_model.roads import firsts
from phasepath.signals.dual_rings import (
    merged,
    minimum_recalls,
    names_in,
    stated_cycle_s,
    unrolled_offset_s,
)
from phasepath.signals.programs import Program, Step

_TIMES = ("minDur", "maxDur", "vehext", "yellow", "red")


class RingTables:
    """Makes the arrays of programs that `RingSignal.retimed` has written.

    `row_of` gives the number of a state string.
    """

    def __init__(self, roads: LaneArrays, row_of: Callable[[str], int], begin_s: float) -> None:
        self._roads, self._row_of, self._begin_s = roads, row_of, begin_s
        self._rows = lru_cache(maxsize=10_000)(self._rows_of)
        self._lanes = lru_cache(maxsize=10_000)(self._lanes_of)

    def arrays(self, programs: Mapping[int, Program]) -> RingArrays:
        """The arrays of some programs, which are given by the index of their signal."""
        slots = {signal: _slots(program) for signal, program in programs.items()}
        shape = len(programs), 2, SLOTS
        times_s = [
            [step.time_s(key, 0) for own in slots.values() for step in own] for key in _TIMES
        ]
        least_s, most_s, passage_s, yellow_s, red_s = (np.reshape(t, shape) * 1.0 for t in times_s)
        ends_s = np.cumsum(most_s + yellow_s + red_s, axis=2) - yellow_s - red_s
        cycle_s = np.array([_cycle_s(program) for program in programs.values()], float)
        zero_s = np.array([unrolled_offset_s(p) for p in programs.values()]) - self._begin_s
        force_off_s = ends_s - ends_s[:, :1, 1:2]
        force_off_s[:, :, :2] += cycle_s[:, None, None]
        lanes = [self._lanes(signal, step.state) for signal, own in slots.items() for step in own]
        recalls = [_recall(programs[signal], step) for signal, own in slots.items() for step in own]
        rows = [self._rows(tuple(step.state for step in own)) for own in slots.values()]
        floats = [not is_true(p.parameters.get("fixForceOff")) for p in programs.values()]
        return RingArrays(
            signal=np.array(list(programs), np.int64),
            cycle_s=cycle_s,
            yield_s=(zero_s + ends_s[:, 0, 1]) % np.maximum(cycle_s, 1) - cycle_s,
            is_floating=np.array(floats, bool),
            recall=np.array(recalls, np.int64).reshape(shape),
            least_s=least_s,
            most_s=most_s,
            passage_s=passage_s,
            clearing_s=yellow_s + red_s,
            force_off_s=force_off_s,
            first_lane=firsts(lanes),
            lanes=np.fromiter(itertools.chain(*lanes), np.int64),
            states=np.array(rows, np.int64).reshape(-1, 2 * SLOTS, 2 * SLOTS),
        )

    def _rows_of(self, states: Sequence[str]) -> IntArray:
        greens = [state.ljust(len(states[1]), "r") for state in states]
        one, other = (
            [*ring, *(re.sub("[Gg]", "r", state) for state in ring)]
            for ring in (greens[:SLOTS], greens[SLOTS:])
        )
        return np.array([[self._row_of(merged((a, b))) for b in other] for a in one])

    def _lanes_of(self, signal: int, state: str) -> list[int]:
        """SUMO puts a phase's detectors in the lanes to which it gives priority."""
        heads = [head for head, letter in enumerate(state) if letter == "G"]
        is_served = (self._roads.signal == signal) & np.isin(self._roads.head, heads)
        return sorted(set(self._roads.lane[is_served].tolist()))


def _slots(program: Program) -> list[Step]:
    steps = {step.attributes["name"]: step for step in program.steps}
    names = names_in(program, "ring1") + names_in(program, "ring2")
    return [steps.get(name, Step("", 0)) for name in names]


def _cycle_s(program: Program) -> float:
    is_coordinated = is_true(program.parameters.get("coordinate-mode"))
    return (stated_cycle_s(program) or 0) if is_coordinated else 0


def _recall(program: Program, step: Step) -> int:
    if not step.state:
        return ring_kernel.NO_PHASE
    if step.attributes["name"] in names_in(program, "maxRecall"):
        return ring_kernel.MAX_RECALL
    is_recalled = step.attributes["name"] in minimum_recalls(program)
    return ring_kernel.MIN_RECALL if is_recalled else ring_kernel.ON_CALL
