"""Comparing candidates in SUMO on common seeds, and dropping early those that cannot win."""

import math
from collections.abc import Sequence

import numpy as np

from phasepath.configs.optimize import Constraints, Objective
from phasepath.optimization.candidates import Candidate, Window
from phasepath.optimization.evaluation.evaluator import EvaluationRequest, PlanEvaluator
from phasepath.optimization.evaluation.fitness import REJECTED, Fitness, Measures, mean
from phasepath.optimization.evaluation.journal import Evaluation
from phasepath.optimization.trials import SAMPLE_S

_MARGIN = 0.01  # A candidate within this share of the best is also run on the next seed.
# A run is given up once its vehicles have spent this share more time than under the best plan.
_GIVE_UP_SHARE = 0.12
_GRACE = 0.25  # The share of an interval before which no run is given up.
_SLACK_S = 2000  # Vehicle-seconds that chance alone can add, where there is little traffic.


class PlanRace:
    """Keeps the best candidate, and runs challengers against it one seed at a time.

    `spent` holds a key for each run so far. The race is over when `budget` leaves no room to run
    another candidate on all seeds.
    """

    def __init__(
        self,
        evaluator: PlanEvaluator,
        window: Window,
        first: Candidate,
        objective: Objective,
        constraints: Constraints,
        spent: set[str],
        budget: int,
    ) -> None:
        self._evaluator, self._window, self._spent, self._budget = evaluator, window, spent, budget
        self.best = first
        self._best_runs = self._run(
            [EvaluationRequest(first, window, seed) for seed in evaluator.seeds]
        )
        self.fitness = Fitness(objective, constraints, existing=self.measures)
        self.costs = {first.key: self.cost}
        """The cost of each candidate so far. It is an estimate for one that dropped out."""

    @property
    def measures(self) -> Measures:
        """The best candidate's measures, averaged over the seeds."""
        return _mean(self._best_runs)

    @property
    def cost(self) -> float:
        return self.fitness.cost(self.measures)

    @property
    def is_over(self) -> bool:
        return self._budget - len(self._spent) < len(self._evaluator.seeds)

    def judge(self, candidates: Sequence[Candidate]) -> None:
        """Run new candidates against the best one, and update `best` and `costs`.

        If the budget is too small for all, the first ones are run and the others get no cost.
        """
        seeds = self._evaluator.seeds
        runs: dict[str, list[Evaluation]] = {
            c.key: [] for c in candidates if c.key not in self.costs
        }
        challengers = list({c.key: c for c in candidates if c.key in runs}.values())
        for done, seed in enumerate(seeds):
            room = self._budget - len(self._spent) - (len(seeds) - done - 1)
            challengers = challengers[: max(room, 0)]
            give_up_above = self._give_up_above(self._best_runs[done])
            requests = [
                EvaluationRequest(challenger, self._window, seed, give_up_above)
                for challenger in challengers
            ]
            for challenger, outcome in zip(challengers, self._run(requests), strict=True):
                runs[challenger.key].append(outcome)
                self.costs[challenger.key] = self._estimate(runs[challenger.key])
            if done + 1 < len(seeds):
                behind = {
                    challenger.key: self._behind(runs[challenger.key]) for challenger in challengers
                }
                margin = _MARGIN * abs(self.fitness.value(self.measures))
                close = [
                    challenger for challenger in challengers if behind[challenger.key] <= margin
                ]
                close.sort(key=lambda challenger: behind[challenger.key])
                challengers = close[: math.ceil(len(challengers) / 2)]
        winner = min(challengers, key=lambda challenger: self.costs[challenger.key], default=None)
        if winner and self.costs[winner.key] < self.cost:
            self.best, self._best_runs = winner, runs[winner.key]

    def _behind(self, runs: Sequence[Evaluation]) -> float:
        """How much worse than the best a candidate is, on the seeds that it has run so far.

        Limits apply to the mean over all seeds, so gridlock is the only constraint that counts yet.
        """
        if runs[-1].measures is None:
            return math.inf
        behind = self._estimate(runs) - self.cost
        if "gridlocks" in self.fitness.breaches(_mean(runs)):
            return behind
        own, best = (self.fitness.merit(_mean(r)) for r in (runs, self._best_runs[: len(runs)]))
        return min(behind, own - best)

    def _run(self, requests: Sequence[EvaluationRequest]) -> list[Evaluation]:
        self._spent.update(request.key for request in requests)
        return self._evaluator.simulate(requests)

    def _estimate(self, runs: Sequence[Evaluation]) -> float:
        """Estimate a cost as the best plan's, plus the difference on their common seeds."""
        if runs[-1].measures is None:
            unrun = 1 - len(runs[-1].present) / len(self._best_runs[0].present)
            return self.cost + (_GIVE_UP_SHARE + unrun) * abs(self.fitness.value(self.measures))
        own, best = (self.fitness.cost(_mean(r)) for r in (runs, self._best_runs[: len(runs)]))
        return own if max(own, best, self.cost) >= REJECTED else self.cost + own - best

    def _give_up_above(self, best: Evaluation) -> list[float]:
        """For each sample, the total vehicle count above which a challenger's run is given up.

        There is no such bound for an objective that ignores the wait to enter the network.
        """
        if self.fitness.objective in ("delay", "travel_time") or self.cost >= REJECTED:
            return []
        totals = np.cumsum(best.present, dtype=float)
        first = int((self._window.from_s - self._evaluator.search_network.begin_s) // SAMPLE_S)
        before = totals[min(first, len(totals)) - 1] if first else 0
        bound = totals + _GIVE_UP_SHARE * (totals - before) + _SLACK_S / SAMPLE_S
        bound[: first + int(_GRACE * (len(totals) - first))] = math.inf
        return list(bound[:-1].tolist())


def _mean(runs: Sequence[Evaluation]) -> Measures:
    return mean([run.measures for run in runs if run.measures])
