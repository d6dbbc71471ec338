"""The state machine that turns requests for phases into safe states."""

from collections import deque
from collections.abc import Collection

from phasepath.signals.layout import Layout
from phasepath.signals.plans import held

_ROUNDING_S = 1e-6


class Heads:
    """The lights of one signal. `show` is called once a second, and never sooner."""

    def __init__(self, layout: Layout, min_green_s: int, phase: int, time_s: float) -> None:
        self._layout, self._min_green_s = layout, min_green_s
        self.phase = phase
        """The phase that is green, or that a change leads to."""
        self.previous = phase
        self.state = layout.phases[phase]
        self.green_from_s = time_s
        """When that phase's green began, or will begin."""
        self.ended_s = [time_s] * len(layout.phases)
        """When each phase was last asked to end."""
        self.extended_s = 0
        """The seconds of all-red that were added to the latest change."""
        self._change: deque[str] = deque()
        self._holding = False

    def can_switch(self, time_s: float) -> bool:
        return not self._change and time_s - self.green_from_s >= self._min_green_s - _ROUNDING_S

    @property
    def about_to_start(self) -> bool:
        """Whether a change is over, so that the next state to show is its green."""
        return len(self._change) == 1

    def extend(self) -> None:
        """Put a second of all-red before a green that is about to start."""
        self._change.appendleft(self.state.replace("y", "r"))
        self.extended_s += 1

    def show(self, request: int, time_s: float, closed: Collection[str] = ()) -> str:
        """The state for the coming second. A request is ignored unless the heads can switch.

        `closed` approaches stay red, and the minimum green counts from when they are let go.
        """
        shown = self.state
        if request != self.phase and self.can_switch(time_s):
            self._change.extend(self._layout.changes[self.phase][request])
            self._change.append(self._layout.phases[request])
            self.ended_s[self.phase], self.extended_s = time_s, 0
            self.previous, self.phase = self.phase, request
        if self._change:
            self.state = self._change.popleft()
            self.green_from_s = time_s + len(self._change)
        if (closed or self._holding) and not self._change:
            green = self._layout.phases[self.phase]
            self.state = held(self._layout, green, shown, closed)
            self._holding = self.state != green
            self.green_from_s = time_s + 1 if self._holding else self.green_from_s
        return self.state
