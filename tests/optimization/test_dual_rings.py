"""From a UTDF file to a timing sheet, a report, and that file with the new timing."""

import shutil
import tomllib

import numpy as np
import pytest

import phasepath
from phasepath.configs.loader import load_experiment
from phasepath.networks.streets.ring_schema import DualRingConfig
from phasepath.optimization.plan_files import pedestrian_warnings
from tests.networks.importers.test_utdf import FILE
from tests.runs import CROSS_TRAFFIC, NEMA, plain_trips, run_here, scenario
from tests.searches import QUICK, problem_of
from tests.test_manual import blocks_of
from tests.utdf_clock import clock_errors

SHORT = {"demand.counts.begin_s": 0, "simulation.end_s": 240}


@pytest.fixture(scope="module")
def corridor(tmp_path_factory):
    """Node 1 gives most of its cycle to a side street that is nearly empty."""
    folder = tmp_path_factory.mktemp("corridor")
    text = FILE.replace("MaxGreen,1,9.5,34.5,20,14.5,29.5,20", "MaxGreen,1,5.5,15.5,43,5.5,15.5,43")
    text = text.replace("Recall,1,0,3,0,0,3,0", "Recall,1,0,3,3,0,3,3")
    (folder / "city.csv").write_bytes(text.replace("\n", "\r\n").encode())
    return phasepath.import_network(folder / "city.csv", folder / "town").folder


@pytest.fixture(scope="module")
def retimed(corridor):
    keys = {"screenings": 60, "seeds": 1, "check_seeds": 4, "report_seeds": 2, "evaluations": 4}
    settings = SHORT | {f"optimize.{key}": value for key, value in keys.items()}
    return phasepath.optimize(corridor, settings=settings, jobs=1, out=corridor.with_name("out"))


def test_the_sheet_and_the_programs_give_the_reported_delay(corridor, retimed, tmp_path):
    assert retimed.is_better
    ways = {
        "dual_ring": {"controller.sheet": retimed.folder / "timing.csv"},
        "native": {"scenario.additional": retimed.folder / "plan.add.xml"},
    }
    reported_s = retimed.runs.set_index(["name", "seed"]).total_delay["elitist-ga", 3]
    for name, keys in ways.items():
        run = run_here(corridor, tmp_path / name, controller=name, seed=3, settings=SHORT | keys)
        assert run.summary["mean_delay_s"] == pytest.approx(reported_s, abs=0.01)
    assert (retimed.folder / "plan.add.xml").read_text().count('type="NEMA"') == 2


def test_the_exported_file_differs_only_in_timing_and_imports_to_the_same_plan(
    corridor, retimed, tmp_path
):
    file = retimed.folder / "plan.utdf.csv"
    lines = (path.read_bytes().split(b"\r\n") for path in (corridor.with_name("city.csv"), file))
    changed = {old.split(b",")[0].decode() for old, new in zip(*lines, strict=True) if old != new}
    assert {"MaxGreen", "Start", "Yield", "End"} <= changed
    assert changed <= {"Cycle Length", "Offset", "BRP", "MaxGreen", "Start", "Yield", "End"}
    errors_s, again = clock_errors(file, tmp_path, end_s=400)
    assert (max(errors_s.values()) <= 0.5, "Start times" in str(again.notes)) == (True, False)
    sheet = retimed.timing.set_index(["signal", "phase"])
    for entry in tomllib.loads((again.folder / "streets.toml").read_text())["dual_rings"]:
        ring = DualRingConfig.model_validate(entry)
        rows = sheet.loc[ring.at[0]]
        assert {n: phase.split_s for n, phase in ring.phases.items()} == dict(rows.split_s)
        assert {(ring.total_s, ring.offset_s, ring.reference)} == set(
            zip(rows.cycle_s, rows.offset_s, rows.reference, strict=True)
        )
        for row in rows.itertuples():
            assert ring.barriers[row.barrier - 1][row.ring - 1][row.position - 1] == row.Index


def test_the_report_speaks_the_engineers_language(retimed):
    rows = retimed.timing.set_index(["signal", "phase"])
    assert list(rows.loc["1", ["movement", "street"]].loc[1]) == ["WBL", "Main St"]
    assert rows.movement["1", 8] == "NBT NBR (NBL)"
    page = (retimed.folder / "report.html").read_text("utf-8")
    for words in ("Timing sheet: the new plan", "Green bands", "95% queue (ft)", "of 2 seeds"):
        assert words in page
    assert "Main &#34;Old&#34; St" in page
    assert {"ring_barrier", "green_bands"} <= {f.stem for f in retimed.folder.glob("figures/*")}
    assert retimed.with_units("metric").manifest.units == "metric"


def test_plain_sumo_runs_the_new_timing_of_a_users_own_ring(tmp_path):
    config = scenario(tmp_path, CROSS_TRAFFIC, *NEMA, end=200)
    settings = QUICK | {"optimize.limits.signals.A0.coordinated": [4, 8], "optimize.seeds": 1}
    search = phasepath.optimize(
        config, evaluations=3, settings=settings, jobs=1, out=tmp_path / "out", report=False
    )
    plan = search.folder / "plans" / "elitist-ga" / "plan.add.xml"
    assert 'key="coordinate-mode" value="true"' in plan.read_text()
    assert "so their new splits mean nothing: A0 phase" in search.conclusion
    trips = plain_trips(config, tmp_path, "--seed", "2", "-a", plan).values()
    delay_s = np.mean([float(t["timeLoss"]) + float(t["departDelay"]) for t in trips])
    reported_s = search.runs.set_index(["name", "seed"]).total_delay["elitist-ga", 2]
    assert reported_s == pytest.approx(delay_s, abs=0.001)


def test_the_how_tos_tables_are_accepted(corridor, tmp_path):
    limits, counts = blocks_of("docs/retiming.md", "toml")
    town = shutil.copytree(corridor, tmp_path / "town")
    with (town / "experiment.toml").open("a") as file:
        file.write(limits.replace("94", "1").replace("phases.3", "phases.4"))
    assert problem_of(town).timed.rings["1"].cycle_s == (110, 110)
    keys = tomllib.loads(counts.replace(".xlsx", ".csv"))
    assert load_experiment(town, keys).demand.counts[0].begin_s == 0


def test_greens_that_are_too_short_for_pedestrians_are_named(corridor):
    problem = problem_of(corridor, **{"limits.signals.2.phases.2.walk_s": 12})
    (warning,) = pedestrian_warnings(problem)
    assert "flashing don't-walk: 2 phase 2." in warning


def test_intervals_give_fixed_plans_and_say_so(corridor):
    problem = problem_of(corridor, interval_s=900)
    assert list(problem.timed.fixed) == ["1", "2"]
    assert "get fixed plans, without their pedestrian times" in problem.notes()[0]
