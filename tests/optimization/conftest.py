"""Searches that several files of tests read, and that are made once."""

import itertools

import pytest

import phasepath
from phasepath.optimization.evaluation.evaluator import FIRST_SEED, EvaluationRequest
from tests.runs import CROSS_TRAFFIC, scenario
from tests.searches import GREENS_S, QUICK, evaluator_of, experiment, lone, problem_of


@pytest.fixture(scope="session")
def exhausted(tmp_path_factory):
    """A lone signal, a journal with every plan of it, and the least delay among them."""
    folder, limits = tmp_path_factory.mktemp("lone"), f"limits.green_s = [6, {GREENS_S[-1]}]"
    target = experiment(folder, end_s=400, more=f"seeds = 1\nevaluations = 40\n{limits}")
    evaluator = evaluator_of(problem_of(target), folder / "out")
    plans = itertools.starmap(lone, itertools.product(GREENS_S, repeat=2))
    runs = evaluator.simulate(
        [EvaluationRequest(plan, evaluator.whole, FIRST_SEED) for plan in plans]
    )
    return target, evaluator, [run.measures.total_delay for run in runs]


@pytest.fixture(scope="session")
def config(tmp_path_factory):
    """A scenario that runs until everybody has arrived."""
    return scenario(tmp_path_factory.mktemp("a <town>"), CROSS_TRAFFIC)


@pytest.fixture(scope="session")
def found(config):
    out = config.with_name("out")
    return phasepath.optimize(config, evaluations=12, settings=QUICK, jobs=1, out=out)
