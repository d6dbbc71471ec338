"""Turning ratios, counted from the routes that connected vehicles report."""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from phasepath.arrays import FloatArray
from phasepath.bridge.sensing.targets import Passage, Scan, Target
from phasepath.bridge.world import World
from phasepath.signals.layout import Layout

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

    def __init__(self, world: World, layout: Layout) -> None:
        self._world = world
        approaches = np.array([movement.from_link for movement in layout.movements])
        self._same_approach = (approaches[:, None] == approaches).astype(np.float64)
        self._count = np.zeros(len(approaches))
        self._onward: dict[str, FloatArray] = {}
        self._onward_m: dict[str, FloatArray] = {}
        self._counted: set[Passage] = set()
        self._counted_before: set[Passage] = set()
        self._last_scan = 0
        self._halved_s = self._watched_from_s = world.time_s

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

    def observe(self, scan: Scan) -> None:
        if self._world.time_s - self._halved_s >= _HALF_LIFE_S:
            self._halved_s = self._world.time_s
            self._watched_from_s = (self._watched_from_s + self._halved_s) / 2
            self._counted, self._counted_before = set(), self._counted
            for count in (self._count, *self._onward.values()):
                count /= 2
        if scan.number == self._last_scan:
            return
        targets = scan.new if scan.number == self._last_scan + 1 else scan.targets
        self._last_scan, counted = scan.number, self._counted
        for target in targets:
            if target.passage not in counted:
                counted.add(target.passage)
                known = len(target.info.route) > target.passage[1]
                if known and target.info.connected and target.passage not in self._counted_before:
                    self._add(target)

    def _add(self, target: Target) -> None:
        self._count[target.movement] += 1
        world, route, exit_index = self._world, target.info.route, target.passage[1]
        distance_m = world.turn_m.get((route[exit_index - 1], route[exit_index]), 0)
        for turn in itertools.pairwise(route[exit_index:]):
            distance_m += world.length_m[turn[0]]
            if turn in world.signal_turns:
                signal, movements = world.signal_turns[turn]
                if movements and signal not in self._onward:
                    shape = len(self._count), len(world.layouts[signal].movements)
                    self._onward[signal], self._onward_m[signal] = np.zeros(shape), np.zeros(shape)
                for movement in movements:
                    self._onward[signal][target.movement, movement] += 1 / len(movements)
                    self._onward_m[signal][target.movement, movement] = distance_m
                return
            distance_m += world.turn_m.get(turn, 0)
