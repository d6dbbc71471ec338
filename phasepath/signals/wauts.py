"""SUMO's WAUT: a schedule that switches signals from one program to another."""

import math
from dataclasses import dataclass, field


@dataclass
class Waut:
    """It follows what SUMO does, also where the switches are not in the order of their times."""

    start_program: str
    reference_s: float
    period_s: float
    """0 if the schedule does not repeat."""
    switches: list[tuple[float, str]] = field(default_factory=list)
    """Each one's time and program, in the order of the file."""

    def add_switch(self, after_reference_s: float, program: str) -> None:
        time_s = self.reference_s + after_reference_s
        self.switches.append((time_s % self.period_s if self.period_s > 0 else time_s, program))

    def program_at_begin(self, begin_s: float) -> str:
        """That of a switch at this moment, or else of the one listed before the first to come."""
        first = self._first_to_come(begin_s)
        if first < len(self.switches) and self.switches[first][0] == begin_s:
            return self.switches[first][1]
        return self.switches[first - 1][1] if first else self.start_program

    def first_change_s(self, begin_s: float) -> float | None:
        """When another program first takes over, if one ever does."""
        coming = self.switches[self._first_to_come(begin_s) :]
        if coming and self.period_s > 0:  # SUMO does not start a schedule whose times have passed.
            coming += [(time_s + self.period_s, to) for time_s, to in self.switches]
        running, last_s = self.program_at_begin(begin_s), -math.inf
        for time_s, program in coming:
            if time_s <= last_s:  # SUMO gives up at a switch that is out of order.
                break
            if program != running:
                return time_s
            last_s = time_s
        return None

    def _first_to_come(self, begin_s: float) -> int:
        """The index of the earliest switch from the begin on, or else the number of switches."""
        coming = [(time_s, n) for n, (time_s, _) in enumerate(self.switches) if time_s >= begin_s]
        return min(coming)[1] if coming else len(self.switches)
