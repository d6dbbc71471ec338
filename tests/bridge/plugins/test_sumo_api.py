"""SUMO's own API in plugins, and the results that plugins record."""

import numpy as np
import pytest

import phasepath
from phasepath import Controller, Findings, PluginError
from tests.runs import CROSS_TRAFFIC, flow, rows, run_here, scenario

BACKENDS = pytest.mark.parametrize("backend", ["libsumo", "traci"])
LOOP = '<inductionLoop id="loop" lane="left0A0_0" pos="50" period="900" file="NUL"/>'


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    return scenario(tmp_path_factory.mktemp("town"), CROSS_TRAFFIC, additional=LOOP, end=60)


def doing(action):
    class Doer(Controller):
        def decide(self, signal):
            action(signal)
            return signal.phase

    return Doer


@BACKENDS
def test_a_plugin_reads_the_scenarios_loops_and_sets_a_speed_limit(backend, town, tmp_path):
    def act(signal):
        signal.sumo.edge.setMaxSpeed("left0A0", 5)
        for vehicle in signal.sumo.inductionloop.getLastStepVehicleIDs("loop"):
            signal.log(speed=signal.sumo.vehicle.getSpeed(vehicle))

    run = run_here(town, tmp_path / "run", controller=doing(act), backend=backend, end=30)
    assert 3 < run.table("plugin_log").value.max() < 6  # The road's own limit is 13.9 m/s.


@BACKENDS
def test_calls_that_take_over_the_run_or_a_signal_are_refused(backend, town):
    with phasepath.simulate(town, backend=backend) as simulation:
        sumo = simulation.sumo
        for call in (sumo.simulationStep, sumo.simulation.step, sumo.close, sumo.load):
            with pytest.raises(PluginError, match=r"is refused: phasepath (steps|starts)"):
                call()
        with pytest.raises(PluginError, match='signal "A0" is under a controller'):
            sumo.trafficlight.setRedYellowGreenState(tlsID="A0", state="G" * 12)
        with pytest.raises(sumo.TraCIException):
            sumo.vehicle.getSpeed("nobody")
        assert sumo.simulation.getTime() == 0


def test_a_signal_that_is_left_to_sumo_can_be_set(town):
    with phasepath.simulate(town, controller="native") as simulation:
        simulation.sumo.trafficlight.setRedYellowGreenState("A0", "r" * 12)
        simulation.step()
        assert simulation.signals["A0"].state == "r" * 12


@BACKENDS
def test_a_plugins_failed_call_is_its_own_error_and_no_crash_of_sumo(backend, town, tmp_path):
    import traci

    for action, message in (
        (lambda _: traci.vehicle.getIDList(), "Use signal.sumo or traffic.sumo"),
        (lambda s: s.sumo.vehicle.getSpeed("nobody"), r"(?s)Doer failed at signal.*'nobody'"),
        (lambda s: s.sumo.simulationStep(), r"time 0 s \(line \d+ of test_sumo_api.py\)"),
    ):
        with pytest.raises(PluginError, match=message):
            run_here(town, tmp_path / "run", controller=doing(action), backend=backend)


@BACKENDS
def test_a_removed_vehicle_is_counted_and_no_sensor_or_router_misses_it(backend, town, tmp_path):
    def act(signal):
        vehicles = signal.vehicles
        if signal.time == 20:
            signal.sumo.vehicle.remove(vehicles.ids[0])
        assert len(vehicles.waiting_s) == len(vehicles.ids)

    flags = {"controller": doing(act), "routing": "shortest_path", "backend": backend, "end": 30}
    summary = run_here(town, tmp_path / "run", **flags).summary
    assert (summary["vehicles_removed"], summary["vehicles_unrecorded"]) == (1, 0)


def test_a_run_says_if_lights_were_set_behind_the_heads(town, tmp_path):
    import libsumo

    def act(signal):
        if signal.time == 20:
            libsumo.trafficlight.setRedYellowGreenState("A0", "G" * 12)

    run = run_here(town, tmp_path / "run", controller=doing(act))
    assert run.summary["signals_overwritten"] == 1
    assert any('first those of "A0" by 21 s' in text for text in run.warnings)


def test_logged_values_keep_their_digits_and_text_stays_text(town, tmp_path):
    def act(signal):
        if signal.time == 3:
            signal.log(tiny=-1e-9, note="=1+1", queue=np.array([2, 5]), on=np.True_, gap=np.nan)

    logged = rows(run_here(town, tmp_path / "run", controller=doing(act)), "plugin_log")
    assert {(row["time_s"], row["signal"]) for row in logged} == {("3.0", "A0")}
    assert {row["name"]: row["value"] for row in logged} == {
        "tiny": "-1e-09",
        "note": "'=1+1",
        "on": "1",
        "gap": "",
        "queue[0]": "2",
        "queue[1]": "5",
    }


def test_the_findings_of_all_signals_are_joined(tmp_path):
    class Reporter(Controller):
        def decide(self, signal):
            return 0

        def finish(self, signal):
            n = ["A0", "A1", "B0", "B1"].index(signal.id)
            summary = {"calls": n, "mean_x": n, "max_x": n, "min_x": n, "vehicles_due": 0}
            return Findings(summary, {"own": [["n"], [n]]}, ["odd"] if n == 3 else [])

    config = scenario(tmp_path, flow("f", "left0A0", "B0right0", 5), size=2, end=10)
    run = run_here(config, tmp_path / "run", controller=Reporter)
    found = [run.summary[key] for key in ("calls", "mean_x", "max_x", "min_x", "vehicles_due")]
    assert found == [6, 1.5, 3, 0, 2]
    assert run.table("own").to_numpy().tolist() == [["A0", 0], ["A1", 1], ["B0", 2], ["B1", 3]]
    assert 'Signal "B1": odd' in run.warnings


def test_decisions_say_why_a_request_was_overruled(town, tmp_path):
    class Second(Controller):
        def decide(self, signal):
            return 1

    settings = {"logs.decisions": True, "safety.max_red_s": 40}
    run = run_here(town, tmp_path / "run", controller=Second, settings=settings)
    decided = run.table("decisions")[["time_s", "requested", "shown", "reason"]].to_numpy().tolist()
    assert decided[:2] == [[0, 1, 0, "min_green"], [5, 1, 1, ""]]
    assert [row[2:] for row in decided[2:5]] == [[0, "max_red"], [0, "changing"], [0, "min_green"]]
    assert not run_here(town, tmp_path / "plain", controller=Second).has("decisions")
