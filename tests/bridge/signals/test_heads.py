"""The heads and the guard against long reds, driven without SUMO on real programs."""

import random
from functools import cache

import pytest

from phasepath.bridge.signals.heads import Heads
from phasepath.bridge.signals.max_red import MaxRed
from phasepath.networks.roads import read_network
from phasepath.networks.scenario.sumocfg import read_sumocfg
from phasepath.signals.layout import layouts
from phasepath.signals.programs import read_programs
from tests import audit
from tests.programs import paper_layout
from tests.runs import CROSSINGS, NEMA, RIGHT_ON_RED, grid
from tests.scenarios import sumocfg

REAL = "cologne1 cologne8 ingolstadt7 bologna_acosta bologna_pedestrians DRT fkk_in fokr_bs_demo"
CHECKS = {*audit.BASIC, *audit.FIELD}
GENERATED = {
    "nema": NEMA,
    "nema with crossings": (*NEMA, *CROSSINGS),
    "left-hand, actuated": ("--lefthand", "--tls.default-type=actuated", "-L=2", *CROSSINGS),
    "all-reds, right on red": ("--tls.allred.time=2", RIGHT_ON_RED, "-L=2"),
}


@pytest.fixture(scope="module", params=[*REAL.split(), *GENERATED])
def signals(request, tmp_path_factory):
    """Each signal's layout, with the rules that the audit reads from the same files."""
    if request.param in GENERATED:
        return _signals(grid(tmp_path_factory.mktemp("net"), *GENERATED[request.param]), ())
    scenario = read_sumocfg(sumocfg(request.param))
    return _signals(scenario.net, scenario.additional)


@cache
def _signals(net, additional):
    programs = read_programs([net, *additional])
    rules = audit.read_rules(net, additional, {name: p.id for name, p in programs.items()})
    return [(layout, rules[name]) for name, layout in layouts(read_network(net), programs).items()]


class Crowded:
    """A junction in which some paths are blocked for the first seconds of each green."""

    def __init__(self, rng, seconds):
        self.rng, self.seconds = rng, seconds

    def blocked(self, starting, state, waited_s):
        return starting if waited_s < self.seconds and self.rng.random() < 0.7 else ()

    def stranded(self, state):
        return ()


def drive(layout, ask, waiting, seconds=400, junction=None):
    heads, guard = Heads(layout, 0, 0, junction), MaxRed(layout, 0, lambda: waiting)
    timeline = [(0, heads.state)]
    for time in range(seconds):
        request = ask(heads.phase)
        if heads.can_switch(time):
            request = guard.admit(request, heads, time)
        timeline += heads.show(request, time, time + 1)
    return timeline, guard


@pytest.mark.parametrize(("restless", "liked"), [(1, 9), (0.1, 9), (0.02, 9), (1, 2), (1, 1)])
def test_random_requests_never_show_an_unsafe_state_or_starve_anyone(signals, restless, liked):
    rng = random.Random(f"{restless} {liked}")
    assert signals
    for layout, rules in signals:
        choices = rng.sample(range(len(layout.phases)), min(liked, len(layout.phases)))
        junction = rng.choice([None, Crowded(rng, 5)])
        timeline, _ = drive(
            layout,
            lambda now, choices=choices: rng.choice(choices) if rng.random() < restless else now,
            range(len(layout.stream_heads)),
            junction=junction,
        )
        assert audit.faults(rules, timeline, checks=CHECKS) == [], layout.id
        # The guard cannot do better than one round at the minimum greens, in the deadlines' order.
        round_s = (layout.change_s + layout.least_green_s).max(axis=0).sum()
        for head in () if junction else rules.heads:  # A blocked junction can make a red longer.
            if any(step.state[head] in "Gg" for step in layout.cycle.steps):
                closed = [*timeline, (400, "G" * len(timeline[0][1]))]
                reds = [
                    end - start for green, start, end in audit.spells(closed, head) if not green
                ]
                assert max(reds, default=0) <= max(120, round_s), (layout.id, head)


def test_the_guard_leaves_a_controller_alone_while_nobody_waits(signals):
    for layout, _ in signals:
        timeline, guard = drive(layout, lambda now: 0, waiting=())
        assert (timeline, guard.overrides) == ([(0, layout.phases[0])], 0)


def test_the_audit_finds_each_kind_of_fault(tmp_path):
    rules = audit.read_rules(grid(tmp_path))["A0"]
    one, other = "GGgrrrGGgrrr", "rrrGGgrrrGGg"
    yellow = one.replace("G", "y").replace("g", "y")
    assert audit.faults(rules, [(0, one), (9, yellow), (12, other), (20, other)]) == []
    assert "of yellow" in str(audit.faults(rules, [(0, one), (9, other)]))
    assert "of yellow" in str(audit.faults(rules, [(0, one), (9, yellow), (11, other)]))
    assert "of green" in str(audit.faults(rules, [(0, one), (4, yellow), (7, other)]))
    assert "together" in str(audit.faults(rules, [(0, "G" * 12)]))
    assert "to clear" in str(audit.faults(rules, [(0, one), (9, "yyyGGgyyyGGg"), (12, other)]))


def test_a_request_that_takes_over_from_a_plan_keeps_a_lag_that_has_begun():
    # Head 1 is 60 m after head 0, so it needs that one's yellow and 6 s more.
    program = "GGrr:20 yGrr:3 rGGr:20 ryyr:3 rrrG:20 rrry:3"
    heads = Heads(paper_layout(program, series_m={(0, 1): 60}), 0, 0)
    heads.follow("yGrr", 1, 23, 20)
    heads.follow("rGGr", 1, 23, 23)
    assert heads.show(2, 28, 29) == []
    assert heads.show(2, 29, 30) == [(29, "ryyr")]


class Blocked:
    """A junction in which one head's path is blocked for a time after each change."""

    def __init__(self, head, seconds, stranded=()):
        self.head, self.seconds, self._stranded = head, seconds, stranded

    def blocked(self, starting, state, waited_s):
        return [self.head] if waited_s < self.seconds else ()

    def stranded(self, state):
        return [head for head in self._stranded if state[head] == "r"]


def test_a_head_that_was_held_red_has_not_been_served(tmp_path):
    ((layout, _),) = _signals(grid(tmp_path), ())
    stream = layout.stream_heads.index(4)
    timeline, _ = drive(layout, lambda now: 0, [stream], 150, Blocked(4, 16))
    # The guard plans its green for 120 s, and the junction is blocked for 16 s more.
    assert [time for time, state in timeline if state[4] == "G"] == [120 + 16]


def test_a_head_that_starts_late_gets_its_phases_whole_minimum():
    layout = paper_layout("Gr:20 yr:3 rG:20 ry:3", phases={1: {"min_green_s": 20}})
    heads, timeline = Heads(layout, 0, 0, Blocked(1, 24)), []
    for time in range(60):
        timeline += heads.show(int(time < 33), time, time + 1)
    assert timeline[:4] == [(5, "yr"), (8, "rr"), (32, "rG"), (52, "ry")]


def test_a_clearing_green_waits_for_its_own_path():
    layout = paper_layout("Grr:20 yrr:3 rGr:20 ryr:3 rrG:20 rry:3")
    timeline, _ = drive(layout, lambda now: 2, (), 20, Blocked(1, 4, stranded=[1]))
    assert timeline[1:4] == [(5, "yrr"), (8, "rrr"), (12, "rGr")]
