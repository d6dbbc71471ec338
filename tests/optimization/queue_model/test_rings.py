"""The queue model's dual rings, against SUMO's."""

import pytest

from phasepath.optimization.candidates import Candidate
from phasepath.optimization.evaluation.evaluator import FIRST_SEED, EvaluationRequest
from tests.networks.streets.test_ring_programs import CALLED, PLAN
from tests.searches import evaluator_of, experiment, problem_of

FREE = PLAN.replace("coordinated = [2, 6]\noffset_s = 20\n", "")
FLOWS = 'od.trips = [["W1", "E1", 700], ["W1", "N1", 100], ["S1", "N1", 120]]'


@pytest.mark.parametrize("plan", [PLAN, CALLED, FREE], ids=["coordinated", "pretimed", "free"])
def test_the_models_delay_is_near_sumos_under_the_existing_timing_and_another(plan, tmp_path):
    problem = problem_of(experiment(tmp_path, plan, FLOWS, 600))
    evaluator = evaluator_of(problem, tmp_path / "out")
    ring = problem.search_network.rings["1"].timing
    other = ring.retimed(ring.barriers, {1: 12, 2: 28, 5: 14, 6: 26, 4: 70, 8: 70})
    plans = [Candidate(), Candidate(rings={"1": other})]
    runs = evaluator.simulate([EvaluationRequest(c, evaluator.whole, FIRST_SEED) for c in plans])
    modelled_s = [own.total_delay for own in evaluator.screen(plans, evaluator.whole, "queue")]
    assert modelled_s == pytest.approx(
        [run.measures.total_delay for run in runs], rel=0.25, abs=2.5
    )
