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

_REVIEW_S = 300  # How long a cycle that was chosen from demand is held.
_STEADY_S = 3600  # In a forecast this long, the flows outweigh the vehicles that are there now.


class CvDp(Controller):
    """Plans each cycle's greens for the least fuel and time, from connected vehicles.

    The method is the dynamic programme of Li and Ban.
    """

    cycle_s: Cycle | None = None
    """The cycle to hold. By default it is chosen from the measured demand, every five minutes."""
    own_cycle: bool = False
    """Whether to hold the cycle of the signal's own program, if the maximum red allows."""
    offset_s: Offset | None = None
    """A time at which a held cycle starts. Without `cycle_s`, it implies `own_cycle`."""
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
        is_given = self.cycle_s or self.own_cycle or self.free_cycle or self.offset_s is not None
        self._review_s = math.inf if is_given else signal.time
        """When the cycle is next chosen from demand."""
        self._green_s = np.full(self._cycles.streams.shape[1], signal.time)
        """When each movement and crossing last had green."""
        self._empty_s = self._green_s.copy()
        """When each was last seen with nobody coming."""
        self._skipped = np.zeros(len(self._green_s), dtype=np.bool_)
        """Those that the plan skips because nobody was coming."""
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
        elif signal.can_switch and self._skipped.any():
            self._answer_calls(signal)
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
        if self._began_s >= self._review_s:
            self._choose_cycle()
        left_s, coming = self._left_s(signal), _coming(signal)
        self._empty_s[~coming] = signal.time
        needed = self._needed(coming)
        # If the maximum red has used up time, stages that no longer fit wait for the next cycle.
        stages = self._stages(signal, needed, left_s)
        if _shortest_s(stages) > left_s:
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
        if not self.free_cycle:
            served = self._cycles.streams[stages.phases[timing.shown]].any(axis=0)
            self._skipped = ~(served | coming) & (self._green_s <= self._began_s)

    def _choose_cycle(self) -> None:
        """Take Webster's cycle for the measured flows, from the cycle that has begun."""
        cycles, demand = self._cycles, self._forecast.demand(_STEADY_S)
        self._cycle_s = cycles.natural_s(demand, _STEADY_S, cycles.usual_longest_s)
        self._period_s, self._offset_s = self._cycle_s, self._began_s
        self._ends_s, self._review_s = self._began_s + self._cycle_s, self._began_s + _REVIEW_S

    def _answer_calls(self, signal: Signal) -> None:
        """Plan again if someone comes for a skipped stage that the cycle still has room for."""
        coming = _coming(signal)
        called = self._skipped & coming
        self._skipped &= ~coming
        self._empty_s[self._skipped] = signal.time
        ahead = list(self._cycles.order.phases[self._place :])
        if self._cycles.streams[ahead][:, called].any():
            left_s = self._left_s(signal)
            if _shortest_s(self._stages(signal, self._needed(coming), left_s)) <= left_s:
                self._plan(signal)

    def _left_s(self, signal: Signal) -> int:
        return max(round(self._ends_s - signal.time), 0)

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
        expected_s = max(natural_s - spent_s, _shortest_s(stages))
        earliest_s = min(max(signal.min_green_s - spent_s, 0), left_s)
        return free_cycle(
            demand, stages, cycles.next_cycle(demand, natural_s), expected_s, earliest_s
        )

    def _stages(self, signal: Signal, needed: BoolArray, left_s: int) -> Stages:
        due_s = np.maximum(self._green_s, self._empty_s) + signal.max_red_s - signal.time
        on_foot = np.append(np.zeros(len(signal.movements)), signal.pedestrians)
        # Beyond twice the tolerance, a plan's end-stage cost rules it out.
        longest_s = left_s if self.free_cycle else left_s + 2 * self.tolerance_s
        waiting_usd_per_s = on_foot * self.time_usd_per_h / 3600
        overlap_s = self._cycle_s // 2
        return self._cycles.stages(
            self._place, needed, due_s, waiting_usd_per_s, longest_s, overlap_s
        )

    def _needed(self, coming: BoolArray) -> BoolArray:
        """The movements and crossings that must yet get green in this cycle."""
        # In so long a cycle, someone who comes just after a skipped stage could not wait for it.
        skips_none = not self.free_cycle and self._cycle_s > self._cycles.usual_longest_s
        needed: BoolArray = (coming | skips_none) & (self._green_s <= self._began_s)
        return needed


def _coming(signal: Signal) -> BoolArray:
    """For each movement and crossing, whether anyone is known to want it."""
    coming = np.bincount(signal.vehicles.movement, minlength=len(signal.movements)) > 0
    if signal.sensing.share < 1 or signal.sensing.loss:
        coming |= lane_use(signal) @ signal.detectors.vehicles > 0
    return np.append(coming, signal.pedestrians > 0)


def _shortest_s(stages: Stages) -> int:
    """The least time in which the cycle can end."""
    return int(stages.least_s[0] + to_end_s(stages)[0])


def _own_offset_s(signal: Signal, phase: int) -> float:
    """A time at which the signal's own program starts a phase."""
    own = signal.own_plan
    before = list(own.phases).index(phase) if phase in own.phases else 0
    return own.offset_s + sum(own.greens_s[:before]) + sum(own.changes_s(signal.change_s)[:before])
