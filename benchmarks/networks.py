"""Controllers on many networks, at a usual and a heavy load, with teleporting off.

python benchmarks/networks.py SCENARIOS --out results/networks
python benchmarks/networks.py SCENARIOS --half development --redo predictive
python benchmarks/networks.py SCENARIOS --audit

Finished runs are kept in the output folder and used again. A run is repeated if its network, load
or settings have changed. After a change of code, name the controllers in `--redo`.
"""

import argparse
import hashlib
import sys
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

from network_audit import AUDIT_S, ERRATIC, audit_run
from network_suite import (
    HALVES,
    HEAVY_FACTORS,
    LOADS,
    SUITE,
    USUAL_FACTORS,
    BuiltNetwork,
    Load,
    SuiteNetwork,
    built,
)
from network_tables import OWN, RIVALS, CaseResults, report, verdicts

import phasepath
from phasepath.configs.loader import parse_settings
from phasepath.experiments.run import experiment_of, run_in
from phasepath.workers.pool import Pool
from phasepath.workers.worker import Worker

CONTROLLERS = OWN, "actuated", "max_pressure", "predictive"
ENTRY_WAIT_S = 5  # At the usual load, vehicles wait less than this to enter.
HEAVY_DELAY_RATIO = 2

Networks = Mapping[SuiteNetwork, BuiltNetwork]


@dataclass(frozen=True)
class SuiteRun:
    """One run of the benchmark, and the folder that keeps it."""

    experiment: Path
    controller: str
    seed: int
    settings: Mapping[str, Any]
    folder: Path

    @property
    def finished(self) -> bool:
        return (self.folder / "summary.json").exists()

    def run(self, worker: Worker) -> phasepath.Run:
        flags = {"controller": self.controller, "seed": self.seed, "settings": self.settings}
        return run_in(worker, experiment_of(self.experiment, flags), self.folder, force=True)


def settings_of(controller: str, options: argparse.Namespace) -> dict[str, Any]:
    """The keys of `--set` that bear on a controller, so that the others' runs can be kept."""
    skipped = []
    if controller != options.controllers[-1]:
        skipped += ["controller"]
    if controller == OWN:
        skipped += ["safety", "sensing"]
    settings = parse_settings(options.set)
    return {key: settings[key] for key in sorted(settings) if key.split(".")[0] not in skipped}


def runs_of(network: BuiltNetwork, experiment: Path, options: argparse.Namespace) -> list[SuiteRun]:
    """The runs of one case: those asked for, and any stored ones that they are judged against."""
    runs = []
    for controller in dict.fromkeys([*RIVALS, *options.controllers]):
        settings = settings_of(controller, options)
        inputs = f"{network.digest} {experiment.read_text('utf-8')} {settings}"
        key = hashlib.sha256(inputs.encode()).hexdigest()[:8]
        case = options.out / "runs" / network.folder.name / experiment.stem
        for seed in range(1, options.seeds + 1):
            folder = case / f"{Path(controller).name.replace(':', '-')}-seed{seed}-{key}"
            runs.append(SuiteRun(experiment, controller, seed, settings, folder))
    return runs


def run_all(runs: Sequence[SuiteRun], jobs: int) -> dict[Path, str]:
    """Do the runs, and return the error of each that failed, by its folder."""

    def attempt(worker: Worker, run: SuiteRun) -> tuple[SuiteRun, phasepath.Run | Exception]:
        try:
            return run, run.run(worker)
        except phasepath.PhasepathError as error:
            return run, error

    errors = {}
    with Pool(jobs) as pool:
        for number, (run, result) in enumerate(pool.each(attempt, runs), 1):
            if isinstance(result, Exception):
                outcome = errors[run.folder] = str(result).strip().splitlines()[-1]
            else:
                outcome = _outcome(result)
            print(f"{number}/{len(runs)} {run.folder}: {outcome}", file=sys.stderr, flush=True)
    return errors


def _outcome(run: phasepath.Run) -> str:
    lock = ", locked" if run.summary["gridlocked"] else ""
    return f"{run.summary['mean_delay_s']} s{lock}"


def benchmark(networks: Networks, options: argparse.Namespace) -> bool:
    """Run what is missing, print each half's tables, and return whether there is no verdict."""
    cases = {}
    for network, files in networks.items():
        for load in options.loads:
            experiment = files.experiment(load, getattr(network, load))
            cases[network, load] = runs_of(files, experiment, options)
    asked = [
        run for runs in cases.values() for run in runs if run.controller in options.controllers
    ]
    due = [run for run in asked if not run.finished or run.controller in options.redo]
    errors = {} if options.stored else run_all(due, options.jobs)

    halves: dict[str, list[CaseResults]] = {}
    controllers, total_s, missing = {}, 0.0, 0
    for (network, load), runs in cases.items():
        case = CaseResults(f"{network.name}, {load}")
        halves.setdefault(network.half, []).append(case)
        for run in runs:
            if run.folder in errors:
                cause = errors[run.folder]
                case.failures.append(f"`{run.controller}` failed on seed {run.seed}: {cause}")
            elif run.finished:
                stored = phasepath.open_run(run.folder)
                case.runs.setdefault(run.controller, {})[run.seed] = stored.summary
                controllers[run.controller] = None
                total_s += stored.manifest["total_s"]
            elif run.controller in options.controllers:
                missing += 1
    for half, results in halves.items():
        print(report(half, results, list(controllers)))
    print(f"These runs took {total_s / 60:.1f} minutes in all, and {missing} are still to run.")
    return not any(any(verdicts(case)) for results in halves.values() for case in results)


def audit_networks(networks: Networks, options: argparse.Namespace) -> bool:
    """Audit an erratic controller's runs, or the stored ones, and return whether all are clean."""
    runs: list[tuple[BuiltNetwork, SuiteRun]] = []
    for network, files in networks.items():
        if options.stored:
            for load in options.loads:
                stored = runs_of(files, files.experiment(load, getattr(network, load)), options)
                runs += [
                    (files, r) for r in stored if r.finished and r.controller in options.controllers
                ]
        else:
            experiment = files.experiment("usual", network.usual)
            settings = parse_settings(options.set) | {
                "simulation.end_s": files.files.begin_s + AUDIT_S
            }
            folder = options.out / "runs" / network.name / "erratic"
            runs.append((files, SuiteRun(experiment, ERRATIC, 1, settings, folder)))
    errors = {} if options.stored else run_all([run for _, run in runs], options.jobs)
    clean = 0
    for files, run in runs:
        failed = run.folder in errors
        lines = [errors[run.folder]] if failed else audit_run(files, phasepath.open_run(run.folder))
        clean += not lines
        for line in lines:
            print(f"- {run.folder.relative_to(options.out / 'runs')}: {line}", flush=True)
    print(f"{clean} of {len(runs)} runs pass the audit.")
    return 0 < clean == len(runs)


def calibrate(networks: Networks, jobs: int) -> None:
    """Print the factors that the rule in `network_suite.py` gives."""
    with Pool(jobs) as pool:
        for line in pool.each(lambda worker, n: _factors(worker, n, networks[n]), networks):
            print(line, flush=True)


def _factors(worker: Worker, network: SuiteNetwork, files: BuiltNetwork) -> str:
    @cache
    def own(load: Load) -> Mapping[str, Any]:
        experiment = files.experiment("calibration", load)
        with tempfile.TemporaryDirectory() as folder:
            run = SuiteRun(experiment, OWN, 1, {}, Path(folder, "run")).run(worker)
        print(f"{network.name} × {load.factor:g}: {_outcome(run)}", file=sys.stderr, flush=True)
        return run.summary

    usual, heavy = network.usual.factor, network.heavy.factor
    if network.usual.calibrated:
        for usual in USUAL_FACTORS:
            summary = own(replace(network.usual, factor=usual))
            if not summary["gridlocked"] and summary["mean_depart_delay_s"] < ENTRY_WAIT_S:
                break
    if network.heavy.calibrated:
        enough_s = HEAVY_DELAY_RATIO * own(replace(network.heavy, factor=usual))["mean_delay_s"]
        steps = [factor for factor in HEAVY_FACTORS if factor > usual]
        for before, heavy in zip([steps[0], *steps], steps, strict=False):
            summary = own(replace(network.heavy, factor=heavy))
            if summary["gridlocked"]:
                heavy = before
            if summary["gridlocked"] or summary["mean_delay_s"] >= enough_s:
                break
    return f"{network.name}: usual {usual:g}, heavy {heavy:g}"


def selected(options: argparse.Namespace) -> Iterator[SuiteNetwork]:
    for network in SUITE:
        if network.half not in options.half or network.name not in options.networks:
            continue
        if network.needs and not (options.scenarios / network.needs).exists():
            print(f"{network.name} is skipped: {network.needs} is absent.", file=sys.stderr)
        else:
            yield network


def read_options(arguments: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )

    def add_list(flag: str, default: Sequence[str], about: str, known: Sequence[str] = ()) -> None:
        def names(text: str) -> list[str]:
            for name in text.split(","):
                if known and name not in known:
                    raise argparse.ArgumentTypeError(f"{name} is none of {', '.join(known)}")
            return text.split(",")

        parser.add_argument(flag, type=names, default=default, metavar="A,B", help=about)

    every = [network.name for network in SUITE]
    add = parser.add_argument
    add("scenarios", type=lambda text: Path(text).resolve(), help="the public scenarios' folder")
    add("--out", type=Path, default=Path("results/networks"), help="where networks and runs stay")
    add_list("--half", HALVES, " or ".join(HALVES), HALVES)
    add_list("--networks", every, ", ".join(every), every)
    add_list("--loads", LOADS, " or ".join(LOADS), LOADS)
    add_list("--controllers", CONTROLLERS, f"default: {','.join(CONTROLLERS)}")
    add_list("--redo", (), "controllers whose stored runs are repeated")
    add("--seeds", type=int, default=3, help="seeds 1 to this")
    add("--jobs", type=int, help="worker processes; default: one for each core")
    add(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="any key of an experiment; controller.* goes to the last controller only",
    )
    add("--rebuild", action="store_true", help="build the selected networks again")
    add("--stored", action="store_true", help="run nothing, and report the stored runs")
    add("--audit", action="store_true", help="audit an erratic controller, or the --stored runs")
    add("--calibrate", action="store_true", help="print the factors of the loads")
    return parser.parse_args(arguments)


def main(arguments: Sequence[str] | None = None) -> int:
    """The exit status is 1 if there is a verdict or a fault."""
    options = read_options(arguments)
    options.out = options.out.resolve()
    networks = {
        n: built(n, options.out, options.scenarios, options.rebuild) for n in selected(options)
    }
    if options.calibrate:
        calibrate(networks, options.jobs)
        return 0
    judge = audit_networks if options.audit else benchmark
    return 0 if judge(networks, options) else 1


if __name__ == "__main__":
    sys.exit(main())
