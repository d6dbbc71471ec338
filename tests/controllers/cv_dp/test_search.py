"""The solvers against enumeration and closed forms, on problems small enough to list."""

import itertools
import math

import numpy as np
import pytest

from phasepath.controllers.cv_dp.fuel import Prices
from phasepath.controllers.cv_dp.idm import acceleration, drive, price
from phasepath.controllers.cv_dp.problem import VEHICLE, Stages, lined_up, repeating
from phasepath.controllers.cv_dp.programme import SKIPPED, end_stage_usd, solve
from phasepath.controllers.cv_dp.search import (
    StageTiming,
    branch_and_bound,
    fixed_cycle,
    free_cycle,
    plan_usd,
)
from phasepath.controllers.cv_dp.stages import successions

# Figure 2 of the paper, with its movements 1 to 8.
DUAL_RING = [(2, 6), (2, 5), (1, 6), (1, 5), (4, 8), (4, 7), (3, 8), (3, 7)]
OVERLAPS = frozenset({1, 2, 5, 6})
CYCLE_S, SPEED = 20, 13.0


def cars(distances_m, speeds_mps=0, movements=0, lanes=0, kinds=("sedan",), prices=None):
    v = np.zeros(len(distances_m), VEHICLE)
    v["distance_m"], v["speed_mps"], v["desired_mps"] = distances_m, speeds_mps, SPEED
    v["movement"], v["lane"] = movements, lanes
    v["length_m"], v["min_gap_m"], v["accel_mps2"], v["decel_mps2"] = 5, 2.5, 2.6, 4.5
    v["tariff"] = [(prices or Prices()).tariff(kind) for kind in kinds]
    return v


def problem(vehicles, greens, kept, overlaps, longest_s, *, least_s=2, change_s=1, yielding=()):
    count = len(greens)
    wait_s = np.array([[0 if m in green else np.inf for m in range(9)] for green in greens])
    for phase, movement in yielding:
        wait_s[phase, movement] = 1.5
    changes_s = change_s * (1 - np.eye(count, dtype=np.int64))
    phases, main = np.append(np.arange(count), 0), np.delete(np.arange(count), list(overlaps))
    stages = Stages(
        phases,
        successions(np.isin(np.arange(count), kept), overlaps),
        changes_s[:, phases].copy(),
        np.full(count, least_s),
        np.where(np.isin(np.arange(count), list(overlaps)), least_s + 2, longest_s),
        np.zeros((count, longest_s + 1)),
    )
    next_cycle = repeating(main, np.full(len(main), 2 * least_s), changes_s, wait_s)
    return lined_up(vehicles, 9, wait_s, 1.0), stages, next_cycle


def random_ring(seed):
    """Odd seeds have shared lanes and turns that give way, and every third may skip a turn."""
    rng = np.random.default_rng(seed)
    movements = rng.integers(1, 9, 22)
    lanes = (movements + 1) // 2 if seed % 2 else movements
    distances_m = np.array([1 + 8 * (lanes[:n] == lanes[n]).sum() for n in range(22)])
    speeds_mps = np.where(distances_m > 8 * rng.integers(0, 4), SPEED, 0)
    kinds = rng.choice(["sedan", "bus", "ev"], 22)
    vehicles = cars(distances_m * np.where(speeds_mps, 7, 1), speeds_mps, movements, lanes, kinds)
    kept = [0, 3, 4, 7] if seed % 3 else [0, 4]
    yielding = [(0, 1), (0, 5), (4, 3), (4, 7)] if seed % 2 else []
    return problem(vehicles, DUAL_RING, kept, OVERLAPS, CYCLE_S + 2, yielding=yielding)


def every_plan(stages, end_s):
    """Straight from equations 6 to 9: the greens, with the changes, fill the cycle."""
    count = len(stages.least_s)
    for picks in itertools.product((False, True), repeat=count - 1):
        shown = [0, *itertools.compress(range(1, count), picks)]
        steps = list(zip(shown, [*shown[1:], count], strict=True))
        spare_s = end_s - sum(stages.change_s[step] + stages.least_s[step[0]] for step in steps)
        if spare_s < 0 or not all(stages.follows[step] for step in steps):
            continue
        for extra in itertools.combinations_with_replacement(range(len(shown)), spare_s):
            greens_s = stages.least_s[shown] + np.bincount(extra, minlength=len(shown))
            if (greens_s <= stages.most_s[shown]).all():
                yield shown, greens_s.tolist()


def queue_model(demand, next_cycle, next_cycle_s):
    """A function that prices a whole plan, vehicle by vehicle. Changes take 1 s."""
    waits, red_s, later_s = (
        demand.wait_s.tolist(),
        next_cycle.red_s.tolist(),
        next_cycle.wait_s.tolist(),
    )
    names = ["movement", "arrives_s", "clears_s", "slowing_s", "slow_usd", "idle_usd"]
    lanes = [lane[names].tolist() for lane in np.split(demand.vehicles, demand.first[1:-1])]

    def crossings(lane, shown, greens_s):
        times, free, ended, before = [], 0, -1, 0
        for stage, green in zip(shown, greens_s, strict=True):
            for movement, arrives, clears, *_ in lane[len(times) :]:
                opens = ended + 1 + 2 if waits[before][movement] == math.inf else ended
                time = max(arrives, free, opens) + waits[stage][movement]
                if time >= ended + 1 + green + 1:
                    break
                times.append(time)
                free = time + clears
            ended, before = ended + 1 + green, stage
        free = next_cycle_s + 2
        for movement, arrives, clears, *_ in lane[len(times) :]:
            time = max(arrives, free)
            second = int(time - next_cycle_s) % len(red_s)
            time = int(time) + red_s[second][movement] + 2 if red_s[second][movement] else time
            times.append(time + later_s[second][movement])
            free = times[-1] + clears
        return times

    def cost(shown, greens_s):
        return sum(
            min(time - arrives, slowing) * slow + max(time - arrives - slowing, 0) * idle
            for lane in filter(None, lanes)
            for time, (_, arrives, _, slowing, slow, idle) in zip(
                crossings(lane, shown, greens_s), lane, strict=True
            )
        )

    return cost


def as_plan(greens_s):
    return np.flatnonzero(greens_s != SKIPPED).tolist(), greens_s[greens_s != SKIPPED].tolist()


def length_s(stages, timing):
    following = [*timing.shown[1:], len(stages.least_s)]
    return timing.greens_s.sum() + stages.change_s[timing.shown, following].sum()


@pytest.mark.parametrize("seed", range(6))
def test_the_recursion_equals_enumeration_wherever_the_cycle_ends(seed):
    demand, stages, next_cycle = random_ring(seed)
    endings, cost = (
        solve(demand, stages, next_cycle, CYCLE_S),
        queue_model(demand, next_cycle, CYCLE_S),
    )
    for end_s in (5, 12, 17, CYCLE_S):
        plans = list(every_plan(stages, end_s))
        best = min(itertools.starmap(cost, plans), default=np.inf)
        assert endings.value_usd[end_s] == pytest.approx(best)
        if plans:
            plan = as_plan(endings.greens_s[end_s])
            assert plan in plans
            assert cost(*plan) == pytest.approx(best)
            assert endings.cost_usd[end_s] == pytest.approx(
                queue_model(demand, next_cycle, end_s)(*plan)
            )
    assert len(plans) > 400


def test_one_label_to_a_state_would_miss_the_best_plan():
    values = [
        [solve(*random_ring(seed), CYCLE_S, width).value_usd[CYCLE_S] for width in (1, 24)]
        for seed in range(12)
    ]
    assert any(narrow > wide + 1e-6 for narrow, wide in values)


@pytest.mark.parametrize("missing_s", [-3, 1, 4])
@pytest.mark.parametrize("seed", range(4))
def test_branch_and_bound_equals_enumeration_of_the_ways_to_the_cycle(seed, missing_s):
    demand, stages, next_cycle = random_ring(seed)
    start = StageTiming(
        np.array([0, 1, 3, 4, 7]),
        np.array([4, 3, 2, 3, 2]) - (missing_s > 0) * np.array([2, 0, 0, 0, 0]),
    )
    found, cost = branch_and_bound(demand, stages, next_cycle, start, missing_s)
    end_s = length_s(stages, start) + missing_s
    leaves = [
        greens_s
        for shown, greens_s in every_plan(stages, end_s)
        if shown == start.shown.tolist() and ((greens_s - start.greens_s) * missing_s >= 0).all()
    ]
    costs = [plan_usd(demand, stages, next_cycle, start.shown, np.array([g]))[0] for g in leaves]
    assert cost == pytest.approx(min(costs))
    assert costs[leaves.index(found.greens_s.tolist())] == pytest.approx(cost)


def test_a_tree_too_large_to_list_still_reaches_the_cycle():
    greens = [(movement,) for movement in range(9)]
    vehicles = cars(np.ones(9), 0, np.arange(9), np.arange(9))
    demand, stages, next_cycle = problem(vehicles, greens, range(9), frozenset(), 60)
    found, _ = branch_and_bound(
        demand, stages, next_cycle, StageTiming(np.arange(9), np.full(9, 2)), 30
    )
    assert length_s(stages, found) == 57


@pytest.mark.parametrize("seed", range(6))
def test_both_ways_give_the_cycle_and_the_second_step_never_loses(seed):
    demand, stages, next_cycle = random_ring(seed)
    direct, refined = (fixed_cycle(demand, stages, next_cycle, CYCLE_S, s, 1e6) for s in (0, 2))
    assert length_s(stages, direct) == length_s(stages, refined) == CYCLE_S
    costs = [
        plan_usd(demand, stages, next_cycle, t.shown, t.greens_s[None]) for t in (refined, direct)
    ]
    assert costs[0] <= costs[1]
    assert fixed_cycle(demand, stages, next_cycle, 5, 2, 1.0) is None


def test_the_end_stage_cost_is_equation_32():
    assert end_stage_usd(np.array([54, 55, 60, 65, 67]), 60, 5, 2).tolist() == [72, 0, 0, 0, 98]


def two_queues(kinds, count=12):
    distances_m, sides = np.tile(1 + 7.5 * np.arange(count), 2), np.repeat([0, 1], count)
    vehicles = cars(distances_m, 0, sides, sides, np.repeat(kinds, count))
    return problem(vehicles, [(0,), (1,)], [0, 1], frozenset(), 45, least_s=5, change_s=4)


def test_buses_get_green_that_electric_cars_would_not():
    for_buses_s, for_cars_s = (
        np.array([fixed_cycle(*two_queues(kinds, n), 40, 5, 1.0).greens_s[0] for n in range(4, 20)])
        for kinds in (["bus", "ev"], ["ev", "bus"])
    )
    assert (for_buses_s >= for_cars_s).all()
    assert for_buses_s.mean() > for_cars_s.mean() + 1


def test_a_free_cycle_grows_with_the_queues():
    problems = [two_queues(["sedan"] * 2, count) for count in (1, 9)]
    short_s, long_s = (length_s(p[1], free_cycle(*p, 30, 5)) for p in problems)
    assert short_s == 2 * (5 + 4)
    assert long_s > 30


def test_idm_is_at_rest_at_its_equilibrium_gap_and_brakes_for_a_slower_leader():
    (car,) = cars([0])
    gap_m = (2.5 + 10 * 1.5) / math.sqrt(1 - (10 / SPEED) ** 4)
    assert acceleration(car, 1.5, 10.0, gap_m, 10.0) == pytest.approx(0, abs=1e-9)
    assert acceleration(car, 1.5, 10.0, gap_m, 5.0) < 0 < acceleration(car, 1.5, 10.0, gap_m, 12.0)


def driven(vehicles, red_from_s, red_to_s, wait_s=0.0):
    """Each vehicle's cost and crossing time, under a light that is otherwise green."""
    row = ((np.arange(90) >= red_from_s) & (np.arange(90) < red_to_s)).astype(np.int64)
    waits_s, found = np.array([[wait_s], [np.inf]]), [(0.0, 0.0)]
    back_m, speeds = np.full(110, np.inf), np.zeros(110)
    for vehicle in lined_up(vehicles, 1, waits_s, 1.0).vehicles:
        found.append(drive(vehicle, 1.0, waits_s, row, back_m, speeds, found[-1][1]))
    return np.array(found[1:])


def test_free_flow_costs_nothing_and_a_second_of_red_costs_a_second_of_idling():
    assert driven(cars([130], SPEED), 0, 0)[0] == pytest.approx([0, 10])
    short, long = (driven(cars([130], SPEED), 0, red_s)[0] for red_s in (40, 60))
    assert 40 <= short[1] < 41
    assert long[0] - short[0] == pytest.approx(20 * (12 + 3 * 0.211) / 3600)


def test_only_who_cannot_stop_crosses_on_yellow():
    # Braking at 4.5 m/s² from 13 m/s takes 18.8 m.
    near, far = (driven(cars([130 + m], SPEED), 10, 50)[0, 1] for m in (17, 21))
    assert near < 12 < 50 <= far


def test_a_queue_leaves_at_about_1800_an_hour_and_slower_if_it_gives_way():
    queue = cars(1 + 7.5 * np.arange(12))
    assert np.diff(driven(queue, 0, 0)[4:, 1]) == pytest.approx(2, abs=0.1)
    assert np.diff(driven(queue, 0, 0, wait_s=5.0)[:, 1]).min() >= 4


def test_plans_priced_together_cost_what_they_cost_alone():
    demand, stages, next_cycle = random_ring(2)
    shown = np.array([0, 2, 3, 4, 7])
    plans = np.array([g for s, g in every_plan(stages, CYCLE_S) if s == shown.tolist()])[::3]
    alone = [price(demand, stages, next_cycle, shown, plan[None])[0] for plan in plans]
    assert price(demand, stages, next_cycle, shown, plans) == pytest.approx(np.array(alone))
