"""A study: variants of one experiment, each run over the same seeds."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from phasepath.analysis.design import RUNS, STUDY
from phasepath.configs.loader import Target, load_experiment
from phasepath.configs.schema import Experiment, SweepConfig
from phasepath.configs.sweep import as_list, factor_name
from phasepath.errors import InputError, unknown
from phasepath.experiments.backup import drop_replaced, naming_replaced
from phasepath.experiments.notes import Notify, to_stderr
from phasepath.experiments.run import default_folder
from phasepath.experiments.study import study_folder
from phasepath.experiments.study.choices import label_of
from phasepath.experiments.study.cluster import connected, run_there
from phasepath.experiments.study.local import run_here
from phasepath.experiments.study.planning import plan, try_starts
from phasepath.experiments.study.sweeps import PLUGINS, Sweep
from phasepath.files.disk import system_failures, writing_in
from phasepath.files.locks import locked
from phasepath.files.toml import validate
from phasepath.workers.pool import Pool
from phasepath.workers.worker import Progress

if TYPE_CHECKING:
    from phasepath.analysis.studies import Study

DEFAULT_CONTROLLERS = ("native", "max_pressure", "predictive")
"""Compared with the experiment's own, where neither the file nor a flag sweeps anything."""


@system_failures()
def compare(
    target: Target,
    *,
    controller: object = None,
    routing: object = None,
    share: float | Sequence[float] | None = None,
    seeds: int | Sequence[int] | None = None,
    sweep: Mapping[str, Any] | None = None,
    settings: Mapping[str, Any] | None = None,
    end: float | None = None,
    baseline: str | None = None,
    warmup: float | None = None,
    jobs: int | None = None,
    cluster: str | None = None,
    out: str | os.PathLike[str] | None = None,
    force: bool = False,
    report: bool = True,
    progress: Progress | None = None,
    notify: Notify = to_stderr,
) -> "Study":
    """Run a study, or what is left of it, and write its tables and report.

    `controller` and `routing` are lists of names, classes, plugins or tables. `sweep` holds any
    keys of a `[sweep]` table, and `settings` keys that are the same in every run. A run that
    fails raises nothing: see `Study.failed`.
    """
    flags = {"controller": controller, "routing": routing, "share": share}
    flags = {key: as_list(values) for key, values in flags.items() if values is not None}
    options = {"seeds": seeds, "baseline": baseline, "warmup_s": warmup}
    flags |= {key: value for key, value in options.items() if value is not None}
    settings = {**(settings or {}), **({} if end is None else {"simulation.end_s": end})}
    base = load_experiment(target, {k: v for k, v in settings.items() if k.startswith("sweep")})
    swept = sweep_of(target, base, {**(sweep or {}), **flags}, settings)
    folder = Path(out or default_folder(f"{base.origin.name}-study")).expanduser()
    study_folder.check_folder(folder, base.origin.name, force=force)
    with Pool(jobs) as pool, connected(cluster) as client:
        design, tasks = plan(swept, pool)
        done = {} if force else study_folder.finished(folder)
        try_starts(swept, [task for task in tasks if task.name not in done], pool)
        with locked(folder), writing_in(folder), naming_replaced(folder, STUDY, notify):
            study_folder.check_folder(folder, design.name, force=force)
            for note in study_folder.adopt(folder, design, force=force):
                notify(note)
            runs = folder.absolute() / RUNS
            tasks = [task for task in tasks if not (runs / task.name).exists()]
            progress = progress or (lambda fraction: None)
            if client:
                run_there(client, tasks, runs, progress, notify)
            else:
                run_here(pool, tasks, runs, progress)
            from phasepath.analysis.studies import Study  # pandas is slow to import.

            study = Study(folder.absolute(), design)
            study.write_tables()
            if report:
                study.write_report()
            if study.failed.empty:
                drop_replaced(folder, STUDY)
    return study


def sweep_of(
    target: Target, base: Experiment, flags: Mapping[str, Any], settings: Mapping[str, Any]
) -> Sweep:
    """The sweep of an experiment, with more keys of that table and plain settings on top."""
    given = validate(SweepConfig, flags, folder=Path.cwd(), where=lambda key: key or "sweep")
    own = given.model_fields_set & SweepConfig.model_fields.keys()
    config = base.sweep.model_copy(update={key: getattr(given, key) for key in own})
    fixed = {factor_name(k): [v] for k, v in settings.items() if not k.startswith("sweep")}
    axes = base.sweep.axes | fixed | given.axes
    for key in given.axes.keys() & PLUGINS:
        # A flag picks among the file's entries, which keep their parameters.
        listed = base.sweep.axes.get(key, [])
        axes[key] = [
            entry
            for name in axes[key]
            for entry in [e for e in listed if label_of(e) == name] or [name]
        ]
    flagged = {*fixed, *given.axes}
    if flagged & {*PLUGINS} and "baseline" not in own and config.baseline:
        labels = [label_of(entry) for entry in axes.get("controller", [base.controller.label])]
        if not config.baseline.startswith(tuple(labels)):
            config = config.model_copy(update={"baseline": None})
    if not (base.sweep.axes or given.axes or config.cases or "controller" in axes):
        name = base.controller.name
        axes["controller"] = [*DEFAULT_CONTROLLERS]
        if name not in DEFAULT_CONTROLLERS:
            axes["controller"].append({"name": name, **base.controller.parameters})
    _check_metric(config.metric)
    set_keys = frozenset(fixed.keys() - given.axes.keys())
    return Sweep(target, config, axes, set_keys, frozenset(flagged))


def _check_metric(name: str) -> None:
    if name != SweepConfig.model_fields["metric"].default:
        from phasepath.analysis.metrics import METRICS

        if name not in METRICS:
            raise InputError(f"sweep.metric: {unknown('metric', name, METRICS)}")
