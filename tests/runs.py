"""Small networks made with SUMO's own tools, and ways to run them."""

import csv
import subprocess
import sys
import tempfile
import uuid
from functools import cache
from pathlib import Path
from xml.etree import ElementTree

import phasepath
from phasepath.installation import run_program

CROSSINGS = ("--sidewalks.guess", "--crossings.guess")
RIGHT_ON_RED = "--default-junction-type=traffic_light_right_on_red"
NEMA = ("--tls.default-type=NEMA", "--turn-lanes=1")


def grid(folder, *options, size=1):
    """A net of size × size signals, A0 and on, with arms such as left0A0 and A0right0."""
    folder.mkdir(parents=True, exist_ok=True)
    signals = ",".join(f"{chr(65 + x)}{y}" for x in range(size) for y in range(size))
    shape = [f"--grid.number={size}", "--grid.length=200", "--grid.attach-length=200"]
    arguments = ["--grid", *shape, "--no-turnarounds", *options]
    arguments += [] if RIGHT_ON_RED in options else [f"--tls.set={signals}"]
    # The comment keeps two tests from sharing what is cached for a network, such as pre-runs.
    own = f"<!-- {uuid.uuid4()} -->\n".encode()
    (folder / "grid.net.xml").write_bytes(generated(*arguments) + own)
    return folder / "grid.net.xml"


@cache
def generated(*arguments):
    """netgenerate takes longer to start than most tests take to run, and they share few grids."""
    with tempfile.TemporaryDirectory() as folder:
        run_program("netgenerate", [*arguments, "-o", "grid.net.xml"], cwd=folder, about="grid")
        return Path(folder, "grid.net.xml").read_bytes()


def scenario(folder, routes, *options, size=1, additional=None, **settings):
    """A .sumocfg on a grid. `settings` are SUMO's options, with _ for -."""
    grid(folder, *options, size=size)
    (folder / "grid.rou.xml").write_text(f"<routes>{routes}</routes>")
    settings |= {"net_file": "grid.net.xml", "route_files": "grid.rou.xml"}
    if additional:
        (folder / "grid.add.xml").write_text(f"<additional>{additional}</additional>")
        settings["additional_files"] = "grid.add.xml"
    lines = "".join(f'<{k.replace("_", "-")} value="{v}"/>' for k, v in settings.items())
    (folder / "grid.sumocfg").write_text(f"<configuration>{lines}</configuration>")
    return folder / "grid.sumocfg"


def flow(name, start, end, period, until=300, begin=0, more=""):
    timing = f'begin="{begin}" end="{until}" period="{period}"'
    return f'<flow id="{name}" from="{start}" to="{end}" {timing} {more}/>'


CROSS_TRAFFIC = (
    flow("east", "left0A0", "A0right0", 5)
    + flow("north", "bottom0A0", "A0top0", 9)
    + flow("turn", "right0A0", "A0bottom0", 20)
)


def run_here(target, out, **flags):
    """Run in this process, which spares each test the start of a worker."""
    with phasepath.simulate(target, out=out, **{"controller": "native"} | flags) as simulation:
        while not simulation.done:
            simulation.step()
    return phasepath.open_run(out)


def plain_trips(config, folder, *options):
    """What plain sumo records for each vehicle."""
    record = folder / "plain.xml"
    asked = ["--tripinfo-output", record, "--tripinfo-output.write-undeparted", *options]
    run_program("sumo", ["-c", config, *asked], cwd=folder, about="plain sumo")
    return {trip.get("id"): trip.attrib for trip in ElementTree.parse(record).iter("tripinfo")}


def rows(run, table):
    with (run.folder / f"{table}.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def command(*arguments):
    return [sys.executable, "-m", "phasepath", *map(str, arguments)]


def cli(*arguments, cwd: Path):
    return subprocess.run(command(*arguments), cwd=cwd, capture_output=True, text=True)
