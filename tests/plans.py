"""Small street plans and demands for the tests, and plain SUMO to run them."""

import tomllib
from xml.etree import ElementTree

from phasepath.configs.demand import DemandConfig
from phasepath.files.toml import validate
from phasepath.installation import run_program
from phasepath.networks.demand import write_demand
from phasepath.networks.streets import build_streets

CROSSROADS = "[grid]\ncolumns = 1\nrows = 1\n"


def build(folder, text):
    """The .net.xml of a street plan's text."""
    (folder / "plan.toml").write_text(text, encoding="utf-8")
    return build_streets(folder / "plan.toml")


def generate(folder, network, text, *, seed=1, begin_s=0, end_s=3600):
    """The vehicles of a `[demand]` table's text, as (departure, links, element)."""
    config = validate(DemandConfig, tomllib.loads(text), folder=folder, where=str)
    path = folder / "demand.rou.xml"
    write_demand(config, network, seed=seed, begin_s=begin_s, end_s=end_s, path=path, where=str)
    vehicles = ElementTree.parse(path).iter("vehicle")
    return [(float(v.get("depart")), v[0].get("edges").split(), v) for v in vehicles]


def simulate(folder, net, *options):
    """Run the last generated demand in plain SUMO. Return the finished trips and what it said."""
    files = ["-n", net, "-r", "demand.rou.xml", "--tripinfo-output", "trips.xml"]
    said = run_program("sumo", [*files, "--no-step-log", *options], cwd=folder, about="test")
    return list(ElementTree.parse(folder / "trips.xml").iter("tripinfo")), said


def programs(net):
    """Each signal's phases, as (duration, state)."""
    return {
        logic.get("id"): [(float(p.get("duration")), p.get("state")) for p in logic.iter("phase")]
        for logic in ElementTree.parse(net).iter("tlLogic")
    }
