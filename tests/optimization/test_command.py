"""`phasepath optimize` and `evolved`, with real workers."""

import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import phasepath
from phasepath import InputError
from phasepath.bridge.inputs import inputs_of
from phasepath.experiments.study.cluster import connected
from phasepath.optimization.evaluation.runner import there
from phasepath.optimization.trials import Trial, Trials
from tests.runs import cli, plain_trips, run_here
from tests.searches import QUICK, experiment, problem_of
from tests.studies import start, wait_for

FLAGS = ["--evaluations=12", "--jobs=1", *(f"--set={key}={value}" for key, value in QUICK.items())]
FILES = ("plan.add.xml", "plan.csv", "convergence.csv", "runs.csv", "comparison.csv")


def contents(folder):
    return {name: (folder / name).read_text() for name in FILES}


def test_plain_sumo_gives_the_reported_delays(config, found, tmp_path):
    assert found.is_better
    assert found.conclusion.startswith("The new plan cuts mean delay by")
    plans = {"existing plan": [], "elitist-ga": ["-a", found.folder / "plan.add.xml"]}
    for name, options in plans.items():
        trips = plain_trips(config, tmp_path, "--seed", "2", *options).values()
        delay_s = np.mean([float(t["timeLoss"]) + float(t["departDelay"]) for t in trips])
        (row,) = found.runs[(found.runs.name == name) & (found.runs.seed == 2)].itertuples()
        assert (row.total_delay, row.trips) == (pytest.approx(delay_s, abs=0.001), len(trips))


def test_a_killed_search_resumes_to_the_same_result(config, found, tmp_path):
    journal = tmp_path / "out" / "journal.jsonl"
    process = start("optimize", config, *FLAGS, "--no-report", "--out", journal.parent)
    wait_for(lambda: journal.exists() and journal.read_text().count("\n") > 4)
    process.send_signal(signal.SIGKILL)
    process.communicate()
    with journal.open("a") as file:
        file.write('\n{"format_version":1,"outco')
    done = cli("optimize", config, *FLAGS, "--no-report", "--out", "out", cwd=tmp_path)
    assert done.stderr.startswith("Resuming with")
    assert "The plan is out/plan.add.xml" in done.stdout
    assert contents(journal.parent) == contents(found.folder)
    keys = re.findall(r'"(\w+ [^"]+)":', journal.read_text())
    assert len(keys) == len(set(keys))


def test_other_results_are_not_replaced(config, found, tmp_path):
    with pytest.raises(InputError, match="holds a search with other files or settings"):
        phasepath.optimize(config, evaluations=13, settings=QUICK, out=found.folder)
    (tmp_path / "notes.txt").touch()
    with pytest.raises(InputError, match=r"has no search\.json"):
        phasepath.optimize(config, out=tmp_path, force=True)


def test_a_forced_search_that_fails_or_is_interrupted_keeps_the_earlier_one(
    config, found, tmp_path
):
    def interrupt(*_):
        raise KeyboardInterrupt

    out = shutil.copytree(found.folder, tmp_path / "out")
    options = {"settings": QUICK, "jobs": 1, "out": out, "force": True}
    with pytest.raises(InputError, match="needs at least"):
        phasepath.optimize(config, evaluations=2, **options)
    assert phasepath.open_search(out).conclusion == found.conclusion
    with pytest.raises(KeyboardInterrupt):
        phasepath.optimize(config, evaluations=3, progress=interrupt, **options)
    with pytest.raises(InputError, match="not over"):
        phasepath.open_search(out)
    assert not (out / "plan.add.xml").exists()
    assert contents(out / "replaced" / "1") == contents(found.folder)


def test_a_plan_that_is_not_better_is_not_handed_over(config, tmp_path):
    settings = QUICK | {"optimize.limits.green_s": [70, 80]}
    search = phasepath.optimize(
        config, evaluations=3, settings=settings, jobs=1, out=tmp_path / "out", report=False
    )
    assert not search.is_better
    assert "Keep" in search.conclusion.splitlines()[0]
    assert search.plan.green_s.tolist() == [42, 42]
    with_file = plain_trips(config, tmp_path, "-a", search.folder / "plan.add.xml")
    assert with_file == plain_trips(config, tmp_path)


def test_evolved_searches_once_for_all_seeds_and_replays_that_plan(tmp_path, monkeypatch):
    monkeypatch.setenv("PHASEPATH_CACHE", str(tmp_path / "cache"))
    target = experiment(tmp_path, more='screen = "none"')
    evolved = {"name": "evolved", "algorithm": "es+", "evaluations": 6}
    first, second = (
        run_here(target, tmp_path / f"{n}", controller=evolved, seed=n) for n in (1, 2)
    )
    (sheet,) = tmp_path.glob("cache/timing-*/plan.csv")
    replayed = run_here(
        target, tmp_path / "replay", controller={"name": "fixed_time", "sheet": sheet}, seed=2
    )
    assert first.signals.equals(second.signals)
    assert second.trips.equals(replayed.trips)
    native = run_here(target, tmp_path / "native", seed=2)
    assert second.summary["mean_delay_s"] < 0.8 * native.summary["mean_delay_s"]


def test_a_dask_worker_gives_the_record_that_a_local_one_does(tmp_path):
    problem, address = problem_of(experiment(tmp_path / "home")), tmp_path / "scheduler.json"
    shared = ["--host", "127.0.0.1", "--scheduler-file", address, "--no-dashboard"]
    shared += ["--dashboard-address", "127.0.0.1:0"]
    roles = ["scheduler", "--port", "0"], ["worker", "--nthreads", "1", "--no-nanny"]
    commands = ([sys.executable, "-m", "dask", *role, *shared] for role in roles)
    processes = [subprocess.Popen(c, cwd=tmp_path, stderr=subprocess.DEVNULL) for c in commands]
    trial = Trial(7, 100, problem.own.schedules)
    try:
        wait_for(address.exists)
        with connected(str(address)) as client:
            runner = there(
                problem.experiment, inputs_of(problem.search_network.setup), client, print
            )
            ((_, far),) = runner([trial])
    finally:
        for process in processes:
            process.kill()
            process.wait()
    near = Trials(problem.search_network.setup, tmp_path).run(trial, lambda: None)
    assert far.loss_s.tolist() == near.loss_s.tolist() != []


def test_the_manuals_code_runs(tmp_path, monkeypatch):
    page = Path(__file__).parents[2] / "docs" / "timing-search.md"
    whole, names = phasepath.optimize, {}
    short = {"evaluations": 4, "end": 60, "jobs": 1, "report": False}
    short["settings"] = {"optimize.screenings": 3, "optimize.check_seeds": 2}
    monkeypatch.setattr(
        phasepath, "optimize", lambda *a, **k: whole(*a, **k | short), raising=False
    )
    monkeypatch.chdir(tmp_path)
    for code in re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL):
        exec(code, names)
    assert names["search"].chosen.name == "HillClimber"
