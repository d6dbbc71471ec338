"""The controller: it plans each cycle at its start, and then follows the plan."""

import math
from collections import deque
from typing import Annotated

import numpy as np
from pydantic import Field

from phasepath import Controller, Signal
from phasepath.arrays import BoolArray
from phasepath.configs.values import Amount, Offset, Positive, PositiveCount
from phasepath.controllers.cv_dp.cycles import Cycles
from phasepath.controllers.cv_dp.forecast import CycleForecast
from phasepath.controllers.cv_dp.fuel import FuelType, Prices
from phasepath.controllers.cv_dp.problem import Stages
from phasepath.controllers.cv_dp.programme import to_end_s
from phasepath.controllers.cv_dp.search import StageTiming, fixed_cycle, free_cycle
from phasepath.controllers.lanes import lane_use

Cycle = Annotated[int, Field(gt=0, le=600)]


class CvDp(Controller):
    """Plans each cycle's greens for the least fuel and time, from connected vehicles.

    The method is the dynamic programme of Li and Ban.
    """

    cycle_s: Cycle | None = None
    """The cycle to hold. By default that of the signal's own program, if the maximum red allows."""
    offset_s: Offset | None = None
    """A time at which a cycle starts. By default that of the signal's own program."""
    free_cycle: bool = False
    """Whether each cycle has the length that costs least, up to `cycle_s` if that is given."""
    replan_s: PositiveCount | None = None
    """How often the rest of the cycle is planned again. The paper plans once a cycle."""
    tolerance_s: Annotated[int, Field(ge=0, le=30)] = 5
    """By how much the dynamic programme may miss the cycle without an end-stage cost."""
    end_weight_usd: Amount = 1.0
    """The end-stage cost of a larger miss, for each second squared."""
    fuel_usd_per_gal: Amount = 3.0
    """The price of fuel, in dollars per gallon."""
    time_usd_per_h: Amount = 12.0
    """The value of an hour for each vehicle and each waiting pedestrian, in dollars."""
    fuel_types: dict[str, FuelType] = {}  # noqa: RUF012  Each instance gets a copy.
    """The fuel model of each SUMO vehicle type whose id or class does not give the right one."""
    headway_s: Positive = 1.0
    """The time gap that drivers are assumed to keep."""

    def start(self, signal: Signal) -> None:
        prices = Prices(self.fuel_usd_per_gal, self.time_usd_per_h, self.fuel_types)
        self._forecast, self._cycles = CycleForecast(signal, prices, self.headway_s), Cycles(signal)
        own, shortest_s = signal.own_plan, self._cycles.shortest_s
        usual_s: float = self._cycles.usual_longest_s
        if not self.free_cycle:
            usual_s = min(own.cycle_s(signal.change_s), usual_s)
        if self.cycle_s:
            self._cycles.check(self.cycle_s)
        self._period_s = max(self.cycle_s or usual_s, shortest_s)
        """The cycle on the clock. That of a program may have a fraction, which plans do not."""
        self._cycle_s = math.ceil(self._period_s)
        if not self.free_cycle:
            self._cycles.hold(self._cycle_s)
        self._offset_s = _own_offset_s(signal, self._cycles.order.phases[0])
        if self.offset_s is not None:
            self._offset_s = self.offset_s
        self._green_s = np.full(self._cycles.streams.shape[1], signal.time)
        """When each movement and crossing last had green."""
        self._greens: deque[tuple[int, float]] = deque()
        """The plan: the place in the order that follows each green, and when the green ends."""
        self._place = 1
        """The first place in the order that this cycle has yet to reach."""
        self._planned_s, self._asked = signal.time, self._cycles.order.phases[0]
        self._begin_cycle(signal.time)

    def decide(self, signal: Signal) -> int:
        if signal.time_in_phase < 0:
            return signal.phase
        self._green_s[self._cycles.streams[signal.phase]] = signal.time
        if signal.phase != self._asked:  # The maximum red has overruled the plan.
            self._place, self._asked = max(self._place - 1, 0), signal.phase
            self._greens.clear()
        stale = self.replan_s and signal.time - self._planned_s >= self.replan_s
        if not self._greens or (stale and signal.can_switch):
            self._plan(signal)
        if signal.can_switch and round(self._greens[0][1] - signal.time) <= 0:
            self._greens.popleft()
            order = self._cycles.order.phases
            if self._greens:
                self._place = self._greens[0][0]
            else:
                self._begin_cycle(signal.time + signal.change_s[signal.phase, order[0]])
            self._asked = order[self._place - 1]
        return self._asked

    def _begin_cycle(self, time_s: float) -> None:
        """Start a cycle. A fixed cycle ends at a set time, so a late start is made up."""
        self._began_s, self._place = time_s, 1
        length_s = self._cycle_s
        if not self.free_cycle:
            shortest_s = self._cycles.shortest_s
            spare_s = (self._offset_s - time_s - shortest_s + 0.5) % self._period_s
            length_s = shortest_s + math.floor(spare_s)
        self._ends_s = time_s + length_s

    def _plan(self, signal: Signal) -> None:
        self._forecast.update()
        left_s = max(round(self._ends_s - signal.time), 0)
        needed = self._needed(signal, left_s)
        # If the maximum red has used up time, stages that no longer fit wait for the next cycle.
        stages = self._stages(signal, needed, left_s)
        if stages.least_s[0] + to_end_s(stages)[0] > left_s:
            stages = self._stages(signal, np.zeros_like(needed), left_s)
        timing = self._search(signal, stages, left_s) or StageTiming(
            np.zeros(1, int), stages.least_s[:1]
        )
        changes_s = stages.change_s[timing.shown[:-1], timing.shown[1:]]
        ends_s = signal.time + np.cumsum(timing.greens_s + np.append(0, changes_s))
        self._greens = deque(
            zip((timing.shown + self._place).tolist(), ends_s.tolist(), strict=True)
        )
        self._planned_s = signal.time

    def _search(self, signal: Signal, stages: Stages, left_s: int) -> StageTiming | None:
        cycles, horizon_s = self._cycles, left_s + self._cycle_s
        demand = self._forecast.demand(horizon_s)
        if not self.free_cycle:
            next_cycle = cycles.next_cycle(demand, self._cycle_s)
            return fixed_cycle(
                demand, stages, next_cycle, left_s, self.tolerance_s, self.end_weight_usd
            )
        natural_s = cycles.natural_s(demand, horizon_s, self._cycle_s)
        spent_s = round(signal.time - self._began_s)
        expected_s = max(natural_s - spent_s, int(stages.least_s[0] + to_end_s(stages)[0]))
        earliest_s = min(max(signal.min_green_s - spent_s, 0), left_s)
        return free_cycle(
            demand, stages, cycles.next_cycle(demand, natural_s), expected_s, earliest_s
        )

    def _stages(self, signal: Signal, needed: BoolArray, left_s: int) -> Stages:
        due_s = self._green_s + signal.max_red_s - signal.time
        on_foot = np.append(np.zeros(len(signal.movements)), signal.pedestrians)
        # Beyond twice the tolerance, a plan's end-stage cost rules it out.
        longest_s = left_s if self.free_cycle else left_s + 2 * self.tolerance_s
        waiting_usd_per_s = on_foot * self.time_usd_per_h / 3600
        overlap_s = self._cycle_s // 2
        return self._cycles.stages(
            self._place, needed, due_s, waiting_usd_per_s, longest_s, overlap_s
        )

    def _needed(self, signal: Signal, left_s: int) -> BoolArray:
        """The movements and crossings that must yet get green in this cycle."""
        coming = np.bincount(signal.vehicles.movement, minlength=len(signal.movements)) > 0
        if signal.sensing.share < 1 or signal.sensing.loss:
            coming |= lane_use(signal) @ signal.detectors.vehicles > 0
        needed = np.append(coming, signal.pedestrians > 0)
        if not self.free_cycle:
            # A green cannot be skipped if a later arrival could trigger the maximum red during the
            # next cycle.
            needed |= signal.time - self._green_s + left_s + self._cycle_s > signal.max_red_s
        return needed & (self._green_s <= self._began_s)


def _own_offset_s(signal: Signal, phase: int) -> float:
    """A time at which the signal's own program starts a phase."""
    own = signal.own_plan
    before = list(own.phases).index(phase) if phase in own.phases else 0
    return own.offset_s + sum(own.greens_s[:before]) + sum(own.changes_s(signal.change_s)[:before])
