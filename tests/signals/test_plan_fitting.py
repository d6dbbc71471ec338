"""Plans against a signal's minimums, lags and intergreens, worked on paper and by brute force."""

import itertools
import random

import pytest

from phasepath import Plan
from phasepath.bridge.signals.heads import Heads
from phasepath.signals.own_plans import own_plan
from phasepath.signals.plan_fitting import fitted
from tests.programs import paper_layout

THREE = "Grr:30:20 yrr:3 rGr:30:5 ryr:3 rrG:30:12 rry:3"
# Head 0 runs through the first two phases, and head 2 through the second and third.
SHARED = "GGrrr:30:30 Gyrrr:3 GrGrr:9 yrGrr:3 rrGGr:30:26 rryyr:3 rrrrG:9 rrrry:3"
# Head 1 is 50 m after head 0, so it outlasts that one by its 3 s of yellow and 5 s of driving.
LAGGING = {"text": "GGrr:20 yGrr:1 rGGr:20 ryyr:3 rrrG:20 rrry:3", "series_m": {(0, 1): 60}}
# Head 0 conflicts only with head 2, which starts 14 s after its end.
LONG_RED = {"text": "Grr:20 yrr:3 rGr:2 rrr:9 rrG:20 rry:3", "foes": [(0, 2)]}


def waits(layout, plan):
    """Whether the heads ever hold back a change that the plan asks for."""
    heads, time_s = Heads(layout, plan.phases[0], 0), 0
    for count, place in enumerate(list(range(len(plan.phases))) * 3):
        time_s = max(time_s, heads.green_from_s) + plan.greens_s[place]
        following = plan.phases[(place + 1) % len(plan.phases)]
        late_s = heads.switch_in_s(time_s)[following]
        if late_s and count >= len(plan.phases):
            return True
        time_s += late_s
        heads.show(following, time_s, time_s + 1)
        while time_s < heads.green_from_s:
            time_s += 1
            heads.show(following, time_s, time_s + 1)
    return False


@pytest.mark.parametrize(
    ("given_s", "limits", "shown_s"),
    [
        ((20, 5, 12), {}, (20, 5, 12)),
        ((8, 35, 27), {}, (20, 27, 23)),
        ((8.5, 35, 27), {}, (20, 28, 22.5)),
        ((8, 9, 12), {}, (20, 5, 12)),
        ((8, 9, 12), {"own_minimums": False}, (8, 9, 12)),
        ((30, 9, 12), {"phases": {1: {"min_green_s": 15}}}, (24, 15, 12)),
    ],
    ids=["enough", "in proportion", "fraction", "grows", "switched off", "a phase's limit"],
)
def test_what_a_green_lacks_comes_from_those_that_can_spare_it(given_s, limits, shown_s):
    plan = fitted(Plan((0, 1, 2), given_s, 7), paper_layout(THREE, **limits))
    assert plan == Plan((0, 1, 2), shown_s, 7)
    assert list(map(type, plan.greens_s)) == list(map(type, shown_s))


def test_a_head_counts_all_the_phases_in_which_it_is_green():
    layout = paper_layout("GGrr:9:5 Gyrr:3 GrGr:30:25 yryr:3 rrrG:30 rrry:3")
    layout.rules.min_green_s[2] = 5  # As in a dual ring, where each phase has its own.
    assert fitted(Plan((0, 1, 2), (12, 10, 30)), layout).greens_s == (12, 10, 30)
    assert fitted(Plan((0, 1, 2), (10, 10, 30)), layout).greens_s == (12, 10, 28)


def test_a_lag_that_spans_two_changes_is_kept():
    layout = paper_layout(**LAGGING)  # 1 s of yellow and 6 s of driving, of which the change is 1.
    assert fitted(Plan((0, 1, 2), (20, 5, 5)), layout).greens_s == (19, 6, 5)


@pytest.mark.parametrize("signal", [{"text": SHARED}, LAGGING, LONG_RED])
def test_a_plan_is_changed_only_if_the_heads_would_hold_it_back(signal):
    layout, rng = paper_layout(**signal, min_green_s=2), random.Random(1)
    changed = 0
    for _ in range(60):
        phases = rng.sample(range(len(layout.phases)), rng.randint(2, len(layout.phases)))
        plan = Plan(phases, [rng.choice([2, 3, 9, 35]) for _ in phases])
        shown = fitted(plan, layout)
        assert (shown != plan) == waits(layout, plan), plan
        assert not waits(layout, shown), plan
        changed += shown != plan
    assert changed or signal is LONG_RED


def test_the_cycle_grows_only_if_no_greens_fit_into_it():
    layout = paper_layout(SHARED, min_green_s=2)
    layout.rules.min_green_s.update({0: 12, 1: 2, 2: 11, 3: 2})
    order = (0, 1, 2, 3)
    choices = sorted(itertools.product(range(2, 9), repeat=4), key=sum)
    least_s = next(
        sum(greens_s) for greens_s in choices if not waits(layout, Plan(order, greens_s))
    )
    for greens_s in choices[:: len(choices) // 50]:
        assert sum(fitted(Plan(order, greens_s), layout).greens_s) == max(sum(greens_s), least_s)


def test_an_own_green_below_the_minimum_starts_earlier_and_no_other_moves():
    layout = paper_layout("Grr:4 yrr:3 rGr:50 ryr:3 rrG:20 rry:3", min_green_s=7)
    assert own_plan(layout) == Plan((0, 1, 2), (7, 50, 17), -3)
