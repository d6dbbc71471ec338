"""Runs that record less than everything."""

import pytest

import phasepath
from phasepath import InputError, RunError
from tests.runs import CROSSINGS, flow, plain_trips, rows, run_here, scenario

OFF = {"logs.emissions": False, "logs.signals": False, "logs.intervals": False}
OFF |= {"logs.turns": False}
TABLES = {"signals": "signals", "links": "intervals", "network": "intervals", "turns": "turns"}
# Each flow goes three quarters of the way round the block, so their queues form a cycle.
RING = ["A0B0", "B0B1", "B1A1", "A1A0"] * 2
TRAFFIC = "".join(
    f'<flow id="f{n}" end="200" period="3"><route edges="{" ".join(RING[n : n + 3])}"/></flow>'
    for n in range(4)
) + flow("east", "left0A0", "B0right0", 9)
WALKER = '<person id="p" depart="0"><walk from="left0A0" to="A0bottom0"/></person>'


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    options = {"end": 240, "precision": 4, "summary_output": "own.xml"}
    options["device.emissions.probability"] = 0.5
    options["device.rerouting.probability"] = 0.3
    return scenario(
        tmp_path_factory.mktemp("ring"), WALKER + TRAFFIC, *CROSSINGS, size=2, **options
    )


@pytest.fixture(scope="module")
def full(config):
    return run_here(config, config.parent / "full")


@pytest.fixture(scope="module")
def bare(config):
    return run_here(config, config.parent / "bare", settings=OFF)


@pytest.mark.parametrize("backend", ["libsumo", "traci"])
def test_the_summary_without_a_folder_is_that_of_a_run(config, full, backend):
    with phasepath.simulate(config, controller="native", summary=True, backend=backend) as running:
        while not running.done:
            running.step()
        summary = running.finish()
    assert full.summary["peak_deadlock_potential"] > 0
    assert full.summary["pedestrians"] == 1
    assert summary == full.summary == running.finish()
    assert running.warnings == full.warnings


def test_finish_ends_a_simulation_early_and_keeps_its_logs(config, tmp_path):
    with phasepath.simulate(config, out=tmp_path / "run") as simulation:
        for _ in range(30):
            simulation.step()
        summary = simulation.finish()
        with pytest.raises(RunError, match="is over"):
            simulation.step()
    run = phasepath.open_run(tmp_path / "run")
    assert (run.summary, run.manifest["ended_s"]) == (summary, 30)


def test_finish_says_why_there_is_no_summary(config):
    with phasepath.simulate(config) as simulation, pytest.raises(RunError, match="summary=True"):
        simulation.finish()
    with phasepath.simulate(config, summary=True) as simulation:
        pass
    with pytest.raises(RunError, match="Call finish earlier"):
        simulation.finish()


def test_a_simulation_without_a_folder_records_nothing_and_drives_as_plain_sumo(config, tmp_path):
    arrivals = {}
    with phasepath.simulate(config, controller="native") as simulation:
        api = simulation._world.sumo.api.simulation
        while not simulation.done:
            simulation.step()
            arrivals |= dict.fromkeys(api.getArrivedIDList(), simulation.time - 1)
        files = {file.name for file in simulation._work_dir.folder.rglob("*") if file.is_file()}
    assert files == {"sumo.log", "recorder.add.xml"}
    plain = {name: float(trip["arrival"]) for name, trip in plain_trips(config, tmp_path).items()}
    assert arrivals == {name: time_s for name, time_s in plain.items() if time_s >= 0} != {}


def test_turning_logs_off_leaves_their_figures_missing_and_changes_nothing_else(full, bare):
    assert rows(bare, "trips") == [t | {"fuel_g": "", "co2_g": ""} for t in rows(full, "trips")]
    missing = ["mean_fuel_g", "mean_co2_g", "vehicles_without_fuel", "peak_deadlock_potential"]
    flags = [f"{key.removeprefix('logs.')}_not_logged" for key in OFF]
    assert bare.summary == full.summary | dict.fromkeys(missing) | dict.fromkeys(flags, True)
    assert bare.warnings == full.warnings
    for table, key in TABLES.items():
        with pytest.raises(InputError, match=f"not recorded. Run again with logs.{key} = true"):
            bare.table(table)


def test_the_report_says_what_was_not_recorded(bare):
    study = phasepath.report(bare.folder)
    measures = ["mean_fuel_g", "mean_queue_veh", "mean_throughput_vph", "longest_wait_s"]
    assert study.runs[measures].isna().all(axis=None)
    page = (bare.folder / "report.html").read_text("utf-8")
    assert all(f"because {key} is false" in page for key in OFF)
    assert "No queues formed a cycle" not in page


def test_every_figure_copes_with_a_study_in_which_some_runs_lack_a_log(config, tmp_path):
    from phasepath.analysis.figures import BY_NAME

    cases = {key: {key: False} for key in ("logs.intervals", "logs.signals")} | {"all": {}}
    settings = {"logs.trajectories": True, "sweep.cases": cases}
    study = phasepath.compare(
        config, seeds=1, jobs=1, out=tmp_path, settings=settings, report=False
    )
    assert study.runs["mean_queue_veh"].isna().tolist() == [True, False, False]
    drawn = {name for name, draw in BY_NAME.items() if draw(study)}
    assert {"delays", "queues", "mfd", "delay_map"} <= drawn


def test_a_study_is_not_ranked_by_what_it_does_not_record(config, tmp_path):
    settings = {"logs.emissions": False, "sweep.metric": "mean_fuel_g"}
    with pytest.raises(InputError, match=r"logs\.emissions: the study is ranked by mean_fuel_g"):
        phasepath.compare(config, seeds=1, jobs=1, out=tmp_path, settings=settings)


def test_a_router_gets_whole_pre_runs_when_the_run_keeps_no_logs(config, tmp_path):
    class Reader(phasepath.Router):
        def start(self, traffic):
            (pre_run,) = traffic.history(1)
            self.signals = len(pre_run.states())

        def route(self, vehicle, traffic):
            return None

        def finish(self, traffic):
            return phasepath.Findings({"signals_read": self.signals})

    run = run_here(config, tmp_path / "run", routing=Reader, end=20, settings=OFF)
    assert run.summary["signals_read"] == 4
