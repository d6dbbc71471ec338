"""The commands, as a user types them."""

import json
import signal
import subprocess
import sys
import time

import psutil
import pytest

from tests.runs import CROSS_TRAFFIC, cli, command, flow, scenario

LONGEST_QUEUE = """
from phasepath import Controller, Signal


class LongestQueue(Controller):
    margin: float = 2.0

    def decide(self, signal: Signal) -> int:
        queues = signal.serves @ signal.queue
        leads = queues.max() > queues[signal.phase] + self.margin
        return int(queues.argmax()) if leads else signal.phase
"""
TROUBLE = """
import itertools, os, pathlib, signal, time
from phasepath import Controller

class Trouble(Controller):
    kind: str

    def decide(self, light):
        if light.time == 5:
            pathlib.Path("running").touch()
            if self.kind == "crash":
                os.kill(os.getpid(), signal.SIGSEGV)
            if self.kind == "spin":
                sum(itertools.count())  # No other thread gets a turn.
            time.sleep(600)
        return 0
"""


@pytest.fixture
def config(tmp_path):
    return scenario(tmp_path / "city", CROSS_TRAFFIC, end=200)


def test_a_controller_from_a_file_runs_and_results_are_not_overwritten(config, tmp_path):
    (tmp_path / "mine.py").write_text(LONGEST_QUEUE)
    words = ["run", config, "--controller", "mine.py:LongestQueue", "--set", "controller.margin=1"]
    done = cli(*words, "--seed", 4, "--out", "out", cwd=tmp_path)
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    manifest = json.loads((tmp_path / "out" / "manifest.json").read_text())
    assert (done.returncode, done.stderr) == (0, "")
    assert f"{summary['mean_delay_s']:.1f} s" in done.stdout
    assert (manifest["seed"], manifest["config"]["controller"]["margin"]) == (4, 1)
    assert str(tmp_path / "mine.py") in manifest["inputs"]

    again = cli(*words, "--out", "out", cwd=tmp_path)
    assert (again.returncode, "--force" in again.stderr) == (2, True)
    assert cli(*words, "--out", "city", "--force", cwd=tmp_path).returncode == 2
    assert cli(*words, "--out", "out", "--force", "--end", 50, cwd=tmp_path).returncode == 0
    assert json.loads((tmp_path / "out" / "manifest.json").read_text())["ended_s"] == 50
    assert config.exists()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--controller", "max-presure"], 'Did you mean "max_pressure"?'),
        (["--set", "safety.max_red=9"], 'Did you mean "max_red_s"?'),
        (["--share", "2"], "routing.share: should be less than or equal to 1"),
        (["--set", "simulation.sumo_options.scal=2"], 'Did you mean "scale"?'),
        (["--set", "simulation.begin_s=300"], "is not after the begin"),
    ],
)
def test_a_mistake_gets_one_line_and_status_2(words, message, config, tmp_path):
    done = cli("run", config, *words, "--out", "out", cwd=tmp_path)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert message in done.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["city"]


@pytest.mark.parametrize(("kind", "message"), [("crash", "SIGSEGV"), ("hang", "no progress for")])
def test_a_crash_or_a_hang_is_reported_with_status_1(kind, message, config, tmp_path):
    (tmp_path / "t.py").write_text(TROUBLE)
    settings = [
        "--set",
        f"controller.kind={kind}",
        "--set",
        f"simulation.stall_s={62 if kind == 'crash' else 2}",
    ]
    done = cli(
        "run", config, "--controller", "t.py:Trouble", *settings, "--out", "out", cwd=tmp_path
    )
    assert (done.returncode, message in done.stderr, "Traceback" in done.stderr) == (1, True, False)
    assert (f"It was in decide ({tmp_path / 't.py'}, line " in done.stderr) == (kind == "hang")
    assert not list(tmp_path.glob("*out*"))


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_an_interrupt_leaves_no_process_and_no_finished_folder(how, tmp_path):
    config = scenario(tmp_path / "city", flow("f", "left0A0", "A0right0", 5))
    (tmp_path / "t.py").write_text(TROUBLE)
    words = ["--controller", "t.py:Trouble", "--set", "controller.kind=spin", "--backend", "traci"]
    with subprocess.Popen(
        command("run", config, *words, "--out", "out"),
        cwd=tmp_path,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while not (tmp_path / "running").exists() and process.poll() is None:
            time.sleep(0.05)
        children = psutil.Process(process.pid).children(recursive=True)
        assert "sumo" in [child.name() for child in children]
        process.send_signal(how)
        said = process.communicate(timeout=60)[1].decode().splitlines()
    if how != signal.SIGKILL:
        assert process.returncode == 128 + how
        assert [line.endswith("Finished results are kept.") for line in said] == [True]
    _, alive = psutil.wait_procs(children, timeout=1)
    assert [child for child in alive if child.status() != psutil.STATUS_ZOMBIE] == []
    assert not (tmp_path / "out").exists()
    assert how == signal.SIGKILL or not list(tmp_path.glob("*out*"))


def test_init_writes_an_experiment_that_runs_and_a_plugin_that_passes(tmp_path):
    assert cli("init", "mine", cwd=tmp_path).returncode == 0
    assert cli("init", "mine", cwd=tmp_path).returncode == 2
    assert "6 signals" in cli("check", "mine", cwd=tmp_path).stdout
    assert "passes" in cli("check", "mine/controller.py:MyController", cwd=tmp_path).stdout
    done = cli("run", "mine", "--end", 100, "--share", 0.5, cwd=tmp_path)
    assert (done.returncode, "--share did nothing" in done.stdout) == (0, True)
    assert (tmp_path / "results" / "mine-MyController-seed1" / "trips.csv").exists()


def test_list_names_plugins_and_experiments(tmp_path):
    listed = cli("list", cwd=tmp_path).stdout.split()
    assert {"max_pressure", "shortest_path", "pasadena"} <= set(listed)


def test_help_imports_nothing_heavy():
    traced = [sys.executable, "-X", "importtime", "-m", "phasepath", "--help"]
    done = subprocess.run(traced, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip().split(".")[0] for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert imported.isdisjoint({"libsumo", "traci", "numpy", "numba", "pandas", "matplotlib"})
