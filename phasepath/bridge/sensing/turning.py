"""Turning ratios, counted from the routes that connected vehicles report."""

import itertools

import numpy as np

from phasepath.arrays import FloatArray
from phasepath.bridge.sensing.tracker import Scan, Target
from phasepath.bridge.world import World
from phasepath.networks.layout import Layout

_HALF_LIFE_S = 900


class TurnCounts:
    def __init__(self, world: World, layout: Layout) -> None:
        self._world = world
        approaches = np.array([movement.from_link for movement in layout.movements])
        self._same_approach = (approaches[:, None] == approaches).astype(np.float64)
        self._count = np.zeros(len(approaches))
        self._onward: dict[str, FloatArray] = {}
        self._counted: set[tuple[str, int]] = set()
        self._counted_before: set[tuple[str, int]] = set()
        self._last_scan: Scan | None = None
        self._halved_s = world.time_s

    def turning_ratio(self) -> FloatArray:
        """Each movement's share of its approach. Before any count, the shares are equal."""
        count = self._count + 1 / self._same_approach.sum(axis=1)
        ratio: FloatArray = count / (self._same_approach @ count)
        return ratio

    def onward_ratios(self) -> dict[str, FloatArray]:
        """By signal: the share of each movement here that takes each movement there next."""
        total = np.maximum(self._count, 1)[:, None]
        return {signal: count / total for signal, count in self._onward.items()}

    def observe(self, scan: Scan) -> None:
        if self._world.time_s - self._halved_s >= _HALF_LIFE_S:
            self._halved_s = self._world.time_s
            self._counted, self._counted_before = set(), self._counted
            for count in (self._count, *self._onward.values()):
                count /= 2
        if scan is self._last_scan:
            return
        self._last_scan, counted = scan, self._counted
        for target in scan.targets:
            key = target[0], target[4]
            if key not in counted:
                counted.add(key)
                if target.facts.connected and key not in self._counted_before:
                    self._add(target)

    def _add(self, target: Target) -> None:
        self._count[target.movement] += 1
        for turn in itertools.pairwise(target.facts.route[target.exit_index :]):
            if turn in self._world.signal_turns:
                signal, movements = self._world.signal_turns[turn]
                if movements and signal not in self._onward:
                    there = len(self._world.layouts[signal].movements)
                    self._onward[signal] = np.zeros((len(self._count), there))
                for movement in movements:
                    self._onward[signal][target.movement, movement] += 1 / len(movements)
                return
