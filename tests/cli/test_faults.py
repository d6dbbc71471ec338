"""Trouble from outside: a full disk, a killed SUMO, and two commands at once."""

import json
import os
import resource
import subprocess
import time

import psutil
import pytest

import phasepath
from phasepath import InputError
from tests.runs import CROSS_TRAFFIC, cli, command, run_here, scenario

PAUSE = """
import os, pathlib, time
from phasepath import Controller

class Pause(Controller):
    def decide(self, signal):
        while signal.time == 5 and not pathlib.Path("go").exists():
            pathlib.Path(f"waiting-{os.getpid()}").touch()
            time.sleep(0.1)
        return 0
"""


@pytest.fixture
def config(tmp_path):
    (tmp_path / "pause.py").write_text(PAUSE)
    return scenario(tmp_path / "city", CROSS_TRAFFIC, end=300, summary_output="own.xml")


def start(*words, cwd, **options):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen(command(*words), cwd=cwd, text=True, **pipes, **options)


def wait_until_paused(folder, *processes):
    while len(list(folder.glob("waiting-*"))) < len(processes):
        assert all(process.poll() is None for process in processes)
        time.sleep(0.05)


def test_records_that_sumo_could_not_write_do_not_replace_earlier_results(config, tmp_path):
    before = run_here(config, tmp_path / "out", end=50).summary

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (40_000, 40_000))

    # Python does not check that it wrote the whole of a cached module.
    variables = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}
    words = "run", config, "--out", "out", "--force"
    process = start(*words, cwd=tmp_path, preexec_fn=limit, env=variables)
    assert "Is the disk full?" in process.communicate()[1]
    assert process.returncode == 1
    assert json.loads((tmp_path / "out" / "summary.json").read_text()) == before
    assert not list(tmp_path.glob(".*"))


def test_a_killed_sumo_is_reported(config, tmp_path):
    words = "--controller", "pause.py:Pause", "--backend", "traci", "--out", "out"
    process = start("run", config, *words, cwd=tmp_path)
    wait_until_paused(tmp_path, process)
    children = psutil.Process(process.pid).children(recursive=True)
    next(child for child in children if child.name() == "sumo").kill()
    (tmp_path / "go").touch()
    said = process.communicate()[1]
    assert (process.returncode, said.count("\n"), "killed" in said) == (1, 1, True)
    assert not list(tmp_path.glob("*out*"))


def test_a_second_run_is_refused_a_busy_folder_at_once_or_finds_its_own(
    config, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    first = start("run", config, "--controller", "pause.py:Pause", "--end", 9, cwd=tmp_path)
    try:
        wait_until_paused(tmp_path, first)
        with pytest.raises(InputError, match="in use by another"):
            phasepath.run(config, out="results/grid-Pause", force=True)
        second = phasepath.run(config, controller="pause.py:Pause", end=3)
    finally:
        (tmp_path / "go").touch()
        first.communicate()
    assert (first.returncode, second.folder.name) == (0, "grid-Pause-2")
    assert phasepath.open_run("results/grid-Pause").manifest["ended_s"] == 9


def test_two_commands_on_a_cold_cache_give_the_same_run(tmp_path):
    variables = os.environ | {"PHASEPATH_CACHE": str(tmp_path / "cache")}
    words = "run", "intersection", "--end", 60, "--out"
    both = [start(*words, out, cwd=tmp_path, env=variables) for out in "ab"]
    assert [(process.communicate()[1], process.returncode) for process in both] == [("", 0)] * 2
    assert (tmp_path / "a" / "trips.csv").read_text() == (tmp_path / "b" / "trips.csv").read_text()
    assert not list((tmp_path / "cache").glob(".*"))


def test_a_read_only_scenario_is_never_written_to(config, tmp_path):
    def listing():
        return {path: path.stat().st_mtime_ns for path in (config.parent, *config.parent.iterdir())}

    config.parent.chmod(0o555)
    before = listing()
    assert cli("run", config, "--end", 20, "--out", "out", cwd=tmp_path).returncode == 0
    assert listing() == before
    assert (tmp_path / "out" / "own.xml").exists()
