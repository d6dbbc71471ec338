"""Fully actuated control with phase skipping: the low-density control of Chai (2019)."""

import numpy as np

from phasepath import Controller, Signal
from phasepath.arrays import BoolArray
from phasepath.configs.values import Positive, PositiveCount
from phasepath.controllers.fixed_time import following_phases
from phasepath.controllers.lanes import lane_use


class Actuated(Controller):
    """Actuated control from detectors: holds a green until a gap, and skips uncalled phases.

    Phases are served in the order of the signal's own program. A phase is called by a vehicle in
    one of its lanes, or by a pedestrian. If no other phase is called, the green stays.
    """

    gap_s: Positive = 2.5
    """The gap between vehicles at the advance loops, in seconds, that ends a green."""
    max_green_s: PositiveCount = 50
    """The longest green, counted from the time at which another phase is called."""

    def start(self, signal: Signal) -> None:
        use = lane_use(signal)
        self._use = use > 0
        # Phases × lanes. A loop cannot tell who will turn, so it calls the phases that serve the
        # most movements of its lane.
        served = signal.serves @ use
        self._lanes = served == served.max(axis=0)
        self._protects = self._lanes & (signal.protected @ use == served)
        # Phases × phases × lanes: whether the second serves a movement of the lane that the first,
        # although it is green for the lane, does not.
        gained = np.maximum(signal.serves[None] - signal.serves[:, None], 0)
        self._frees = (gained @ use > 0) & self._lanes[:, None]
        self._after = following_phases(signal)
        self._called_s, self._initial_s = signal.time, 0.0
        _ = signal.detectors.gap_s

    def decide(self, signal: Signal) -> int:
        detectors, now = signal.detectors, signal.phase
        if signal.time_in_phase == 0:
            # Vehicles that wait between a loop and its stop line will not pass over the loop again,
            # so they get an initial green.
            stored = np.minimum(detectors.queue, detectors.setback_m / 7.5)[self._lanes[now]]
            self._initial_s = 2 + 2 * stored.max(initial=0)
        if not signal.can_switch:
            self._called_s = signal.time
            return now
        # A lane that has green but must give way calls for protection once it has a queue.
        waiting = self._lanes & ~self._lanes[now] & (detectors.vehicles > 0)
        # In a shared lane, the first vehicle may also stand at a red arrow.
        better = (self._protects & ~self._protects[now]) | self._frees[now]
        yielding = better & (detectors.queue > 0)
        walkers = signal.walks @ (signal.pedestrians * (1 - signal.walks[now]))
        is_open = ~self._held_lanes(signal)
        calls = ((waiting | yielding) & is_open).any(axis=1) | (walkers > 0)
        following = next((phase for phase in self._after[now] if calls[phase]), None)
        if following is None:
            self._called_s = signal.time
            return now
        ending = self._lanes[now] & ~self._lanes[following]
        ending = (ending if ending.any() else self._lanes[now]) & is_open
        flowing = (
            signal.time_in_phase < self._initial_s or (detectors.gap_s[ending] < self.gap_s).any()
        )
        return now if flowing and signal.time - self._called_s < self.max_green_s else following

    def _held_lanes(self, signal: Signal) -> BoolArray:
        """The lanes that are held red. They neither call a phase nor extend one."""
        held: BoolArray = signal.held @ self._use
        return held
