"""Whole studies: local, resumed and on Dask."""

import errno
import json
import os
import shutil
import signal
import subprocess
import sys
from contextlib import suppress

import psutil
import pytest

import phasepath
from phasepath import Controller, InputError
from phasepath.bridge.inputs import Inputs, check_unchanged
from phasepath.errors import RunError
from phasepath.files.hashes import file_hash
from tests.runs import CROSS_TRAFFIC, scenario
from tests.studies import project, start, tables, wait_for


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    home = tmp_path_factory.mktemp("project") / "home"
    project(home)
    shutil.copytree(home, home.with_name("untouched"))
    return home


@pytest.fixture(scope="module")
def reference(home):
    """The study on one worker."""
    return phasepath.compare(home / "study", jobs=1, out=home.with_name("out"), report=False)


@pytest.fixture
def target(home, reference):
    yield home / "study"
    shutil.copytree(home.with_name("untouched"), home, dirs_exist_ok=True)


def is_alive(pid):
    with suppress(psutil.NoSuchProcess):
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    return False


def test_every_variant_meets_the_same_vehicles_for_a_seed(reference):
    def due(strategy, seed):
        trips = reference.run(strategy, seed).trips
        return sorted(zip(trips.vehicle, trips.due_s.round(2), trips.type, strict=True))

    assert list(reference.runs.status) == ["finished"] * 4
    assert due("native", 1) == due("Turns", 1) != due("native", 2)
    assert "coach" in {kind for *_, kind in due("native", 1)}


@pytest.mark.parametrize("blow", [signal.SIGKILL, signal.SIGINT])
def test_a_study_ended_half_way_leaves_no_process_and_resumes(reference, target, tmp_path, blow):
    out, gate = tmp_path / "out", tmp_path / "gate"
    gate.mkdir()
    flags = ["--jobs", 2, "--out", out, "--no-report"]
    command = start("compare", target, *flags, env=os.environ | {"GATE": str(gate)})
    try:
        wait_for(lambda: len(list(gate.iterdir())) == 2 or command.poll() is not None)
        assert command.poll() is None, command.communicate()
        workers = [child.pid for child in psutil.Process(command.pid).children(recursive=True)]
        if blow == signal.SIGINT:
            with pytest.raises(InputError, match="in use by another"):
                phasepath.compare(target, controller="native", seeds=1, out=out)
    finally:
        command.send_signal(blow)
        _, said = command.communicate()
    wait_for(lambda: not any(map(is_alive, workers)))
    assert "Traceback" not in said
    assert list(phasepath.open_study(out).runs.status) == ["finished"] * 2 + ["pending"] * 2
    if blow == signal.SIGINT:
        assert not list(out.glob("runs/.*"))
        return
    written = {path: path.stat().st_mtime_ns for path in out.glob("runs/native*/trips.csv")}
    notes = []
    phasepath.compare(target, jobs=2, out=out, report=False, notify=notes.append)
    assert notes == ["Resuming with 2 of 4 runs done."]
    assert written == {path: path.stat().st_mtime_ns for path in written}
    assert not list(out.glob("runs/.*"))
    assert tables(out) == tables(reference.folder)


def test_dask_workers_give_the_same_tables_without_the_original_files(reference, target, tmp_path):
    home, address, processes = target.parent, tmp_path / "scheduler.json", []

    def dask(*arguments):
        shared = ["--host", "127.0.0.1", "--scheduler-file", address, "--no-dashboard"]
        shared += ["--dashboard-address", "127.0.0.1:0"]
        command = [sys.executable, "-m", "dask", *arguments, *shared]
        processes.append(subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL))

    def when_waiting(note):
        assert "no workers yet" in note
        shutil.rmtree(home)  # No worker has ever run while the originals existed.
        for _ in range(2):
            dask("worker", "--nthreads", "1", "--no-nanny", "--local-directory", tmp_path)

    try:
        dask("scheduler", "--port", "0")
        wait_for(address.exists)
        study = phasepath.compare(
            target, cluster=str(address), out=tmp_path / "out", report=False, notify=when_waiting
        )
    finally:
        for process in processes:
            process.kill()
            process.wait()
    assert not home.exists()
    assert tables(study.folder) == tables(reference.folder)
    assert str(home / "study" / "od.csv") in study.run("native").manifest["inputs"]


def test_a_changed_module_beside_a_plugin_repeats_its_runs_alone(reference, target, tmp_path):
    out, notes = tmp_path / "out", []
    shutil.copytree(reference.folder, out)
    (target / "own/helpers/timing.py").write_text("GREEN_S = 35\n")
    study = phasepath.compare(target, seeds=1, out=out, report=False, notify=notes.append)
    assert notes[0].startswith("Changed since the last time: timing.py. 3 runs and the earlier")
    assert notes[1] == "Resuming with 1 of 2 runs done."
    assert study.run("Turns").summary != reference.run("Turns").summary
    assert tables(out / "earlier" / "1") == tables(reference.folder)
    assert len(list(out.glob("earlier/1/runs/*/trips.csv"))) == 3
    assert len(list(out.glob("runs/*"))) == 2


def test_a_full_disk_stops_a_forced_study_and_the_earlier_one_stays_until_it_is_whole(
    reference, target, tmp_path, monkeypatch
):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    out, notes = shutil.copytree(reference.folder, tmp_path / "out"), []
    options = {"controller": "native", "seeds": 1, "report": False, "notify": notes.append}
    monkeypatch.setattr("phasepath.experiments.study.local.packed", full)
    with pytest.raises(RunError, match=r"disk is full at .*runs"):
        phasepath.compare(target, out=out, force=True, **options)
    monkeypatch.undo()
    assert list(phasepath.open_study(out).runs.status) == ["pending"]
    assert tables(out / "replaced" / "1") == tables(reference.folder)
    assert list(phasepath.open_study(out / "replaced" / "1").runs.status) == ["finished"] * 4
    assert list(phasepath.compare(target, out=out, **options).runs.status) == ["finished"]
    assert notes == [f"The earlier results stay in {out}/replaced until the new ones are whole."]
    assert not (out / "replaced").exists()


def test_every_file_that_is_named_counts_as_an_input(reference):
    names = set(reference.variant("Turns").inputs)
    assert names >= {"run.sumocfg", "grid.net.xml", "main.add.xml", "buses.xml", "bus.xml"}
    assert names >= {"more.rou.xml", "od.csv", "turns.py", "timing.py", "the version of phasepath"}


def test_an_input_that_changes_under_way_is_noticed(tmp_path):
    (file := tmp_path / "od.csv").write_text("1")
    inputs = Inputs({file: file_hash(file)}, (), (), {}, False)
    check_unchanged(inputs)
    file.write_text("2")
    with pytest.raises(RunError, match=r"od\.csv changed while the study ran"):
        check_unchanged(inputs)


def test_runs_that_crash_or_hang_stay_in_the_tables_with_their_cause(tmp_path):
    target = scenario(tmp_path, CROSS_TRAFFIC, end=60)
    (tmp_path / "bad.py").write_text(
        "import os, time, phasepath\n"
        "class Bad(phasepath.Controller):\n"
        "    how: str\n"
        "    def decide(self, signal):\n"
        "        if signal.time > 20:\n"
        "            os.kill(os.getpid(), 9) if self.how == 'crash' else time.sleep(600)\n"
        "        return 0\n"
    )
    flags = ["--controller", "native,bad.py:Bad", "--sweep", "controller.how=crash,hang"]
    flags += ["--seeds", 1, "--set", "simulation.stall_s=4", "--no-report", "--out", "out"]
    command = start("compare", target, *flags, cwd=tmp_path)
    printed, _ = command.communicate()
    study = phasepath.open_study(tmp_path / "out")
    assert command.returncode == 1
    assert list(study.runs.status) == ["finished", "failed", "failed"]
    assert "SIGKILL" in study.runs.error[1]
    assert "no progress for 4 s" in study.runs.error[2]
    assert list(study.comparison["rank"].isna()) == [False, True, True]
    assert "Failed: Bad, how=crash, seed 1: The process that ran SUMO died" in printed


def test_a_class_made_in_python_is_run_again_only_when_its_code_changes(tmp_path):
    target = scenario(tmp_path, CROSS_TRAFFIC, end=60)

    def study(phase):
        cell = {"Controller": Controller, "__name__": "__main__"}
        exec(f"class Hold(Controller):\n def decide(self, signal): return {phase}", cell)
        notes = []
        options = {"seeds": 1, "out": tmp_path / "out", "report": False, "notify": notes.append}
        found = phasepath.compare(target, controller=cell["Hold"], **options)
        return found.runs.mean_delay_s[0], " ".join(notes)

    first, again, other = study(0), study(0), study(1)
    assert again == (first[0], "Resuming with 1 of 1 run done.")
    assert other[0] != first[0]
    assert other[1].startswith("Changed since the last time")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ({"controller": ["native", "max_presure"]}, 'Did you mean "max_pressure"'),
        (
            {"controller": ["native", "fixed_time"], "sweep": {"controller.cycle_s": [60, 8]}},
            "needs a cycle of at least",
        ),
        ({"controller": "native", "warmup": 60}, "leaves nothing"),
    ],
)
def test_bad_input_in_any_variant_is_refused_before_anything_is_written(tmp_path, flags, message):
    target = scenario(tmp_path, CROSS_TRAFFIC, end=60)
    with pytest.raises(InputError, match=message):
        phasepath.compare(target, out=tmp_path / "out", jobs=1, **flags)
    assert not (tmp_path / "out").exists()


def test_a_folder_with_other_content_is_left_alone(reference, target, tmp_path):
    (tmp_path / "thesis.tex").write_text("mine")
    with pytest.raises(InputError, match="is not replaced"):
        phasepath.compare("pasadena", out=tmp_path, force=True)
    with pytest.raises(InputError, match="holds a study of study"):
        phasepath.compare("pasadena", out=reference.folder)
    design = json.loads((reference.folder / "study.json").read_text())
    (tmp_path / "study.json").write_text(json.dumps(design | {"format_version": 2}))
    with pytest.raises(InputError, match="needs a newer phasepath"):
        phasepath.open_study(tmp_path)
