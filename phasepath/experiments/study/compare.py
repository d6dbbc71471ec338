"""A study: variants of one experiment, each run over the same seeds."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from phasepath.configs.loader import Target, load_experiment
from phasepath.configs.schema import Experiment, SweepConfig
from phasepath.configs.sweep import as_list, factor_name
from phasepath.errors import InputError, unknown
from phasepath.experiments.run import default_folder
from phasepath.experiments.study.choices import label_of
from phasepath.experiments.study.execution import Execution, made_runs
from phasepath.experiments.study.sweeps import PLUGINS, Sweep
from phasepath.files.disk import system_failures
from phasepath.files.kinds import STUDY_FOLDER
from phasepath.files.own_files import OwnFiles
from phasepath.files.toml import validate
from phasepath.notes import Notify, to_stderr
from phasepath.workers.worker import Progress

if TYPE_CHECKING:
    from phasepath.analysis.studies import Study

DEFAULT_CONTROLLERS = ("native", "max_pressure", "predictive")
"""The controllers that are compared with the experiment's own if nothing is swept."""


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
    duration: float | None = None,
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
    """Run a study: several variants of an experiment, each on the same seeds.

    The study's tables and report are written into its folder. Runs that are already in the folder
    are reused, so the same call resumes a study that was interrupted. A run that fails raises no
    error, and is listed in `Study.failed`.

    Args:
        target: The experiment, as for `run`. Its `[sweep]` table gives the defaults. If nothing is
            swept, its controller is compared with `native`, `max_pressure` and `predictive`.
        controller: The controllers to compare, as a list of names, classes, instances or
            dictionaries with `name` and parameters.
        routing: The routers to compare, in the same forms.
        share: One or more fractions of vehicles to guide.
        seeds: A number N for the seeds 1 to N, or a list of seeds. By default, the experiment's
            `sweep.seeds`, or 5.
        sweep: More keys of the `[sweep]` table, such as `{"demand.scale": [0.8, 1.0]}`.
        settings: Keys of the experiment that have the same value in every run.
        end: The time to stop each run at, in seconds on the scenario's clock.
        duration: The seconds that each run lasts from its scenario's begin, in place of `end`.
        baseline: The strategy that the others are compared with. By default, the scenario's own
            signals and routes if they are in the study, and otherwise the first strategy.
        warmup: The seconds at the start of each run that the statistics leave out.
        jobs: The number of runs at a time on this machine. By default, one for each core.
        cluster: The address of a Dask scheduler, or its scheduler file, to run on.
        out: The study's folder. By default, `results/NAME-study`.
        force: Whether to run everything again in place of resuming.
        report: Whether to write the figures and `report.html` as well as the tables.
        progress: A function that is called with the fraction of the work that is done.
        notify: A function that is called with notes for the user. By default, they are printed to
            standard error.

    Returns:
        The results of the study.

    Raises:
        InputError: If a variant is invalid, or `out` holds something other than this study.
        RunError: If the study as a whole cannot go on, for example because the disk is full.
    """
    flags = {"controller": controller, "routing": routing, "share": share}
    flags = {key: as_list(values) for key, values in flags.items() if values is not None}
    options = {"seeds": seeds, "baseline": baseline, "warmup_s": warmup}
    flags |= {key: value for key, value in options.items() if value is not None}
    ends = {"simulation.end_s": end, "simulation.duration_s": duration}
    settings = {**(settings or {}), **{key: s for key, s in ends.items() if s is not None}}
    base = load_experiment(target, {k: v for k, v in settings.items() if k.startswith("sweep")})
    swept = sweep_of(target, base, {**(sweep or {}), **flags}, settings)
    folder = Path(out or default_folder(f"{base.origin.name}-study")).expanduser()
    how = Execution(jobs, cluster, force, report, progress, notify)
    with made_runs(swept, OwnFiles(folder, STUDY_FOLDER), base.origin.name, how):
        from phasepath.analysis.studies import open_study  # pandas is slow to import.

        study = open_study(folder)
        study.write_tables()
        if report:
            study.write_report()
    return study


def sweep_of(
    target: Target, base: Experiment, flags: Mapping[str, Any], settings: Mapping[str, Any]
) -> Sweep:
    """Combine an experiment's `[sweep]` table with the keys and settings that flags give."""
    given = validate(SweepConfig, flags, folder=Path.cwd(), where=lambda key: key or "sweep")
    own = given.model_fields_set & SweepConfig.model_fields.keys()
    config = base.sweep.model_copy(update={key: getattr(given, key) for key in own})
    fixed = {factor_name(k): [v] for k, v in settings.items() if not k.startswith("sweep")}
    axes = base.sweep.axes | fixed | given.axes
    for key in given.axes.keys() & PLUGINS:
        # A flag selects among the file's entries, and those entries keep their parameters.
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
        from phasepath.analysis.metrics import METRICS, has_direction

        if not has_direction(name):
            raise InputError(f"sweep.metric: {unknown('metric', name, METRICS)}")
