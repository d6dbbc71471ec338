"""Small timing problems for the tests, with SUMO in this process."""

import numpy as np

from phasepath import Plan
from phasepath.configs.loader import load_experiment
from phasepath.networks.turns import ShortestPaths
from phasepath.optimization.candidates import Candidate, Window
from phasepath.optimization.demand import MeasuredDemand
from phasepath.optimization.evaluation.evaluator import PlanEvaluator
from phasepath.optimization.evaluation.journal import Journal
from phasepath.optimization.genome.genome import Genome
from phasepath.optimization.search import SearchProblem
from phasepath.optimization.trials import Journey, Trials

CROSSROADS = "[grid]\ncolumns = 1\nrows = 1\napproach_m = 100\n[timing]\nsplits_s = [45, 45]\n"
ARTERIAL = """
    [grid]
    columns = 2
    rows = 2
    block_m = 150
    approach_m = 100
    east_west.pocket_m = 30
    [timing]
    protected_turns = true
"""
CROSSING_FLOWS = 'od.trips = [["W1", "E1", 600], ["N1", "S1", 250]]'
TURNING_FLOWS = "turns = { left = 0.2, right = 0.1 }\nflows.rate_vph = 200"
QUICK = {"optimize.screen": "none", "optimize.check_seeds": 3}
GREENS_S = range(6, 18)


def lone(*greens_s):
    return Candidate({"1": ((0, Plan((0, 1), greens_s)),)})


def experiment(folder, streets=CROSSROADS, demand=CROSSING_FLOWS, end_s=240, more=""):
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "streets.toml").write_text(streets)
    (folder / "town.toml").write_text(
        f'scenario.streets = "streets.toml"\nsimulation = {{ end_s = {end_s}, teleport_s = -1 }}\n'
        f"[demand]\n{demand}\n[optimize]\n{more}"
    )
    return folder / "town.toml"


def problem_of(target, **keys):
    return SearchProblem(load_experiment(target, {f"optimize.{k}": v for k, v in keys.items()}))


def evaluator_of(problem, folder, made=None):
    """`made` collects each trial that is run, with its record."""
    folder.mkdir(exist_ok=True)
    trials = Trials(problem.search_network.setup, folder)

    def runner(asked):
        for index, trial in enumerate(asked):
            record = trials.run(trial, lambda: None)
            if made is not None:
                made.append((trial, record))
            yield index, record

    return PlanEvaluator(problem.search_network, runner, Journal(folder), 0.9, lambda: None)


def search(problem, evaluator):
    """The objective, and what each variant found."""
    return problem.search(evaluator, lambda done, text: None)


def random_demand(problem):
    """Traffic between random links, so that no run is needed."""
    search_network, rng = problem.search_network, np.random.default_rng(1)
    paths, links = (
        ShortestPaths(search_network.graph("passenger")),
        list(search_network.network.links),
    )
    trees = [paths.to(str(link)) for link in rng.choice(links, 20)]
    routes = [tree.route(str(link)) for tree in trees for link in rng.choice(links, 20)]
    journeys = [
        Journey(str(n), search_network.begin_s + n, tuple(route), "passenger", True, 7.5, 1)
        for n, route in enumerate(filter(None, routes))
    ]
    return MeasuredDemand(
        search_network, [journeys], Window(search_network.begin_s, search_network.begin_s + 900)
    )


def genome_of(problem):
    network = problem.search_network
    return Genome(network, problem.config, random_demand(problem), network.begin_s)
