"""Searches with SUMO in this process."""

from collections import Counter

import numpy as np
import pytest

from phasepath import Algorithm, InputError
from phasepath.configs.loader import load_experiment
from phasepath.optimization import algorithms
from phasepath.optimization.candidates import Candidate
from phasepath.optimization.evaluation.evaluator import FIRST_SEED, EvaluationRequest
from phasepath.optimization.search import SearchProblem
from tests.runs import CROSS_TRAFFIC, scenario
from tests.searches import (
    ARTERIAL,
    TURNING_FLOWS,
    evaluator_of,
    experiment,
    problem_of,
    search,
)


@pytest.mark.parametrize("name", algorithms.BUILT_IN)
def test_each_algorithm_comes_within_3_percent_of_exhaustive_search(name, exhausted):
    target, evaluator, delays_s = exhausted
    objective, (found,) = search(problem_of(target, algorithm=name, screenings=90), evaluator)
    assert objective == "total_delay"
    assert found.evaluations <= 40
    assert min(delays_s) <= found.cost <= 1.03 * min(delays_s) < np.percentile(delays_s, 10)


@pytest.mark.parametrize("screen", ["none", "meso"])
def test_the_budget_counts_microscopic_runs_and_none_is_made_twice(screen, tmp_path):
    made = []
    problem = problem_of(experiment(tmp_path), evaluations=16, screen=screen, screenings=3)
    _, (found,) = search(problem, evaluator_of(problem, tmp_path / "out", made))
    runs = Counter((repr(trial.schedules), trial.seed, trial.meso) for trial, _ in made)
    assert max(runs.values()) == 1
    assert 14 <= found.evaluations == sum(not meso for *_, meso in runs) <= 16
    assert {seed for _, seed, _ in runs} == {FIRST_SEED + n for n in range(3)}
    assert any(meso for *_, meso in runs) == (screen == "meso")


@pytest.mark.parametrize("option", ["tls.all-off", "mesosim"])
def test_a_scenario_in_which_no_plan_can_be_judged_is_refused(option, tmp_path):
    with pytest.raises(InputError, match=f"Turn the option {option} off"):
        problem_of(scenario(tmp_path, CROSS_TRAFFIC, **{option: "true"}))


def test_oversaturated_demand_is_timed_for_weighted_trips(tmp_path):
    flows = 'od.trips = [["W1", "E1", 1500], ["N1", "S1", 1500]]'
    problem = problem_of(experiment(tmp_path, demand=flows), evaluations=3, screen="none")
    evaluator = evaluator_of(problem, tmp_path / "out")
    assert search(problem, evaluator)[0] == "weighted_trips"
    (run,) = evaluator.simulate([EvaluationRequest(Candidate(), evaluator.whole, FIRST_SEED)])
    assert run.measures.weighted_trips / run.measures.trips == pytest.approx(0.2, abs=0.02)
    assert run.measures.total_delay > 1.5 * run.measures.delay


def test_intervals_follow_the_demand(tmp_path):
    flows = """od = [
        { trips = [["W1", "E1", 900], ["N1", "S1", 100]], end_s = 300 },
        { trips = [["W1", "E1", 100], ["N1", "S1", 900]], begin_s = 300 },
    ]"""
    keys = {"interval_s": 300, "evaluations": 12, "screenings": 200}
    problem = problem_of(experiment(tmp_path, demand=flows, end_s=600), **keys)
    _, (found,) = search(problem, evaluator_of(problem, tmp_path / "out"))
    (early_s, early), (late_s, late) = found.candidate.schedules["1"]
    assert (early_s, late_s) == (0, 300)
    assert early.greens_s[0] > 2 * early.greens_s[1]
    assert late.greens_s[1] > 2 * late.greens_s[0]


def test_a_program_searches_each_side(tmp_path):
    target = experiment(tmp_path, ARTERIAL, TURNING_FLOWS, 120)
    problem = problem_of(target, program="left-turns", evaluations=3, screenings=3)
    _, found = search(problem, evaluator_of(problem, tmp_path / "out"))
    assert [one.name for one in found] == ["all turns allowed", "left turns managed"]
    assert not found[0].candidate.rules.prohibited


BLOCK = 'grid = { columns = 2, rows = 2, approach_m = 100 }\ntiming.type = "actuated"'
DIRECT = ("W1-1", "1-2", "2-E2")
ROUND_THE_BLOCK = ("W1-1", "1-3", "3-4", "4-2", "2-E2")


@pytest.mark.parametrize(
    ("own", "offered", "is_kept"),
    [(ROUND_THE_BLOCK, DIRECT, True), (DIRECT, ROUND_THE_BLOCK, False)],
)
def test_an_assignment_is_kept_only_if_it_gains(own, offered, is_kept, tmp_path, monkeypatch):
    paths = ((offered, 1.0),)
    monkeypatch.setattr("phasepath.optimization.interval.assigned", lambda *_: paths)
    target = experiment(tmp_path, BLOCK, "", 300)
    cars = f'<flow id="car" end="100" period="6"><route edges="{" ".join(own)}"/></flow>'
    (tmp_path / "cars.xml").write_text(f"<routes>{cars}</routes>")
    keys = {"assignment": True, "evaluations": 7, "screen": "none", "objective": "travel_time"}
    keys["limits"] = {"green_s": [10, 12]}  # So that the way that nobody takes has green too.
    loaded = load_experiment(
        target, {"scenario.routes": str(tmp_path / "cars.xml"), "optimize": keys}
    )
    problem, made = SearchProblem(loaded), []
    _, (found,) = search(problem, evaluator_of(problem, tmp_path / "out", made))
    tried = [any(rules.assigned for _, rules in trial.routes) for trial, _ in made]
    # Plans that are bred after the trial have its paths only if it won.
    assert any(tried)
    assert all(tried[tried.index(True) :]) == is_kept
    assert found.candidate.rules.assigned == (paths if is_kept else ())


class Sampler(Algorithm):
    notes: str

    def start(self, space):
        self.space = space
        np.save(self.notes, space.costs)

    def ask(self):
        return self.space.rng.random((2, self.space.size))

    def tell(self, genes, costs):
        pass


def test_a_users_algorithm_starts_from_the_existing_plan_and_websters(tmp_path):
    settings = {"optimize": {"evaluations": 5, "screen": "none"}}
    loaded, made = load_experiment(experiment(tmp_path), settings), []
    problem = SearchProblem(loaded, Sampler(notes=str(tmp_path / "first.npy")))
    evaluator = evaluator_of(problem, tmp_path / "out", made)
    assert search(problem, evaluator)[1][0].evaluations == 5
    delays_s = [(r.loss_s + r.entry_s).mean() for _, r in made[:2]]
    assert np.load(tmp_path / "first.npy").tolist() == pytest.approx(sorted(delays_s), abs=1e-3)
