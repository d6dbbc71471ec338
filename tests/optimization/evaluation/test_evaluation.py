"""How plans are measured, judged and raced."""

from dataclasses import replace

import numpy as np
import pytest

from phasepath import Plan
from phasepath.configs.optimize import Constraints
from phasepath.optimization.candidates import Candidate
from phasepath.optimization.evaluation.evaluator import EvaluationRequest
from phasepath.optimization.evaluation.fitness import Fitness, Measures, measure
from phasepath.optimization.evaluation.race import PlanRace
from tests.searches import evaluator_of, experiment, lone, problem_of


def test_a_hopeless_run_stops_early_and_a_close_one_does_not(tmp_path):
    made, problem = [], problem_of(experiment(tmp_path, end_s=900))
    evaluator = evaluator_of(problem, tmp_path / "out", made)
    race = PlanRace(
        evaluator, evaluator.whole, lone(20, 10), "total_delay", Constraints(), set(), 10
    )
    race.judge([lone(5, 60), lone(19, 10)])
    (_, give_up_above), (_, close) = made[-2:]
    assert give_up_above.ended_s < 300 < close.ended_s == 900
    assert race.costs[lone(5, 60).key] > race.costs[lone(19, 10).key]


def test_a_plan_that_breaks_a_limit_on_one_seed_can_still_win_on_the_mean(tmp_path):
    evaluator = evaluator_of(problem_of(experiment(tmp_path)), tmp_path / "out")
    evaluator.survey(3)
    old, new = lone(60, 60), lone(12, 16)
    runs = evaluator.simulate(
        [EvaluationRequest(new, evaluator.whole, seed) for seed in evaluator.seeds]
    )
    worst_s = [run.measures.route_delay_s for run in runs]
    assert worst_s[0] > np.mean(worst_s)
    limits = Constraints(route_delay_s=(worst_s[0] + np.mean(worst_s)) / 2, strict=True)
    race = PlanRace(evaluator, evaluator.whole, old, "total_delay", limits, set(), 10)
    race.judge([new])
    assert (race.best, race.fitness.breaches(race.measures)) == (new, {})


def test_a_queue_back_to_the_last_signal_fills_a_block_and_a_ring_of_them_is_a_gridlock(tmp_path):
    made, streets = [], "[grid]\ncolumns = 2\nrows = 2\nblock_m = 60\n"
    problem = problem_of(experiment(tmp_path, streets, 'od.trips = [["W1", "E2", 900]]'))
    evaluator, search_network = (
        evaluator_of(problem, tmp_path / "out", made),
        problem.search_network,
    )
    starved = Candidate({"1": ((0, Plan((0, 1), (50, 5))),), "2": ((0, Plan((0, 1), (5, 50))),)})
    found = evaluator.simulate([EvaluationRequest(starved, evaluator.whole, 1)])[0].measures
    assert found.full_share > 0.6
    assert (found.gridlocks, found.blocked_green > 0.1) == (0, True)
    record = made[-1][1]
    for full, locked in (
        (("1-2", "2-4", "4-3", "3-1"), True),
        (("1-2", "2-1", "2-4", "4-3"), False),
    ):
        counts = np.zeros_like(record.counts) + [
            monitored.links[0] in full for monitored in search_network.monitored_blocks
        ]
        assert (
            measure(replace(record, counts=counts), search_network, np.array(1), 0).gridlocks > 0
        ) == locked


@pytest.mark.parametrize("broken", [{"full_share": 0.2}, {"gridlocks": 1}, {"route_delay_s": 301}])
def test_a_broken_limit_outweighs_any_gain_unless_the_existing_plan_breaks_it_too(broken):
    sound = Measures(*[0.0] * len(Measures._fields))._replace(total_delay=500)
    quick = sound._replace(total_delay=10, **broken)
    for existing, strict, wins in (
        (sound, False, False),
        (quick, False, True),
        (quick, True, False),
    ):
        fitness = Fitness("total_delay", Constraints(strict=strict), existing)
        assert (fitness.cost(quick) < fitness.cost(sound)) == wins
    assert fitness.cost(sound._replace(blocked_green=0.5)) == 525
