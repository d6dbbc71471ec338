"""One run of one experiment."""

import itertools
import os
import pickle
import re
import sys
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypedDict, Unpack

from phasepath.analysis.runs import Run, open_run
from phasepath.bridge.digests import is_users
from phasepath.bridge.plugins.contracts import BaseController, Controller, Router
from phasepath.bridge.plugins.parameters import Plugin
from phasepath.configs.loader import Target, load_experiment
from phasepath.configs.schema import Experiment
from phasepath.files.disk import system_failures
from phasepath.files.kinds import RUN_FOLDER
from phasepath.files.locks import InUseError
from phasepath.files.own_files import OwnFiles
from phasepath.files.results import check_free, written_aside
from phasepath.workers.worker import Progress, Worker

if TYPE_CHECKING:
    from phasepath.bridge.logs.recorder import Wanted
    from phasepath.bridge.signals.signal import Signal
    from phasepath.bridge.simulation import Simulation

Folder = str | os.PathLike[str]

FLAG_KEYS = {
    "controller": "controller",
    "routing": "routing",
    "share": "routing.share",
    "seed": "simulation.seed",
    "end": "simulation.end_s",
    "duration": "simulation.duration_s",
    "backend": "simulation.backend",
    "gui": "simulation.gui",
}
"""The key of an experiment that each flag sets."""


class Flags(TypedDict, total=False):
    """Keyword arguments that override an experiment's file, like the flags of the same names."""

    controller: str | type[BaseController] | BaseController | Mapping[str, Any] | None
    routing: str | type[Router] | Router | Mapping[str, Any] | None
    share: float | None
    seed: int | None
    end: float | None
    duration: float | None
    backend: str | None
    gui: bool | None
    settings: Mapping[str, Any] | None
    """Any other keys, such as `{"safety.max_red_s": 90}`."""


@system_failures()
def run(
    target: Target,
    *,
    out: Folder | None = None,
    force: bool = False,
    progress: Progress | None = None,
    debug: bool = False,
    **flags: Unpack[Flags],
) -> Run:
    """Run an experiment once in SUMO, and write its logs into a folder.

    SUMO runs in a worker process, so a crash or a hang cannot take this process with it.

    Args:
        target: An experiment `.toml`, a `.sumocfg`, a `.net.xml`, a folder with an
            `experiment.toml` or one `.sumocfg`, or the name of a bundled experiment.
        out: The folder for the results. By default, a new folder in `results`.
        force: Whether to replace an earlier run in `out`.
        progress: A function that is called with the fraction of the run that is done, or with None
            while that is unknown.
        debug: Whether to run SUMO and the plugins in this process, so that `breakpoint()` and
            debuggers work. A crash of SUMO then ends this process, and a hang is not detected.
        **flags: Settings that override the experiment's own. `controller` and `routing` each take a
            name, a class, an instance, or a dictionary with `name` and parameters. `share` is the
            fraction of vehicles that is guided, and `seed` is the random seed. `end` is the time to
            stop at, in seconds on the scenario's clock, and `duration` gives the run's length in
            its place. `backend` is `libsumo` or `traci`, and `gui` opens SUMO's window. `settings`
            is a dictionary of any other keys, such as `{"safety.max_red_s": 90}`.

    Returns:
        The results of the run.

    Raises:
        InputError: If the experiment is invalid, SUMO refuses it, or `out` may not be replaced.
        RunError: If SUMO crashes, the run hangs, or a plugin fails (`PluginError`).
    """
    if debug:
        return _run_here(experiment_of(target, flags), out, force, progress or (lambda _: None))
    with Worker() as worker:
        worker.start()
        experiment = experiment_of(target, flags)
        if out:
            folder = Path(out).expanduser()
            check_free(folder, RUN_FOLDER, force=force)
            if (own := OwnFiles(folder, RUN_FOLDER)).names():
                job, stall_s = (
                    "phasepath.experiments.run_jobs:input_files",
                    experiment.simulation.stall_s,
                )
                own.check_inputs(worker.call(job, packed(experiment), stall_s=stall_s))
            return run_in(worker, experiment, folder, force=force, progress=progress)
        folders = _new_folders(_run_name(experiment))
        while True:
            with suppress(InUseError):  # A run that began at the same time has that name.
                return run_in(worker, experiment, next(folders), progress=progress)


def _run_here(experiment: Experiment, out: Folder | None, force: bool, progress: Progress) -> Run:
    from phasepath.experiments.run_jobs import step_through  # Slow to import.

    folder = Path(out).expanduser() if out else new_folder(_run_name(experiment))
    with _written_here(experiment, folder, force) as scratch:
        step_through(experiment, scratch, progress)
    return open_run(folder)


def _written_here(
    experiment: Experiment, folder: Path, force: bool
) -> AbstractContextManager[Path]:
    """The hidden folder for a run in this process, once no input is known to be in its way."""
    from phasepath.bridge.setup import set_up

    own = OwnFiles(folder, RUN_FOLDER)
    if force and own.names():
        own.check_inputs(set_up(experiment).input_files)
    return written_aside(own.folder, RUN_FOLDER, force=force)


def run_in(
    worker: Worker,
    experiment: Experiment,
    folder: Path,
    *,
    force: bool = False,
    is_inner: bool = False,
    progress: Progress | None = None,
) -> Run:
    """Run an experiment in a worker. The folder appears only when it is complete."""
    simulation = experiment.simulation
    with written_aside(folder, RUN_FOLDER, force=force, is_inner=is_inner) as scratch:
        worker.call(
            "phasepath.experiments.run_jobs:simulate_into",
            packed(experiment, scratch),
            progress=progress,
            stall_s=None if simulation.gui else simulation.stall_s,
        )
    return open_run(folder)


@contextmanager
def simulate(
    target: Target,
    *,
    out: Folder | None = None,
    force: bool = False,
    summary: bool = False,
    **flags: Unpack[Flags],
) -> Iterator["Simulation"]:
    """Start an experiment in this process, so that your own code can step it.

    Use it in a `with` statement. Unless `controller` is passed here, every signal holds its phase
    until `Simulation.step` requests another. With libsumo, a process can have only one simulation
    open at a time.

    Args:
        target: The experiment, as for `run`.
        out: A folder for the logs, which are written when the block ends without an error. By
            default, SUMO records nothing.
        force: Whether to replace an earlier run in `out`.
        summary: Whether to record what `Simulation.finish` needs, even without `out`.
        **flags: Settings that override the experiment's own, as for `run`.

    Yields:
        The simulation, before its first second.

    Raises:
        InputError: If the experiment is invalid, SUMO refuses it, or `out` may not be replaced.
        RunError: If SUMO or a plugin fails.
    """
    from phasepath.bridge.launch import open_simulation

    experiment = experiment_of(
        target, {**flags, "controller": flags.get("controller") or ExternalController}
    )
    aside: AbstractContextManager[str | Path]
    if out:
        aside = _written_here(experiment, Path(out).expanduser(), force)
        wanted: Wanted = "logs"
    else:
        aside = tempfile.TemporaryDirectory()
        wanted = "summary" if summary else "nothing"
    with aside as folder, open_simulation(experiment, Path(folder), wanted=wanted) as simulation:
        yield simulation


class ExternalController(Controller):
    """Holds the current phase. It is for signals whose phases are requested from outside."""

    def decide(self, signal: "Signal") -> int:
        return signal.phase


def experiment_of(target: Target, flags: Mapping[str, Any]) -> Experiment:
    """Load the experiment of a target, and override its keys with `Flags`."""
    if unexpected := flags.keys() - {*FLAG_KEYS, "settings"}:
        raise TypeError(f"unexpected keyword argument '{min(unexpected)}'")
    given = {FLAG_KEYS[name]: flags[name] for name in FLAG_KEYS if flags.get(name) is not None}
    overrides = {**(flags.get("settings") or {}), **given}
    return load_experiment(
        target, {key: v.as_config() if isinstance(v, Plugin) else v for key, v in overrides.items()}
    )


def packed(experiment: Experiment, *others: object) -> bytes:
    """Pickle a job's arguments. A plugin that was given as a class is sent with its code."""
    tables = (experiment.controller, experiment.routing, *experiment.controller.signals.values())
    named = [[table.name, table.parameters] for table in tables]
    return pickled((experiment, *others), plugin_classes(named))


def plugin_classes(value: object) -> Iterator[type]:
    """The plugins' classes in a config. A plugin can have another as a parameter."""
    if isinstance(value, type):
        yield value
    elif isinstance(value, Plugin):
        yield from plugin_classes(value.as_config())
    elif isinstance(value, Mapping | list | tuple):
        for inner in value.values() if isinstance(value, Mapping) else value:
            yield from plugin_classes(inner)


def pickled(content: object, plugins: Iterable[object]) -> bytes:
    """Pickle an object that holds these plugins, with the code of users' classes and functions."""
    homes = {plugin.__module__ for plugin in plugins if getattr(plugin, "__module__", None)}
    if not homes:
        return pickle.dumps(content)
    import cloudpickle

    homes -= cloudpickle.list_registry_pickle_by_value()
    modules = [
        sys.modules[name] for name in homes - {"__main__"} if is_users(name) and name in sys.modules
    ]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps(content))
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


def default_folder(name: str) -> Path:
    return Path("results", re.sub(r"[^\w.-]+", "_", name))


def new_folder(name: str) -> Path:
    """A folder in `results` that does not exist yet."""
    return next(_new_folders(name))


def _new_folders(name: str) -> Iterator[Path]:
    names = itertools.chain([name], (f"{name}-{number}" for number in itertools.count(2)))
    return (path for path in map(default_folder, names) if not os.path.lexists(path))


def _run_name(experiment: Experiment) -> str:
    routing, seed = experiment.routing.label, experiment.simulation.seed
    parts = [experiment.origin.name, experiment.controller.label]
    if routing != "native":
        parts.append(routing)
    if seed is not None:
        parts.append(f"seed{seed}")
    return "-".join(parts)
