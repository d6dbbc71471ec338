"""The comparison of Li and Ban on their own measure: the cost of fuel and time, in dollars.

    python benchmarks/cv_dp_claims.py [--cases I,II] [--seeds 5]

It runs the cases of `intersection-cv`, and prices the speed of each vehicle in each second in SUMO
by the paper's fuel model. A vehicle that waits to enter is idling.

The rival is coordinated-actuated control at the same cycle, with the best splits on two other
seeds. The paper's junction loses no time between phases, so the flows are scaled by the share of
the cycle that is green here. That gives the paper's degree of saturation.
"""

import argparse
import itertools
import tempfile
from collections import defaultdict
from functools import cache
from pathlib import Path
from typing import Any

import libsumo
import numpy as np

import phasepath
from phasepath.analysis.intervals import mean_interval
from phasepath.configs.loader import load_experiment
from phasepath.controllers.cv_dp.fuel import Prices, cost_rate
from phasepath.networks.streets import bundled_streets

EXPERIMENT = "intersection-cv"
PAPER_SAVING = {"I": 4.08, "II": 6.08, "III": 6.15, "IV": 6.91, "V": 10.02, "VI": 2.08}
CLEARANCES_S = 16
TUNING_SEEDS = 11, 12
LEFT_SPLITS_S = 11, 14, 17
# The main street gets all that the others leave, so the side street's split may be the longer one.
SIDE_LEADS_S = 0, 4, 8
LEAST_SPLIT_S = 9


def coordinated(cycle_s: int, left_s: int, side_lead_s: int, folder: Path) -> str:
    """The junction's street plan with a fixed cycle. Its turns lead, so SUMO can skip them."""
    side_s = cycle_s // 2 - left_s + side_lead_s
    streets, _ = bundled_streets()["intersection"].read_text("utf-8").split("[timing]")
    file = folder / f"{cycle_s}-{left_s}-{side_s}.toml"
    timing = f"""[timing]
        type = "dual_ring"
        phases = ["EW left", "EW", "NS left", "NS"]
        permitted_turns = false
        splits_s = {[left_s, cycle_s - 2 * left_s - side_s, left_s, side_s]}
        offset_s = 0
        yellow_s = 3
        all_red_s = 1
    """
    file.write_text(streets + timing, "utf-8")
    return str(file)


@cache
def best_coordinated(cycle_s: int, scale: float, folder: Path) -> str:
    def cost(streets: str) -> float:
        settings = {"scenario.streets": streets, "demand.scale": scale}
        return sum(measure("native", settings, seed)[0] for seed in TUNING_SEEDS)

    splits_s = itertools.product(LEFT_SPLITS_S, SIDE_LEADS_S)
    fitting = (own_s for own_s in splits_s if cycle_s // 2 - sum(own_s) >= LEAST_SPLIT_S)
    return min((coordinated(cycle_s, *own_s, folder) for own_s in fitting), key=cost)


def measure(controller: Any, settings: dict[str, Any], seed: int) -> list[float]:
    """A run's cost, mean delay, overrides of the maximum red and unfinished trips."""
    speeds_mps, vehicles = defaultdict(list), libsumo.vehicle
    with tempfile.TemporaryDirectory() as scratch:
        flags = {"controller": controller, "seed": seed, "settings": settings}
        with phasepath.simulate(EXPERIMENT, out=Path(scratch, "run"), **flags) as simulation:
            while not simulation.done:
                simulation.step()
                for vehicle in vehicles.getIDList():
                    speeds_mps[vehicle].append(vehicles.getSpeed(vehicle))
        run = phasepath.open_run(Path(scratch, "run"))
        trips, summary = run.trips, run.summary
    cost = 0.0
    for kind, own in trips.groupby("type"):
        tariff = Prices().tariff(str(kind))
        speeds = np.concatenate([speeds_mps[vehicle] for vehicle in own["vehicle"]])
        cost += cost_rate(tariff, speeds).sum() + tariff[-1] * own["depart_delay_s"].sum()
    unfinished = summary["vehicles_due"] - summary["vehicles_arrived"]
    return [cost, summary["mean_delay_s"], summary["max_red_overrides"], unfinished]


def saving(costs: np.ndarray, baseline: np.ndarray) -> str:
    """In per cent of the baseline's mean, with the 95% interval of the paired differences."""
    found = mean_interval(100 * (baseline - costs) / baseline.mean())
    return f"{found.mean:5.1f} ({found.low:5.1f} to {found.high:5.1f})"


def compare(case: str, seeds: range, folder: Path) -> None:
    settings = dict(load_experiment(EXPERIMENT).sweep.case_settings[case])
    cycle_s = settings.pop("controller.cycle_s")
    settings["demand.scale"] *= 1 - CLEARANCES_S / cycle_s
    rival = best_coordinated(cycle_s, settings["demand.scale"], folder)
    held = {"name": "cv_dp", "cycle_s": cycle_s}
    sides = {
        "coordinated": ("native", settings | {"scenario.streets": rival}),
        "cv_dp": (held, settings),
        "cv_dp free": (held | {"free_cycle": True}, settings),
    }
    results = {
        label: np.array([measure(*side, seed) for seed in seeds]).T for label, side in sides.items()
    }
    print(f"Case {case}, {len(seeds)} seeds. The paper saves {PAPER_SAVING[case]}%.")
    print(f"The rival's cycle, left split and side street's split: {Path(rival).stem}")
    print(f"{'':13} cost $  delay s  % saved on coordinated  on cv_dp    overrides unfinished")
    for label, (costs, delays_s, overrides, unfinished) in results.items():
        savings = (saving(costs, results[other][0]) for other in ("coordinated", "cv_dp"))
        means = f"{costs.mean():7.1f} {delays_s.mean():7.1f}"
        counts = f"{overrides.sum():4.0f} {unfinished.sum():4.0f}"
        print(f"{label:13}{means}  {'  '.join(savings)} {counts}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", default=",".join(PAPER_SAVING))
    parser.add_argument("--seeds", type=int, default=5)
    asked = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        for case in asked.cases.split(","):
            compare(case, range(1, asked.seeds + 1), Path(folder))


if __name__ == "__main__":
    main()
