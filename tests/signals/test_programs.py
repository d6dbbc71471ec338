"""Which program a signal runs, and its limits, against plain SUMO."""

import random

import libsumo
import pytest

from phasepath.signals.programs import read_programs
from tests import audit
from tests.runs import CROSS_TRAFFIC, NEMA, flow, grid, run_here, scenario

NORTH, EAST = 1, 10  # The heads of two straight movements.


def program(name, kind="static", north="", east=""):
    return f"""<tlLogic id="A0" programID="{name}" type="{kind}">
        <phase duration="30" state="GGgrrrGGgrrr" {north}/>
        <phase duration="3" state="yyyrrryyyrrr"/>
        <phase duration="30" state="rrrGGgrrrGGg" {east}/>
        <phase duration="3" state="rrryyyrrryyy"/>
        </tlLogic>"""


def schedule(switches, more=""):
    listed = "".join(f'<wautSwitch time="{time_s}" to="{to}"/>' for time_s, to in switches)
    waut = f'<WAUT id="w" startProg="a" {more}>{listed}</WAUT>'
    return "".join(map(program, "abc")) + waut + '<wautJunction wautID="w" junctionID="A0"/>'


def greens_s(run, head):
    spells = audit.spells(audit.timelines(run)["A0"], head)
    return [end - start for green, start, end in spells if green and start > 0]


def test_random_wauts_start_and_first_change_as_in_sumo(tmp_path):
    net, file, rng = grid(tmp_path), tmp_path / "w.add.xml", random.Random(1)
    changes = 0
    for _ in range(60):
        period_s, begin_s = rng.choice([0, 60, 100]), rng.choice([0, 20, 50, 130])
        reference_s = rng.choice([0, 10, 70])
        times_s = sorted(rng.sample(range(0, 150, 10), rng.randint(0, 3)))
        switches = [(time_s, rng.choice("abc")) for time_s in times_s]
        more = f'refTime="{reference_s}" period="{period_s}"'
        file.write_text(f"<additional>{schedule(switches, more)}</additional>")
        libsumo.start(["sumo", "-n", str(net), "-a", str(file), "-b", str(begin_s)])
        try:
            libsumo.simulationStep()
            first, change_s = libsumo.trafficlight.getProgram("A0"), None
            for time_s in range(begin_s + 1, begin_s + 300):
                libsumo.simulationStep()
                if libsumo.trafficlight.getProgram("A0") != first:
                    change_s, changes = time_s, changes + 1
                    break
        finally:
            libsumo.close()
        read = read_programs([net, file], begin_s)["A0"]
        assert (read.id, read.until_s) == (first, change_s), (switches, more, begin_s)
    assert changes > 10


@pytest.mark.parametrize(
    ("controller", "end_s", "warns"),
    [
        ("fixed_time", 30, True),
        ("sumo_actuated", 30, True),
        ("fixed_time", 20, False),
        ("native", 30, False),
    ],
)
def test_a_switch_that_a_controller_overrides_is_reported(tmp_path, controller, end_s, warns):
    config = scenario(tmp_path, CROSS_TRAFFIC, additional=schedule([(20, "b")]), end=end_s)
    run = run_here(config, tmp_path / "run", controller=controller)
    assert any("WAUT" in warning and "20 s" in warning for warning in run.warnings) == warns


@pytest.mark.parametrize(("kind", "has_limit"), [("static", True), ("actuated", False)])
def test_sumos_logic_keeps_a_programs_own_minimum(tmp_path, kind, has_limit):
    own = program("own", kind, north='minDur="17" maxDur="17"', east='minDur="12"')
    routes = flow("e", "left0A0", "A0right0", 1, until=60, more='departSpeed="max"')
    config = scenario(tmp_path, routes, additional=own, end=300)
    controller = {"name": "sumo_actuated", "max_green_s": 20}
    run = run_here(config, tmp_path / "run", controller=controller)
    assert set(greens_s(run, NORTH)) == {17}
    assert min(greens_s(run, EAST)) == 12
    assert (max(greens_s(run, EAST)) == 20) == has_limit


def test_sumos_logic_keeps_the_minimums_of_a_dual_ring(tmp_path):
    config = scenario(tmp_path, CROSS_TRAFFIC, *NEMA, "--tls.min-dur=13", end=300)
    timeline = audit.timelines(run_here(config, tmp_path / "run", controller="sumo_actuated"))["A0"]
    own = read_programs([tmp_path / "grid.net.xml"])["A0"]
    for step in own.steps:
        for head in (n for n, letter in enumerate(step.state) if letter == "G"):
            spells = audit.spells(timeline, head)
            shortest_s = min(end - start for green, start, end in spells if green and start > 0)
            assert shortest_s >= step.time_s("minDur", 0)
    assert max(step.time_s("minDur", 0) for step in own.steps) == 13
