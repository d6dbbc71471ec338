"""Small studies for the tests."""

import subprocess
import sys
import time

from phasepath.analysis.design import TABLES
from tests.runs import flow, grid

PLUGIN = """
import os, pathlib, time
from phasepath import Controller


class Turns(Controller):
    decisions = []  # Shared by all instances, and so by runs that share a process.

    def decide(self, signal):
        from helpers.timing import GREEN_S

        self.decisions.append(signal.time)
        if (gate := os.environ.get("GATE")) and signal.time == 50:
            pathlib.Path(gate, str(os.getpid())).touch()
            time.sleep(600)
        return len(self.decisions) // GREEN_S % len(signal.phases)
"""


def project(folder):
    """An experiment that names files in every way there is: 2 controllers over 2 seeds."""
    net = grid(folder / "roads, old")
    files = {
        "sumo/run.sumocfg": '<configuration><net-file value="../roads%2C old/grid.net.xml"/>'
        f'<additional-files value="{folder}/sumo/main.add.xml"/><end value="150"/></configuration>',
        "sumo/main.add.xml": f'<additional><include href="{folder}/far/buses.xml"/></additional>',
        "far/buses.xml": '<additional><include href="types/bus.xml"/></additional>',
        "far/types/bus.xml": '<additional><vType id="coach" length="12"/></additional>',
        "study/more.rou.xml": "<routes>"
        + flow("bus", "top0A0", "A0bottom0", 30, more='type="coach"')
        + "</routes>",
        "study/od.csv": "origin,destination,trips\nleft0A0,A0right0,600\nbottom0A0,A0top0,300\n",
        "study/own/turns.py": PLUGIN,
        "study/own/helpers/timing.py": "GREEN_S = 20\n",
        "study/experiment.toml": """
            scenario = { sumocfg = "../sumo/run.sumocfg", routes = "more.rou.xml" }
            demand = { end_s = 90, od.file = "od.csv" }
            sweep = { controller = ["native", "own/turns.py:Turns"], seeds = 2 }
        """,
    }
    assert net.is_file()
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return folder / "study" / "experiment.toml"


def tables(folder):
    return {name: (folder / f"{name}.csv").read_text() for name in TABLES}


def start(*arguments, **options):
    command = [sys.executable, "-m", "phasepath", *map(str, arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen(command, **pipes, **options)


def wait_for(condition):
    deadline = time.monotonic() + 90
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)
    return found
