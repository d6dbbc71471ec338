"""Whole macroscopic fundamental diagrams: a study whose runs are loaded by feedback."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from phasepath.analysis.design import MOST_REGIONS, MfdDesign, StudyDesign
from phasepath.configs.loader import Target, load_experiment
from phasepath.configs.schema import Experiment, SweepConfig
from phasepath.configs.sweep import Region, as_list
from phasepath.errors import InputError
from phasepath.experiments.run import default_folder
from phasepath.experiments.study.compare import sweep_of
from phasepath.experiments.study.execution import Execution, made_runs
from phasepath.experiments.study.sweeps import PLUGINS, Sweep
from phasepath.files.disk import system_failures
from phasepath.files.kinds import MFD_FOLDER
from phasepath.files.own_files import OwnFiles
from phasepath.notes import Notify, to_stderr
from phasepath.workers.pool import free_cores
from phasepath.workers.worker import Progress

if TYPE_CHECKING:
    from phasepath.analysis.whole_mfd.mfds import Mfd

_SEEDS = 3
_STUCK_S = 300  # Half of the usual time, since a full network is slow to simulate.


@system_failures()
def mfd(
    target: Target,
    *,
    controller: object = None,
    routing: object = None,
    share: float | Sequence[float] | None = None,
    seeds: int | Sequence[int] | None = None,
    region: Region | None = None,
    regions: int | None = None,
    settings: Mapping[str, Any] | None = None,
    end: float | None = None,
    duration: float | None = None,
    jobs: int | None = None,
    cluster: str | None = None,
    out: str | os.PathLike[str] | None = None,
    force: bool = False,
    report: bool = True,
    progress: Progress | None = None,
    notify: Notify = to_stderr,
) -> "Mfd":
    """Load a network until it is past its peak, unload it, and measure its whole diagram.

    Runs that are already in the folder are reused, so another region needs no new run. A run that
    fails raises no error, and is listed in `Mfd.failed`.

    Args:
        target: The experiment, as for `run`. The network is loaded with its trips.
        controller: The controllers to overlay, as for `compare`. By default, the experiment's own.
        routing: The routers to overlay, in the same forms.
        share: One or more fractions of vehicles to guide.
        seeds: A number N for the seeds 1 to N, or a list of seeds. By default, 3.
        region: A part of the network to measure as well: a list of links, or a box of west, south,
            east and north in the network's metres. By default, the experiment's `sweep.region`.
        regions: The number of homogeneous regions to propose, or 1 for none. By default, the number
            that fits best, or none if there is a `region`.
        settings: Keys of the experiment, such as `{"loading.fall": 0.5}`.
        end: Draw only the trips that are due before this time on the scenario's clock.
        duration: Draw only the trips that are due in these first seconds.
        jobs: The number of runs at a time on this machine. By default, one for each core, or all
            of them if there are fewer than two for each core.
        cluster: The address of a Dask scheduler, or its scheduler file, to run on.
        out: The folder for the results. By default, `results/NAME-mfd`.
        force: Whether to run everything again in place of resuming.
        report: Whether to write the figures and `report.html` as well as the tables.
        progress: A function that is called with the fraction of the work that is done.
        notify: A function that is called with notes for the user. By default, they are printed to
            standard error.

    Returns:
        The diagrams.

    Raises:
        InputError: If the experiment is invalid or has no trips, or `out` holds something else.
        RunError: If the work as a whole cannot go on, for example because the disk is full.
    """
    if regions is not None and regions not in range(1, MOST_REGIONS + 1):
        raise InputError(f"regions: should be a whole number from 1 to {MOST_REGIONS}.")
    flags = {"controller": controller, "routing": routing, "share": share}
    flags = {key: as_list(values) for key, values in flags.items() if values is not None}
    flags["seeds"] = _SEEDS if seeds is None else seeds
    if region is not None:
        flags["region"] = region
    period = {"simulation.end_s": end, "simulation.duration_s": duration}
    settings = {**(settings or {}), **{key: s for key, s in period.items() if s is not None}}
    # Which plugins take a parameter is not known yet, so those keys wait for the sweep.
    base = load_experiment(target, {k: v for k, v in settings.items() if not k.startswith(PLUGINS)})
    folder = Path(out or default_folder(f"{base.origin.name}-mfd")).expanduser()

    def stored_as(design: StudyDesign) -> MfdDesign:
        keys = design.model_dump(exclude={"format_version"})
        return MfdDesign(**keys, target=str(target), regions=regions)

    swept, own = _sweep(target, base, flags, settings), OwnFiles(folder, MFD_FOLDER)
    how = Execution(
        _usual_jobs(swept) if jobs is None else jobs, cluster, force, report, progress, notify
    )
    with made_runs(swept, own, base.origin.name, how, stored_as):
        from phasepath.analysis.whole_mfd.mfds import open_mfd  # pandas is slow to import.

        result = open_mfd(folder)
        result.write_tables()
        if report:
            result.write_report()
    return result


def _usual_jobs(sweep: Sweep) -> int:
    """One for each core. A few long runs all start at once, so that no core waits for the last."""
    runs = len(sweep.config.seed_list) * math.prod(map(len, sweep.axes.values()))
    return runs if runs < 2 * free_cores() else free_cores()


def _sweep(
    target: Target, base: Experiment, flags: dict[str, Any], settings: dict[str, Any]
) -> Sweep:
    """The strategies that the flags name. Of the file's `[sweep]`, no case or axis is varied."""
    # An MFD needs neither fuel nor turns, and both take time to work out.
    settings = {
        "logs.emissions": False,
        "logs.turns": False,
        **settings,
        "logs.intervals": True,
        "loading.enabled": True,
    }
    if "gridlock_s" not in base.simulation.model_fields_set:
        settings["simulation.gridlock_s"] = _STUCK_S
    if base.parking:  # Loading brings more drivers than any garage was built for.
        settings["parking.overflow"] = True
    # A flag can name an entry of the file's list, which then keeps its parameters.
    listed = {
        key: base.sweep.axes[key] for key in PLUGINS if key in flags and key in base.sweep.axes
    }
    kept = SweepConfig(region=base.sweep.region, files=base.sweep.files, **listed)
    sweep = sweep_of(target, base.model_copy(update={"sweep": kept}), flags, settings)
    if "controller" in sweep.flagged:
        return sweep
    # A study that sweeps nothing compares some usual controllers. That would take too long here.
    return replace(sweep, axes={k: v for k, v in sweep.axes.items() if k != "controller"})
