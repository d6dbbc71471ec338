"""What phasepath offers is what `docs/public.toml` promises, no more and no less.

Add a new name to that list, and to the manual. A listed name may not change or go.
"""

import ast
import importlib
import inspect
import json
import operator
import re
import shutil
import tomllib
import typing
from pathlib import Path

import pytest
import typer
from pydantic import BaseModel

import phasepath
from phasepath.bridge.plugins.contracts import BaseController
from phasepath.bridge.plugins.parameters import fields
from phasepath.bridge.plugins.registry import load_class, named
from phasepath.cli.main import app
from phasepath.configs.loader import bundled_experiments
from phasepath.configs.schema import Experiment
from phasepath.experiments.prints import kept_prints
from phasepath.experiments.run import Flags
from phasepath.files import versions
from phasepath.networks.streets import bundled_streets
from phasepath.networks.streets.schema import StreetPlan
from phasepath.optimization import corridor_greens
from phasepath.routing import route_plans
from phasepath.signals import ring_sheets
from tests.runs import CROSS_TRAFFIC, CROSSINGS, run_here, scenario

ROOT = Path(__file__).parents[1]
LISTED = tomllib.loads((ROOT / "docs" / "public.toml").read_text("utf-8"))
MANUAL = "\n".join(
    page.read_text("utf-8") for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]
)
QUICK = {"optimize": {"evaluations": 3, "screen": "none", "check_seeds": 2}}
WALKER = '<person id="p" depart="0"><walk from="left0A0" to="A0right0"/></person>'


def modules():
    solvers = (ROOT / "phasepath" / "solvers").glob("[a-z]*.py")
    names = ["phasepath", "phasepath.envs", *(f"phasepath.solvers.{f.stem}" for f in solvers)]
    return {name: importlib.import_module(name).__all__ for name in names}


def arguments():
    found = {}
    for module, names in modules().items():
        for name in names:
            function = getattr(importlib.import_module(module), name)
            if inspect.isfunction(function) or name.endswith("Env"):
                own = list(inspect.signature(function).parameters)
                own[-1:] = Flags.__annotations__ if own[-1:] == ["flags"] else own[-1:]
                found[f"{module.rpartition('.')[2]}.{name}"] = own
    return found


def commands(command=None, words="phasepath"):
    command = command or typer.main.get_command(app)
    found = {words: [flag for p in command.params for flag in p.opts if flag.startswith("--")]}
    for name, inner in getattr(command, "commands", {}).items():
        found |= commands(inner, f"{words} {name}")
    return found


def keys(model, table):
    found = {table: [field.alias or name for name, field in model.model_fields.items()]}
    for name, field in model.model_fields.items():
        for inner in models_in(field.annotation):
            found |= keys(inner, f"{table}.{name}".removeprefix("top."))
    return found


def models_in(hint):
    if isinstance(hint, type) and issubclass(hint, BaseModel):
        return [hint]
    return [model for inner in typing.get_args(hint) for model in models_in(inner)]


def plugins(kind):
    return {name: list(fields(load_class(kind, name))) for name in named(kind)}


def formats():
    stored = {name: v for name, v in vars(versions).items() if isinstance(v, versions.Format)}
    return {name.removesuffix("_FORMAT").lower(): [str(v.version)] for name, v in stored.items()}


def contents(folder):
    """The columns or keys of each file. Other files and folders have none."""
    found = {}
    for path in sorted(folder.glob("[!.]*")):
        found[path.name] = []
        if path.suffix == ".csv":
            found[path.name] = path.read_text("utf-8").partition("\n")[0].split(",")
        elif path.name in ("manifest.json", "summary.json", "route.json"):
            found[path.name] = list(json.loads(path.read_text("utf-8")))
    return found


SURFACE = {
    "python": modules,
    "arguments": arguments,
    "commands": commands,
    "experiment": lambda: keys(Experiment, "top"),
    "street_plan": lambda: keys(StreetPlan, "top"),
    "controllers": lambda: plugins(BaseController),
    "routers": lambda: plugins(phasepath.Router),
    "algorithms": lambda: plugins(phasepath.Algorithm),
    "bundled": lambda: {"experiments": bundled_experiments(), "street_plans": bundled_streets()},
    "format_versions": formats,
}


def pairs(table):
    return {(owner, name) for owner, names in table.items() for name in ["", *names]}


def assert_listed(section, found):
    listed, offered = pairs({k: v.split() for k, v in LISTED[section].items()}), pairs(found)
    assert sorted(listed - offered) == [], f"[{section}] promises these, and they are gone"
    assert sorted(offered - listed) == [], f"[{section}] does not list these"


@pytest.mark.parametrize("section", SURFACE)
def test_the_names_are_those_listed(section):
    assert_listed(section, SURFACE[section]())


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    """One junction with all that adds a file to a run: a walker, a garage, turn rules, a lock."""
    folder = tmp_path_factory.mktemp("public")
    scenario(folder, WALKER + CROSS_TRAFFIC, *CROSSINGS, end=40)
    (folder / "counts.csv").write_text("link,count\nleft0A0,0\n")
    (folder / "experiment.toml").write_text("""
        scenario.sumocfg = "grid.sumocfg"
        demand.counts.file = "counts.csv"
        simulation = { gridlock_s = 3, teleport_s = -1 }
        routing = { name = "odd_even", adaptive = true, pre_runs = 0 }
        parking.garages = [{ name = "P", link = "A0right0", capacity = 99 }]
        logs = { trajectories = true, decisions = true }
        sweep = { seeds = 1, controller = ["native"] }
    """)
    return folder


def results_of(town):
    quick = {"jobs": 1, "report": False}
    study = phasepath.compare(town, out=town / "study", **quick)
    search = phasepath.optimize(town / "grid.sumocfg", out=town / "search", settings=QUICK, **quick)
    route = phasepath.route(town / "grid.sumocfg", "left0A0", "A0right0", method="elb")
    mfd = phasepath.open_mfd(shutil.copytree(ROOT / "tests/samples/v1-later/mfd", town / "mfd"))
    mfd.write_tables()
    run = study.run("native + odd_even")
    return {"Study": study, "Run": run, "Search": search, "Route": route, "Mfd": mfd}


def outputs_of(results, folder):
    loaded = results["Mfd"].finished["native", 1]
    delays = phasepath.delay_distributions(results["Run"].folder)
    with phasepath.simulate(folder / "grid.sumocfg", out=folder / "own") as own:
        own.traffic.log(value=1)
    with kept_prints(folder / "own"):
        print("A plugin says something.")
    return {
        "run": contents(folder / "own")
        | contents(results["Run"].folder)
        | {"loading.csv": list(loaded.table("loading"))},
        "mfd": contents(results["Mfd"].folder) | {"gating.toml": []},
        "study": contents(results["Study"].folder),
        "search": contents(results["Search"].folder)
        | {"routes.csv": route_plans.COLUMNS, "corridor_greens.csv": corridor_greens.COLUMNS}
        | dict.fromkeys(("timing.csv", "existing_timing.csv"), ring_sheets.COLUMNS)
        | {"plan.utdf.csv": []},
        "route": contents(results["Route"].save(folder / "route")),
        "delays": {"NAME-delays.csv": list(delays.columns)},
    }


def assert_has_members(examples):
    for kind, example in examples.items():
        operator.attrgetter(*LISTED["members"][kind].split())(example)


def test_results_have_the_listed_files_columns_and_members(town):
    results = results_of(town)
    for section, found in outputs_of(results, town).items():
        assert_listed(section, found)
    assert_has_members(results | {"Replay": phasepath.replay(results["Run"], end=5)})


def test_plugins_see_the_listed_members(town):
    seen = {}

    class Spy(phasepath.Router):
        def route(self, vehicle, traffic):
            seen.update(Vehicle=vehicle, Traffic=traffic)

    with phasepath.simulate(town, controller="native", routing=Spy) as simulation:
        simulation.step()
        simulation.step()
        signal, network, graph = (
            simulation.signals["A0"],
            simulation.network,
            seen["Traffic"].graph(),
        )
        seen |= {"Simulation": simulation, "Signal": signal, "Plan": signal.own_plan}
        seen |= {"movement": signal.movements[0], "Network": network, "graph": graph}
        seen |= {"link": network.links["left0A0"], "junction": network.junctions["A0"]}
        seen |= {"lane": signal.lanes[0], "connection": network.connections[0]}
        seen |= {"garage": seen["Traffic"].parking.garages[0]}
        seen |= {"timing": seen["Traffic"].timings["A0"]}
        seen |= {"Findings": phasepath.Findings(), "ShortestPaths": phasepath.ShortestPaths(graph)}
        seen |= {"Space": phasepath.Space(signal.serves, signal.queue, 0.1, signal.rng)}
        seen |= {"catalog": phasepath.catalog(), "SignalBatch": phasepath.SignalBatch([signal])}
        seen |= {
            "region": simulation.traffic.region(),
            "gate": simulation.traffic.region().gates[0],
        }
        contracts = ("Controller", "FixedController", "NetworkController", "Router", "Algorithm")
        assert_has_members(seen | {name: getattr(phasepath, name) for name in contracts})
    results = ("Run", "Study", "Search", "Route", "Mfd", "Replay")
    assert LISTED["members"].keys() == {*seen, *contracts, *results}


@pytest.mark.parametrize(
    "section", ["python", "commands", "experiment", "street_plan", "bundled", "members", "run"]
)
def test_the_manual_names_what_is_promised(section):
    words = set(re.findall(r"\w+|--[\w-]+", MANUAL)) | set(re.findall(r"[\w-]+", MANUAL))
    names = {part for text in LISTED[section].values() for part in re.split(r"[\s.]+", text)}
    assert sorted(names - words - {""}) == []


@pytest.mark.parametrize("kind", ["Signal", "Traffic"])
def test_built_in_plugins_read_only_what_is_promised(kind):
    promised = {name.partition(".")[0] for name in LISTED["members"][kind].split()}
    beyond = {
        (file.name, node.attr)
        for package in ("controllers", "routing")
        for file in (ROOT / "phasepath" / package).rglob("*.py")
        for node in ast.walk(ast.parse(file.read_text("utf-8")))
        if isinstance(node, ast.Attribute) and node.attr not in promised
        if ast.unparse(node.value).removeprefix("self._") == kind.lower()
    }
    assert beyond <= {("evolved.py", "experiment")}  # It searches for a plan for this very run.


def test_a_plugins_input_file_is_found_beside_the_experiment_and_recorded(town):
    class Reader(phasepath.Controller):
        file: phasepath.InputFile

        def decide(self, signal):
            return int(self.file.read_text())

    (town / "phase.txt").write_text("1")
    run = run_here(
        town, town / "read", controller=Reader, settings={"controller.file": "phase.txt"}
    )
    assert str(town / "phase.txt") in run.manifest["inputs"]


def test_the_manual_and_the_examples_use_only_what_is_promised():
    scaffold = ROOT / "phasepath" / "configs" / "scaffold" / "controller.py.txt"
    codes = re.findall(r"```python\n(.*?)```", MANUAL, re.DOTALL)
    codes += [file.read_text("utf-8") for file in [scaffold, *(ROOT / "examples").rglob("*.py")]]
    used = set()
    for node in (node for code in codes for node in ast.walk(ast.parse(code))):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("phasepath"):
            used |= {(node.module, alias.name) for alias in node.names}
        elif isinstance(node, ast.Attribute) and getattr(node.value, "id", "") == "phasepath":
            used.add(("phasepath", node.attr))
    assert used - pairs(modules()) == set()
