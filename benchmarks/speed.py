"""What phasepath costs beside SUMO alone, as ratios of CPU times measured in this one run.

    python benchmarks/speed.py SCENARIOS [--only PART,...] [--repeats N] [--side N] [--city-s T]

The parts are plain, traci, inside, sumo-rl, city and memory. SCENARIOS is a folder that holds
`bologna_acosta`, `cologne8` and `ingolstadt21`. The part sumo-rl needs `pip install sumo-rl`.
A ratio between two programs runs both at once, and the median of the repeats counts.
"""

import argparse
import compileall
import importlib.util
import itertools
import json
import os
import random
import shutil
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import phasepath
from phasepath.configs.loader import load_experiment
from phasepath.installation import binary, sumo_variables
from phasepath.networks.scenario.prepare import network_file

# Both episodes read the sensors and choose a phase every 5 s. Each follows a short one, which does
# the imports, and prints its own CPU time.
SUMO_RL_EPISODE = """
import sys, time, sumo_rl
name, begin_s = sys.argv[1:]
env = sumo_rl.SumoEnvironment(
    f"{name}.net.xml", f"{name}.rou.xml", begin_time=int(begin_s), num_seconds=3600, sumo_seed=1,
    sumo_warnings=False,
)
for steps in (2, 720):
    started_s = time.process_time()
    env.reset()
    for step in range(steps):
        env.step({name: step // 4 % s.num_green_phases for name, s in env.traffic_signals.items()})
    env.close()
print(time.process_time() - started_s)
"""
OUR_EPISODE = """
import sys, time, phasepath
for steps in (2, 720):
    started_s = time.process_time()
    with phasepath.simulate(f"{sys.argv[1]}.sumocfg", controller="fixed_time", seed=1) as run:
        for step in range(steps):
            seen = [(s.detectors.vehicles, s.detectors.queue) for s in run.signals.values()]
            phases = {name: step // 4 % len(s.phases) for name, s in run.signals.items()}
            for _ in range(5):
                if not run.done:
                    run.step(phases)
print(time.process_time() - started_s)
"""
# A run whose clocks count CPU time. It prints the times so far, in all and inside SUMO, and the
# vehicles on the road: after the set-up, after each half minute, and when the results are written.
TIMED_RUN = """
import json, sys, time
time.perf_counter = time.process_time
import phasepath.experiments.run
target, controller, end_s = sys.argv[1:]
started_s, marks = time.process_time(), []
def mark(vehicles):
    marks.append((time.process_time() - started_s, run._world.sumo.sumo_s, vehicles))
flags = {"controller": controller, "seed": 1, "end": int(end_s), "out": "run", "force": True}
with phasepath.simulate(target, **flags) as run:
    while not run.done:
        if run.time % 30 == 0:
            mark(run.sumo.vehicle.getIDCount())
        run.step()
    mark(run.sumo.vehicle.getIDCount())
mark(0)
print(json.dumps(marks))
"""

Row = tuple[str, list[float], float | None]
"""What is compared, the ratio in each repeat, and its target if it has one."""


@dataclass(frozen=True)
class Cost:
    cpu_s: float
    peak_mb: float
    printed: str
    """The last line of its output."""


def cost(*command: object, cwd: Path, **variables: str) -> Cost:
    """What a command and its children take."""
    environment = os.environ | sumo_variables() | variables
    words = list(map(str, command))
    with subprocess.Popen(words, cwd=cwd, env=environment, stdout=subprocess.PIPE) as process:
        assert process.stdout
        printed = process.stdout.read().decode().strip().rpartition("\n")[2]
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{command} failed.")
    return Cost(usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024, printed)


def run(target: Path, *flags: object) -> Cost:
    out = target.parent / "run"
    command = sys.executable, "-m", "phasepath", "run", target, "--seed", 1, "--out", out, "--force"
    return cost(*command, *flags, cwd=target.parent)


def timed_run(target: Path, controller: str, end_s: int) -> tuple[list[list[float]], float]:
    """The marks that `TIMED_RUN` prints, and its peak memory in MB."""
    whole = cost(sys.executable, "-c", TIMED_RUN, target, controller, end_s, cwd=target.parent)
    return json.loads(whole.printed), whole.peak_mb


def side_by_side(ours: Callable[[], Cost], theirs: Callable[[], Cost]) -> tuple[Cost, Cost]:
    """Both run at once, since a shared machine's speed changes from one minute to the next."""
    with ThreadPoolExecutor(1) as pool:
        other = pool.submit(theirs)
        return ours(), other.result()


def copied(scenario: Path, scratch: Path) -> Path:
    """The .sumocfg of a copy, since plain SUMO writes beside it."""
    (scratch / scenario.name).mkdir()
    for file in scenario.iterdir():
        shutil.copyfile(file, scratch / scenario.name / file.name)
    return next((scratch / scenario.name).glob("*.sumocfg"))


def over_plain(config: Path, repeats: int, *flags: object) -> list[float]:
    command = binary("sumo"), "-c", config, "--seed", 1, "--no-warnings"
    ours, theirs = partial(run, config, *flags), partial(cost, *command, cwd=config.parent)
    ours("--duration", 30)  # Compiles the kernels.
    pairs = (side_by_side(ours, theirs) for _ in range(repeats))
    return [own.cpu_s / other.cpu_s for own, other in pairs]


def plain(given: argparse.Namespace, scratch: Path) -> Iterator[Row]:
    for name, controller, aim in ("cologne8", "predictive", 3.5), ("ingolstadt21", "native", 1.3):
        config = copied(given.scenarios / name, scratch)
        ratios = over_plain(config, given.repeats, "--controller", controller)
        yield f"{name}, {controller} / plain sumo", ratios, aim


def traci(given: argparse.Namespace, scratch: Path) -> Iterator[Row]:
    config = copied(given.scenarios / "bologna_acosta", scratch)
    yield "Acosta, native on traci / plain sumo", over_plain(config, 1, "--backend", "traci"), 4


def inside(given: argparse.Namespace, scratch: Path) -> Iterator[Row]:
    config = copied(given.scenarios / "bologna_acosta", scratch)
    for controller, aim in ("max_pressure", 1.3), ("predictive", 1.5):
        timed_run(config, controller, 30)  # Compiles the kernels.
        ends = (timed_run(config, controller, 3600)[0][-1] for _ in range(given.repeats))
        ratios = [total_s / sumo_s for total_s, sumo_s, _ in ends]
        yield f"Acosta, {controller} / its time inside SUMO", ratios, aim


def sumo_rl(given: argparse.Namespace, scratch: Path) -> Iterator[Row]:
    if not importlib.util.find_spec("sumo_rl"):
        print("sumo-rl is not installed, and is left out.")
        return
    for name, begin_s in ("cologne8", 25200), ("ingolstadt21", 57600):
        folder = copied(given.scenarios / name, scratch).parent
        python = partial(cost, sys.executable, "-c", cwd=folder, LIBSUMO_AS_TRACI="1")
        ours, theirs = (
            partial(python, code, name, begin_s) for code in (OUR_EPISODE, SUMO_RL_EPISODE)
        )
        pairs = (side_by_side(ours, theirs) for _ in range(given.repeats))
        ratios = [float(own.printed) / float(other.printed) for own, other in pairs]
        yield f"{name}, an episode of simulate / sumo-rl's", ratios, 1


def grid(scratch: Path, side: int, rest: str) -> Path:
    """An experiment on `side` × `side` signals. `rest` goes on from its table `[scenario]`."""
    (scratch / "streets.toml").write_text(f"[grid]\ncolumns = {side}\nrows = {side}\n")
    (scratch / "experiment.toml").write_text(f'[scenario]\nstreets = "streets.toml"\n{rest}')
    return scratch / "experiment.toml"


def write_city_trips(network: phasepath.Network, path: Path, end_s: int) -> None:
    """Trips of ten junctions from everywhere, so that a signal passes about 1,000 vehicles an hour.

    Two drivers in three go straight on at a junction. The roads are filled at the start with trips
    that are partly over, so that the traffic is steady from the first minute on.
    """
    rng, lines = random.Random(1), ["<routes>"]
    starts = [link for link in network.links if network.outgoing[link]]
    count = round(100 * len(network.signals) * end_s / 3600)
    trips = [(0.0, rng.randint(1, 10)) for _ in range(round(5.5 * len(network.signals)))]
    trips += [(number * end_s / count, 10) for number in range(count)]
    for number, (depart_s, junctions) in enumerate(trips):
        route = [rng.choice(starts)]
        while len(route) <= junctions and (
            ways := [c for c in network.outgoing[route[-1]] if c.leads_on]
        ):
            weights = [4 if way.direction == "s" else 1 for way in ways]
            route.append(rng.choices(ways, weights)[0].to_link)
        lines.append(
            f'<vehicle id="{number}" depart="{depart_s:.2f}" departPos="random_free">'
            f'<route edges="{" ".join(route)}"/></vehicle>'
        )
    path.write_text("\n".join([*lines, "</routes>"]))


def city_experiment(scratch: Path, side: int, end_s: int) -> Path:
    experiment = grid(scratch, side, 'routes = "trips.rou.xml"\n')
    (scratch / "trips.rou.xml").write_text("<routes/>")  # The experiment must load.
    network = phasepath.read_network(network_file(load_experiment(experiment)))
    write_city_trips(network, scratch / "trips.rou.xml", end_s)
    return experiment


def city(given: argparse.Namespace, scratch: Path) -> Iterator[Row]:
    """An hour under `predictive`. After a shorter run, its last minute stands for the rest."""
    experiment = city_experiment(scratch, given.side, given.city_s)
    marks, peak_mb = timed_run(experiment, "predictive", given.city_s)
    *steps, (total_s, sumo_s, _) = marks
    print(f"Set-up: {marks[0][0]:.0f} s, of which {marks[0][1]:.0f} s inside SUMO.")
    for number, (before, after) in enumerate(itertools.pairwise(steps), 1):
        all_s, own_s = after[0] - before[0], after[1] - before[1]
        print(f"To {30 * number} s: {after[2]} vehicles, {all_s:.1f} s, ratio {all_s / own_s:.2f}")
    print(f"Writing the results: {total_s - steps[-1][0]:.0f} s.")
    what = f"{given.side**2} signals, predictive"
    yield f"{what}, {given.city_s} s / its time inside SUMO", [total_s / sumo_s], None
    # The results grow with the run, so the time to write them does too.
    repeats, growth = (3600 - given.city_s) / 60, 3600 / given.city_s
    hour_s = [
        end + repeats * (end - earlier) + growth * (written - end)
        for earlier, end, written in zip(steps[-3][:2], steps[-1][:2], marks[-1], strict=False)
    ]
    yield f"{what}, an hour / its time inside SUMO", [hour_s[0] / hour_s[1]], 2
    yield f"{what}, peak memory in GB", [peak_mb / 1024], 3


def memory(given: argparse.Namespace, scratch: Path) -> Iterator[Row]:
    rest = '[controller]\nname = "max_pressure"\n[demand.random]\nrate_vph = 1500\n'
    experiment = grid(scratch, 2, rest)
    short, long = (
        run(experiment, "--end", end_s, "--set", f"demand.end_s={end_s}").peak_mb
        for end_s in (3600, 36_000)
    )
    yield f"peak memory, 10 h / 1 h ({long:.0f} MB, {short:.0f} MB)", [long / short], 1.2


def in_words(what: str, ratios: list[float], target: float | None) -> str:
    ratio = statistics.median(ratios)
    spread = f"({min(ratios):.2f} to {max(ratios):.2f})" if len(ratios) > 1 else ""
    verdict = f"target {target:<4} {'met' if ratio <= target else 'MISSED'}" if target else ""
    return f"{what:<60}{ratio:5.2f} {spread:<15} {verdict}"


def main() -> None:
    every = plain, traci, inside, sumo_rl, city, memory
    parts = {part.__name__.replace("_", "-"): part for part in every}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", type=Path)
    parser.add_argument("--only", default=",".join(parts))
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--side", type=int, default=60, help="signals along the city's side")
    parser.add_argument("--city-s", type=int, default=300, choices=range(90, 3601, 30), metavar="T")
    given = parser.parse_args()
    # pip does this for sumo-rl. A checkout under PYTHONDONTWRITEBYTECODE compiles at each start.
    compileall.compile_dir(Path(phasepath.__file__).parent, quiet=1)
    for name in given.only.split(","):
        with tempfile.TemporaryDirectory() as scratch:
            for row in parts[name](given, Path(scratch)):
                print(in_words(*row), flush=True)


if __name__ == "__main__":
    main()
