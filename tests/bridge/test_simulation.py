"""Runs against plain SUMO, and the counting of every vehicle."""

import filecmp
import gzip
import os
import re
import shutil
import socket
import subprocess

import pytest

import phasepath
from phasepath import InputError
from phasepath.installation import binary
from tests.runs import CROSS_TRAFFIC, CROSSINGS, flow, plain_trips, rows, run_here, scenario
from tests.scenarios import sumocfg

ALWAYS_RED = """<tlLogic id="A0" programID="red" type="static">
    <phase duration="9999" state="rrrrrrrrrrrr"/></tlLogic>"""


def assert_same_trips(run, plain):
    ours = {trip["vehicle"]: trip for trip in rows(run, "trips")}
    assert ours.keys() == plain.keys()
    pairs = {"time_loss_s": "timeLoss", "depart_delay_s": "departDelay", "duration_s": "duration"}
    for name, trip in plain.items():
        for column, attribute in pairs.items():
            assert float(ours[name][column]) == pytest.approx(float(trip[attribute]), abs=1e-6)
    delays = [float(trip["timeLoss"]) + float(trip["departDelay"]) for trip in plain.values()]
    assert run.summary["mean_delay_s"] == pytest.approx(sum(delays) / len(delays), abs=1e-3)


def assert_same_bytes(one, other):
    tables = sorted(file.name for file in one.folder.glob("*.csv"))
    assert {"trips.csv", "signals.csv", "detectors.csv", "network.csv"} <= set(tables)
    assert filecmp.cmpfiles(one.folder, other.folder, tables, shallow=False)[0] == tables


@pytest.mark.parametrize(("name", "end"), [("cologne8", 25700), ("ingolstadt7", 58100)])
def test_native_gives_the_trips_of_plain_sumo(name, end, tmp_path):
    run = run_here(sumocfg(name), tmp_path / "run", seed=2, end=end)
    assert_same_trips(run, plain_trips(sumocfg(name), tmp_path, "--seed=2", f"--end={end}"))


def test_native_gives_the_trips_of_plain_sumo_with_random_flows_and_no_end(tmp_path):
    routes = '<flow id="f" from="left0A0" to="A0top0" end="200" probability="0.2"/>'
    config = scenario(tmp_path, routes + CROSS_TRAFFIC, step_length=0.25, random="true")
    run = run_here(config, tmp_path / "run", seed=3)
    assert_same_trips(run, plain_trips(config, tmp_path, "--seed=3", "--random=false"))
    assert run.summary["vehicles_arrived"] == run.summary["vehicles_due"]


@pytest.mark.parametrize("device", ["emissions", "tripinfo"])
def test_a_scenarios_share_of_a_recording_device_changes_no_trip_and_hides_none(device, tmp_path):
    routes = flow("a", "left0A0", "B1top1", 3, 100) + flow("b", "bottom0A0", "B1right1", 3, 100)
    share = f"device.{device}.probability"
    given = {share: 0.5, "device.rerouting.probability": 0.5, "device.rerouting.period": 5}
    config = scenario(tmp_path, routes, size=2, end=150, precision=0, **given)
    run = run_here(config, tmp_path / "run")
    assert (run.summary["vehicles_due"], run.warnings) == (2 * 34, [])
    assert_same_trips(run, plain_trips(config, tmp_path, f"--{share}=1", "--precision=2"))


def test_vehicles_that_opt_out_of_trip_records_are_reported(tmp_path):
    shy = '<vType id="shy"><param key="has.tripinfo.device" value="false"/></vType>'
    routes = shy + flow("f", "left0A0", "A0right0", 10, 100, more='type="shy"')
    run = run_here(scenario(tmp_path, routes, end=120), tmp_path / "run")
    assert "no trip record of 10 vehicles" in run.warnings[0]


def test_sumos_logics_run_signals_that_the_scenario_switches_off(tmp_path):
    on, off = (
        run_here(
            scenario(tmp_path / name, CROSS_TRAFFIC, end=100, **{"tls.all-off": name}),
            tmp_path / name / "run",
            controller="sumo_actuated",
        )
        for name in ("false", "true")
    )
    assert list(off.signals.state) == list(on.signals.state)
    assert "switches its signals off" in off.warnings[0]


def test_outputs_without_a_name_or_in_another_format_land_in_the_run(tmp_path, monkeypatch):
    asked = {"save-state.times": 9, "device.ssm.probability": 1, "tripinfo-output": "t.csv"}
    config = scenario(tmp_path / "home", CROSS_TRAFFIC, end=20, **asked)
    monkeypatch.chdir(config.parent)
    before = set(config.parent.iterdir())
    run = run_here(config, tmp_path / "run")
    assert set(config.parent.iterdir()) == before
    assert {"state_9.00.xml.gz", "ssm.xml", "t.xml"} <= {f.name for f in run.folder.iterdir()}


def test_a_saved_state_sets_the_begin_and_leaves_the_controller_in_charge(tmp_path):
    config = scenario(tmp_path, CROSS_TRAFFIC, end=200)
    plain_trips(config, tmp_path, "--save-state.times=100", "--save-state.files=saved.xml.gz")
    settings = {"simulation.sumo_options": {"load-state": str(tmp_path / "saved.xml.gz")}}
    run = run_here(config, tmp_path / "run", settings=settings)
    assert list(run.network.time_s) == [100, 160]
    assert run.network.completions.sum() == run.summary["vehicles_arrived"]
    assert_same_trips(run, plain_trips(config, tmp_path, "--load-state=saved.xml.gz"))
    other = run_here(config, tmp_path / "other", controller="sumo_actuated", settings=settings)
    assert len(other.signals) > len(run.signals)


def test_fixed_time_replays_the_own_program_with_its_offset(tmp_path):
    offset = '<tlLogic id="A0" programID="0" offset="17"/>'
    config = scenario(tmp_path, CROSS_TRAFFIC, *CROSSINGS, additional=offset, end=300)
    run = run_here(config, tmp_path / "run", controller="fixed_time")
    assert_same_trips(run, plain_trips(config, tmp_path))


@pytest.mark.parametrize("controller", ["max_pressure", "actuated"])
def test_libsumo_and_traci_write_the_same_bytes(controller, tmp_path):
    routes = flow("a", "left0A0", "B1top1", 4, 120) + flow("b", "bottom0A0", "B1right1", 6, 120)
    config = scenario(tmp_path, routes, size=2, end=200)
    settings = {"sensing.share": 0.8, "sensing.loss": 0.1, "logs.trajectories": True}
    flags = {
        "controller": controller,
        "routing": "shortest_path",
        "share": 0.5,
        "settings": settings,
    }
    one, other = (run_here(config, tmp_path / b, backend=b, **flags) for b in ("libsumo", "traci"))
    assert one.summary["reroutes"] > 0
    assert_same_bytes(one, other)


def test_a_sumo_started_elsewhere_gives_the_same_run(tmp_path):
    config = scenario(tmp_path, CROSS_TRAFFIC, end=100)
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    started = [binary("sumo"), "-c", config, f"--remote-port={port}"]
    with subprocess.Popen(started, stdout=subprocess.DEVNULL) as sumo:
        try:
            settings = {"simulation.connect": str(port)}
            far = run_here(config, tmp_path / "far", controller="max_pressure", settings=settings)
            assert sumo.wait(30) == 0
        finally:
            sumo.kill()
    assert_same_bytes(far, run_here(config, tmp_path / "near", controller="max_pressure"))


def test_a_gridlock_ends_the_run_and_is_charged_as_if_it_had_run_on(tmp_path):
    routes = flow("f", "left0A0", "A0right0", 5, until=1500)
    config = scenario(tmp_path, routes, additional=ALWAYS_RED, end=2000, time_to_teleport=-1)
    run = run_here(config, tmp_path / "run", settings={"simulation.gridlock_s": 100})
    assert run.summary["gridlocked"]
    assert run.manifest["ended_s"] < 400
    assert run.summary["vehicles_due"] == 300
    assert "left0A0" in run.warnings[0]
    assert_same_trips(run, plain_trips(config, tmp_path))


def test_a_gridlock_ends_a_scenario_that_has_no_end(tmp_path):
    routes = flow("f", "left0A0", "A0right0", 5, until=1000)
    config = scenario(tmp_path, routes, additional=ALWAYS_RED, time_to_teleport=-1)
    run = run_here(config, tmp_path / "run", settings={"simulation.gridlock_s": 100})
    assert (run.summary["vehicles_due"], run.manifest["horizon_s"]) == (200, 995)


def test_a_lock_on_one_road_is_reported_while_the_others_run_on(tmp_path):
    half = ALWAYS_RED.replace("rrrrrrrrrrrr", "GGgrrrGGgrrr")
    config = scenario(tmp_path, CROSS_TRAFFIC, additional=half, end=300, time_to_teleport=-1)
    run = run_here(config, tmp_path / "run", settings={"simulation.gridlock_s": 100})
    assert (run.summary["gridlocked"], run.manifest["ended_s"]) == (True, 300)


def test_vehicles_that_sumo_discards_are_still_counted(tmp_path):
    config = scenario(
        tmp_path, flow("f", "left0A0", "A0right0", 1, 200), end=200, max_depart_delay=5
    )
    run = run_here(config, tmp_path / "run")
    assert len(plain_trips(config, tmp_path)) < run.summary["vehicles_due"] == 200


@pytest.mark.parametrize("precision", [0, 1])
def test_a_discarded_vehicle_is_charged_exactly_whatever_the_scenarios_precision(
    precision, tmp_path
):
    routes = '<trip id="v" depart="2.44" from="left0A0" to="A0right0"/>'
    shut = {"max_num_vehicles": 0, "max_depart_delay": 5}
    config = scenario(tmp_path, routes, end=20, precision=precision, **shut)
    assert list(run_here(config, tmp_path / "run").trips.delay_s) == pytest.approx([20 - 2.44])


@pytest.mark.parametrize("more", [{}, {"max_depart_delay": 5}], ids=["kept", "discarded"])
def test_a_car_whose_driver_has_not_come_is_not_due(more, tmp_path):
    route = '<route edges="left0A0 A0right0"/>'
    routes = f'<vehicle id="kept_out" depart="0">{route}</vehicle>'
    for name, time_s in (("early", 10), ("late", 90)):
        routes += f'<vehicle id="{name}" depart="triggered">{route}</vehicle>'
        routes += f'<person id="{time_s}" depart="{time_s}">'
        routes += f'<ride from="left0A0" to="A0right0" lines="{name}"/></person>'
    config = scenario(tmp_path, routes, end=50, max_num_vehicles=0, **more)
    trips = run_here(config, tmp_path / "run").trips
    assert dict(zip(trips.vehicle, trips.delay_s, strict=True)) == {"kept_out": 50, "early": 40}


def test_teleports_and_vehicles_lost_to_an_unsorted_file_are_reported(tmp_path):
    trips = [f'<trip id="v{t}" depart="{t}" from="left0A0" to="A0right0"/>' for t in (9, 1, 12)]
    config = scenario(tmp_path, "".join(trips), additional=ALWAYS_RED, time_to_teleport=20)
    run = run_here(config, tmp_path / "run")
    assert run.summary["teleports"] == 2
    assert "ignored 1 vehicle or flow," in run.warnings[0]
    assert "teleported" in run.warnings[1]


@pytest.mark.parametrize("folder", ["plain", "a, 100% é: folder"])
def test_a_scenarios_outputs_land_in_the_run_and_its_folder_stays_untouched(folder, tmp_path):
    loop = '<inductionLoop id="d" lane="left0A0_0" pos="9" file="out/loop.xml"/>'
    asked = {"tripinfo_output": "info.xml", "queue_output": "trips.csv", "output_prefix": "x-"}
    scenario(tmp_path / "made", CROSS_TRAFFIC, additional=loop, end=60, **asked)
    home = shutil.move(tmp_path / "made", tmp_path / folder)
    (home / "grid.net.xml").write_bytes(gzip.compress((home / "grid.net.xml").read_bytes()))
    before = sorted(os.listdir(home))  # noqa: PTH208
    run = run_here(home / "grid.sumocfg", tmp_path / f"{folder} run", controller="max_pressure")
    assert sorted(os.listdir(home)) == before  # noqa: PTH208
    assert "<interval" in (run.folder / "loop.xml").read_text()
    assert (run.folder / "info.xml").read_text().count("<tripinfo ") == len(run.trips)
    assert (run.folder / "scenario-trips.csv").exists()


@pytest.mark.parametrize("backend", ["libsumo", "traci"])
@pytest.mark.parametrize("depart", [0, 500])
def test_sumos_own_error_is_passed_on(depart, backend, tmp_path):
    good = "".join(
        f'<trip id="v{t}" depart="{t}" from="left0A0" to="A0top0"/>' for t in range(depart)
    )
    bad = f'<vehicle id="bad" depart="{depart}"><route edges="nowhere"/></vehicle>'
    with pytest.raises(InputError, match=r"grid\.sumocfg: SUMO stopped.*'nowhere'"):
        run_here(scenario(tmp_path, good + bad), tmp_path / "run", backend=backend)
    assert not list(tmp_path.glob("*run*"))


@pytest.mark.parametrize("backend", ["libsumo", "traci"])
@pytest.mark.parametrize("options", [{"scale": -1}, {"threads": 0}, {"step_length": 0}])
def test_an_option_that_sumo_refuses_is_named_in_its_words(options, backend, tmp_path):
    config = scenario(tmp_path, CROSS_TRAFFIC, **options)
    plain = subprocess.run([binary("sumo"), "-c", config], capture_output=True, text=True)
    with pytest.raises(InputError) as refusal:
        run_here(config, tmp_path / "run", backend=backend)
    assert str(refusal.value).endswith(re.findall("Error: (.+)", plain.stderr)[0])


def test_an_error_that_sumo_runs_on_after_is_reported(tmp_path):
    config = scenario(tmp_path, CROSS_TRAFFIC, end=30, **{"collision.action": "explode"})
    (warning,) = run_here(config, tmp_path / "run").manifest["warnings"]
    assert "1 error and" in warning


def test_the_loop_can_be_stepped_from_outside(tmp_path):
    with phasepath.simulate(scenario(tmp_path, CROSS_TRAFFIC), out=tmp_path / "run") as simulation:
        for second in range(40):
            simulation.step({"A0": 1} if second == 20 else None)
        with pytest.raises(InputError, match='Did you mean "A0"'):
            simulation.step({"a0": 1})
    assert phasepath.open_run(tmp_path / "run").signals.time_s.tolist() == [0, 20, 23]


def test_requests_from_outside_cannot_starve_anyone_under_a_fixed_plan(tmp_path):
    config = scenario(tmp_path, CROSS_TRAFFIC, end=300)
    keys = {"controller": "fixed_time", "settings": {"safety.max_red_s": 60}}
    with phasepath.simulate(config, out=tmp_path / "run", **keys) as simulation:
        while not simulation.done:
            simulation.step({"A0": 0} if simulation.time >= 30 else None)
    run = phasepath.open_run(tmp_path / "run")
    assert run.summary["max_red_overrides"] > 0
    assert 40 < run.detectors.longest_wait_s.max() <= 62
