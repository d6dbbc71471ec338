"""What SUMO does not record is missing and warned of, and what it records oddly is read."""

import shutil

import pytest

import phasepath
from phasepath.cli.run import describe
from phasepath.files.xml import read_tree
from tests.runs import CROSS_TRAFFIC, CROSSINGS, flow, plain_trips, run_here, scenario

WALK = '<walk from="bottom0A0" to="A0top0" arrivalPos="5"/>'
CRASH = """<vType id="blind" jmIgnoreFoeProb="1" jmIgnoreFoeSpeed="99" jmDriveAfterRedTime="99"
    jmIgnoreJunctionFoeProb="1"/>"""
CRASH += flow("a", "left0A0", "A0right0", 3, 60, more='type="blind"')
CRASH += flow("b", "bottom0A0", "A0top0", 3, 60, more='type="blind"')


def opted_out(device):
    shy = f'<vType id="shy"><param key="has.{device}.device" value="false"/></vType>'
    return shy + flow("shy", "top0A0", "A0bottom0", 10, 30, more='type="shy"')


def test_fuel_that_was_not_recorded_is_in_no_mean(tmp_path):
    config = scenario(tmp_path, opted_out("emissions") + CROSS_TRAFFIC, end=80)
    plain_trips(config, tmp_path, "--device.emissions.probability=1")
    fuel_mg = [
        float(e.get("fuel_abs")) for e in read_tree(tmp_path / "plain.xml").iter("emissions")
    ]
    run = run_here(config, tmp_path / "run")
    assert list(run.trips.fuel_g.isna()) == list(run.trips.type == "shy")
    mean_g = pytest.approx(sum(fuel_mg) / len(fuel_mg) / 1000, abs=0.002)
    assert run.summary["mean_fuel_g"] == mean_g
    assert f"no fuel or CO₂ for 3 of {len(fuel_mg) + 3} vehicles" in run.warnings[0]
    study = phasepath.open_study(run.folder)
    assert study.with_options(warmup=1e-9).runs.median_fuel_g[0] > 0
    assert "recorded no fuel for some vehicles" in study.conclusion


def test_a_run_with_no_fuel_at_all_says_so(tmp_path):
    run = run_here(scenario(tmp_path, opted_out("emissions"), end=30), tmp_path / "run")
    assert run.summary["mean_fuel_g"] is None
    assert "not recorded" in describe(run)


def test_vehicles_without_a_trajectory_are_counted(tmp_path):
    config = scenario(tmp_path, opted_out("fcd") + CROSS_TRAFFIC, end=30)
    run = run_here(config, tmp_path / "run", settings={"logs.trajectories": True})
    assert run.table("trajectories").vehicle.nunique() == len(run.trips) - 3
    assert "trajectories.csv lacks 3 vehicles" in run.warnings[0]


def test_a_walk_that_is_not_over_has_no_time_loss(tmp_path):
    people = (f'<person id="{t}" depart="{t}" departPos="185">{WALK}</person>' for t in (0, 95))
    run = run_here(scenario(tmp_path, "".join(people), *CROSSINGS, end=100), tmp_path / "run")
    persons = run.table("persons").set_index("status")
    assert list(persons.time_loss_s[["arrived", "walking"]].isna()) == [False, True]


def test_pedestrians_who_ignore_the_signals_are_warned_of(tmp_path):
    person = f'<person id="p" depart="0">{WALK}</person>'
    config = scenario(tmp_path, person, end=9, **{"pedestrian.model": "nonInteracting"})
    assert "Pedestrians ignore the signals" in run_here(config, tmp_path / "run").warnings[0]


def test_vehicles_of_a_saved_state_drive_on_although_they_left_before_time_0(tmp_path):
    config = scenario(tmp_path, flow("f", "left0A0", "A0right0", 1, 40), end=41)
    before = plain_trips(config, tmp_path, "--save-state.times=40", "--save-state.files=s.xml")
    loading = {"load_state": "s.xml", "load-state.offset": 40, "begin": 0}
    config = scenario(tmp_path, "", end=20, **loading)
    plain, run = plain_trips(config, tmp_path), run_here(config, tmp_path / "run")
    trips = run.trips.set_index("vehicle")
    loaded = [name for name in plain if 0 <= float(before[name]["depart"]) < 40]
    assert len(loaded) > 5
    for name in loaded:
        assert trips.depart_s[name] == float(before[name]["depart"]) - 40
        assert trips.time_loss_s[name] == float(plain[name]["timeLoss"])
    assert set(trips.status[loaded]) <= {"arrived", "running"}
    assert trips.fuel_g[loaded].isna().all()  # The state does not hold what they had burnt.


@pytest.mark.parametrize("scale", [1, 0.5])
def test_vehicles_that_sumo_drops_for_their_route_are_counted(scale, tmp_path):
    trains = '<vType id="train" vClass="rail"/>'
    trains += "".join(
        f'<vehicle id="t{t}" type="train" depart="{t}"><route edges="top0A0"/></vehicle>'
        for t in range(4)
    )
    closed = "--default.disallow=rail"
    config = scenario(tmp_path, trains, closed, end=30, ignore_route_errors="true", scale=scale)
    assert plain_trips(config, tmp_path) == {}
    run = run_here(config, tmp_path / "run")
    assert run.summary["vehicles_discarded"] == 4 * scale
    assert "that could not start" in " ".join(run.warnings)


def test_sumos_language_and_log_options_hide_no_warning(tmp_path):
    late = '<trip id="late" depart="9" from="left0A0" to="A0right0"/>'
    options = {"language": "de", "log.timestamps": "true", "aggregate-warnings": 0}
    options["collision.action"] = "explode"
    run = run_here(scenario(tmp_path, late + CROSS_TRAFFIC, end=20, **options), tmp_path / "run")
    assert (run.summary["sumo_errors"], run.summary["departures_unsorted"]) == (1, 3)


@pytest.mark.parametrize("action", ["teleport", "warn", "none"])
def test_collisions_are_told_from_stuck_vehicles(action, tmp_path):
    options = {"collision.check-junctions": "true", "collision.action": action}
    run = run_here(scenario(tmp_path, CRASH, end=100, **options), tmp_path / "run")
    conclusion = phasepath.open_study(run.folder).conclusion
    assert "teleported" not in conclusion + " ".join(run.warnings)
    if action == "none":
        assert run.summary["collisions"] is None
    else:
        assert "Vehicles collided" in conclusion
        assert (run.summary["teleports"] > 0) == (action == "teleport")


def test_collisions_that_teleport_nobody_hide_no_stuck_vehicle(tmp_path):
    options = {"collision.check-junctions": "true", "collision.action": "warn"}
    routes = CRASH + '<trip id="law-abiding" depart="0" from="right0A0" to="A0left0"/>'
    run = run_here(
        scenario(tmp_path, routes, end=100, time_to_teleport=9, **options), tmp_path / "r"
    )
    assert run.summary["collisions"] >= run.summary["teleports"] > 0
    assert "teleported stuck vehicles" in run.warnings[0]


def test_text_that_sumo_writes_unescaped_is_read(tmp_path):
    stop = '<stop edge="bottom0A0" duration="1" actType="&lt;&quot;fish&quot; &amp; chips"/>'
    person = f'<person id="p" depart="0">{stop}{WALK}</person>'
    scenario(tmp_path / "made", person + CROSS_TRAFFIC, *CROSSINGS, end=50, write_metadata="true")
    home = shutil.move(tmp_path / "made", tmp_path / "R&D -- <old>")
    net = (home / "grid.net.xml").read_text()
    for attribute in ("tlLogic id", "tl"):
        net = net.replace(f'{attribute}="A0"', f'{attribute}="Elm &amp; &quot;Oak&quot;"')
    (home / "grid.net.xml").write_text(net.replace("<phase ", '<phase name="a&lt;b" '))
    run = run_here(home / "grid.sumocfg", tmp_path / "R&D -- run")
    assert set(run.signals.signal) == set(run.detectors.signal) == {'Elm & "Oak"'}
    assert run.summary["pedestrians"] == 1
