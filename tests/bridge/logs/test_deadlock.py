"""Deadlock potential and locks, in the logs and the report of runs without guidance."""

import pytest

import phasepath
from tests.ring import RING, ring
from tests.runs import flow, run_here, scenario


@pytest.fixture(scope="module")
def locked(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ring")
    return run_here(ring(folder), folder / "run", seed=1)


def test_a_lock_names_its_cycle_in_the_order_of_travel(locked):
    rows = locked.table("lock")
    assert list(rows.link[rows.cycle == 1]) == RING
    assert rows.vehicles.sum() == locked.summary["vehicles_locked"]
    assert f"a cycle of 4 links: {', '.join(RING)}." in locked.warnings[0]


def test_the_potential_of_four_full_links_is_nearly_four(locked):
    totals, links = locked.table("deadlock"), locked.table("cycles")
    assert list(totals.time_s) == list(locked.network.time_s)
    assert totals.potential.iloc[0] < 2
    assert 3.4 < totals.potential.iloc[-1] <= 4
    assert set(links.link) == set(RING)
    assert locked.summary["peak_deadlock_potential"] == totals.potential.max()


def test_the_report_maps_the_cycle(locked):
    study = phasepath.open_study(locked.folder)
    assert "Runs locked" in study.write_report().read_text(encoding="utf-8")
    assert (locked.folder / "figures" / "cycle_map.png").is_file()
    roads, _, cycle = study.figure("cycle_map").axes[0].collections
    assert (len(roads.get_segments()), len(cycle.get_segments())) == (24, 4)
    minutes, potential = study.figure("deadlock_potential").axes[0].lines[0].get_data()
    assert locked.manifest["ended_s"] / 60 < 24 < minutes[-1]
    assert potential[-1] > 3.4


def test_a_queue_behind_a_dead_signal_is_a_lock_without_a_cycle(tmp_path):
    phase = f'<phase duration="999" state="{"r" * 12}"/>'
    red = f'<tlLogic id="A0" programID="red" type="static">{phase}</tlLogic>'
    routes = flow("f", "left0A0", "A0right0", 5, until=60)
    config = scenario(tmp_path, routes, additional=red, time_to_teleport=-1)
    run = run_here(config, tmp_path / "run", settings={"simulation.gridlock_s": 60})
    assert "No cycle of links explains it" in run.warnings[0]
    assert run.summary["peak_deadlock_potential"] == 0
    assert phasepath.open_study(run.folder).figure("cycle_map").axes


def test_a_driver_who_cannot_reach_the_right_lane_is_named(tmp_path):
    fixed = '<vType id="fixed" lcStrategic="-1" lcSpeedGain="0" lcCooperative="0" lcKeepRight="0"/>'
    trip = '<trip id="v" type="fixed" depart="0" departLane="0" from="left0A0" to="A0top0"/>'
    config = scenario(tmp_path, fixed + trip, "--default.lanenumber=2", time_to_teleport=-1)
    run = run_here(config, tmp_path / "run", settings={"simulation.gridlock_s": 60})
    assert 'lane "left0A0_0" needs another lane' in run.warnings[0]


def test_a_lock_inside_one_junction_is_told_from_a_cycle_of_links(tmp_path):
    # One lane with permitted left turns, and so much traffic that drivers are caught in the box.
    (tmp_path / "plan.toml").write_text("grid = { columns = 2, rows = 2, block_m = 50 }")
    (tmp_path / "experiment.toml").write_text(
        'scenario.streets = "plan.toml"\n'
        "simulation = { end_s = 900, teleport_s = -1, gridlock_s = 120 }\n"
        "demand.random = { rate_vph = 4000, fringe_share = 1, end_s = 400 }"
    )
    run = run_here(tmp_path / "experiment.toml", tmp_path / "run", routing="odd_even", seed=1)
    assert "block each other inside junction" in run.warnings[0]
    assert run.summary["vehicles_unjoined"] == 0


@pytest.mark.parametrize("blocker", ["queue", "breakdown"])
def test_a_bus_in_its_bay_is_not_taken_for_a_driver_in_the_wrong_lane(blocker, tmp_path):
    way = 'from="left0A0" to="A0right0"'
    bay = '<stop lane="left0A0_0" endPos="150" duration="60" parking="true"/>'
    routes = f'<trip id="bus" depart="0" {way}>{bay}</trip>'
    if blocker == "queue":
        routes += flow("f", "left0A0", "A0right0", 2, until=60)
    else:
        stop = '<stop lane="left0A0_0" endPos="150" duration="999"/>'
        routes += f'<trip id="broken" depart="20" {way}>{stop}</trip>'
    red = f'<tlLogic id="A0" programID="r" type="static"><phase duration="999" state="{"r" * 12}"/>'
    config = scenario(tmp_path, routes, additional=f"{red}</tlLogic>", end=250, time_to_teleport=-1)
    run = run_here(config, tmp_path / "run", settings={"simulation.gridlock_s": 60})
    assert run.table("lock").vehicles.sum() == run.summary["vehicles_locked"]
    assert "needs another lane" not in run.warnings[0]
    is_named = 'Vehicle "bus" cannot leave its parking bay on "left0A0"' in run.warnings[0]
    assert is_named == (blocker == "breakdown")
