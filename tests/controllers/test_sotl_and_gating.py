"""`sotl` by its rules, and `gating` against its set point."""

import pytest

from phasepath import Gating, InputError, Sotl
from tests import audit
from tests.runs import flow, run_here, scenario

STEADY = '<vType id="DEFAULT_VEHTYPE" sigma="0" speedDev="0"/>'
NEAR = 'departPos="150"'
"""About 40 m before the stop line."""


def first_yellow_s(folder, routes, controller):
    config = scenario(folder, STEADY + routes, end=90)
    run = run_here(config, folder / "run", controller=controller)
    return next((time for time, state in audit.timelines(run)["A0"] if "y" in state), None)


def waiting(*approaches):
    ways = {"west": 'from="left0A0" to="A0right0"', "east": 'from="right0A0" to="A0left0"'}
    return "".join(f'<trip id="{a}" depart="0" {NEAR} {ways[a]}/>' for a in approaches)


@pytest.mark.parametrize(
    ("approaches", "expected_s"), [((), None), (("west",), 60), (("west", "east"), 30)]
)
def test_sotl_switches_when_the_vehicle_seconds_at_red_reach_the_threshold(
    approaches, expected_s, tmp_path
):
    routes = waiting(*approaches)
    assert first_yellow_s(tmp_path, routes, Sotl(threshold_veh_s=60)) == expected_s


@pytest.mark.parametrize(("platoon_veh", "is_cut"), [(3, False), (0, True)])
def test_sotl_lets_a_small_platoon_cross_first(platoon_veh, is_cut, tmp_path):
    crossing = '<trip id="n" depart="28" departPos="160" departSpeed="max" '
    crossing += 'from="bottom0A0" to="A0top0"/>'
    sotl = Sotl(threshold_veh_s=30, platoon_veh=platoon_veh)
    assert first_yellow_s(tmp_path, waiting("west") + crossing, sotl) == (30 if is_cut else 32)


@pytest.mark.parametrize("local", ["fixed_time", "actuated", "max_pressure"])
def test_gating_keeps_a_region_near_its_set_point_over_any_local_controller(local, tmp_path):
    """The region is a slow road behind the signal, which holds more when it is not gated."""
    slow = '<variableSpeedSign id="s" lanes="A0right0_0"><step time="0" speed="4"/>'
    slow += "</variableSpeedSign>"
    routes = flow("in", "left0A0", "A0right0", 3, 600)
    config = scenario(tmp_path, routes, additional=slow, end=600, time_to_teleport=-1)

    def accumulation(set_point):
        gating = Gating(local=local, region=["A0right0"], critical_accumulation_veh=set_point)
        gating.integral_per_h = 40  # The default suits trips of minutes, and these take 50 s.
        links = run_here(config, tmp_path / str(set_point), controller=gating).links
        return links[(links.link == "A0right0") & (links.time_s >= 300)].time_spent_s.sum() / 300

    assert accumulation(5) == pytest.approx(5, abs=1.3)
    assert accumulation(99) > 7


def test_gating_is_the_local_controller_while_the_region_is_below_its_set_point(tmp_path):
    config = scenario(tmp_path, flow("f", "left0A0", "A0right0", 6), end=130)
    alone = run_here(config, tmp_path / "alone", controller="max_pressure")
    gated = run_here(config, tmp_path / "gated", controller=Gating(critical_accumulation_veh=50))
    assert gated.trips.equals(alone.trips)
    assert gated.summary["gated_s"] == 0
    with pytest.raises(InputError, match="no signal lets traffic into it"):
        run_here(config, tmp_path / "none", controller=Gating(region=["left0A0"]))
