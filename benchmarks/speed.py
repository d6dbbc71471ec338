"""What phasepath costs beside SUMO alone, as ratios of figures measured in this one run.

    python benchmarks/speed.py SCENARIOS [--only overhead,sumo-rl,size,memory] [--repeats N]

SCENARIOS is a folder that holds `bologna_acosta` and `cologne8`. The comparison with sumo-rl needs
`pip install sumo-rl`. Times are the CPU time of a whole command and its children. Each repeat runs
both sides at once, and the median of their ratios counts. Two cores should be free.
"""

import argparse
import compileall
import importlib.util
import json
import os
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
from phasepath.installation import binary, sumo_variables

# Its default sensing and reward, and a decision every 5 s that costs nothing to make.
SUMO_RL = """
import sumo_rl
env = sumo_rl.SumoEnvironment(
    "cologne8.net.xml", "cologne8.rou.xml", begin_time=25200, num_seconds=3600, sumo_seed=1
)
env.reset()
for step in range(720):
    env.step({name: step // 4 % s.num_green_phases for name, s in env.traffic_signals.items()})
env.close()
"""

Row = tuple[str, list[float], float]
"""What is compared, the ratio in each repeat, and its target."""


@dataclass(frozen=True)
class Cost:
    cpu_s: float
    peak_mb: float
    over_sumo: float = 0.0
    """The whole run's time over its time inside SUMO."""


def cost(*command: object, cwd: Path, **variables: str) -> Cost:
    with subprocess.Popen(
        list(map(str, command)),
        cwd=cwd,
        env=os.environ | sumo_variables() | variables,
        stdout=subprocess.DEVNULL,
    ) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{command} failed.")
    return Cost(usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)


def run(target: Path, *flags: object) -> Cost:
    out = target.parent / "run"
    command = sys.executable, "-m", "phasepath", "run", target, "--seed", 1, "--out", out, "--force"
    whole = cost(*command, *flags, cwd=target.parent)
    manifest = json.loads((out / "manifest.json").read_text("utf-8"))
    return Cost(whole.cpu_s, whole.peak_mb, manifest["total_s"] / manifest["sumo_s"])


def side_by_side(ours: Callable[[], Cost], theirs: Callable[[], Cost]) -> float:
    """Both run at once, since a shared machine's speed changes from one minute to the next."""
    with ThreadPoolExecutor(1) as pool:
        other = pool.submit(theirs)
        return ours().cpu_s / other.result().cpu_s


def copied(scenario: Path, scratch: Path) -> Path:
    """The .sumocfg of a copy, since plain SUMO writes beside it."""
    (scratch / scenario.name).mkdir()
    for file in scenario.iterdir():
        shutil.copyfile(file, scratch / scenario.name / file.name)
    return next((scratch / scenario.name).glob("*.sumocfg"))


def overhead(scenarios: Path, scratch: Path, repeats: int) -> Iterator[Row]:
    config = copied(scenarios / "bologna_acosta", scratch)
    plain = binary("sumo"), "-c", config, "--seed", 1, "--no-warnings"

    def over_plain(*flags: object) -> float:
        return side_by_side(partial(run, config, *flags), partial(cost, *plain, cwd=scratch))

    yield "native, all logs / plain sumo", [over_plain() for _ in range(repeats)], 1.15
    yield "native on traci / plain sumo", [over_plain("--backend", "traci")], 4
    for controller, target in (("max_pressure", 1.3), ("predictive", 1.5)):
        run(config, "--controller", controller, "--end", 30)  # Compiles.
        ratios = [run(config, "--controller", controller).over_sumo for _ in range(repeats)]
        yield f"{controller} / its time inside SUMO", ratios, target


def sumo_rl(scenarios: Path, scratch: Path, repeats: int) -> Iterator[Row]:
    if not importlib.util.find_spec("sumo_rl"):
        print("sumo-rl is not installed, and is left out.")
        return
    config = copied(scenarios / "cologne8", scratch)
    ours = partial(run, config, "--controller", "max_pressure")
    theirs = partial(cost, sys.executable, "-c", SUMO_RL, cwd=config.parent, LIBSUMO_AS_TRACI="1")
    ratios = [side_by_side(ours, theirs) for _ in range(repeats)]
    yield "max_pressure on cologne8 / sumo-rl", ratios, 1


def grid(scratch: Path, columns: int, rows: int, rate_vph: float) -> Path:
    (scratch / "streets.toml").write_text(f"[grid]\ncolumns = {columns}\nrows = {rows}\n")
    experiment = scratch / "experiment.toml"
    experiment.write_text(
        '[scenario]\nstreets = "streets.toml"\n[controller]\nname = "max_pressure"\n'
        f"[demand.random]\nrate_vph = {rate_vph}\n"
    )
    run(experiment, "--end", 1)  # Builds the network.
    return experiment


def size(scenarios: Path, scratch: Path, repeats: int) -> Iterator[Row]:
    """Trips lengthen with the grid's side, so demand grows with the side too."""
    small, large = (
        1 - 1 / run(grid(scratch, columns, rows, 250 * (columns + rows)), "--end", 900).over_sumo
        for columns, rows in ((8, 5), (20, 20))
    )
    yield f"share outside SUMO, 400 signals / 40 ({large:.0%}, {small:.0%})", [large / small], 1


def memory(scenarios: Path, scratch: Path, repeats: int) -> Iterator[Row]:
    experiment = grid(scratch, 2, 2, 1500)
    short, long = (
        run(experiment, "--end", end_s, "--set", f"demand.end_s={end_s}").peak_mb
        for end_s in (3600, 36_000)
    )
    yield f"peak memory, 10 h / 1 h ({long:.0f} MB, {short:.0f} MB)", [long / short], 1.2


def in_words(what: str, ratios: list[float], target: float) -> str:
    ratio = statistics.median(ratios)
    spread = f"({min(ratios):.2f} to {max(ratios):.2f})" if len(ratios) > 1 else ""
    verdict = "met" if ratio <= target else "MISSED"
    return f"{what:<52}{ratio:5.2f} {spread:<15} target {target:<4} {verdict}"


def main() -> None:
    parts = {"overhead": overhead, "sumo-rl": sumo_rl, "size": size, "memory": memory}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", type=Path)
    parser.add_argument("--only", default=",".join(parts))
    parser.add_argument("--repeats", type=int, default=3)
    given = parser.parse_args()
    # pip does this for sumo-rl. A checkout under PYTHONDONTWRITEBYTECODE compiles at each start.
    compileall.compile_dir(Path(phasepath.__file__).parent, quiet=1)
    for name in given.only.split(","):
        with tempfile.TemporaryDirectory() as scratch:
            for row in parts[name](given.scenarios, Path(scratch), given.repeats):
                print(in_words(*row), flush=True)


if __name__ == "__main__":
    main()
