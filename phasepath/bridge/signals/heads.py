"""The state machine that turns requests for phases into safe states."""

from collections import deque

from phasepath.networks.layout import Layout

_ROUNDING_S = 1e-6


class Heads:
    """The lights of one signal. `show` is called once a second, and never sooner."""

    def __init__(self, layout: Layout, min_green_s: int, phase: int, time_s: float) -> None:
        self._layout, self._min_green_s = layout, min_green_s
        self.phase = phase
        """The phase that is green, or that a change leads to."""
        self.state = layout.phases[phase]
        self.green_from_s = time_s
        """When that phase's green began, or will begin."""
        self.ended_s = [time_s] * len(layout.phases)
        """When each phase was last asked to end."""
        self._change: deque[str] = deque()

    def can_switch(self, time_s: float) -> bool:
        return not self._change and time_s - self.green_from_s >= self._min_green_s - _ROUNDING_S

    def show(self, request: int, time_s: float) -> str:
        """The state for the coming second. A request is ignored unless the heads can switch."""
        if request != self.phase and self.can_switch(time_s):
            self._change.extend(self._layout.changes[self.phase][request])
            self._change.append(self._layout.phases[request])
            self.ended_s[self.phase], self.phase = time_s, request
        if self._change:
            self.state = self._change.popleft()
            self.green_from_s = time_s + len(self._change)
        return self.state
