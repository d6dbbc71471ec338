"""Whether guidance does harm: routers against no guidance, on the networks of `networks.py`.

    python benchmarks/guidance.py SCENARIOS [--networks A,B] [--routers dtr,shortest_path]
                                  [--load usual] [--controller native] [--seeds 4] [--jobs N]

Everyone is guided, and teleporting is off. Each network is a study in the output folder, so the
same command resumes. A change is in per cent of no guidance, with its 95% interval paired by seed.
"""

import argparse
from pathlib import Path

from network_suite import LOADS, SUITE, built

import phasepath
from phasepath.analysis.comparison import by_seed
from phasepath.analysis.intervals import paired_difference

WITHOUT_TURN_TOLL = "dtr without turn toll"
OWN_ROUTERS = {WITHOUT_TURN_TOLL: {"name": "dtr", "label": WITHOUT_TURN_TOLL, "turn_toll": 0}}
MEASURES = "mean_delay_s", "mean_travel_time_s"


def print_rows(name: str, study: phasepath.Study) -> None:
    tables = [by_seed(study.runs, measure) for measure in MEASURES]
    baseline = study.design.baseline
    for strategy, runs in study.runs.groupby("strategy", sort=False):
        cells = []
        for table in tables:
            change = paired_difference(table[strategy], table[baseline])
            change = change.percent_of(table[baseline].mean())
            interval = f"{change.mean:+.1f} ({change.low:+.1f} to {change.high:+.1f})"
            cells.append(f"{table[strategy].mean():.1f} s" if strategy == baseline else interval)
        cells += [f"{runs['reroutes'].mean():.0f}", str((runs["status"] == "gridlocked").sum())]
        print("|", " | ".join([name, runs["routing"].iloc[0], *cells]), "|", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", type=lambda text: Path(text).resolve())
    parser.add_argument("--networks", default=",".join(network.name for network in SUITE))
    parser.add_argument("--routers", default=f"dtr,{WITHOUT_TURN_TOLL},shortest_path")
    parser.add_argument("--load", choices=LOADS, default="usual")
    parser.add_argument("--controller", default="native")
    parser.add_argument("--seeds", type=int, default=4)
    parser.add_argument("--jobs", type=int)
    parser.add_argument("--out", type=Path, default=Path("results/guidance"))
    asked = parser.parse_args()
    suite, out = {network.name: network for network in SUITE}, asked.out.resolve()
    routers = [OWN_ROUTERS.get(name, name) for name in ("native", *asked.routers.split(","))]
    print("| Network | Router | Mean delay | Mean travel time | Reroutes | Runs locked |")
    for name in asked.networks.split(","):
        network = built(suite[name], out, asked.scenarios, rebuild=False)
        study = phasepath.compare(
            network.experiment(asked.load, getattr(suite[name], asked.load)),
            controller=[asked.controller],
            routing=routers,
            seeds=asked.seeds,
            jobs=asked.jobs,
            out=out / f"{name}-{asked.load}-{asked.controller}",
            report=False,
        )
        print_rows(name, study)


if __name__ == "__main__":
    main()
