"""How well traffic from counts reproduces them, where the counts come from a run of other traffic.

python benchmarks/counts.py TARGET [--period SECONDS] [--seeds N]

TARGET is an experiment or a `.sumocfg`, such as an imported map's folder. It runs with seed 101,
and the turns at its signals are counted after a warm-up. Then the same roads run with those counts
as their only demand, on seeds 1 to N. The simulated turns are read from `turns.csv`.
"""

import argparse
import json
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pandas as pd

import phasepath

COUNTED_SEED = 101
WARM_UP_S = 600
KEYS = ["approach", "exit", "begin_s", "end_s"]
QUIET = {"logs.emissions": False}


def turn_counts(run: phasepath.Run, begin_s: float, period_s: int, periods: int) -> pd.Series:
    """The vehicles of each signalised turn in some periods."""
    rows = run.table("turns")
    rows = rows[rows["time_s"].between(begin_s, begin_s + periods * period_s, inclusive="left")]
    starts_s = begin_s + (rows["time_s"] - begin_s) // period_s * period_s
    return rows.assign(begin_s=starts_s, end_s=starts_s + period_s).groupby(KEYS)["count"].sum()


def roads(scenario: dict[str, Any]) -> dict[str, Any]:
    """The keys of a `[scenario]` without its traffic."""
    if not scenario["sumocfg"]:
        return {key: own for key, own in scenario.items() if own and key != "routes"}
    file = Path(scenario["sumocfg"])
    options = {own.tag: own.get("value", "") for own in ElementTree.parse(file).iter()}
    additional = options.get("additional-files", "").replace(",", " ").split()
    return {
        "net": str(file.parent / options["net-file"]),
        "additional": [str(file.parent / name) for name in additional],
    }


def main(target: str, period_s: int, seeds: int, folder: Path) -> None:
    survey = phasepath.run(target, seed=COUNTED_SEED, settings=QUIET, out=folder / "survey")
    begin_s = survey.manifest["begin_s"] + WARM_UP_S
    periods = max(round((survey.trips["due_s"].max() - begin_s) / 60) * 60 // period_s, 1)
    counted = turn_counts(survey, begin_s, period_s, periods)
    counted.to_csv(folder / "counts.csv")
    config = survey.manifest["config"]
    lines = [
        f"scenario.{key} = {json.dumps(own)}" for key, own in roads(config["scenario"]).items()
    ]
    lines.append('demand.counts.file = "counts.csv"')
    (folder / "experiment.toml").write_text("\n".join(lines), encoding="utf-8")
    settings = QUIET | {
        "simulation.begin_s": survey.manifest["begin_s"],
        "simulation.teleport_s": config["simulation"]["teleport_s"],
        "demand.route_spread": config["demand"]["route_spread"],
    }
    settings = {key: value for key, value in settings.items() if value is not None}
    print(f"{len(counted):,} counts of {period_s} s, of which {(counted > 0).sum():,} are above 0.")
    for seed in range(1, seeds + 1):
        end_s, out = begin_s + periods * period_s, folder / f"seed{seed}"
        run = phasepath.run(folder, seed=seed, end=end_s, settings=settings, out=out)
        simulated = turn_counts(run, begin_s, period_s, periods)
        m, c = (3600 / period_s * flows for flows in (simulated, counted))
        geh = np.sqrt(2 * (m - c) ** 2 / (m + c)).fillna(0)
        print(
            f"Seed {seed}: GEH is under 5 on {(geh < 5).mean():.1%} of all counts, and on "
            f"{(geh[c > 0] < 5).mean():.1%} of those above 0. The highest is {geh.max():.1f}. "
            f"{simulated.sum() / counted.sum():.1%} of the counted traffic was simulated."
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("target")
    parser.add_argument("--period", type=int, default=3000, help="a multiple of 60 s")
    parser.add_argument("--seeds", type=int, default=2)
    given = parser.parse_args()
    with TemporaryDirectory() as scratch:
        main(given.target, given.period, given.seeds, Path(scratch))
