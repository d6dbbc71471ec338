"""cv_dp: the time to plan a cycle, and how near its plans come to the best.

    python benchmarks/cv_dp.py

The problems are the cycles of a run of the bundled junction. Times are CPU time.
"""

import itertools
import time
from collections.abc import Iterator

import numpy as np

import phasepath
from phasepath import Signal
from phasepath.arrays import IntArray
from phasepath.controllers.cv_dp.controller import CvDp
from phasepath.controllers.cv_dp.problem import CycleDemand, NextCycle, Stages
from phasepath.controllers.cv_dp.programme import solve
from phasepath.controllers.cv_dp.search import StageTiming, fixed_cycle, plan_usd

TARGET_MS, PAPER_MS = 50, 10_000


def cycles(scale: float, cycle_s: int, end_s: int) -> tuple[list[float], list[tuple]]:
    """The milliseconds of each decision that planned a cycle, sensing included, and its problem."""
    times_ms, problems = [], []

    class Watched(CvDp):
        def decide(self, signal: Signal) -> int:
            planned_s, started = self._planned_s, time.process_time()
            phase = super().decide(signal)
            if planned_s < self._planned_s <= self._began_s:  # Not the rest of a cycle.
                times_ms.append(1e3 * (time.process_time() - started))
                demand = self._forecast.demand(2 * cycle_s)
                problems.append((demand, self._latest, self._cycles.next_cycle(demand, cycle_s)))
            return phase

        def _search(self, signal: Signal, stages: Stages, left_s: int) -> StageTiming | None:
            self._latest = stages
            return super()._search(signal, stages, left_s)

    flags = {"seed": 1, "end": end_s, "settings": {"demand.scale": scale}}
    with phasepath.simulate("intersection", controller=Watched(cycle_s=cycle_s), **flags) as run:
        while not run.done:
            run.step()
    return times_ms, problems


def every_plan(stages: Stages, cycle_s: int) -> Iterator[tuple[IntArray, IntArray]]:
    """Each sequence of stages, with all the greens that fill the cycle."""
    count = len(stages.least_s)
    for size in range(1, count):
        for later in itertools.combinations(range(1, count), size):
            shown, following = np.array([0, *later]), [*later, count]
            spare_s = cycle_s - (stages.change_s[shown, following] + stages.least_s[shown]).sum()
            if spare_s >= 0 and stages.follows[shown, following].all():
                cuts = list(itertools.combinations_with_replacement(range(spare_s + 1), size))
                greens_s = stages.least_s[shown] + np.diff(cuts, prepend=0, append=spare_s)
                yield shown, greens_s[(greens_s <= stages.most_s[shown]).all(axis=1)]


def excess(demand: CycleDemand, stages: Stages, next_cycle: NextCycle, cycle_s: int) -> list[float]:
    """By IDM prices, how much dearer than the best plan each way to the cycle is."""
    plans = every_plan(stages, cycle_s)
    best = min(plan_usd(demand, stages, next_cycle, *plan).min() for plan in plans)
    found = (fixed_cycle(demand, stages, next_cycle, cycle_s, sigma, 1e9) for sigma in (0, 5))
    return [
        plan_usd(demand, stages, next_cycle, t.shown, t.greens_s[None])[0] / best - 1 for t in found
    ]


def main() -> None:
    _, problems = cycles(1.0, 65, 1400)  # This also loads the compiled kernels.
    direct, two_step = 100 * np.array([excess(*problem, 65) for problem in problems]).T
    print(f"500 veh/h, {len(problems)} cycles: IDM price above the best of all plans")
    print(f"  recursion to the cycle   mean {direct.mean():.2f}%, most {direct.max():.2f}%")
    print(f"  with branch and bound    mean {two_step.mean():.2f}%, most {two_step.max():.2f}%")

    times_ms, problems = cycles(1.6, 85, 3600)
    median, most = np.median(times_ms), max(times_ms)
    print(f"800 veh/h, {len(times_ms)} cycles: time to plan one")
    print(f"  median {median:.1f} ms, most {most:.1f} ms, {most / TARGET_MS:.2f} of {TARGET_MS} ms")
    print(f"  the paper's 10 s, on its own machine, is {PAPER_MS / median:.0f} times the median")
    values = [
        [solve(*p, 85, *width).value_usd[85] for width in ((), (500,))] for p in problems[::3]
    ]
    same = sum(np.isclose(*pair, rtol=1e-9) for pair in values)
    print(f"  with 500 labels to a state, the same value in {same} of {len(values)} cycles")


if __name__ == "__main__":
    main()
