"""Whatever the genes, the plan is safe and within its limits."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from phasepath import InputError
from phasepath.optimization.demand import MeasuredDemand
from phasepath.optimization.genome.genome import Genome
from phasepath.signals.schedules import program_steps
from tests import audit
from tests.runs import CROSS_TRAFFIC, NEMA, scenario
from tests.scenarios import sumocfg
from tests.searches import ARTERIAL, TURNING_FLOWS, evaluator_of, experiment, genome_of, problem_of


@pytest.fixture(
    scope="module", params=["springfield", "nema", "cologne8", "ingolstadt7", "bologna_pedestrians"]
)
def case(request, tmp_path_factory):
    target = name = request.param
    if name != "springfield":
        folder = tmp_path_factory.mktemp(name)
        target = scenario(folder, CROSS_TRAFFIC, *NEMA) if name == "nema" else sumocfg(name)
    problem = problem_of(target, metering="each")  # So the dual ring gets a fixed plan too.
    files = problem.search_network.setup.scenario
    return problem, genome_of(problem), audit.read_rules(files.net, files.additional)


def random_genes(genome, seed):
    """Many lie outside 0 to 1, and many on the limits."""
    rng = np.random.default_rng(seed)
    genes = rng.normal(0.5, 0.7, genome.size)
    return np.where(rng.random(genome.size) < 0.3, genes.round(), genes)


def surveyed(problem, folder):
    evaluator = evaluator_of(problem, folder / "out")
    return Genome(
        problem.search_network,
        problem.config,
        MeasuredDemand(problem.search_network, evaluator.surveys, evaluator.whole),
        0,
    )


@settings(max_examples=10)
@given(seed=st.integers(0, 2**32), interval_s=st.integers(1, 200))
def test_every_decoded_plan_and_every_transition_passes_the_audit(case, seed, interval_s):
    problem, genome, rules = case
    begin_s = problem.search_network.begin_s
    timings = [genome.decode(random_genes(genome, seed + n)).plans for n in range(2)]
    for signal, layout in problem.search_network.layouts.items():
        schedule = tuple((begin_s + n * interval_s, t[signal]) for n, t in enumerate(timings))
        steps, loop, start_s = program_steps(layout, schedule, begin_s)
        states, durations_s = zip(*steps, *steps[loop:], strict=True)
        times_s = list(itertools.accumulate(durations_s, initial=start_s))
        timeline = list(zip(times_s, states, strict=False))
        assert audit.faults(rules[signal], timeline, checks={*audit.BASIC, *audit.FIELD}) == []
        assert (times_s[loop] - timings[1][signal].offset_s) % sum(durations_s[len(steps) :]) == 0
        served = {
            head for state in states[len(steps) :] for head, x in enumerate(state) if x in "Gg"
        }
        assert served >= {h for state in layout.phases for h, x in enumerate(state) if x in "Gg"}


def test_the_existing_plan_is_among_the_genes(case):
    problem, genome, _ = case
    for signal, plan in genome.decode(genome.existing()).plans.items():
        own, change_s = problem.own.plans[signal], problem.search_network.layouts[signal].change_s
        assert (plan.phases, plan.greens_s) == (own.phases, own.greens_s)
        is_lone = len(problem.search_network.layouts) == 1
        assert is_lone or plan.offset_s == own.offset_s % own.cycle_s(change_s)


@pytest.mark.parametrize("cycles", ["common", "variable"])
def test_springfield_keeps_the_papers_limits(cycles):
    light = {"limits.protect_above_vph": 3600}  # The random traffic has busy turns.
    problem = problem_of("springfield", cycles=cycles, **light)
    genome, layouts, phase_counts, spreads = (
        genome_of(problem),
        problem.search_network.layouts,
        {},
        set(),
    )
    for seed in range(60):
        plans = genome.decode(random_genes(genome, seed)).plans
        cycles_s = {plan.cycle_s(layouts[signal].change_s) for signal, plan in plans.items()}
        assert 40 <= min(cycles_s) <= max(cycles_s) <= 160
        spreads.add(len(cycles_s) > 1)
        for signal, plan in plans.items():
            phase_counts.setdefault(signal, set()).add(len(plan.phases))
            for phase, green_s in zip(plan.phases, plan.greens_s, strict=True):
                state = layouts[signal].phases[phase]
                through = any(
                    m.direction == "s" and state[m.head] == "G" for m in layouts[signal].movements
                )
                assert 20 <= green_s <= 80 if through else 5 <= green_s <= 20
    assert spreads == {cycles == "variable"}
    # Section 5.2: two one-way streets have two phases, and two two-way streets up to four.
    assert all(phase_counts[signal] == {2} for signal in ("1", "2", "6", "9", "10"))
    assert all(phase_counts[signal] == {2, 3, 4} for signal in ("15", "16", "19", "20"))
    assert all(phase_counts[signal] == {2, 3} for signal in ("3", "4", "7", "13", "17", "18"))


def test_websters_plan_has_his_cycle_and_splits(tmp_path):
    flows = 'arrivals = "uniform"\nod.trips = [["W1", "E1", 720], ["N1", "S1", 360]]'
    problem = problem_of(experiment(tmp_path, demand=flows, end_s=600))
    genome = surveyed(problem, tmp_path)
    plan = genome.decode(genome.webster()).plans["1"]
    # Y = 0.4 + 0.2 and L = 2 × (5 + 2) s, so the cycle is (1.5 L + 5) / (1 − Y) = 65 s.
    assert plan.cycle_s(problem.search_network.layouts["1"].change_s) == pytest.approx(65, abs=1)
    assert plan.greens_s[0] / plan.greens_s[1] == pytest.approx(2, abs=0.1)


def test_a_corridor_gets_the_travel_time_as_its_offset(tmp_path):
    streets = "[grid]\ncolumns = 3\nrows = 1\nblock_m = 250\neast_west.speed_kmh = 60\n"
    target = experiment(tmp_path, streets, 'od.trips = [["W1", "E3", 900], ["E3", "W1", 300]]', 100)
    problem = problem_of(target, constraints={"corridors": [["3", "2", "1"]]})
    genome = surveyed(problem, tmp_path)
    for seed in range(20):
        plans = genome.decode(random_genes(genome, seed)).plans
        (cycle_s,) = {
            plan.cycle_s(problem.search_network.layouts["1"].change_s) for plan in plans.values()
        }
        for first, then in ("32", "21"):  # 250 m at 60 km/h.
            assert (plans[then].offset_s - plans[first].offset_s - 15) % cycle_s == 0


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"signals": "21"}, 'optimize.signals: no signal with two phases "21"'),
        ({"limits.cycle_s": [20, 40]}, 'optimize.limits.cycle_s: .* "1" has a cycle from 48 to'),
        ({"limits.green_s": [30, 10]}, r"write green_s as \[least, most\]"),
        ({"algorithm": "cmaes"}, 'optimize.algorithm: no algorithm "cmaes". Did you mean "cma-es"'),
        ({"parameters.populaton": 3}, 'optimize.parameters.populaton: .* "population"'),
        ({"objective": "delays"}, 'Did you mean "delay"'),
    ],
)
def test_bad_settings_are_refused_before_any_run(keys, message):
    with pytest.raises(InputError, match=message):
        problem_of("springfield", **keys)


def test_every_plan_keeps_its_own_signals_limits(tmp_path):
    limits = """
        [safety.signals.1]
        min_green_s = 12
        keep_order = true
        [safety.signals.2.phases]
        0.recall = true
        1.min_green_s = 25
    """
    problem = problem_of(experiment(tmp_path, ARTERIAL, TURNING_FLOWS, more=limits))
    genome = genome_of(problem)
    timings = [genome.decode(random_genes(genome, seed)).plans for seed in range(40)]
    own = problem.own.plans
    assert {plans["1"].phases for plans in timings} == {own["1"].phases}
    assert min(min(plans["1"].greens_s) for plans in timings) == 12
    assert {plans["2"].phases[:2] for plans in timings} == {(0, 1)}
    assert min(plans["2"].greens_s[1] for plans in timings) == 25
    assert min(min(plans["3"].greens_s) for plans in timings) == 5
    assert any(0 not in plans["3"].phases for plans in timings)


@pytest.mark.parametrize(("turning_vph", "can_drop"), [(60, True), (500, False)])
def test_a_busy_turn_keeps_its_protected_phase(turning_vph, can_drop, tmp_path):
    streets = (
        "[grid]\ncolumns = 1\nrows = 1\neast_west.pocket_m = 40\n[timing]\nprotected_turns = true"
    )
    flows = f'od.trips = [["W1", "N1", {turning_vph}], ["E1", "W1", 300], ["N1", "S1", 200]]'
    problem = problem_of(experiment(tmp_path, streets, flows, 400))
    genome, own = surveyed(problem, tmp_path), problem.own.plans["1"].phases
    shown = {genome.decode(random_genes(genome, seed)).plans["1"].phases for seed in range(40)}
    assert (shown != {own}) == can_drop


def test_a_phase_of_a_fixed_plan_keeps_the_pedestrian_time_that_is_stated(tmp_path):
    limits = (
        "limits.signals.1.phases = { 0.max_green_s = 15, 1 = { walk_s = 7, dont_walk_s = 20 } }"
    )
    genome = genome_of(problem_of(experiment(tmp_path, more=limits)))
    plans = [genome.decode(random_genes(genome, seed)).plans["1"] for seed in range(40)]
    assert (max(p.greens_s[0] for p in plans), min(p.greens_s[1] for p in plans)) == (15, 27)
