"""What SUMO itself recorded, under controllers that do their worst."""

from xml.etree import ElementTree

import pytest

from phasepath import Controller, FixedController, InputError, Plan
from phasepath.installation import run_program
from phasepath.networks.scenario.sumocfg import read_sumocfg
from tests import audit
from tests.runs import CROSS_TRAFFIC, CROSSINGS, NEMA, flow, rows, run_here, scenario
from tests.scenarios import sumocfg

NO_TELEPORTS = {"simulation.teleport_s": -1}


class Erratic(Controller):
    def decide(self, signal):
        return signal.rng.integers(len(signal.phases))


class Stubborn(Controller):
    def decide(self, signal):
        return 0


def assert_safe(run, config):
    files = read_sumocfg(config)
    rules, audited = audit.read_rules(files.net, files.additional), 0
    for signal, timeline in audit.timelines(run).items():
        if signal in rules and len(timeline) > 4:
            checks = {*audit.BASIC, *audit.FIELD}
            assert audit.faults(rules[signal], timeline, checks=checks) == [], signal
            audited += 1
    assert audited


@pytest.mark.parametrize(
    ("name", "end"), [("cologne8", 25500), ("bologna_pedestrians", 200), ("fokr_bs_demo", None)]
)
def test_an_erratic_controller_shows_only_safe_states_on_real_networks(name, end, tmp_path):
    config = sumocfg(name)
    end = end or read_sumocfg(config).begin_s + 100
    assert_safe(run_here(config, tmp_path / "run", controller=Erratic, end=end), config)


@pytest.mark.parametrize("step_s", [0.1, 0.3, 1])
@pytest.mark.parametrize("options", [NEMA, ("--lefthand", *CROSSINGS)], ids=["nema", "left-hand"])
def test_clearances_hold_at_any_step_length(options, step_s, tmp_path):
    config = scenario(tmp_path, CROSS_TRAFFIC, *options, step_length=step_s, end=150)
    run = run_here(config, tmp_path / "run", controller=Erratic)
    assert_safe(run, config)
    assert run.summary["collisions"] == 0


@pytest.mark.parametrize(
    ("speed_mps", "on_the_clock", "change_s"), [(1, False, 3 + 10), (1, True, 3), (5, False, 3)]
)
def test_the_all_red_waits_for_a_vehicle_stalled_in_the_junction(
    speed_mps, on_the_clock, change_s, tmp_path
):
    class Switch(Controller):
        keeps_time = on_the_clock

        def decide(self, signal):
            return int(signal.time >= 6)

    # It is 2 to 5 m into a junction 14 m wide when its green ends.
    slow = f'<vType id="slow" maxSpeed="{speed_mps}" sigma="0"/>'
    slow += '<trip id="v" type="slow" depart="2" departPos="-1" from="bottom0A0" to="A0top0"/>'
    config = scenario(tmp_path, slow, end=30)
    run = run_here(config, tmp_path / "run", controller=Switch)
    timeline = audit.timelines(run)["A0"]
    assert (timeline[1][0], timeline[-1][0]) == (6, 6 + change_s)


def test_a_stubborn_controller_starves_no_vehicle_and_no_pedestrian(tmp_path):
    walker = '<person id="w" depart="0" departPos="180"><walk from="left0A0" to="A0right0" arrivalPos="5"/></person>'  # noqa: E501
    for name, routes in {
        "car": flow("f", "left0A0", "A0right0", 150, 400),
        "walker": walker,
    }.items():
        config = scenario(tmp_path / name, routes, *CROSSINGS, end=600)
        run = run_here(config, tmp_path / name / "run", controller=Stubborn, settings=NO_TELEPORTS)
        trips = rows(run, "trips" if name == "car" else "persons")
        assert {trip["status"] for trip in trips} == {"arrived"}
        assert 60 < max(float(trip["waiting_s"]) for trip in trips) <= 121
        assert run.summary["max_red_overrides"] == len(trips)


@pytest.mark.parametrize("own_head", [False, True])
def test_a_cyclist_is_let_out_of_a_two_stage_turn(own_head, tmp_path):
    rider = '<vType id="bike" vClass="bicycle"/>'
    rider += '<trip id="v" type="bike" depart="0" from="left0A0" to="A0top0"/>'
    config = scenario(tmp_path, rider, "--bikelanes.guess", end=300)
    (tmp_path / "turn.con.xml").write_text(
        '<connections><connection from="left0A0" to="A0top0" fromLane="0" toLane="0" '
        'indirect="true"/></connections>'
    )
    net = tmp_path / "grid.net.xml"
    arguments = ["-s", net, "-x", "turn.con.xml", "--tls.rebuild", "-o", net]
    run_program("netconvert", arguments, cwd=tmp_path, about="turn")
    if own_head:  # A further place in each state, with the light of the head that it shared.
        tree = ElementTree.parse(net)
        (second,) = (c for c in tree.iterfind("connection[@tl]") if c.get("from")[0] == ":")
        for phase in tree.iter("phase"):
            state = phase.get("state")
            phase.set("state", state + state[int(second.get("linkIndex"))])
        second.set("linkIndex", str(len(state)))
        tree.find("connection[@linkIndex2]").set("linkIndex2", str(len(state)))
        tree.write(net)
    run = run_here(config, tmp_path / "run", controller="max_pressure", settings=NO_TELEPORTS)
    assert (run.summary["vehicles_arrived"], run.summary["max_red_overrides"]) == (1, 1)
    assert_safe(run_here(config, tmp_path / "erratic", controller=Erratic, end=60), config)


def test_a_place_that_controls_nothing_gets_a_yellow_too(tmp_path):
    states = ("GGgrrrGGgrrrG", "yyyrrryyyrrry", "rrrGGgrrrGGgr", "rrryyyrrryyyr")
    steps = "".join(f'<phase duration="{3 if "y" in s else 30}" state="{s}"/>' for s in states)
    program = f'<tlLogic id="A0" programID="spare" type="static">{steps}</tlLogic>'
    config = scenario(tmp_path, CROSS_TRAFFIC, additional=program, end=60)
    no_waits = {"safety.red_extension_s": 0}
    shown = set(
        run_here(config, tmp_path / "run", controller=Erratic, settings=no_waits).signals.state
    )
    assert shown - {"r" * 13} == set(states)


def test_a_fixed_plans_own_reds_stand(tmp_path):
    config = scenario(tmp_path, CROSS_TRAFFIC, end=320)
    plan = {"name": "fixed_time", "greens_s": [200, 10], "offset_s": 0}
    run = run_here(config, tmp_path / "run", controller=plan, settings=NO_TELEPORTS)
    assert [time for time, _ in audit.timelines(run)["A0"]] == [0, 200, 203, 213, 216]


def test_a_plan_that_omits_a_phase_is_guarded(tmp_path):
    class Partial(FixedController):
        def plan(self, signal):
            return Plan([0], [30])

    run = run_here(scenario(tmp_path, CROSS_TRAFFIC, end=200), tmp_path / "run", controller=Partial)
    assert run.summary["max_red_overrides"] == 1


def test_a_plan_with_a_short_green_is_refused(tmp_path):
    plan = {"name": "fixed_time", "greens_s": 2}
    with pytest.raises(InputError, match=r'signal "A0".*2 s is below safety\.min_green_s'):
        run_here(scenario(tmp_path, CROSS_TRAFFIC), tmp_path / "run", controller=plan)
    assert not (tmp_path / "run").exists()


def test_a_scheduled_switch_of_programs_cannot_take_a_signal_from_its_controller(tmp_path):
    additional = """
        <tlLogic id="A0" programID="wild" type="static">
            <phase duration="9" state="GGGGGGGGGGGG"/></tlLogic>
        <WAUT id="w" refTime="0" startProg="0"><wautSwitch time="20" to="wild"/></WAUT>
        <wautJunction wautID="w" junctionID="A0"/>"""
    config = scenario(tmp_path, CROSS_TRAFFIC, additional=additional, end=60)
    assert "G" * 12 in set(run_here(config, tmp_path / "native").signals.state)
    run = run_here(config, tmp_path / "run", controller=Stubborn)
    assert set(run.signals.state) == {"GGgrrrGGgrrr"}
