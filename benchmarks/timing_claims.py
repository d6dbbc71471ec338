"""IDSTOP's claims on `springfield`, each from five independent searches.

    python benchmarks/timing_claims.py algorithms|cycles|left-turns|metering [--plans 1000]
                                       [--seeds 5] [--case NAME] [--set KEY=VALUE]

A search here is one round on the queue model, with no generation bred in SUMO. The best plan of
search N then runs in SUMO on seed N, which no search saw. The 95% intervals are paired by N, so
they hold the chance both in the search and in the traffic.

The algorithms are set against the best plan that they start from, and against two random searches
with the same number of plans. Each side of a program goes on from the best plan of the first side.
"""

import argparse
import tempfile
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from phasepath import Algorithm, FloatArray, Space
from phasepath.analysis.intervals import mean_interval, paired_difference
from phasepath.configs.loader import load_experiment, parse_settings
from phasepath.configs.optimize import OptimizeConfig
from phasepath.optimization.algorithms.genetic import Ga
from phasepath.optimization.candidates import Candidate
from phasepath.optimization.demand import MeasuredDemand
from phasepath.optimization.evaluation.evaluator import EvaluationRequest, PlanEvaluator
from phasepath.optimization.evaluation.fitness import REJECTED, Fitness, Measures
from phasepath.optimization.evaluation.journal import Journal
from phasepath.optimization.genome.genome import Genome
from phasepath.optimization.interval import WIDE_STEP
from phasepath.optimization.program_starts import program_starts
from phasepath.optimization.search import SearchProblem
from phasepath.optimization.trials import Trials
from phasepath.routing.route_plans import RouteRules

EARLY_PLANS = 200
START, NEAR = "best start", "random near it"
IN_SUMO = START, NEAR, "elitist-ga", "es+", "cma-es"


class RandomPlans(Algorithm):
    """Draws every gene at random."""

    def start(self, space: Space) -> None:
        self._space = space

    def ask(self) -> FloatArray:
        return self._space.rng.random((30, self._space.size))

    def tell(self, genes: FloatArray, costs: FloatArray) -> None:
        """It learns nothing."""


class RandomNear(Ga):
    """Mutates the best start, with the mutations of a GA, and learns nothing."""

    mutations: float = 8

    def ask(self) -> FloatArray:
        return self._mutated(np.tile(self._space.starts[0], (self.population, 1)))


class ModelSearch:
    """Searches on the queue model, under one side's settings."""

    def __init__(self, evaluator: PlanEvaluator, config: OptimizeConfig) -> None:
        self._evaluator, self._config = evaluator, config
        self._network = network = evaluator.search_network
        self._demand = demand = MeasuredDemand(network, evaluator.surveys, evaluator.whole)
        self.genome = genome = Genome(network, config, demand, network.begin_s)
        self.starts = [genome.webster(), genome.existing(), *genome.guesses()]
        existing = evaluator.screen([Candidate()], evaluator.whole, "queue")[0]
        objective = config.objective or "weighted_trips"
        self._fitness = Fitness(objective, config.constraints, existing, tolerance=1)

    def starts_from(self, known: FloatArray) -> list[FloatArray]:
        own = program_starts(self.genome, known, self._network, self._demand, self._config)
        return [known, *self.starts, *self.genome.variations(known), *own]

    def run(
        self, algorithm: Algorithm, starts: Sequence[FloatArray], plans: int, seed: int
    ) -> list[FloatArray]:
        """The best genes after each distinct plan that is tried."""
        genes, rng = np.array(starts), np.random.default_rng(seed)
        keys, costs = self._costs(genes)
        order = costs.argsort(kind="stable")
        algorithm.start(Space(genes[order], costs[order], WIDE_STEP, rng))
        best, history = (np.inf, genes[0]), dict[str, FloatArray]()
        for _ in range(plans):  # A search that has converged makes no new plans.
            for row, key, cost in zip(genes, keys, costs, strict=True):
                best = min(best, (cost, row), key=lambda entry: entry[0])
                history.setdefault(key, best[1])
            if len(history) >= plans:
                break
            genes = algorithm.ask()
            keys, costs = self._costs(genes)
            algorithm.tell(genes, costs)
        return list(history.values())[:plans]

    def best_start(self) -> FloatArray:
        return self.starts[self._costs(np.array(self.starts))[1].argmin()]

    def on_model(self, genes: FloatArray) -> float:
        """The objective, or NaN if the plan is rejected."""
        found = self._evaluator.screen([self._candidate(genes)], self._evaluator.whole, "queue")[0]
        return self._fitness.value(found) if self._fitness.cost(found) < REJECTED else np.nan

    def in_sumo(self, genes: FloatArray, seed: int) -> Measures:
        request = EvaluationRequest(self._candidate(genes), self._evaluator.whole, seed)
        return self._evaluator.simulate([request])[0].measures

    def describe(self, genes: FloatArray) -> str:
        timing, layouts = self.genome.decode(genes), self._network.layouts
        cycles_s = {plan.cycle_s(layouts[name].change_s) for name, plan in timing.plans.items()}
        lefts = sum(len(plan.phases) - 2 for plan in timing.plans.values())
        held = {link for plan in timing.plans.values() for own in plan.holds_s for link in own}
        return (
            f"cycles {sorted(cycles_s)}, {lefts} left-turn phases, "
            f"{len(timing.prohibited)} turns prohibited, {len(held)} entries metered"
        )

    def _candidate(self, genes: FloatArray) -> Candidate:
        timing, begin_s = self.genome.decode(genes), self._network.begin_s
        return Candidate().then(begin_s, timing.plans, RouteRules(timing.prohibited), begin_s)

    def _costs(self, genes: FloatArray) -> tuple[list[str], FloatArray]:
        candidates = [self._candidate(row) for row in genes]
        found = self._evaluator.screen(candidates, self._evaluator.whole, "queue")
        return [c.key for c in candidates], np.array([self._fitness.cost(own) for own in found])


def show(title: str, values: Mapping[str, Sequence[float]], baselines: Sequence[str]) -> None:
    baselines = [name for name in baselines if name in values]
    print(f"{title:38}" + "".join(f"{'% against ' + name:30}" for name in baselines))
    for name, own in values.items():
        found = mean_interval(own)
        cells = [f"  {name:19}{found.mean:7.1f} ± {found.high - found.mean:5.1f}  "]
        for other in baselines:
            change = paired_difference(own, values[other]).percent_of(np.mean(values[other]))
            cells.append(f"{change.mean:+5.1f} ({change.low:+5.1f} to {change.high:+5.1f}){'':8}")
        print("".join(cells), flush=True)


def algorithms(problem: SearchProblem, evaluator: PlanEvaluator, plans: int, seeds: range) -> None:
    search = ModelSearch(evaluator, problem.config)
    kinds = {"random": RandomPlans, NEAR: RandomNear}
    kinds |= {variant.name: variant.algorithm.plugin for variant in problem.variants}
    histories = {START: [[search.best_start()] * plans for _ in seeds]}
    for name, kind in kinds.items():
        histories[name] = [search.run(kind(), search.starts, plans, seed) for seed in seeds]
    for count, rival in ((EARLY_PLANS, "micro-ga"), (plans, "es+")):
        values = {
            name: [search.on_model(history[:count][-1]) for history in own]
            for name, own in histories.items()
        }
        show(f"On the model after {count} plans, km", values, [START, NEAR, rival])
    values = {
        name: [
            search.in_sumo(history[-1], seed).weighted_trips
            for history, seed in zip(histories[name], seeds, strict=True)
        ]
        for name in IN_SUMO
        if name in histories
    }
    show("In SUMO, km", values, [START, NEAR, "es+"])


def program(problem: SearchProblem, evaluator: PlanEvaluator, plans: int, seeds: range) -> None:
    sides = {variant.name: ModelSearch(evaluator, variant.config) for variant in problem.variants}
    first, kind = next(iter(sides.values())), problem.variants[0].algorithm.plugin
    runs = defaultdict(list)
    for seed in seeds:
        base = first.genome.decode(first.run(kind(), first.starts, plans, seed)[-1])
        for name, side in sides.items():
            best = side.run(kind(), side.starts_from(side.genome.encode(base)), plans, seed)[-1]
            runs[name].append(side.in_sumo(best, seed))
            print(f"Search {seed}, {name}: {side.describe(best)}", flush=True)
    for measure in ("weighted_trips", "trips", "total_delay", "delay"):
        values = {name: [getattr(run, measure) for run in own] for name, own in runs.items()}
        show(f"In SUMO, {measure}", values, list(sides)[:-1])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("claim", choices=["algorithms", "cycles", "left-turns", "metering"])
    parser.add_argument("--plans", type=int, default=1000)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--case", help="one of the experiment's sweep.cases")
    parser.add_argument("--set", action="append", default=[])
    asked = parser.parse_args()
    target = f"springfield-{asked.claim}"
    case = load_experiment(target).sweep.case_settings[asked.case] if asked.case else {}
    problem = SearchProblem(load_experiment(target, {**case, **parse_settings(asked.set)}))
    with tempfile.TemporaryDirectory() as scratch:
        trials = Trials(problem.search_network.setup, Path(scratch))
        evaluator = PlanEvaluator(
            problem.search_network,
            lambda batch: enumerate(trials.run(trial, lambda: None) for trial in batch),
            Journal(Path(scratch)),
            problem.config.constraints.storage_share,
            lambda: None,
        )
        test = algorithms if asked.claim == "algorithms" else program
        test(problem, evaluator, asked.plans, range(1, asked.seeds + 1))


if __name__ == "__main__":
    main()
