"""Whatever the genes, a dual ring keeps its minimums, its pedestrians' times and its barriers."""

import math
import re

import numpy as np
import pytest

import phasepath
from phasepath import InputError
from phasepath.networks.streets.ring_schema import DualRingConfig
from phasepath.optimization.genome.ring_ranges import SplitLimits
from phasepath.signals.dual_rings import names_in
from tests.networks.importers.test_utdf import FILE
from tests.networks.streets.test_ring_programs import CALLED, PLAN
from tests.optimization.genome.test_genome import random_genes, surveyed
from tests.runs import CROSS_TRAFFIC, NEMA, scenario
from tests.scenarios import shared
from tests.searches import experiment, genome_of, problem_of
from tests.utdf_clock import records

WALKS = "Walk,1,,7,7,,7,7\nDontWalk,1,,15,12,,15,12\nRecall,1,"
COORDINATED = {"limits.signals.A0.coordinated": [2, 6], "limits.signals.B0.coordinated": [2, 6]}


def timings(problem, count=25):
    genome, rng = genome_of(problem), np.random.default_rng(7)
    for _ in range(count):
        genes = rng.normal(0.5, 0.5, genome.size)
        yield genome.decode(np.where(rng.random(genome.size) < 0.2, genes.round(), genes))


@pytest.fixture(scope="module", params=["small", "Rural Road"])
def imported(request, tmp_path_factory):
    folder, nodes = tmp_path_factory.mktemp("rings"), None
    file = folder / "city.csv"
    file.write_text(FILE.replace("Recall,1,", WALKS))
    if request.param != "small":
        file, nodes = shared("utdf") / "tempe.csv", "94,106,113,127"
    done = phasepath.import_network(file, folder / "out", nodes=nodes)
    return problem_of(done.folder), records(file)


def test_every_candidate_keeps_the_files_minimums_pedestrian_times_and_barriers(imported):
    problem, file = imported
    orders = set()
    for timing in timings(problem):
        cycles_s = {ring.total_s for ring in timing.rings.values()}
        assert cycles_s <= {max(cycles_s), max(cycles_s) / 2}
        for signal, program in problem.search_network.ring_programs(timing.rings).items():
            ring, stated = timing.rings[signal], file["[Phases]", signal]
            DualRingConfig.model_validate(ring.model_dump())
            orders.add((signal, ring.barriers))
            assert (program.kind, program.parameters["coordinate-mode"]) == ("NEMA", "true")
            splits_s = {"0": 0}
            for number, step in zip(ring.phases, program.steps, strict=True):
                own = {key: float(cells.get(f"D{number}", 0)) for key, cells in stated.items()}
                shown = {
                    k: float(step.attributes[k]) for k in ("minDur", "maxDur", "yellow", "red")
                }
                assert shown["maxDur"] >= shown["minDur"] == own["MinGreen"]
                assert shown["maxDur"] >= own.get("Walk", 0) + own.get("DontWalk", 0)
                assert number != 12 or shown["maxDur"] == own["MaxGreen"]  # It is for trains.
                assert (shown["yellow"], shown["red"] >= own["AllRed"]) == (own["Yellow"], True)
                splits_s[step.attributes["name"]] = sum(shown.values()) - shown["minDur"]
                assert number in ring.barriers[_barrier(stated, number)][own["BRP"] % 100 > 20]
            one, other = ([splits_s[n] for n in names_in(program, k)] for k in ("ring1", "ring2"))
            assert sum(one[:2]) == sum(other[:2])
            assert sum(one) == sum(other) == float(program.parameters["total-cycle-length"])
    assert len(orders) > len(problem.timed.rings)  # Some turns led, and some lagged.


def _barrier(stated, number):
    used = sorted({stated["BRP"][column][0] for column in stated["MaxGreen"]})
    return used.index(stated["BRP"][f"D{number}"][0])


def test_the_existing_timing_is_among_the_genes(imported):
    problem, file = imported
    genome = genome_of(problem)
    for signal, ring in genome.decode(genome.existing()).rings.items():
        greens_s = {f"D{n}": f"{phase.green_s:g}" for n, phase in ring.phases.items()}
        assert greens_s == file["[Phases]", signal]["MaxGreen"]
        offset_s = float(file["[Timeplans]", signal]["Offset"]["DATA"])
        assert ring.offset_s == pytest.approx(offset_s, abs=0.5)


def test_limits_hold_by_signal_and_phase(tmp_path):
    limits = """
        [optimize.limits]
        cycle_s = [80, 100]
        left_green_s = [8, 12]
        [optimize.limits.signals.1]
        lead_lag = false
        offset_s = 33
        phases = { 4.walk_s = 10, 2.max_green_s = 30 }
    """
    for timing in timings(problem_of(experiment(tmp_path, PLAN, more=limits))):
        ring = timing.rings["1"]
        assert (ring.rings, ring.offset_s) == (("2 1 | 4", "5 6 | 8"), 33)
        assert 80 <= ring.total_s <= 100
        assert (ring.phases[4].green_s >= 26, ring.phases[2].green_s <= 30) == (True, True)
        assert all(8 <= ring.phases[number].green_s <= 12 for number in (1, 5))


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("cycle_s", [40, 50], 'signal "1" has a cycle of at least'),
        ("signals.1.phases.3.min_green_s", 9, 'no phase "3"'),
        ("signals.1.phases.4.max_green_s", 20, "needs 23 s for its minimum or its pedestrians"),
        ("signals.1.coordinated", [2, 4], "between the same two barriers"),
        ("signals.7.lead_lag", False, 'no signal with two phases "7"'),
    ],
)
def test_limits_that_cannot_hold_are_refused(tmp_path, key, value, message):
    with pytest.raises(InputError, match=f"optimize.limits.*{message}"):
        problem_of(experiment(tmp_path, PLAN), **{f"limits.{key}": value})


def test_without_the_pedestrians_time_a_green_can_be_its_minimum(tmp_path):
    problem = problem_of(experiment(tmp_path, PLAN), **{"limits.pedestrians": False})
    assert 5 <= min(timing.rings["1"].phases[4].green_s for timing in timings(problem)) < 10


def test_a_quiet_side_street_gets_no_more_than_it_has_unless_it_is_on_recall(tmp_path):
    flows, longest_s = 'od.trips = [["W1", "E1", 900], ["N1", "S1", 40]]', []
    for plan in (PLAN, CALLED):
        problem = problem_of(experiment(tmp_path, plan, flows, 120))
        genome = surveyed(problem, tmp_path)
        rings = (genome.decode(random_genes(genome, seed)).rings["1"] for seed in range(20))
        longest_s.append(max(ring.phases[4].split_s for ring in rings))
    assert longest_s[0] == 30 < 50 < longest_s[1]


def test_a_side_street_that_follows_the_main_street_in_one_ring_gets_no_spare_time():
    limits = SplitLimits((((1, 2), ()),), {1: 46, 2: 20}, {1: 200, 2: 200}, frozenset())
    splits_s = limits.splits_s(106, [1], {1: 0.1, 2: 0.9}, {1: math.inf, 2: 33})
    assert splits_s == {1: 106 - 33, 2: 33}


def test_no_order_makes_a_yellow_trap(tmp_path):
    """The westbound turn is permitted in phase 6, so the eastbound turn, phase 5, may not lag."""
    problem = problem_of(experiment(tmp_path, PLAN))
    orders = {timing.rings["1"].barriers[0] for timing in timings(problem)}
    assert orders == {((2, 1), (5, 6)), ((1, 2), (5, 6))}


def test_rings_that_are_safe_only_by_changing_together_go_on_doing_so(tmp_path):
    lagging = PLAN.replace("5 6 |", "6 5 |").replace("split_s = 20", "split_s = 15")
    lagging = lagging.replace("split_s = 40", "split_s = 45")
    problem = problem_of(experiment(tmp_path, lagging), **{"limits.lead_lag": False})
    splits_s = {tuple(t.rings["1"].phases[n].split_s for n in (2, 6)) for t in timings(problem)}
    assert len(splits_s) > 5
    assert all(one == other for one, other in splits_s)


def test_a_ring_with_sidewalks_keeps_each_walk_and_its_clearance(tmp_path):
    walks = PLAN.replace("min_green_s = 15", "walk_s = 7, dont_walk_s = 10")
    problem = problem_of(experiment(tmp_path, f"sidewalks = true\n{walks}"))
    crossings = problem.search_network.network.crossings
    for timing in timings(problem, 8):
        steps = problem.search_network.ring_programs(timing.rings)["1"].steps
        assert sum(step.duration_s for step in steps) == timing.rings["1"].total_s
        for head in (crossing.heads[0] for crossing in crossings):
            assert sum(step.duration_s for step in steps if step.state[head] == "G") >= 7


def test_sumos_own_rings_stay_free_unless_asked_beside_a_static_signal(tmp_path):
    config = scenario(tmp_path, CROSS_TRAFFIC, *NEMA, size=2)
    net = tmp_path / "grid.net.xml"
    net.write_text(re.sub('(id="B1" type=)"NEMA"', r'\1"static"', net.read_text()))
    problem, cycles_s = problem_of(config, **COORDINATED), set()
    for timing in timings(problem, 10):
        programs = problem.search_network.ring_programs(timing.rings)
        modes = {name: own.parameters.get("coordinate-mode") for name, own in programs.items()}
        assert (modes, list(timing.plans)) == ({"A0": "true", "A1": None, "B0": "true"}, ["B1"])
        assert timing.rings["A0"].total_s / timing.rings["B0"].total_s in (0.5, 1, 2)
        cycles_s.add(timing.rings["A1"].total_s / timing.rings["A0"].total_s)
    assert len(cycles_s) > 5
