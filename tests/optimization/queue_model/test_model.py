"""The queue model against SUMO."""

import itertools

import numpy as np
import pytest

from phasepath.optimization.candidates import Candidate
from phasepath.optimization.evaluation.evaluator import EvaluationRequest
from phasepath.routing.route_plans import RouteRules
from tests.searches import (
    ARTERIAL,
    GREENS_S,
    evaluator_of,
    experiment,
    lone,
    problem_of,
)


def test_the_queue_model_ranks_plans_as_sumo_does(exhausted):
    _, evaluator, delays_s = exhausted
    plans = list(itertools.starmap(lone, itertools.product(GREENS_S, repeat=2)))
    modelled_s = [found.total_delay for found in evaluator.screen(plans, evaluator.whole, "queue")]
    assert np.corrcoef(np.argsort(np.argsort([delays_s, modelled_s])))[0, 1] > 0.9
    assert np.median(np.divide(modelled_s, delays_s)) == pytest.approx(1, abs=0.2)


def test_nobody_takes_a_prohibited_turn_in_sumo_or_on_the_model(tmp_path):
    flows = 'od.trips = [["W1", "N2", 300]]'
    problem = problem_of(experiment(tmp_path, ARTERIAL, flows, 400))
    evaluator = evaluator_of(problem, tmp_path / "out")
    routes = ((0, RouteRules((("1-2.pocket", "2-N2"),))),)
    plans = [problem.own, Candidate(problem.own.schedules, routes)]
    runs = [
        run.measures
        for run in evaluator.simulate([EvaluationRequest(p, evaluator.whole, 1) for p in plans])
    ]
    shortest = ("W1-1", "W1-1.pocket", "1-2", "1-2.pocket", "2-N2")
    lengths_m = [problem.search_network.network.links[link].length_m for link in shortest]
    for direct, round_about in (runs, evaluator.screen(plans, evaluator.whole, "queue")):
        # The way round is two blocks longer, and a trip still counts by its shortest path.
        assert round_about.travel_time > direct.travel_time + 5
        assert round_about.weighted_trips / round_about.trips == pytest.approx(
            sum(lengths_m) / 1000
        )
