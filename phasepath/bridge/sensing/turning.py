"""Turning ratios, counted from the routes that connected vehicles report."""

import itertools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from phasepath.arrays import FloatArray
from phasepath.bridge.sensing.surroundings import Surroundings
from phasepath.bridge.sensing.targets import Targets
from phasepath.bridge.world import World

_HALF_LIFE_S = 600
_LEAST_WATCHED_S = 60  # So that the first vehicle is not taken for a flood.


class Onward(NamedTuple):
    """From each movement of one signal to each movement of a next one."""

    ratio: FloatArray
    """The share of the first movement's vehicles that take the second."""
    distance_m: FloatArray
    """From stop line to stop line, where the ratio is above 0."""


class TurnCounts:
    """Counts the movements that connected vehicles take at one signal."""

    def __init__(self, world: World, signal: Surroundings) -> None:
        self._world, self._signal = world, signal.number
        approaches = np.array([movement.from_link for movement in signal.layout.movements])
        self._same_approach = (approaches[:, None] == approaches).astype(np.float64)
        self._count = np.zeros(len(approaches))
        self._onward: dict[str, FloatArray] = {}
        self._onward_m: dict[str, FloatArray] = {}
        self._watched_from_s = world.time_s
        self.halve_s = world.time_s + _HALF_LIFE_S
        """When the counts are next to be halved, so that old traffic fades."""

    def turning_ratio(self) -> FloatArray:
        """Each movement's share of its approach. Before any count, the shares are equal."""
        count = self._count + 1 / self._same_approach.sum(axis=1)
        ratio: FloatArray = count / (self._same_approach @ count)
        return ratio

    def flow(self) -> FloatArray:
        watched_s = max(self._world.time_s - self._watched_from_s, _LEAST_WATCHED_S)
        return self._count / (watched_s * (self._world.experiment.sensing.share or 1))

    def onward(self) -> dict[str, Onward]:
        total = np.maximum(self._count, 1)[:, None]
        return {s: Onward(n / total, self._onward_m[s].copy()) for s, n in self._onward.items()}

    def downstream(self, queue_of: Callable[[str], FloatArray]) -> FloatArray:
        """For each movement, the queues of the next signals, weighted by the onward ratios."""
        total = np.zeros(len(self._count))
        for signal, count in self._onward.items():
            total += count @ queue_of(signal)
        return total / np.maximum(self._count, 1)

    def halve(self) -> None:
        time_s = self._world.time_s
        self.halve_s = time_s + _HALF_LIFE_S
        self._watched_from_s = (self._watched_from_s + time_s) / 2
        for count in (self._count, *self._onward.values()):
            count /= 2

    def count(self, ids: Sequence[str], targets: Targets, rows: list[int]) -> None:
        """Count the vehicles in some rows of a snapshot, each once on its way to the signal."""
        uncounted, movements, exits = (
            targets["uncounted"],
            targets["movement"],
            targets["exit_index"],
        )
        for row in rows:
            uncounted[row] = False
            info, exit_index = self._world.vehicle_info(ids[row]), int(exits[row])
            if (self._signal, exit_index) not in info.counted_at and exit_index < len(info.route):
                info.counted_at.add((self._signal, exit_index))
                self._add(int(movements[row]), info.route, exit_index)

    def _add(self, own: int, route: Sequence[str], exit_index: int) -> None:
        self._count[own] += 1
        world = self._world
        distance_m = world.turn_m.get((route[exit_index - 1], route[exit_index]), 0)
        for turn in itertools.pairwise(route[exit_index:]):
            distance_m += world.length_m[turn[0]]
            if turn in world.signal_turns:
                signal, movements = world.signal_turns[turn]
                if movements and signal not in self._onward:
                    shape = len(self._count), len(world.layouts[signal].movements)
                    self._onward[signal], self._onward_m[signal] = np.zeros(shape), np.zeros(shape)
                for movement in movements:
                    self._onward[signal][own, movement] += 1 / len(movements)
                    self._onward_m[signal][own, movement] = distance_m
                return
            distance_m += world.turn_m.get(turn, 0)
