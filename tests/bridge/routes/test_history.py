import numpy as np
import pytest

import phasepath
from phasepath import Router
from phasepath.configs.loader import load_experiment
from phasepath.experiments.run_jobs import simulate_into
from tests.runs import CROSS_TRAFFIC, flow, rows, run_here, scenario


def started(config, read, **flags):
    """What a router reads from the traffic in `start`."""
    found = []

    class Reader(Router):
        def start(self, traffic):
            found.append(read(traffic))

        def route(self, vehicle, traffic):
            return None

    with phasepath.simulate(config, routing=Reader, **{"controller": "native"} | flags):
        return found[0]


@pytest.fixture(scope="module")
def cross(tmp_path_factory):
    return scenario(tmp_path_factory.mktemp("cross"), CROSS_TRAFFIC, end=200)


def test_running_time_is_distance_over_speed_and_the_rest_is_delay(tmp_path):
    steady = '<vType id="steady" sigma="0" speedDev="0"/>'
    routes = steady + flow("east", "left0A0", "B0right0", 7, more='type="steady"')
    config = scenario(tmp_path, routes, size=2)
    graph, (pre_run,) = started(config, lambda traffic: (traffic.graph(), traffic.history(1)))
    seen, turn = pre_run.traversals, graph.turn_index["A0B0", "B0right0"]
    assert seen.turn.tolist() == [turn] * 43
    assert seen.running_s == pytest.approx(graph.free_flow_s[turn], abs=1.1)
    assert seen.delay_s.min() >= 0
    trips = phasepath.open_run(pre_run.folder).trips
    assert 0 < seen.delay_s.sum() < trips.time_loss_s.sum()
    assert np.diff(pre_run.trips.first).tolist() == [2] * 43


def test_runs_share_pre_runs_until_something_that_decides_them_changes(cross):
    def folders(**flags):
        return [pre_run.folder for pre_run in started(cross, lambda t: t.history(2), **flags)]

    first = folders(seed=1)
    incident = {"link": "left0A0", "begin_s": 0, "end_s": 200}
    assert folders(seed=2, share=0.5, settings={"incidents": [incident]}) == first
    assert set(folders(end=150)).isdisjoint(first)
    assert set(folders(controller="fixed_time")).isdisjoint(first)
    seeds = [phasepath.open_run(folder).manifest["seed"] for folder in first]
    assert len({1, 2, *seeds}) == 4
    assert first[0] not in folders(seed=seeds[0])


def test_an_edit_to_a_controller_makes_new_pre_runs(cross, tmp_path):
    folders = []
    for phase in (0, 1):
        code = f"import phasepath\nclass C(phasepath.Controller):\n decide = lambda *_: {phase}"
        (tmp_path / "own.py").write_text(code)
        own = f"{tmp_path / 'own.py'}:C"
        folders.append(started(cross, lambda t: t.history(1), controller=own)[0].folder)
    assert folders[0] != folders[1]


def test_so_does_an_edit_to_a_module_beside_it(cross, tmp_path):
    code = "import phasepath\nclass C(phasepath.Controller):\n"
    code += " def decide(*_):\n  import beside\n  return 0"
    (tmp_path / "own.py").write_text(code)
    folders = []
    for text in ("", "margin = 2"):
        (tmp_path / "beside.py").write_text(text)
        own = f"{tmp_path / 'own.py'}:C"
        folders.append(started(cross, lambda t: t.history(1), controller=own)[0].folder)
    assert folders[0] != folders[1]


def test_so_does_an_edit_to_a_file_that_the_scenario_includes(cross, tmp_path):
    (outer := tmp_path / "outer.xml").write_text('<additional><include href="i.xml"/></additional>')
    folders = []
    for sigma in (0, 1):
        kind = f'<additional><vType id="DEFAULT_VEHTYPE" sigma="{sigma}"/></additional>'
        (tmp_path / "i.xml").write_text(kind)
        flags = {"end": 20, "settings": {"scenario.additional": [outer]}}
        folders.append(started(cross, lambda t: t.history(1), **flags)[0].folder)
    assert folders[0] != folders[1]


def test_a_pre_run_reports_progress_so_that_the_run_does_not_count_as_hung(cross, tmp_path):
    experiment = load_experiment(cross, {"routing": "ar", "simulation.end_s": 30})
    reports = []
    simulate_into(experiment, tmp_path, reports.append)
    assert reports[:61] == [None] * 60 + [0]


def test_history_cannot_be_asked_for_while_sumo_runs(cross):
    class Late(Router):
        def route(self, vehicle, traffic):
            traffic.history()

    with pytest.raises(phasepath.PluginError, match="only a router's start can call it"):
        run_here(cross, None, routing=Late)


@pytest.mark.parametrize("backend", ["libsumo", "traci"])
def test_reading_live_traffic_in_start_is_the_routers_fault(cross, backend):
    for read in (lambda t: t.queue_veh, lambda t: t.signals["A0"].queue):
        with pytest.raises(phasepath.PluginError, match=r"Reader asked .* before SUMO was started"):
            started(cross, read, backend=backend)


class Metered(phasepath.FixedController):
    def plan(self, signal):
        return phasepath.Plan((0, 1), (20, 30), 4, ({}, {"left0A0": 20}))


@pytest.mark.parametrize(
    "controller", ["native", {"name": "fixed_time", "greens_s": 17, "offset_s": 9}, Metered]
)
def test_a_known_timing_is_what_the_signal_then_shows(tmp_path, controller):
    offset = '<tlLogic id="A0" programID="0" offset="13"/>'
    config = scenario(tmp_path, CROSS_TRAFFIC, additional=offset, begin=20, end=250)
    timing = started(config, lambda traffic: traffic.timings["A0"], controller=controller)
    changes = rows(run_here(config, tmp_path / "run", controller=controller), "signals")
    times_s = np.arange(60, 250)
    shown = np.searchsorted([float(row["time_s"]) for row in changes], times_s, "right") - 1
    for head in range(len(timing.states[0])):
        green = [changes[row]["state"][head] in "Gg" for row in shown]
        assert timing.green([head], times_s).tolist() == green


@pytest.mark.parametrize("controller", ["max_pressure", "sumo_actuated"])
def test_an_adaptive_signal_has_no_known_timing(cross, controller):
    assert started(cross, lambda traffic: traffic.timings, controller=controller) == {}
