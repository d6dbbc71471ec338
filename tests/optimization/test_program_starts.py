"""The plans from which a side of a program starts. No run is needed."""

from phasepath.optimization.program_starts import program_starts
from tests.searches import ARTERIAL, TURNING_FLOWS, experiment, genome_of, problem_of, random_demand


def starts_of(tmp_path, **keys):
    """The signals' layouts, the existing timing, and the timing of each start."""
    problem = problem_of(experiment(tmp_path, ARTERIAL, TURNING_FLOWS), **keys)
    genome, network = genome_of(problem), problem.search_network
    rows = program_starts(
        genome, genome.existing(), network, random_demand(problem), problem.config
    )
    return network.layouts, genome.decode(genome.existing()), [genome.decode(row) for row in rows]


def cycles_s(timing, layouts):
    return [plan.cycle_s(layouts[name].change_s) for name, plan in timing.plans.items()]


def test_variable_cycles_start_with_each_signal_alone_on_another_cycle(tmp_path):
    layouts, existing, starts = starts_of(tmp_path, program="cycles")
    assert cycles_s(existing, layouts) == [90] * 4
    # Half, three quarters, and one and a half times, which the maximum red cuts to 120 s.
    expected = [[s if n == at else 90 for n in range(4)] for at in range(4) for s in (45, 68, 120)]
    assert [cycles_s(start, layouts) for start in starts] == expected


def test_a_prohibition_starts_with_the_phases_that_it_frees_given_to_the_others(tmp_path):
    layouts, existing, starts = starts_of(tmp_path, program="left-turns", prohibit_left_turns=True)
    assert starts
    for start in starts:
        (name,) = (n for n, x in layouts.items() if start.prohibited[0][0] in x.approaches)
        assert {turn[0] for turn in start.prohibited} <= set(layouts[name].approaches)
        assert len(start.plans[name].phases) == 2 < len(existing.plans[name].phases)
        assert cycles_s(start, layouts) == [90] * 4


def test_a_search_that_is_no_program_has_none(tmp_path):
    assert starts_of(tmp_path)[2] == []
