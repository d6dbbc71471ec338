"""The guard that serves everyone who waits within the maximum red."""

from collections.abc import Callable, Collection, Sequence

import numpy as np

from phasepath.bridge.signals.heads import Heads
from phasepath.signals.layout import Layout


class MaxRed:
    """Lets a request through if every deadline can still be met after it, earliest first.

    Its streams are those of `Layout.stream_heads`, and then the recalls, which always wait. A
    stream's deadline runs from the end of its green, or from when it was last seen empty.
    """

    def __init__(
        self, layout: Layout, time_s: float, waiting: Callable[[], Collection[int]]
    ) -> None:
        self.overrides = 0
        self._waiting, self._max_red_s = waiting, layout.safety.max_red_s
        phases = range(len(layout.phases))
        recalls = [[int(phase in recall) for recall in layout.recalls] for phase in phases]
        serves = np.hstack([layout.serves(layout.stream_heads), np.array(recalls, dtype=np.int64)])
        rights = np.hstack([layout.rights(layout.stream_heads), np.array(recalls, dtype=np.int64)])
        merit = serves * (rights * serves.size + serves.sum(axis=1)[:, None])
        self._stream_heads = layout.stream_heads
        self._first_recall = len(layout.stream_heads)
        self._best_phase: list[int] = merit.argmax(axis=0).tolist()
        self._served = [frozenset(np.flatnonzero(row).tolist()) for row in serves]
        self._routes = layout.routes
        self._change_s: list[list[int]] = layout.change_s.tolist()
        self._least_s: list[list[int]] = layout.least_green_s.tolist()
        # Time for one request and then a round of all phases, with a second to notice.
        longest_s = (layout.change_s + layout.least_green_s).max(axis=0)
        rounds = 2 if layout.safety.keep_order else 1
        self.horizon_s = rounds * int(longest_s.sum() + longest_s.max()) + 1
        self._longest_s: list[int] = longest_s.tolist()
        self._keeps_order = layout.safety.keep_order
        self._deadline_s = [time_s + self._max_red_s] * serves.shape[1]
        self.quiet_until_s = -np.inf
        """Until then no deadline is near, so the present phase may stay."""

    def admit(self, request: int, heads: Heads, time_s: float) -> int:
        """The phase to go to next. Called whenever the heads can switch."""
        phase = heads.phase
        if request == phase and time_s < self.quiet_until_s:
            return request
        held = self._held_streams(heads)
        for stream in self._served[phase] - held:
            self._deadline_s[stream] = time_s + self._max_red_s
        due = self._due(time_s)
        red = [stream for stream in due if stream not in self._served[phase]]
        if any(self._deadline_s[stream] <= time_s for stream in held.intersection(due)):
            request = phase  # An overdue stream gets its green as soon as its path is clear.
        due = [stream for stream in due if stream not in held]
        if not red or self._can_meet(due, request, phase, time_s, heads.switch_in_s(time_s)):
            return request
        forced = self._routes[phase][self._best_phase[red[0]]][0]
        self.overrides += forced != request
        return forced

    def due(self, heads: Heads, time_s: float) -> list[int]:
        """The streams that cannot wait for one more request, earliest first."""
        for stream in self._served[heads.phase] - self._held_streams(heads):
            self._deadline_s[stream] = time_s + self._max_red_s
        due = self._due(time_s)
        if self._keeps_order:  # Any phase may lie on the way.
            return due
        # One request comes first, and then each phase that is needed.
        free_s, needed, count = time_s + max(self._longest_s) + 1, set[int](), 0
        for place, stream in enumerate(due, 1):
            if (phase := self._best_phase[stream]) not in needed:
                free_s += self._longest_s[phase]
                needed.add(phase)
            if free_s >= self._deadline_s[stream]:
                count = place
        return due[:count]

    def towards(self, stream: int, phase: int) -> int:
        """The phase to go to from the present one, so that a stream is served soonest."""
        if stream in self._served[phase]:
            return phase
        return self._routes[phase][self._best_phase[stream]][0]

    def _held_streams(self, heads: Heads) -> frozenset[int]:
        """The streams of the phase that are red, because they are blocked or barred."""
        if not heads.held and not heads.barred:
            return frozenset()
        return frozenset(
            stream
            for stream in self._served[heads.phase]
            if (
                bool(heads.held)
                if stream >= self._first_recall
                else self._stream_heads[stream] in (*heads.held, *heads.barred)
            )
        )

    def _due(self, time_s: float) -> list[int]:
        """The waiting streams whose deadlines are near, earliest first."""
        deadline_s = self._deadline_s
        near = [stream for stream, at_s in enumerate(deadline_s) if at_s - time_s <= self.horizon_s]
        waiting = self._waiting() if near else ()
        due = [stream for stream in near if stream in waiting or stream >= self._first_recall]
        for stream in set(near).difference(due):
            deadline_s[stream] = time_s + self._max_red_s
        self.quiet_until_s = min(deadline_s, default=np.inf) - self.horizon_s
        return sorted(due, key=deadline_s.__getitem__)

    def _can_meet(
        self, due: list[int], request: int, phase: int, time_s: float, waits_s: Sequence[int]
    ) -> bool:
        """Whether a round in the order of the deadlines is still in time after a request."""
        # The streams of the present phase need another green, unless the next one serves them too.
        due = [s for s in due if s not in self._served[phase]] + [
            s for s in due if s in self._served[phase]
        ]
        free_s = time_s + 1 if request == phase else time_s
        route = [request] if request != phase else []
        is_first = True
        while due:
            route = route or self._routes[phase][self._best_phase[due[0]]]
            if not route:
                due = due[1:]
                continue
            for following in route:
                start_s = max(free_s, time_s + waits_s[following]) if is_first else free_s
                green_s = start_s + self._change_s[phase][following]
                if any(self._deadline_s[stream] < green_s for stream in due):
                    return False
                due = [stream for stream in due if stream not in self._served[following]]
                free_s = green_s + self._least_s[phase][following]
                phase, is_first = following, False
            route = []
        return True
