"""Judging candidates in SUMO on common seeds, with no run spent on one that cannot win."""

import math
from collections.abc import Sequence

import numpy as np

from phasepath.configs.optimize import Constraints, Objective
from phasepath.optimization.candidates import Candidate, Window
from phasepath.optimization.evaluation.evaluator import EvaluationRequest, PlanEvaluator
from phasepath.optimization.evaluation.fitness import REJECTED, Fitness, Measures, mean
from phasepath.optimization.evaluation.journal import Evaluation
from phasepath.optimization.trials import SAMPLE_S

_MARGIN = 0.01  # A candidate this much behind the best still gets the next seed.
_HOPELESS = 0.12  # More time in the system than under the best plan, by this share.
_GRACE = 0.25  # The share of an interval before which no run is given up.
_SLACK_S = 2000  # Vehicle-seconds that chance alone can add, where there is little traffic.


class PlanRace:
    """`spent` holds a key for each run so far, and may grow until it has `budget` of them."""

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
        """Of each candidate so far. For one that dropped out it is an estimate."""

    @property
    def measures(self) -> Measures:
        """Of the best candidate."""
        return _mean(self._best_runs)

    @property
    def cost(self) -> float:
        return self.fitness.cost(self.measures)

    @property
    def is_over(self) -> bool:
        return self._budget - len(self._spent) < len(self._evaluator.seeds)

    def judge(self, candidates: Sequence[Candidate]) -> None:
        """Where the budget is short, the first have precedence and the rest get no cost."""
        seeds = self._evaluator.seeds
        runs: dict[str, list[Evaluation]] = {
            c.key: [] for c in candidates if c.key not in self.costs
        }
        challengers = list({c.key: c for c in candidates if c.key in runs}.values())
        for done, seed in enumerate(seeds):
            room = self._budget - len(self._spent) - (len(seeds) - done - 1)
            challengers, give_up_above = (
                challengers[: max(room, 0)],
                self._give_up_above(self._best_runs[done]),
            )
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
                challengers = sorted(close, key=lambda r: behind[r.key])[
                    : math.ceil(len(challengers) / 2)
                ]
        winner = min(challengers, key=lambda challenger: self.costs[challenger.key], default=None)
        if winner and self.costs[winner.key] < self.cost:
            self.best, self._best_runs = winner, runs[winner.key]

    def _behind(self, runs: Sequence[Evaluation]) -> float:
        """How far a candidate trails. Limits hold for the mean, so only a lock counts as yet."""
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
        """The best's cost, plus the difference on the seeds that both have had."""
        if runs[-1].measures is None:
            unrun = 1 - len(runs[-1].present) / len(self._best_runs[0].present)
            return self.cost + (_HOPELESS + unrun) * abs(self.fitness.value(self.measures))
        own, best = (self.fitness.cost(_mean(r)) for r in (runs, self._best_runs[: len(runs)]))
        return own if max(own, best, self.cost) >= REJECTED else self.cost + own - best

    def _give_up_above(self, best: Evaluation) -> list[float]:
        """An objective that ignores the wait to enter has no such bound."""
        if self.fitness.objective in ("delay", "travel_time") or self.cost >= REJECTED:
            return []
        totals = np.cumsum(best.present, dtype=float)
        first = int((self._window.from_s - self._evaluator.search_network.begin_s) // SAMPLE_S)
        before = totals[min(first, len(totals)) - 1] if first else 0
        bound = totals + _HOPELESS * (totals - before) + _SLACK_S / SAMPLE_S
        bound[: first + int(_GRACE * (len(totals) - first))] = math.inf
        return list(bound[:-1].tolist())


def _mean(runs: Sequence[Evaluation]) -> Measures:
    return mean([run.measures for run in runs if run.measures])
