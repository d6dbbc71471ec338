"""Fixed plans in a run: the same states as in plain SUMO, and what is said of those that move."""

import pytest

import phasepath
from phasepath import FixedController, InputError, Plan
from phasepath.configs.safety import SafetyConfig
from phasepath.networks.roads import read_network
from phasepath.signals.layout import layouts
from phasepath.signals.programs import read_programs
from phasepath.signals.schedules import write_programs
from phasepath.signals.timing_sheets import write_sheet
from tests import audit
from tests.programs import EAST, NORTH, logic, plain_states, two_phases
from tests.runs import CROSS_TRAFFIC, flow, run_here, scenario

# The northern and southern left turns trail the through traffic by 8 s.
TRAILING = logic(
    f"{NORTH}:25 yygrrryygrrr:3 rrgrrrrrgrrr:5 rryrrrrryrrr:3 {EAST}:20 rrryyyrrryyy:3"
)
THREE = logic(
    "GGGrrrrrrrrr:20:14 yyyrrrrrrrrr:3.4 rrrrrrGGGrrr:20:9 rrrrrryyyrrr:3.4 rrrrrrrrrrrr:4 "
    f"{EAST}:20 rrryyyrrryyy:3.4"
)


def said(run):
    return " ".join(text for text in run.manifest["warnings"] if text.startswith("Signal"))


def starts_s(run, state):
    return [time_s for time_s, shown in audit.timelines(run)["A0"][1:] if shown == state]


def replay(folder, program, rows, **settings):
    config = scenario(folder, "", additional=program, end=200)
    (folder / "plan.csv").write_text(rows)
    controller = {"name": "fixed_time", "sheet": folder / "plan.csv"}
    return run_here(config, folder / "run", controller=controller, settings=settings)


@pytest.mark.parametrize(("step_s", "begin_s"), [(1, 0), (1, 130), (0.4, 130), (0.1, 37)])
def test_a_schedule_with_fractions_and_holds_is_shown_as_plain_sumo_shows_it(
    step_s, begin_s, tmp_path
):
    schedule = (
        (0, Plan((0, 1, 2), (15.5, 10, 20.7), 7.3, ({}, {}, {"left0A0": 8}))),
        (150, Plan((2, 1, 0), (12.2, 10, 15), 31.9)),
        (330, Plan((0, 2, 1), (30, 14.4, 11), 3, ({"top0A0": 5}, {}, {}))),
    )
    config = scenario(tmp_path, "", additional=THREE, step_length=step_s, begin=begin_s, end=700)
    files = tmp_path / "grid.net.xml", tmp_path / "grid.add.xml"
    signals = layouts(read_network(files[0]), read_programs(files), SafetyConfig(), step_s)
    write_sheet(tmp_path / "plan.csv", signals, {"A0": schedule})
    write_programs(tmp_path / "plan.add.xml", signals, {"A0": schedule}, begin_s)
    controller = {"name": "fixed_time", "sheet": tmp_path / "plan.csv"}
    run = run_here(config, tmp_path / "run", controller=controller)
    shown = audit.timelines(run)["A0"]
    assert shown == plain_states(config, "plan.add.xml")
    assert said(run) == ""
    rules = audit.read_rules(files[0], files[1:])["A0"]
    assert audit.faults(rules, shown[1:], checks=audit.STRICT, step_s=step_s) == []
    # The last plan is in step. Its changes take 4, 4 and 8 s, and its first green is held for 5 s.
    for time_s in starts_s(run, "GGGrrrrrrrrr")[-2:]:
        assert (time_s + step_s - 0.001 - 3 - 5) % (55.4 + 16) < step_s


def test_the_change_between_two_plans_keeps_a_minimum_that_neither_needs_alone(tmp_path):
    # The northern approach runs through phases 0 and 1, and needs 20 s in all.
    program = logic(
        "GGGrrrrrrrrG:9:5 GGGrrrrrrrry:3 GGGrrrGrrrrr:5:5 GGgrrrGrrrrr:20:20 "
        f"yyyrrryrrrrr:3 {EAST}:20 rrryyyrrryyy:3"
    )
    rows = "signal,from_s,phase,green_s\nA0,0,1,25\n,,2,10\n,,0,5\nA0,60,2,10\n,,0,5\n,,1,25"
    shown = audit.timelines(replay(tmp_path, program, rows))["A0"]
    spells = [end - start for is_green, start, end in audit.spells(shown, 0)[1:] if is_green]
    assert min(spells) == 20


@pytest.mark.parametrize(
    "rows",
    [
        "signal,cycle_s,offset_s,phase,green_s\nA0,60,10,0,34\n,,,1,20",
        "signal,cycle_s,offset_s,phase,green_s,change_s\nA0,60,10,0,32,5\n,,,1,19,4",
    ],
    ids=["yellows alone", "its own changes"],
)
def test_a_sheet_that_counts_other_changes_keeps_its_cycle_and_starts(rows, tmp_path):
    run = replay(tmp_path, TRAILING, rows)
    assert (starts_s(run, NORTH), starts_s(run, EAST)) == ([10, 70, 130, 190], [47, 107, 167])
    assert "changes that take 14 s" in said(run)
    assert "are shown as 26, 20 s. The cycle and the offset are kept." in said(run)


@pytest.mark.parametrize("cycle_s", [59, 66, 600])
def test_a_mistyped_cycle_is_refused(cycle_s, tmp_path):
    rows = f"signal,cycle_s,phase,green_s,change_s\nA0,{cycle_s},0,34,3\n,,1,20,3"
    with pytest.raises(InputError, match=f"line 2: cycle_s: .* add up to 68 s, not {cycle_s} s"):
        replay(tmp_path, TRAILING, rows)


def test_a_sheet_without_a_cycle_is_told_what_its_changes_make_of_it(tmp_path):
    run = replay(tmp_path, TRAILING, "signal,phase,green_s\nA0,0,34\n,1,20")
    assert "Its cycle is 68 s. Give cycle_s" in said(run)


@pytest.mark.parametrize(
    ("controller", "north_s", "east_s", "warning"),
    [
        ({"name": "fixed_time", "greens_s": [10, 40]}, 25, 25, "so 25, 25 s are shown. The cycle"),
        ({"name": "fixed_time", "greens_s": 6}, 25, 8, "grows from 22 to 43 s"),
        ({"name": "fixed_time", "cycle_s": 45.5}, 25.5, 10, ""),
        ({"name": "fixed_time", "cycle_s": 30}, 25, 8, "need a cycle of 43 s"),
        ({"name": "webster", "cycle_s": 45}, 25, 10, ""),
        ({"name": "webster", "cycle_s": 30}, 25, 8, "need a cycle of 43 s"),
        ({"name": "cv_dp", "cycle_s": 43}, 25, 8, ""),
        ({"name": "cv_dp", "cycle_s": 30}, 25, 8, "need a cycle of 43 s"),
    ],
)
def test_planning_controllers_keep_the_programs_minimums_and_their_cycle(
    controller, north_s, east_s, warning, tmp_path
):
    program = two_phases("30:25", "60:8")
    config = scenario(tmp_path, CROSS_TRAFFIC, additional=program, step_length=0.5, end=119)
    run = run_here(config, tmp_path / "run", controller=controller)
    north, east = (starts_s(run, state) for state in (NORTH, EAST))
    assert (north[0] - east[0], east[1] - north[0]) == (east_s + 5, north_s + 5)
    assert warning in said(run)
    assert bool(warning) == bool(said(run))


def test_a_plan_that_leaves_the_order_or_skips_a_recall_is_shown_with_a_warning(tmp_path):
    class Backwards(FixedController):
        def plan(self, signal):
            return Plan([3, 2, 0], [9, 9, 9])

    program = logic(
        f"{NORTH}:20 yygrrryygrrr:3 rrGrrrrrGrrr:9 rryrrrrryrrr:3 "
        f"{EAST}:20 rrryygrrryyg:3 rrrrrGrrrrrG:9 rrrrryrrrrry:3"
    )
    config = scenario(tmp_path, "", additional=program, end=5)
    limits = {"safety.keep_order": True, "safety.keep_recalls": True}
    text = said(run_here(config, tmp_path / "run", controller=Backwards, settings=limits))
    assert "goes from phase 3 to 2 without phase 0" in text
    assert "leaves out phase 1" in text
    assert not said(run_here(config, tmp_path / "own", controller="fixed_time", settings=limits))


@pytest.mark.parametrize("asked_s", [3, 27, 31, 33, 40])
def test_a_request_takes_over_from_a_plan_without_breaking_a_rule(asked_s, tmp_path):
    config = scenario(tmp_path, "", additional=two_phases("30:25", "20:8", 3.5, 1.5), end=110)
    with phasepath.simulate(config, out=tmp_path / "run", controller="fixed_time") as simulation:
        while not simulation.done:
            signal = simulation.signals["A0"]
            simulation.step({"A0": 1 - signal.phase} if signal.time >= asked_s else {})
    shown = audit.timelines(phasepath.open_run(tmp_path / "run"))["A0"]
    rules = audit.read_rules(tmp_path / "grid.net.xml", [tmp_path / "grid.add.xml"])["A0"]
    assert audit.faults(rules, shown, checks=audit.STRICT) == []
    first_end_s = min(max(asked_s, 25), 29)  # The plan's own green ends at 29 s.
    assert audit.spells(shown, 0)[0] == (True, 0, first_end_s)
    assert audit.spells(shown, 3)[1] == (True, first_end_s + 6, first_end_s + 14)


@pytest.mark.parametrize("controller", ["webster", "cv_dp"])
def test_a_controller_that_plans_cycles_waits_for_a_blocked_junction(controller, tmp_path):
    # The slow vehicle enters the junction just before the first green ends, at 25 s.
    slow = '<vType id="slow" maxSpeed="1" sigma="0"/>'
    slow += '<trip id="v" type="slow" depart="21" departPos="-1" from="bottom0A0" to="A0top0"/>'
    routes = flow("east", "left0A0", "A0right0", 5) + slow
    config = scenario(tmp_path, routes, additional=two_phases("25:25", "25:5"), end=190)
    run = run_here(config, tmp_path / "run", controller={"name": controller, "cycle_s": 60})
    assert starts_s(run, EAST)[0] > 25 + 5 + 3
    if controller == "cv_dp":  # It makes up for the late start.
        assert starts_s(run, NORTH) == [60, 120, 180]


def test_a_request_that_takes_over_during_a_hold_still_lets_the_approach_go(tmp_path):
    class Metered(FixedController):
        def plan(self, signal):
            return Plan([0, 1], [30, 30], 0, [{}, {"left0A0": 12}])

    config = scenario(tmp_path, "", additional=two_phases(30, 30), end=80)
    with phasepath.simulate(config, out=tmp_path / "run", controller=Metered) as simulation:
        while not simulation.done:
            simulation.step({"A0": 1} if simulation.signals["A0"].time >= 42 else {})
    assert starts_s(phasepath.open_run(tmp_path / "run"), EAST) == [35 + 12]
