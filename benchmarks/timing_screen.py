"""How well the two cheap models rank timing plans, and at what cost.

    python benchmarks/timing_screen.py TARGET [--plans 20] [--objective total_delay]

The plans are the guesses that a search starts from, each mutated a little or a lot.
"""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy.stats import spearmanr

from phasepath.configs.loader import load_experiment
from phasepath.optimization.candidates import Candidate
from phasepath.optimization.demand import MeasuredDemand
from phasepath.optimization.evaluation.evaluator import FIRST_SEED, EvaluationRequest, PlanEvaluator
from phasepath.optimization.evaluation.journal import Journal
from phasepath.optimization.genome.genome import Genome
from phasepath.optimization.search import SearchProblem
from phasepath.optimization.trials import Trials
from phasepath.routing.route_plans import RouteRules


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("target")
    parser.add_argument("--plans", type=int, default=20)
    parser.add_argument("--objective", default="total_delay")
    asked = parser.parse_args()
    problem = SearchProblem(load_experiment(asked.target, {"simulation.teleport_s": -1}))
    search_network, rng = problem.search_network, np.random.default_rng(1)
    with tempfile.TemporaryDirectory() as scratch:
        trials = Trials(search_network.setup, Path(scratch))
        evaluator = PlanEvaluator(
            search_network,
            lambda batch: enumerate(trials.run(trial, lambda: None) for trial in batch),
            Journal(Path(scratch)),
            problem.config.constraints.storage_share,
            lambda: None,
        )
        whole = evaluator.whole
        genome = Genome(
            search_network,
            problem.config,
            MeasuredDemand(search_network, evaluator.surveys, whole),
            search_network.begin_s,
        )
        guesses, plans = genome.guesses(), []
        for n in range(asked.plans):
            genes = guesses[n % len(guesses)] + rng.normal(0, rng.uniform(0.01, 0.1), genome.size)
            timing = genome.decode(genes)
            plans.append(
                Candidate().then(
                    search_network.begin_s, timing.plans, RouteRules(), search_network.begin_s
                )
            )
        evaluator.screen([problem.own], whole, "queue")  # Compiling is not part of its cost.
        values, cpu_s = {}, {}
        for model in ("micro", "queue", "meso"):
            started = time.process_time()
            if model == "micro":
                runs = evaluator.simulate(
                    [EvaluationRequest(plan, whole, FIRST_SEED) for plan in plans]
                )
                found = [run.measures for run in runs]
            else:
                found = evaluator.screen(plans, whole, model)
            cpu_s[model] = (time.process_time() - started) / len(plans)
            values[model] = np.array([getattr(measures, asked.objective) for measures in found])
            print(
                f"{model:6} {1000 * cpu_s[model]:8.1f} ms, {cpu_s['micro'] / cpu_s[model]:6.1f} "
                f"times as fast. Spearman {spearmanr(values[model], values['micro'])[0]:.2f}. "
                f"From {values[model].min():.1f} to {values[model].max():.1f}.",
                flush=True,
            )


if __name__ == "__main__":
    main()
