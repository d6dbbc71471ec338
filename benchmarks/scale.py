"""How the routers' cost grows with the network, and what the logs cost.

    python benchmarks/scale.py routers [--sides 32,60] [--end 300] [--keep DIR]
    python benchmarks/scale.py logs SCENARIO.sumocfg

`routers` runs square grids with ten random trips an hour for each signal, all of them guided. A
router's time is the CPU time that guidance takes, which is what it adds to `native`. Each grid has
one pre-run, which is left out, since a study makes it once. `--keep` keeps it for the next call.

`logs` runs its commands at once on one core, so that a change of the machine's speed affects all.
It needs Linux.
"""

import argparse
import compileall
import gc
import os
import pickle
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from unittest.mock import patch

import numpy as np

import phasepath
from phasepath.bridge.routes.guidance import Guidance
from phasepath.bridge.setup import set_up
from phasepath.experiments.run import experiment_of
from phasepath.installation import binary, sumo_variables
from phasepath.workers.worker import Worker

ROUTERS = ("native", "mdp", "dtr", "odd_even")
GROWTH_TARGET, LOGS_TARGET = 5, 1.3
TRIPS_EACH_VPH = 10
LOSS_DESTINATIONS = 10


def grid(home: Path, side: int, end_s: int) -> Path:
    """An experiment whose trips are already in a route file."""
    folder = home / f"{side}-{end_s}"
    experiment = folder / "experiment.toml"
    if not experiment.exists():
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "streets.toml").write_text(f"[grid]\ncolumns = {side}\nrows = {side}\n")
        common = (
            f'simulation = {{ seed = 1, end_s = {end_s} }}\nscenario.streets = "streets.toml"\n'
        )
        drawn = folder / "drawn.toml"
        drawn.write_text(f"{common}demand.random.rate_vph = {TRIPS_EACH_VPH * side**2}\n")
        set_up(experiment_of(drawn, {})).write_demand(folder / "trips.rou.xml", seed=1)
        experiment.write_text(f'{common}scenario.routes = "trips.rou.xml"\n')
    return experiment


@contextmanager
def guidance_timed() -> Iterator[list[float]]:
    """Yield a list whose sum is the CPU time of guidance, without that of pre-runs."""
    times_s: list[float] = []

    def timed(owner: type, name: str, sign: int):
        method = getattr(owner, name)

        def call(*arguments):
            count, started = len(times_s), time.process_time()
            answer = method(*arguments)
            if sign < 0:
                del times_s[count:]  # The pre-runs have guidance of their own.
            times_s.append(sign * (time.process_time() - started))
            return answer

        return patch.object(owner, name, call)

    with (
        timed(Guidance, "start", 1),
        timed(Guidance, "step", 1),
        timed(Guidance, "finish", 1),
        timed(phasepath.Traffic, "history", -1),
    ):
        yield times_s


def run(experiment: Path, routing: object) -> tuple[float, object]:
    """The router's CPU time, and the router."""
    with (
        guidance_timed() as times_s,
        phasepath.simulate(experiment, controller="native", routing=routing) as simulation,
    ):
        while not simulation.done:
            simulation.step()
    return sum(times_s), simulation._guidance._router


def loss(planner) -> str:
    """By how much the expected times of `mdp` exceed the exact ones, from every link."""
    from phasepath.routing.mdp import policy, process
    from phasepath.routing.mdp.costs import VehicleKind

    model, graph, kind = planner.model, planner.graph("passenger"), VehicleKind()
    cost, exact_s, lost_s, bounds_s = planner.cost(kind, "time_s"), [], [], []
    ends = np.random.default_rng(1).choice(np.unique(graph.to_link), LOSS_DESTINATIONS)
    for end in ends.tolist():
        if not (around := planner.groups.around("passenger", end)):
            return "exact"
        leaves = model.by_action(np.where(around.has_link[graph.to_link], 0, np.inf))
        exact, far = policy.solve(model, end, cost), policy.solve(model, around.group, cost)
        near, inside = policy.solve(model, end, cost + leaves), model.states_of(around.links)
        both = far.solution
        both.value[inside] = near.solution.value[inside]
        both.action[inside] = near.solution.action[inside]
        value = process.follow(model.process, both, cost, model.states_of(exact.links))
        best_s, own_s = model.link_means(exact.solution.value), model.link_means(value)
        joined = np.isfinite(own_s)
        exact_s += best_s[joined].tolist()
        lost_s += (own_s[joined] - best_s[joined]).tolist()
        bounds_s.append(value[inside][np.isfinite(value[inside])].max())
    return (
        f"{planner.groups.count} groups lose {sum(lost_s) / sum(exact_s):.1%} on average, and at "
        f"most {max(lost_s):.0f} s. The largest bound is {max(bounds_s):.0f} s."
    )


def measure(warm_up: Path, experiment: Path, routers: list[str]) -> dict[str, float]:
    """The time of each router on a grid. It prints the peak of memory as it goes."""
    for name in ("mdp", "dtr"):  # Compile, or load what is compiled.
        run(warm_up, {"name": name, "groups": 2})
    run(warm_up, "odd_even")
    times_s = {}
    for name in routers:
        routing = name if name == "native" else {"name": name, "pre_runs": 1}
        times_s[name], router = run(experiment, routing)
        peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        print(f"  {name:<10}{times_s[name]:6.1f} s, peak so far {peak_mb:,.0f} MB", flush=True)
        if name == "mdp":
            print(f"  {'':<10}{loss(router.planner)}", flush=True)
        del router
        gc.collect()
    return times_s


def job(name: str, arguments: tuple, progress: object) -> object:
    return globals()[name](*arguments)


def in_worker(function, *arguments):
    """Call a function of this file in a new worker, which is where a command runs SUMO."""
    with Worker() as worker:
        return worker.call(
            f"{Path(__file__).stem}:job", pickle.dumps((function.__name__, arguments))
        )


def routers(given: argparse.Namespace, scratch: Path) -> None:
    home = (given.keep or scratch).absolute()
    os.environ["PHASEPATH_CACHE"] = str(home / "cache")
    warm_up, found = grid(home, 8, 60), []
    for side in map(int, given.sides.split(",")):
        print(f"{side} × {side} signals", flush=True)
        experiment = in_worker(grid, home, side, given.end)
        found.append(in_worker(measure, warm_up, experiment, given.only.split(",")))
    for name in sorted(found[0].keys() - {"native"}) if len(found) > 1 else ():
        print(in_words(f"growth of {name}", found[-1][name] / found[0][name], GROWTH_TARGET))


def logs(given: argparse.Namespace, scratch: Path) -> None:
    config = given.scenario.absolute()
    ours = [sys.executable, "-m", "phasepath", "run", config]
    off = [f"--set=logs.{key}=false" for key in ("emissions", "signals", "intervals")]
    commands = {
        "plain": [binary("sumo"), "-c", config, "--no-warnings", "--no-step-log"],
        "native, default logs": [*ours, "--out", scratch / "default"],
        "native, without turns": [*ours, "--set=logs.turns=false", "--out", scratch / "no-turns"],
        "native, logs off": [*ours, *off, "--out", scratch / "off"],
    }
    compileall.compile_dir(Path(phasepath.__file__).parent, quiet=1)
    os.sched_setaffinity(0, [max(os.sched_getaffinity(0))])
    variables = os.environ | sumo_variables()
    started = {
        name: subprocess.Popen(command, env=variables, stdout=subprocess.DEVNULL)
        for name, command in commands.items()
    }
    times_s = {}
    for name, process in started.items():
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            sys.exit(f"{name} failed.")
        times_s[name] = usage.ru_utime + usage.ru_stime
    plain_s = times_s.pop("plain")
    for name, time_s in times_s.items():
        print(in_words(f"{name} / plain sumo ({plain_s:.1f} s)", time_s / plain_s, LOGS_TARGET))


def in_words(what: str, ratio: float, target: float) -> str:
    return f"{what:<48}{ratio:5.2f}  target {target:<4} {'met' if ratio <= target else 'MISSED'}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parts = parser.add_subparsers(required=True)
    growth = parts.add_parser("routers")
    growth.add_argument("--sides", default="32,60")
    growth.add_argument("--end", type=int, default=300)
    growth.add_argument("--only", default=",".join(ROUTERS))
    growth.add_argument("--keep", type=Path)
    growth.set_defaults(part=routers)
    cost = parts.add_parser("logs")
    cost.add_argument("scenario", type=Path)
    cost.set_defaults(part=logs)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        given.part(given, Path(scratch))


if __name__ == "__main__":
    main()
