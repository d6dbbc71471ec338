"""The user's limits, the order and recalls, judged by SUMO's record of a run."""

import itertools

import pytest

from phasepath import Controller, InputError
from tests import audit
from tests.programs import EAST, NORTH, dual_ring, logic, two_phases
from tests.runs import NEMA, run_here, scenario

ARMS = ["".join("GGG" if n == arm else "rrr" for n in range(4)) for arm in range(4)]
FOUR = logic(" ".join(f"{state}:20 {state.replace('G', 'y')}:3" for state in ARMS))


class Restless(Controller):
    def decide(self, signal):
        return (signal.phase + 1) % len(signal.phases)


class Erratic(Controller):
    def decide(self, signal):
        return signal.rng.integers(len(signal.phases))


class FirstAndThird(Controller):
    def decide(self, signal):
        return {0: 2, 2: 0}.get(signal.phase, 2 if signal.phase == 1 else 0)


class Stubborn(Controller):
    def decide(self, signal):
        return 0


def run(folder, program, controller, safety, *options, **settings):
    config = scenario(folder, "", *options, additional=program, **{"end": 100} | settings)
    return run_here(config, folder / "run", controller=controller, settings={"safety": safety})


def lengths_s(made):
    """The first states of a run, each with its length."""
    pairs = itertools.pairwise(audit.timelines(made)["A0"])
    return [(state, round(end - start, 3)) for (start, state), (end, _) in pairs]


def arms_served(made):
    return "".join(str(ARMS.index(state)) for state, _ in lengths_s(made) if state in ARMS)


@pytest.mark.parametrize(
    ("safety", "times_s"),
    [
        ({}, [25, 3, 2, 8, 3, 2]),
        ({"own_minimums": False}, [5, 3, 2, 5, 3, 2]),
        ({"min_green_s": 6, "signals": {"A0": {"own_minimums": False}}}, [6, 3, 2, 6, 3, 2]),
        (
            {"yellow_s": 5, "signals": {"A0": {"min_green_s": 9, "all_red_s": 1}}},
            [25, 5, 1, 9, 5, 1],
        ),
        (
            {"signals": {"A0": {"phases": {"1": {"min_green_s": 20, "yellow_s": 4.5}}}}},
            [25, 3, 2, 20.5, 4.5, 2],
        ),
    ],
    ids=["own", "off", "off at a signal", "a signal's", "a phase's"],
)
def test_a_restless_controller_gets_just_the_limits(safety, times_s, tmp_path):
    made = run(tmp_path, two_phases("40:25", "20:8"), Restless, safety, step_length=0.5, end=62)
    states, shown_s = zip(*lengths_s(made)[:6], strict=True)
    assert (states[0], states[3], list(shown_s)) == (NORTH, EAST, times_s)


@pytest.mark.parametrize(
    ("safety", "message"),
    [
        ({"signals": {"A1": {"min_green_s": 9}}}, r'safety.signals.A1: no signal "A1"'),
        (
            {"signals": {"A0": {"phases": {"2": {"recall": True}}}}},
            "phases.2: no such phase.*0 to 1",
        ),
        ({"signals": {"A0": {"min_gren_s": 9}}}, 'Did you mean "min_green_s"'),
        ({"signals": {"A0": {"min_green_s": 130}}}, '"A0": max_red_s must be longer'),
    ],
)
def test_a_limit_that_cannot_apply_is_refused(safety, message, tmp_path):
    with pytest.raises(InputError, match=message):
        run(tmp_path, two_phases(20, 20), Restless, safety)


@pytest.mark.parametrize(
    ("safety", "order"),
    [
        ({}, "02020202"),
        ({"keep_order": True}, "01230123"),
        ({"signals": {"A0": {"phases": {"3": {"recall": True}}}}}, "02302302"),
        ({"keep_recalls": True}, "02310231"),
    ],
    ids=["free", "order", "one recall", "own recalls"],
)
def test_the_order_and_recalls_bring_in_the_phases_between(safety, order, tmp_path):
    assert arms_served(run(tmp_path, FOUR, FirstAndThird, safety, end=63)) == order


def test_a_recall_comes_within_the_maximum_red_although_nobody_waits(tmp_path):
    safety = {"max_red_s": 40, "signals": {"A0": {"phases": {"2": {"recall": True}}}}}
    timeline = audit.timelines(run(tmp_path, FOUR, Stubborn, safety))["A0"]
    reds_s = [end - start for is_green, start, end in audit.spells(timeline, 6) if not is_green]
    assert len(reds_s) == 2
    assert all(30 < red_s <= 40 for red_s in reds_s)


def test_the_recalls_of_rings_that_state_none_are_those_that_sumo_serves_on_empty_roads(tmp_path):
    program = dual_ring("TS2", (15, 35, 10, 20) * 2).replace("1,2,3,4,5,6,7,8", "")
    config = scenario(tmp_path, "", *NEMA, "-L=2", additional=program, end=300)
    greens = []
    for controller in "native", Stubborn:
        settings = {"safety.keep_recalls": True}
        made = run_here(
            config, tmp_path / str(len(greens)), controller=controller, settings=settings
        )
        later = [state for time_s, state in audit.timelines(made)["A0"] if time_s > 100]
        greens.append({h for state in later for h, light in enumerate(state) if light == "G"})
    assert greens[1] == greens[0] == set(range(16))


@pytest.mark.parametrize("keep_order", [False, True])
def test_each_ring_only_moves_forward_if_the_order_is_kept(keep_order, tmp_path):
    program = dual_ring("TS2", (15, 35, 10, 20) * 2)
    made = run(tmp_path, program, Erratic, {"keep_order": keep_order}, *NEMA, "-L=2", end=500)
    backward = set()
    for heads in ((3, 8, 7, 12), (11, 0, 15, 4)):  # A ring's phases, with a barrier after two.
        places = [n for state, _ in lengths_s(made) for n, h in enumerate(heads) if state[h] == "G"]
        backward |= set(itertools.pairwise(places)) & {(1, 0), (3, 2)}
        assert set(places) == {0, 1, 2, 3}
    assert bool(backward) != keep_order


@pytest.mark.parametrize(
    ("times_s", "warning", "key"),
    [
        ((100, 2), "a yellow of 100 s, which looks like a placeholder", "yellow_s"),
        ((3, 40), "an all-red of 40 s, which looks like a placeholder", "all_red_s"),
        ((1, 2), "a yellow of 1 s, which is too short", "yellow_s"),
    ],
)
def test_a_time_that_no_real_signal_has_gets_a_warning_and_a_key(times_s, warning, key, tmp_path):
    program = two_phases(20, 20, *times_s)
    text = "".join(run(tmp_path / "own", program, Restless, {}, end=1).manifest["warnings"])
    assert f'Signal "A0" has {warning}' in text
    assert f"Set safety.{key}" in text
    made = run(tmp_path / "set", program, Restless, {key: 4}, end=20)
    assert "Signal" not in "".join(made.manifest["warnings"])
    assert lengths_s(made)[1 if key == "yellow_s" else 2][1] == 4


def test_a_step_above_a_second_is_refused_even_from_a_sumocfg(tmp_path):
    with pytest.raises(InputError, match=r"step is 2 s\. Set simulation\.step_s to 1 or less"):
        run(tmp_path, two_phases(20, 20), "fixed_time", {}, step_length=2)
