"""A timing search against the scenario's own programs and SUMO's Webster tools, on fresh seeds.

    python benchmarks/timing.py TARGET [--jobs N] [--out DIR] [--set KEY=VALUE]

The tools are tlsCycleAdaptation.py and then tlsCoordinator.py, on the routes of one of the search's
seeds. They get three tries, and the best on the fresh seeds is the one to beat.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement

import numpy as np

import phasepath
from phasepath.analysis.intervals import mean_interval
from phasepath.bridge.setup import Setup, set_up
from phasepath.configs.loader import load_experiment, parse_settings
from phasepath.files.xml import write_tree
from phasepath.installation import sumo_home
from phasepath.optimization.demand import routed
from phasepath.optimization.evaluation.evaluator import FIRST_SEED
from phasepath.optimization.evaluation.fitness import Measures, measure
from phasepath.optimization.results.search_results import EXISTING
from phasepath.optimization.search_network import SearchNetwork
from phasepath.optimization.trials import Trial, Trials

# Each of these networks has 3 s of yellow, which the tool would make 4 s.
TRIES = {
    "tools as they come": [],
    "tools, 3 s yellow": ["--yellow-time=3"],
    "tools, 3 s yellow, one cycle": ["--yellow-time=3", "--unified-cycle"],
}
SHOWN = ("total_delay", "trips", "weighted_trips")


def write_routes(setup: Setup, folder: Path) -> Path:
    """Every vehicle that is due, whether or not it gets in."""
    trial = Trial(FIRST_SEED, setup.scenario.end_s, surveys=True)
    root, record = Element("routes"), Trials(setup, folder).run(trial, lambda: None)
    for journey in routed(record.journeys, SearchNetwork(setup)):
        kind = "bus" if journey.vehicle_class == "bus" else "car"
        vehicle = SubElement(root, "vehicle", id=journey.vehicle, type=kind)
        vehicle.set("depart", f"{max(journey.due_s, setup.scenario.begin_s):.2f}")
        SubElement(vehicle, "route", edges=" ".join(journey.route))
    write_tree(root, folder / "routes.xml")
    return folder / "routes.xml"


def webster_files(setup: Setup, routes: Path, options: list[str], stem: Path) -> list[Path]:
    cycles, offsets = stem.with_suffix(".cycles.xml"), stem.with_suffix(".offsets.xml")
    given = ["-n", setup.scenario.net, "-r", routes]
    for tool, arguments in {
        "tlsCycleAdaptation.py": ["-b", str(setup.scenario.begin_s), "-o", cycles, *options],
        "tlsCoordinator.py": ["-a", cycles, "-o", offsets],
    }.items():
        command = [sys.executable, sumo_home() / "tools" / tool, *given, *arguments]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return [cycles, offsets]


def measured(setup: Setup, seeds: int, folder: Path) -> list[Measures]:
    search_network, trials = SearchNetwork(setup), Trials(setup, folder)
    runs = (
        Trial(seed, setup.scenario.end_s, monitored_blocks=search_network.monitored_blocks)
        for seed in range(1, seeds + 1)
    )
    records = (trials.run(trial, lambda: None) for trial in runs)
    return [
        measure(record, search_network, np.array(np.inf), search_network.begin_s)
        for record in records
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("target")
    parser.add_argument("--jobs", type=int)
    parser.add_argument("--out", type=Path)
    parser.add_argument("--set", action="append", default=[])
    asked = parser.parse_args()
    settings = {"simulation.teleport_s": -1} | parse_settings(asked.set)
    started, before = time.perf_counter(), sum(os.times()[:4])
    search = phasepath.optimize(asked.target, settings=settings, jobs=asked.jobs, out=asked.out)
    cpu_s, wall_s = sum(os.times()[:4]) - before, time.perf_counter() - started
    print(f"{search.conclusion}\nIt took {cpu_s:.0f} CPU seconds, and {wall_s:.0f} s on the clock.")
    results = {name: runs[list(SHOWN)].to_numpy() for name, runs in search.runs.groupby("name")}
    ours = results.pop(search.manifest.chosen)
    with tempfile.TemporaryDirectory() as scratch:
        folder, setup = Path(scratch), set_up(load_experiment(asked.target, settings))
        routes = write_routes(setup, folder)
        for number, (name, options) in enumerate(TRIES.items()):
            files = webster_files(setup, routes, options, folder / str(number))
            own = set_up(load_experiment(asked.target, settings | {"scenario.additional": files}))
            runs = measured(own, len(ours), folder)
            results[name] = np.array([[getattr(run, key) for key in SHOWN] for run in runs])
    print(f"{'The new plan, in % against':30}" + "".join(f"{name:>34}" for name in SHOWN))
    print(f"{'':30}" + "".join(f"{mean:10.1f}{'':24}" for mean in ours.mean(axis=0)))
    for name in (EXISTING, *TRIES):
        cells = []
        for new, old in zip(ours.T, results[name].T, strict=True):
            change = mean_interval(100 * (new - old) / old.mean())
            interval = f"{change.mean:+.1f} ({change.low:+.1f} to {change.high:+.1f})"
            cells.append(f"{old.mean():10.1f}{interval:>24}")
        print(f"{name:30}" + "".join(cells))


if __name__ == "__main__":
    main()
