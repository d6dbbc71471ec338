"""A signal's cycle as the solvers see it: the stages that are left, and the cycle after them."""

import numpy as np

from phasepath import InputError, Plan, Signal
from phasepath.arrays import BoolArray, FloatArray
from phasepath.controllers.cv_dp.problem import CycleDemand, NextCycle, Stages, repeating
from phasepath.controllers.cv_dp.stages import covering, order_of, streams_of, successions
from phasepath.controllers.fixed_time import check_cycle, least_greens_s, share_out
from phasepath.controllers.webster import webster_cycle_s

_LATE_USD_PER_S = 100.0  # So high that a red exceeds its maximum only if no plan can avoid it.
_OVERLAP_USD = 1e-6  # Settles ties for the plan with fewer stages.
_LOST_AT_START_S = 1
_DRIFT_S = 2  # A green must be able to start this much later than in the previous cycle.


class Cycles:
    """Builds the solvers' inputs for one signal: the remaining stages, and the next cycle."""

    def __init__(self, signal: Signal) -> None:
        self._signal, self._change_s = signal, signal.change_s.astype(np.int64)
        self.order = order_of(signal)
        self.streams = streams_of(signal)
        serves = self.streams[list(self.order.phases)]
        kept = covering(serves, np.ones(serves.shape[1], dtype=np.bool_), self.order.overlaps)
        self._main = np.array(self.order.phases)[kept]
        self._changes_s = sum(Plan(self._main.tolist(), ()).changes_s(signal.change_s))
        # A plan stays one stage short of the maximum red, so that the maximum red never has to
        # overrule it.
        self._margin_s = signal.min_green_s + int(
            min(self._change_s[self._change_s > 0], default=0)
        )
        self._longest_red_s = signal.max_red_s - self._margin_s - _DRIFT_S
        self._least_s = np.array(least_greens_s(self.order.phases, signal))
        """The least green at each place of the order."""
        self._least_s[kept] = least_greens_s(self._main.tolist(), signal)
        self._main_least_s = self._least_s[kept]
        self._held_green_s = 0
        """The least green that keeps a long fixed cycle within the maximum red."""
        self.shortest_s = self._changes_s + int(self._main_least_s.sum())
        """The least cycle that serves every movement and crossing."""
        self.usual_longest_s = max(self._longest_red_s + signal.min_green_s, self.shortest_s)
        """The longest cycle in which a minimum green is enough to keep within the maximum red."""

    def check(self, cycle_s: int) -> None:
        """Refuse, or warn of, a user's cycle that is too short for the main stages."""
        check_cycle(cycle_s, self._main.tolist(), self._signal)

    def hold(self, cycle_s: int) -> None:
        """Lengthen the least greens where a fixed cycle would otherwise have too long a red."""
        if cycle_s > self.usual_longest_s:
            self._held_green_s = cycle_s - self._longest_red_s
            greens_s = np.maximum(self._main_least_s, self._held_green_s)
            self.shortest_s = self._changes_s + int(greens_s.sum())
            if self.shortest_s > cycle_s:
                raise InputError(
                    f"cycle_s: a cycle of {cycle_s} s would break this signal's maximum red. "
                    f"Give one of at most {self.usual_longest_s} s, or raise safety.max_red_s."
                )

    def stages(
        self,
        place: int,
        needed: BoolArray,
        due_s: FloatArray,
        waiting_usd_per_s: FloatArray,
        longest_s: int,
        overlap_s: int,
    ) -> Stages:
        """The remaining stages: the current phase, and then the order from `place` on.

        They must end within `longest_s`. The arrays have an entry for each movement and crossing:
        whether it must get green, by when, and the cost of its red for pedestrians. An overlap may
        last `overlap_s`.
        """
        signal = self._signal
        phases = np.array([signal.phase, *self.order.phases[place:], self.order.phases[0]])
        count, serves = len(phases) - 1, self.streams[phases[:-1]]
        overlaps = frozenset(n - place + 1 for n in self.order.overlaps if n >= place - 1)
        kept = covering(serves, needed, overlaps)
        own_s = np.append(self._least_s[max(place - 1, 0)], self._least_s[place:])
        least_s, most_s = own_s.copy(), np.full(count, longest_s)
        least_s[kept] = np.maximum(own_s[kept], self._held_green_s)
        least_s[list(overlaps)] = own_s[list(overlaps)]
        most_s[list(overlaps)] = np.maximum(overlap_s, own_s[list(overlaps)])
        least_s[0] = max(least_s[0] - round(signal.time_in_phase), 0)
        if 0 in overlaps:
            most_s[0] = max(most_s[0] - round(signal.time_in_phase), 0)
        seconds, start_usd = np.arange(longest_s + 1), np.zeros((count, longest_s + 1))
        start_usd[~kept] = _OVERLAP_USD
        unserved = needed & ~serves[0]
        for stage in np.flatnonzero(kept)[1:]:
            own, unserved = unserved & serves[stage], unserved & ~serves[stage]
            late_s = seconds - due_s[own].min(initial=np.inf) + self._margin_s
            start_usd[stage] = _LATE_USD_PER_S * np.maximum(late_s, 0)
            start_usd[stage] += waiting_usd_per_s[own].sum() * seconds
        change_s = self._change_s[np.ix_(phases[:-1], phases)]
        return Stages(phases, successions(kept, overlaps), change_s, least_s, most_s, start_usd)

    def next_cycle(self, demand: CycleDemand, cycle_s: int) -> NextCycle:
        """A cycle of the main stages, with greens in proportion to their busiest lanes."""
        weights = self._busy_s(demand) + 1e-6
        greens_s = share_out(cycle_s, self._main.tolist(), weights, self._signal)
        return repeating(self._main, np.array(greens_s), self._change_s, demand.wait_s)

    def natural_s(self, demand: CycleDemand, horizon_s: float, longest_s: int) -> int:
        """Webster's cycle for the vehicles that are expected within a time."""
        lost_s = self._changes_s + len(self._main) * _LOST_AT_START_S
        cycle_s = webster_cycle_s(lost_s, float(self._busy_s(demand).sum()) / horizon_s)
        return max(round(min(cycle_s, longest_s)), self.shortest_s)

    def _busy_s(self, demand: CycleDemand) -> FloatArray:
        """For each main stage, the green that its busiest lane needs for all its vehicles."""
        vehicles = demand.vehicles
        serves = self._signal.serves[self._main]
        shares = (serves / serves.sum(axis=0).clip(1))[:, vehicles["movement"]]
        in_lane = vehicles["lane"][:, None] == np.arange(len(demand.first) - 1)
        busy_s: FloatArray = ((shares * vehicles["clears_s"]) @ in_lane).max(axis=1, initial=0)
        return busy_s
