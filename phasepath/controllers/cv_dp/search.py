"""The two steps to a plan: the dynamic programme, then branch and bound to the cycle (III.C)."""

from typing import NamedTuple

import numpy as np

from phasepath.arrays import FloatArray, IntArray
from phasepath.controllers.cv_dp.idm import price
from phasepath.controllers.cv_dp.problem import CycleDemand, NextCycle, Stages
from phasepath.controllers.cv_dp.programme import SKIPPED, end_stage_usd, solve

_MOST_NODES = 2_000


class StageTiming(NamedTuple):
    """A plan for the rest of a cycle: the stages to show, and the green of each."""

    shown: IntArray
    """The stages that get a green."""
    greens_s: IntArray


def fixed_cycle(
    demand: CycleDemand,
    stages: Stages,
    next_cycle: NextCycle,
    end_s: int,
    tolerance_s: int,
    weight: float,
) -> StageTiming | None:
    """The best plan found that ends at `end_s`, if there is one."""
    endings = solve(demand, stages, next_cycle, end_s)
    if endings.value_usd[end_s] == np.inf:
        return None
    ends_s = np.arange(len(endings.cost_usd))
    near_s = int((endings.cost_usd + end_stage_usd(ends_s, end_s, tolerance_s, weight)).argmin())
    exact = _timing(endings.greens_s[end_s])
    if near_s == end_s:
        return exact
    refined, cost = branch_and_bound(
        demand, stages, next_cycle, _timing(endings.greens_s[near_s]), end_s - near_s
    )
    rival = plan_usd(demand, stages, next_cycle, exact.shown, exact.greens_s[None])[0]
    return refined if cost < rival else exact


def free_cycle(
    demand: CycleDemand, stages: Stages, next_cycle: NextCycle, expected_s: int, earliest_s: int
) -> StageTiming | None:
    """The plan of least cost, wherever it ends from `earliest_s` on."""
    endings = solve(demand, stages, next_cycle, expected_s)
    best_s = earliest_s + int(endings.cost_usd[earliest_s:].argmin())
    return _timing(endings.greens_s[best_s]) if endings.cost_usd[best_s] < np.inf else None


def branch_and_bound(
    demand: CycleDemand, stages: Stages, next_cycle: NextCycle, start: StageTiming, missing_s: int
) -> tuple[StageTiming, float]:
    """The cheapest way to add seconds to a plan's greens, or take them away, and its IDM price.

    Each level of the tree settles one stage: first the one whose vehicles pay most if the cycle is
    short, or least if it is long. A branch is cut when the stages left cannot make up the rest.
    """
    shown, sign = start.shown, 1 if missing_s > 0 else -1
    limits_s = stages.most_s if missing_s > 0 else stages.least_s
    room_s = sign * (limits_s[shown] - start.greens_s)
    if room_s.sum() < abs(missing_s):
        return start, np.inf
    lane_usd = price(demand, stages, next_cycle, shown, start.greens_s[None])[0]
    lanes, movements = demand.vehicles["lane"], demand.vehicles["movement"]
    share_usd = lane_usd[lanes] / np.diff(demand.first)[lanes]
    error_gain = np.isfinite(demand.wait_s[stages.phases[shown]][:, movements]) @ share_usd
    nodes, left_s = start.greens_s[None], np.array([abs(missing_s)])
    beyond_s = room_s.sum()
    for stage in np.argsort(-sign * error_gain, kind="stable"):
        beyond_s -= room_s[stage]
        least_s = np.maximum(left_s - beyond_s, 0)
        most_s = np.minimum(left_s, room_s[stage])
        if (most_s - least_s + 1).sum() > _MOST_NODES:
            least_s = most_s
        steps_s = np.arange(abs(missing_s) + 1)
        parents, taken_s = np.nonzero((least_s[:, None] <= steps_s) & (steps_s <= most_s[:, None]))
        nodes, left_s = nodes[parents], left_s[parents] - taken_s
        nodes[:, stage] += sign * taken_s
    costs = plan_usd(demand, stages, next_cycle, shown, nodes)
    return StageTiming(shown, nodes[costs.argmin()]), float(costs.min())


def plan_usd(
    demand: CycleDemand, stages: Stages, next_cycle: NextCycle, shown: IntArray, greens_s: IntArray
) -> FloatArray:
    """The whole price of each of some plans with the same stages."""
    steps_s = greens_s[:, :-1] + stages.change_s[shown[:-1], shown[1:]]
    starts_usd = stages.start_usd[shown[1:], steps_s.cumsum(axis=1)].sum(axis=1)
    costs: FloatArray = price(demand, stages, next_cycle, shown, greens_s).sum(axis=1) + starts_usd
    return costs


def _timing(greens_s: IntArray) -> StageTiming:
    shown = np.flatnonzero(greens_s != SKIPPED)
    return StageTiming(shown, greens_s[shown])
