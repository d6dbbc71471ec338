"""The guard that serves everyone who waits within the maximum red."""

from collections.abc import Callable, Collection

import numpy as np

from phasepath.configs.schema import SafetyConfig
from phasepath.networks.layout import Layout


class MaxRed:
    """Lets a request through if every deadline can still be met after it, earliest first.

    Its streams are the signal's movements, then its crossings. A stream's deadline runs from the
    end of its green, or from when it was last seen with nobody waiting.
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
        self._horizon_s = (len(serves) + 1) * (int(layout.change_s.max()) + safety.min_green_s) + 1
        self._deadline_s = [time_s + safety.max_red_s] * serves.shape[1]
        self._quiet_until_s = -np.inf

    def admit(self, request: int, phase: int, time_s: float) -> int:
        """The phase to go to. Called whenever the heads can switch."""
        if time_s >= self._quiet_until_s:
            due = self._due(phase, time_s)
            if due and not self._can_meet(due, request, phase, time_s):
                forced = self._best_phase[due[0]]
                self.overrides += forced != request
                request = forced
        if request != phase:
            for stream in self._served[phase]:
                self._deadline_s[stream] = time_s + self._safety.max_red_s
            self._quiet_until_s = min(self._deadline_s, default=np.inf) - self._horizon_s
        return request

    def _due(self, phase: int, time_s: float) -> list[int]:
        """The waiting streams whose deadlines are near, earliest first."""
        deadline_s = self._deadline_s
        red = [stream for stream in range(len(deadline_s)) if stream not in self._served[phase]]
        near = [stream for stream in red if deadline_s[stream] - time_s <= self._horizon_s]
        waiting = self._waiting() if near else ()
        for stream in near:
            if stream not in waiting:
                deadline_s[stream] = time_s + self._safety.max_red_s
        self._quiet_until_s = min((deadline_s[s] for s in red), default=np.inf) - self._horizon_s
        return sorted((stream for stream in near if stream in waiting), key=deadline_s.__getitem__)

    def _can_meet(self, due: list[int], request: int, phase: int, time_s: float) -> bool:
        green_s = time_s + self._change_s[phase][request]
        free_s = green_s + (1 if request == phase else self._safety.min_green_s)
        while True:
            if any(self._deadline_s[stream] < green_s for stream in due):
                return False
            due = [stream for stream in due if stream not in self._served[request]]
            if not due:
                return True
            phase, request = request, self._best_phase[due[0]]
            green_s = free_s + self._change_s[phase][request]
            free_s = green_s + self._safety.min_green_s
