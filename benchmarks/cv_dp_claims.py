"""The comparison of Li and Ban on their own measure: the cost of fuel and time, in dollars.

    python benchmarks/cv_dp_claims.py [--cases I,II] [--seeds 5] [--no-variants]

It runs the cases and controllers of `intersection-cv`, and prices the speed of each vehicle in each
second in SUMO by the paper's fuel model. A vehicle that waits to enter is idling.
"""

import argparse
import tempfile
from collections import defaultdict
from pathlib import Path
from typing import Any

import libsumo
import numpy as np

import phasepath
from phasepath import FixedController, Plan, Signal
from phasepath.analysis.intervals import mean_interval
from phasepath.configs.loader import load_experiment
from phasepath.controllers.cv_dp.fuel import Prices, cost_rate

EXPERIMENT = "intersection-cv"
PAPER_SAVING = {"I": 4.08, "II": 6.08, "III": 6.15, "IV": 6.91, "V": 10.02, "VI": 2.08}
# By cycle, the green that gave the least delay on seeds 11 to 13.
BEST_LEFT_S = {60: 6, 65: 6, 85: 7}


class BestFixed(FixedController):
    """A fixed plan with searched splits, which is a stronger rival than proportional ones."""

    cycle_s: int

    def plan(self, signal: Signal) -> Plan:
        own, left_s = signal.own_plan, BEST_LEFT_S[self.cycle_s]
        through_s = self.cycle_s - sum(own.changes_s(signal.change_s)) - 2 * left_s
        return Plan(own.phases, (through_s - through_s // 2, left_s, through_s // 2, left_s))


def measure(controller: dict[str, Any], case: dict[str, Any], seed: int) -> list[float]:
    """A run's cost, mean delay, overrides of the maximum red and unfinished trips."""
    settings = dict(case)
    if controller["name"] == "native":
        del settings["controller.cycle_s"]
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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", default=",".join(PAPER_SAVING))
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--no-variants", action="store_true", help="cv_dp as in the paper alone")
    asked = parser.parse_args()
    sweep = load_experiment(EXPERIMENT).sweep
    tables = [{"name": c} if isinstance(c, str) else dict(c) for c in sweep.axes["controller"]]
    tables = [table for table in tables if not (asked.no_variants and "label" in table)]
    controllers = {table.pop("label", table["name"]): table for table in tables}
    controllers["fixed_time"] = {"name": BestFixed}
    for case in asked.cases.split(","):
        seeds, settings = range(1, asked.seeds + 1), sweep.case_settings[case]
        results = {
            label: np.array([measure(table, settings, seed) for seed in seeds]).T
            for label, table in controllers.items()
        }
        print(f"Case {case}, {asked.seeds} seeds. The paper saves {PAPER_SAVING[case]}%.")
        print(f"{'':18} cost $  delay s  % saved on actuated      on fixed    overrides unfinished")
        for label, (costs, delays_s, overrides, unfinished) in results.items():
            savings = (saving(costs, results[rival][0]) for rival in ("native", "fixed_time"))
            means = f"{costs.mean():7.1f} {delays_s.mean():7.1f}"
            counts = f"{overrides.sum():4.0f} {unfinished.sum():4.0f}"
            print(f"{label:18}{means}  {'  '.join(savings)} {counts}", flush=True)


if __name__ == "__main__":
    main()
