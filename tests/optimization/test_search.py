"""Searches with SUMO in this process."""

import itertools
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from phasepath import Algorithm, InputError, Plan
from phasepath.configs.loader import load_experiment
from phasepath.configs.optimize import Constraints
from phasepath.optimization import algorithms
from phasepath.optimization.candidates import Candidate
from phasepath.optimization.evaluation.evaluator import FIRST_SEED, EvaluationRequest
from phasepath.optimization.evaluation.fitness import Fitness, Measures, measure
from phasepath.optimization.evaluation.race import PlanRace
from phasepath.optimization.search import SearchProblem
from phasepath.signals.route_plans import RouteRules
from tests.runs import CROSS_TRAFFIC, scenario
from tests.searches import ARTERIAL, TURNING_FLOWS, evaluator_of, experiment, problem_of, search

GREENS_S = range(6, 18)


def lone(*greens_s):
    return Candidate({"1": ((0, Plan((0, 1), greens_s)),)})


@pytest.fixture(scope="module")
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


@pytest.mark.parametrize("name", algorithms.BUILT_IN)
def test_each_algorithm_comes_within_3_percent_of_exhaustive_search(name, exhausted):
    target, evaluator, delays_s = exhausted
    objective, (found,) = search(problem_of(target, algorithm=name, screenings=90), evaluator)
    assert objective == "total_delay"
    assert found.evaluations <= 40
    assert min(delays_s) <= found.cost <= 1.03 * min(delays_s) < np.percentile(delays_s, 10)


def test_the_queue_model_ranks_plans_as_sumo_does(exhausted):
    _, evaluator, delays_s = exhausted
    plans = list(itertools.starmap(lone, itertools.product(GREENS_S, repeat=2)))
    modelled_s = [found.total_delay for found in evaluator.screen(plans, evaluator.whole, "queue")]
    assert np.corrcoef(np.argsort(np.argsort([delays_s, modelled_s])))[0, 1] > 0.9
    assert np.median(np.divide(modelled_s, delays_s)) == pytest.approx(1, abs=0.2)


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


def test_a_program_searches_each_side_and_assignment_is_kept_only_if_it_gains(tmp_path):
    target = experiment(tmp_path, ARTERIAL, TURNING_FLOWS, 120)
    problem = problem_of(target, program="left-turns", assignment=True, evaluations=7, screenings=3)
    made = []
    evaluator = evaluator_of(problem, tmp_path / "out", made)
    _, found = search(problem, evaluator)
    assert [one.name for one in found] == ["all turns allowed", "left turns managed"]
    assert not found[0].candidate.rules.prohibited
    assert any(rules.assigned for trial, _ in made for _, rules in trial.routes)
    for one in found:
        values = [generation.value for _, generation in one.history if generation.model == "micro"]
        assert values == sorted(values, reverse=True)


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
