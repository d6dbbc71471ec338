"""The guard that serves everyone who waits within the maximum red."""

from collections.abc import Callable, Collection

import numpy as np

from phasepath.configs.schema import SafetyConfig
from phasepath.signals.layout import Layout


class MaxRed:
    """Lets a request through if every deadline can still be met after it, earliest first.

    Its streams are those of `Layout.stream_heads`. A stream's deadline runs from the end of its
    green, or from when it was last seen with nobody waiting.
    """

    def __init__(
        self,
        layout: Layout,
        safety: SafetyConfig,
        time_s: float,
        waiting: Callable[[], Collection[int]],
    ) -> None:
        self.overrides = 0
        self._waiting, self._safety = waiting, safety
        serves = layout.serves(layout.stream_heads)
        merit = serves * (
            layout.rights(layout.stream_heads) * serves.size + serves.sum(axis=1)[:, None]
        )
        self._best_phase: list[int] = merit.argmax(axis=0).tolist()
        self._served = [frozenset(np.flatnonzero(row).tolist()) for row in serves]
        self._change_s: list[list[int]] = layout.change_s.tolist()
        # Time for one request and then a round of all phases, with a second to notice.
        phase_s = int(layout.change_s.max()) + safety.min_green_s
        self._horizon_s = (len(serves) + 1) * phase_s + 1
        self._deadline_s = [time_s + safety.max_red_s] * serves.shape[1]
        self._quiet_until_s = -np.inf

    def admit(self, request: int, phase: int, time_s: float) -> int:
        """The phase to go to. Called whenever the heads can switch."""
        if request == phase and time_s < self._quiet_until_s:
            return request
        for stream in self._served[phase]:
            self._deadline_s[stream] = time_s + self._safety.max_red_s
        due = self._due(time_s)
        red = [stream for stream in due if stream not in self._served[phase]]
        if not red or self._can_meet(due, request, phase, time_s):
            return request
        forced = self._best_phase[red[0]]
        self.overrides += forced != request
        return forced

    def can_wait(self, phase: int, time_s: float) -> bool:
        """Whether a green that is about to start can start a second later."""
        green_s = time_s + 1
        free_s = green_s + self._safety.min_green_s
        return self._in_time(self._due(time_s), [], phase, green_s, free_s)

    def _due(self, time_s: float) -> list[int]:
        """The waiting streams whose deadlines are near, earliest first."""
        deadline_s = self._deadline_s
        near = [
            stream for stream, at_s in enumerate(deadline_s) if at_s - time_s <= self._horizon_s
        ]
        waiting = self._waiting() if near else ()
        for stream in near:
            if stream not in waiting:
                deadline_s[stream] = time_s + self._safety.max_red_s
        self._quiet_until_s = min(deadline_s, default=np.inf) - self._horizon_s
        return sorted((stream for stream in near if stream in waiting), key=deadline_s.__getitem__)

    def _can_meet(self, due: list[int], request: int, phase: int, time_s: float) -> bool:
        """Whether a round in the order of the deadlines is still in time after a request."""
        if request == phase:
            again = [stream for stream in due if stream in self._served[phase]]
            return self._in_time(due, again, phase, time_s, time_s + 1)
        green_s = time_s + self._change_s[phase][request]
        return self._in_time(due, [], request, green_s, green_s + self._safety.min_green_s)

    def _in_time(
        self, due: list[int], again: list[int], phase: int, green_s: float, free_s: float
    ) -> bool:
        """The same, after a phase from `green_s` to `free_s`. `again` need another green later."""
        while True:
            if any(self._deadline_s[stream] < green_s for stream in due):
                return False
            due, again = [s for s in due if s not in self._served[phase]] + again, []
            if not due:
                return True
            following = self._best_phase[due[0]]
            phase, green_s = following, free_s + self._change_s[phase][following]
            free_s = green_s + self._safety.min_green_s
