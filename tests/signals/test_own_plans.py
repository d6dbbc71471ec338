"""A signal's own plan against plain SUMO's record of its program."""

import itertools

import pytest

from tests import audit
from tests.programs import EAST, NORTH, RING_HEADS, dual_ring, plain_states, two_phases
from tests.runs import NEMA, run_here, scenario


def both_records(folder, program, *options, **settings):
    config = scenario(folder, "", *options, additional=program, **settings)
    run = run_here(config, folder / "run", controller="fixed_time")
    return audit.timelines(run)["A0"], plain_states(config, "grid.add.xml"), run


def greens(timeline, head, after_s=0):
    spells = audit.spells(timeline, head)
    return [(start, end) for is_green, start, end in spells if is_green and start > after_s]


@pytest.mark.parametrize("step_s", [1, 0.4, 0.1])
@pytest.mark.parametrize(
    ("times_s", "begin_s"),
    [((90, 48, 4.3, 1.7, 11), 0), ((40.5, 22.3, 3.6, 1.6, 7.3), 1000)],
    ids=["150 s", "73.2 s"],
)
def test_each_green_starts_when_it_does_in_plain_sumo(times_s, begin_s, step_s, tmp_path):
    settings = {"step_length": step_s, "begin": begin_s, "end": begin_s + 470}
    shown, plain, run = both_records(tmp_path, two_phases(*times_s), **settings)
    starts = [[entry for entry in one[1:] if entry[1] in (NORTH, EAST)] for one in (shown, plain)]
    assert starts[0] == starts[1]
    assert len(starts[0]) >= 6
    for (start_s, state), (end_s, _) in itertools.pairwise(shown[1:]):
        if state not in (NORTH, EAST):
            stated_s = times_s[2] if "y" in state else times_s[3]
            assert stated_s - 1e-6 <= end_s - start_s < stated_s + step_s - 1e-6
    assert not [text for text in run.manifest["warnings"] if "Signal" in text]


@pytest.mark.parametrize("kind", ["TS2", "Type170"])
@pytest.mark.parametrize("rings", [{}, {"ring1": "2,1,3,4", "coordinated": "1,6"}])
def test_a_coordinated_dual_ring_has_sumos_offset(kind, rings, tmp_path):
    program = dual_ring(kind, (12, 38, 10, 20, 24, 26, 10, 20), **rings)
    shown, plain, _ = both_records(tmp_path, program, *NEMA, "-L=2", end=450)
    for heads in RING_HEADS:
        assert greens(shown, heads[0], 200) == greens(plain, heads[0], 200) != []


@pytest.mark.parametrize("apart_s", [2, 8])
def test_rings_that_change_a_few_seconds_apart_keep_the_cycle_and_coordination(apart_s, tmp_path):
    greens_s = (20 - apart_s, 56 + apart_s, 15, 35, 20, 56, 15, 35)
    program = dual_ring("TS2", greens_s, yellow_s=4.3, all_red_s=1.7)
    shown, plain, _ = both_records(tmp_path, program, *NEMA, "-L=2", step_length=0.1, end=620)
    for heads in RING_HEADS[2:4] + RING_HEADS[5:]:
        assert greens(shown, heads[0], 300) == greens(plain, heads[0], 300) != []
    # Phase 2 waits for phase 6, or starts early enough for 5 s of green beside phase 5.
    late_s = {2: 2, 8: -3}[apart_s]
    moved = [(start + late_s, end) for start, end in greens(plain, 8, 300)]
    assert greens(shown, 8, 300) == moved


def test_a_cycle_that_the_minimums_do_not_fit_into_grows_with_a_warning(tmp_path):
    shown, _, run = both_records(tmp_path, two_phases("20:20", "10:10", 3.5, 1.5), end=100)
    assert greens(shown, 0) == [(41, 61)]  # The first starts earlier.
    assert "need a cycle of 42 s, so it leaves its program's cycle of 40 s" in "".join(
        run.manifest["warnings"]
    )
