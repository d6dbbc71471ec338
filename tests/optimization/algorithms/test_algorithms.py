"""The standard test functions, each with its minimum of 0 at a known point."""

import numpy as np
import pytest

from phasepath import Algorithm, Space
from phasepath.bridge.plugins.registry import load_class
from phasepath.optimization import algorithms

EFFORT = {
    **dict.fromkeys(("ga", "elitist-ga"), (200, {"population": 100, "mutations": 1})),
    **dict.fromkeys(("es", "es+"), (400, {"population": 100, "parents": 15})),
    "micro-ga": (1500, {}),
    "cma-es": (70, {"population": 100}),
}


def sphere(x):
    return (x**2).sum(axis=1)


def rastrigin(x):
    return (x**2 + 10 - 10 * np.cos(2 * np.pi * x)).sum(axis=1)


def ackley(x):
    bowl = -20 * np.exp(-0.2 * np.sqrt((x**2).mean(axis=1)))
    return bowl - np.exp(np.cos(2 * np.pi * x).mean(axis=1)) + 20 + np.e


def minimise(name, function, size, generations, seed=1, **parameters):
    """How far the best point is from the optimum. Genes 0 to 1 span -5.12 to 5.12."""
    rng = np.random.default_rng(seed)
    optimum = rng.uniform(0.2, 0.8, size)
    starts = rng.random((4, size))
    costs = function(10.24 * (starts - optimum))
    algorithm = load_class(Algorithm, name)(**parameters)
    algorithm.start(Space(starts[costs.argsort()], np.sort(costs), 0.15, rng))
    asked, history = [], []
    for _ in range(generations):
        asked.append(genes := algorithm.ask())
        history.append(function(10.24 * (genes - optimum)))
        algorithm.tell(genes, history[-1])
    return np.vstack(asked)[np.concatenate(history).argmin()] - optimum


@pytest.mark.parametrize("name", algorithms.BUILT_IN)
@pytest.mark.parametrize(("function", "size"), [(sphere, 10), (ackley, 5), (rastrigin, 3)])
def test_each_finds_the_global_minimum(name, function, size):
    generations, parameters = EFFORT[name]
    miss = minimise(name, function, size, generations, **parameters)
    # The nearest other minimum of Ackley's and Rastrigin's functions is 0.098 away.
    assert np.abs(miss).max() < 0.005


@pytest.mark.parametrize("name", algorithms.BUILT_IN)
def test_each_improves_on_a_good_start_with_100_genes(name):
    # As in a real search, the start is near the optimum: much nearer than a step in every gene.
    rng = np.random.default_rng(1)
    start = rng.normal(0, 0.06, (1, 100))
    algorithm = load_class(Algorithm, name)()
    algorithm.start(Space(start, sphere(start), 0.15, rng))
    costs = []
    while len(costs) < 3000:
        genes = algorithm.ask()
        algorithm.tell(genes, sphere(genes))
        costs.extend(sphere(genes))
    assert min(costs[:1000]) < 0.6 * sphere(start)[0]
    assert min(costs) < 0.25 * sphere(start)[0]


@pytest.mark.parametrize("name", algorithms.BUILT_IN)
def test_each_draws_from_its_own_generator_alone(name):
    before = np.random.get_state()[1].copy()
    first, again, other = (minimise(name, sphere, 60, 3, seed) for seed in (1, 1, 2))
    assert (first == again).all()
    assert (first != other).any()
    assert (np.random.get_state()[1] == before).all()


@pytest.mark.parametrize(
    ("name", "keeps"), [("ga", False), ("elitist-ga", True), ("es", False), ("es+", True)]
)
def test_only_the_elitist_ones_keep_a_parent_that_beats_its_children(name, keeps):
    algorithm = load_class(Algorithm, name)()
    algorithm.start(Space(np.zeros((1, 50)), np.zeros(1), 1e-6, np.random.default_rng(1)))
    algorithm.tell(algorithm.ask() + 1, np.ones(30))
    assert (algorithm.ask() < 0.5).any() == keeps
