"""Debugging a plugin, keeping its prints, and trying it on several scenarios."""

import subprocess

import pytest

import phasepath
from phasepath import InputError
from tests.runs import CROSS_TRAFFIC, command, flow, run_here, scenario

PLUGINS = """
from phasepath import Controller, NetworkController

class Stop(Controller):
    def decide(self, signal):
        if signal.time == 2:
            breakpoint()
        return 0

class Talk(Controller):
    word: str = ""

    def decide(self, signal):
        print(self.word, signal.time)
        assert signal.time < 25_203
        return 0

class Above(NetworkController):
    local: str = "mine.py:Talk"

    def decide(self, traffic):
        return {}
"""


def test_a_breakpoint_stops_in_the_plugin(tmp_path):
    config = scenario(tmp_path, CROSS_TRAFFIC, end=5)
    (tmp_path / "mine.py").write_text(PLUGINS)
    words = command("run", config, "--controller", "mine.py:Stop", "--debug", "--out", "run")
    typed = "p signal.id, signal.time\ncontinue\n"
    done = subprocess.run(words, input=typed, cwd=tmp_path, capture_output=True, text=True)
    assert "('A0', 2.0)" in done.stdout
    assert phasepath.open_run(tmp_path / "run").manifest["ended_s"] == 5


def test_a_study_spans_scenarios_by_their_duration_and_keeps_what_plugins_print(tmp_path):
    scenario(tmp_path / "night", CROSS_TRAFFIC, end=300)
    late = flow("f", "left0A0", "A0right0", 5, until=25_500, begin=25_200)
    scenario(tmp_path / "morning", late, begin=25_200)
    (tmp_path / "mine.py").write_text(PLUGINS)
    (tmp_path / "experiment.toml").write_text("""
        scenario.streets = "intersection"
        simulation.end_s = 900
        controller = { name = "mine.py:Above", local = { word = "at" } }
        [sweep.cases]
        night = { scenario.sumocfg = "night/grid.sumocfg" }
        morning = { scenario.sumocfg = "morning/grid.sumocfg" }
    """)
    quick = {"seeds": 1, "jobs": 1, "report": False}
    study = phasepath.compare(tmp_path, duration=6, out=tmp_path / "study", **quick)
    night = study.run("Above, night")
    said = (night.folder / "plugin_output.txt").read_text().splitlines()
    assert said == [f"at {second}.0" for second in range(6)]
    assert str(tmp_path / "mine.py") in night.manifest["inputs"]
    assert study.failed.error.item().endswith("at 25202.0\nat 25203.0")


def test_a_duration_counts_from_the_begin_and_excludes_an_end(tmp_path):
    config = scenario(tmp_path, CROSS_TRAFFIC, begin=100, end=300)
    assert run_here(config, tmp_path / "run", duration=20).manifest["ended_s"] == 120
    with pytest.raises(InputError, match="but not both"):
        run_here(config, tmp_path / "both", duration=20, end=200)
