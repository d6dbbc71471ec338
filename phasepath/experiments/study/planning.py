"""Planning a study: turning a sweep into a checked list of runs."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from phasepath.analysis.design import StudyDesign, Variant
from phasepath.bridge.inputs import Inputs
from phasepath.configs.schema import Experiment, SweepConfig
from phasepath.errors import InputError, RunError
from phasepath.experiments.run import packed
from phasepath.experiments.study import labels
from phasepath.experiments.study.sweeps import (
    PluginCapabilities,
    Sweep,
    SweepPoint,
    expand,
    of_sweep,
)
from phasepath.workers.pool import Pool
from phasepath.workers.worker import Worker

_LONGEST_NAME = 60


@dataclass(frozen=True)
class StudyRun:
    """One run of a study."""

    name: str
    """The name of the run's folder. It ends with the fingerprint of the run's inputs."""
    point: SweepPoint
    seed: int
    inputs: Inputs

    @property
    def experiment(self) -> Experiment:
        experiment = self.point.experiment
        simulation = experiment.simulation.model_copy(update={"seed": self.seed})
        return experiment.model_copy(update={"simulation": simulation})


def plan(sweep: Sweep, pool: Pool) -> tuple[StudyDesign, list[StudyRun]]:
    """Return the design of a study and its runs.

    The runs are ordered by seed, so that an interrupted study can still make paired comparisons.
    """
    config, known, homes = (
        sweep.config,
        dict[object, PluginCapabilities](),
        dict[Worker, set[Path]](),
    )
    options = SweepConfig(
        metric=config.metric, warmup_s=config.warmup_s, region=config.region, files=config.files
    )

    def ready(worker: Worker, experiment: Experiment) -> Worker:
        """Restart a worker that has loaded plugins from another folder.

        Two folders may each have a module of the same name.
        """
        names = (str(plugin.name) for plugin in (experiment.controller, experiment.routing))
        own = {Path(name).parent for name in names if ".py:" in name}
        if own and homes.setdefault(worker, own) != own:
            worker.close()
            homes[worker] = own
        return worker

    def capabilities(experiment: Experiment) -> PluginCapabilities:
        key = experiment.controller.name, experiment.routing.name, *experiment.controller.signals
        if key not in known:
            (known[key],) = pool.map(
                lambda w, e: _ask(ready(w, e), sweep, "capabilities", e), [experiment]
            )
        return known[key]

    def inputs(worker: Worker, point: SweepPoint) -> Inputs:
        ready(worker, experiment := point.experiment)
        found: Inputs = _ask(worker, sweep, "inputs", experiment, options, factors=point.factors)
        return found

    points = expand(sweep, capabilities)
    within = labels.held_equal(points, config)
    names = labels.labels(points, within)
    baseline = labels.baseline(points, [strategy for strategy, _ in names], config.baseline)
    variants, tasks = [], dict[str, StudyRun]()
    for point, (strategy, condition), found in zip(
        points, names, pool.map(inputs, points), strict=True
    ):
        runs = {seed: _name(point, seed, found) for seed in config.seed_list}
        tasks |= {name: StudyRun(name, point, seed, found) for seed, name in runs.items()}
        factors, digests = dict(point.factors), dict(found.digests)
        variants.append(
            Variant(
                strategy=strategy, condition=condition, factors=factors, runs=runs, inputs=digests
            )
        )
    if len({task.inputs.import_folders for task in tasks.values()} - {()}) > 1:
        for worker in homes:
            worker.close()
    design = StudyDesign(
        name=points[0].experiment.origin.name,
        description=points[0].experiment.description,
        metric=config.metric,
        baseline=baseline,
        within=within,
        warmup_s=config.warmup_s,
        region=config.region,
        variants=tuple(variants),
    )
    return design, sorted(tasks.values(), key=lambda task: task.seed)


def try_starts(sweep: Sweep, tasks: Iterable[StudyRun], pool: Pool) -> list[str]:
    """Start enough runs to try each swept value once, and raise an error if one is invalid.

    A crash does not count as invalid input. It is left for the run itself to report. Returns the
    notes on what was passed over in the user's tables.
    """

    def start(worker: Worker, task: StudyRun) -> list[str]:
        notes: list[str] = []
        try:
            notes = _ask(worker, sweep, "start", task.experiment, factors=task.point.factors)
        except RunError:
            worker.close()
        if task.inputs.has_users_code:
            worker.close()
        return notes

    met: set[object] = set()
    chosen = []
    for task in tasks:
        factors = task.point.factors
        # A plugin's parameters, and a case's, may be good for one plugin and bad for another.
        own = {(factors.get(_owner(name)), name, value) for name, value in factors.items()}
        if not own <= met:
            met |= own
            chosen.append(task)
    return list(dict.fromkeys(note for notes in pool.map(start, chosen) for note in notes))


def _owner(factor: str) -> str:
    section = factor.partition(".")[0]
    return {"controller": "controller", "routing": "routing", "case": "controller"}.get(section, "")


def _ask(
    worker: Worker,
    sweep: Sweep,
    job: str,
    experiment: Experiment,
    *others: object,
    factors: Mapping[str, object] | None = None,
) -> Any:
    try:
        return worker.call(
            f"phasepath.experiments.study.preflight:{job}",
            packed(experiment, *others),
            stall_s=experiment.simulation.stall_s,
        )
    except InputError as error:
        raise of_sweep(error, sweep, str((factors or {}).get("case", ""))) from None


def _name(point: SweepPoint, seed: int, inputs: Inputs) -> str:
    experiment = point.experiment
    plugins = [experiment.controller.label]
    if point.guides:
        plugins.append(experiment.routing.label)
    words = re.sub(r"[^\w-]+", "_", "-".join(plugins), flags=re.ASCII)[:_LONGEST_NAME]
    return f"{words}-seed{seed}-{inputs.fingerprint()}"
