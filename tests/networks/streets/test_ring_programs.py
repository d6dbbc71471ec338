"""Stated lanes and dual rings, on the example in the manual."""

import re
from itertools import pairwise
from pathlib import Path

import pytest

from phasepath import InputError, read_network
from phasepath.networks.streets import street_warnings
from tests import audit
from tests.plans import build, programs
from tests.runs import run_here

PAGE = (Path(__file__).parents[3] / "docs" / "dual-rings.md").read_text(encoding="utf-8")
PLAN = re.search(r"```toml\n(.*?)```", PAGE, re.S)[1]
CALLED = re.sub(r"(split_s = \d+)", r'\1, recall = "max"', PLAN)


def run(folder, plan, demand="random.vehicles = 0", **flags):
    net = build(folder, plan)
    (folder / "run.toml").write_text(
        f'scenario.streets = "plan.toml"\nsimulation.step_s = 0.5\n[demand]\n{demand}'
    )
    return read_network(net), run_here(folder / "run.toml", folder / "run", **{"end": 280} | flags)


def greens(network, result, link, direction, letters="G"):
    """The times in the cycle at which a movement's green starts and ends, in the third cycle."""
    head = next(c.head for c in network.outgoing[link] if c.direction == direction)
    shown = [(time_s, state[head] in letters) for time_s, state in audit.timelines(result)["1"]]
    return sorted(t % 90 for (_, was), (t, now) in pairwise(shown) if was != now and 180 <= t < 270)


@pytest.mark.parametrize("fixed", [False, True], ids=["NEMA", "fixed"])
def test_a_leading_and_a_lagging_turn_run_at_their_splits(tmp_path, fixed):
    walks = CALLED.replace("min_green_s = 15", "walk_s = 7, dont_walk_s = 10")
    network, result = run(tmp_path, f"sidewalks = true\n{walks}" if fixed else CALLED)
    # Phases 2 and 5 start at the offset of 20 s, and the others follow by their splits.
    assert greens(network, result, "W1-1.pocket", "s") == [20, 59.5]
    assert greens(network, result, "W1-1.pocket", "l", "Gg") == [20, 34.5]
    assert greens(network, result, "E1-1.pocket", "s") == [40, 74.5]
    assert greens(network, result, "E1-1.pocket", "l") == [65, 74.5]
    assert greens(network, result, "S1-1", "s") == [15, 80]
    assert any("fixed greens" in text for text in result.warnings) == fixed


def test_a_walk_ends_its_flashing_time_before_the_yellow(tmp_path):
    walks = CALLED.replace("min_green_s = 15", "walk_s = 7, dont_walk_s = 10")
    net = build(tmp_path, f"sidewalks = true\n{walks}")
    steps, crossings = programs(net)["1"], read_network(net).crossings
    walks_s = [sum(s for s, state in steps if state[c.heads[0]] == "G") for c in crossings]
    assert sorted(walks_s) == [25 - 16, 25 - 16, 34.5 - 10, 39.5 - 10]


@pytest.mark.parametrize(
    ("reference", "start_s"),
    [("last_green", 0), ("yellow", 70.5), ("end", 65)],
)
def test_the_offset_refers_to_the_stated_moment(tmp_path, reference, start_s):
    plan = CALLED.replace("offset_s = 20", f'offset_s = 20\nreference = "{reference}"')
    assert start_s in greens(*run(tmp_path, plan), "W1-1.pocket", "s")


def test_a_phase_that_nobody_calls_is_skipped(tmp_path):
    flow = 'flows = { links = "S1-1", rate_vph = 600 }'
    network, result = run(tmp_path, PLAN, flow)
    assert greens(network, result, "W1-1.pocket", "l") == []
    assert 80 in greens(network, result, "S1-1", "s")


def test_drivers_turn_on_red_only_where_the_plan_says_so(tmp_path):
    net = build(tmp_path, PLAN)
    rights = {c.from_link: c.head for c in read_network(net).connections if c.direction == "r"}
    on_red = {k for k, head in rights.items() if any(s[head] == "s" for _, s in programs(net)["1"])}
    assert on_red == {"W1-1.pocket"}


def test_a_controller_runs_a_stated_dual_ring_safely(tmp_path):
    demand = "flows = { rate_vph = 400, turns = { left = 0.2, right = 0.2 } }"
    _, result = run(tmp_path, PLAN, demand, controller="max_pressure")
    rules, shown = audit.read_rules(build(tmp_path, PLAN))["1"], audit.timelines(result)["1"]
    assert len(shown) > 20
    assert audit.faults(rules, shown, checks=audit.STRICT, step_s=0.5) == []


def test_a_turn_that_is_permitted_against_a_lagging_one_is_a_yellow_trap(tmp_path):
    build(tmp_path, PLAN)
    assert street_warnings(tmp_path / "plan.toml") == []
    build(tmp_path, PLAN.replace("permitted = { R = 2 }", "permitted = { L = 2, R = 2 }"))
    assert "a yellow trap" in street_warnings(tmp_path / "plan.toml")[0]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("split_s = 15", "split_s = 16", "phase 2 . phase 1 is 61 s and phase 5 . phase 6 is 60 s"),
        ("split_s = 15", "split_s = 10", "phases.1: a split of 10 s is too short"),
        ("cycle_s = 90", "cycle_s = 80", "add up to 90 s, not to the cycle of 80 s"),
        ('"2 1 | 4"', '"2 | 4"', "phase 1 must stand in them exactly once"),
        ("coordinated = [2, 6]", "coordinated = [2, 8]", "between the same two barriers"),
        ("coordinated = [2, 6]", "", "an offset needs its phases"),
        ("{ T = 8 }", "{ T = 7 }", 'from "S1" names phase 7'),
        ("protected = { T = 8 }", "", 'from "S1" has no phase for its movement'),
        ('["L", "T", "TR"]', '["L", "TR", "T"]', "would cross"),
        ('["L", "T", "TR"]', '["L", "T", "X"]', '"X" is no lane'),
        ('["L", "T", "TR"]', '["L2", "L", "TR"]', "no street lies where the movement L2 would go"),
        ('from = "N1"', 'from = "S1"', "is stated twice"),
        ('from = "N1"', 'from = "N2"', 'no street leads from "N2" to "1"'),
    ],
)
def test_a_plan_that_cannot_run_is_refused_with_its_cause(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        build(tmp_path, PLAN.replace(old, new))
