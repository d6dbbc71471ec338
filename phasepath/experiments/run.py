"""One run of one experiment."""

import itertools
import os
import pickle
import re
import sys
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypedDict, Unpack

from phasepath.analysis.runs import Run, open_run
from phasepath.bridge.digests import is_users
from phasepath.bridge.plugins.contracts import Controller, Router
from phasepath.bridge.plugins.parameters import Plugin
from phasepath.configs.loader import Target, load_experiment
from phasepath.configs.schema import Experiment
from phasepath.files.disk import system_failures
from phasepath.files.folders import written_aside
from phasepath.files.locks import InUseError
from phasepath.files.stored import MANIFEST
from phasepath.workers.worker import Progress, Worker

if TYPE_CHECKING:
    from phasepath.bridge.signals.signal import Signal
    from phasepath.bridge.simulation import Simulation

Folder = str | os.PathLike[str]

FLAG_KEYS = {
    "controller": "controller",
    "routing": "routing",
    "share": "routing.share",
    "seed": "simulation.seed",
    "end": "simulation.end_s",
    "backend": "simulation.backend",
    "gui": "simulation.gui",
}
"""The key of an experiment that each flag sets."""


class Flags(TypedDict, total=False):
    """What overrides an experiment's file, as the flags of the same names do."""

    controller: str | type[Controller] | Controller | Mapping[str, Any] | None
    routing: str | type[Router] | Router | Mapping[str, Any] | None
    share: float | None
    seed: int | None
    end: float | None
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
    **flags: Unpack[Flags],
) -> Run:
    """Run an experiment in a worker process. Without `out`, it gets a new folder in `results`."""
    with Worker() as worker:
        worker.start()
        experiment = experiment_of(target, flags)
        if out:
            return run_in(
                worker, experiment, Path(out).expanduser(), force=force, progress=progress
            )
        folders = _new_folders(_run_name(experiment))
        while True:
            with suppress(InUseError):  # A run that began at the same time has that name.
                return run_in(worker, experiment, next(folders), progress=progress)


def run_in(
    worker: Worker,
    experiment: Experiment,
    folder: Path,
    *,
    force: bool = False,
    progress: Progress | None = None,
) -> Run:
    """Have a worker run an experiment. The folder appears only when it is whole."""
    simulation = experiment.simulation
    with written_aside(folder, force=force, marker=MANIFEST) as scratch:
        worker.call(
            "phasepath.experiments.run_jobs:simulate_into",
            packed(experiment, scratch),
            progress=progress,
            stall_s=None if simulation.gui else simulation.stall_s,
        )
    return open_run(folder)


@contextmanager
def simulate(
    target: Target, *, out: Folder | None = None, force: bool = False, **flags: Unpack[Flags]
) -> Iterator["Simulation"]:
    """Start an experiment in this process, to be stepped from outside.

    Without a `controller`, every signal holds its phase until another is requested.
    """
    from phasepath.bridge.launch import open_simulation

    experiment = experiment_of(
        target, {**flags, "controller": flags.get("controller") or ExternalController}
    )
    aside = (
        written_aside(Path(out), force=force, marker=MANIFEST)
        if out
        else tempfile.TemporaryDirectory()
    )
    with aside as folder, open_simulation(experiment, Path(folder)) as simulation:
        yield simulation


class ExternalController(Controller):
    """Holds the phase, for signals that take their requests from outside."""

    def decide(self, signal: "Signal") -> int:
        return signal.phase


def experiment_of(target: Target, flags: Mapping[str, Any]) -> Experiment:
    """The experiment of a target, with `Flags` on top."""
    if unexpected := flags.keys() - {*FLAG_KEYS, "settings"}:
        raise TypeError(f"unexpected keyword argument '{min(unexpected)}'")
    given = {FLAG_KEYS[name]: flags[name] for name in FLAG_KEYS if flags.get(name) is not None}
    overrides = {**(flags.get("settings") or {}), **given}
    return load_experiment(
        target, {key: v.as_config() if isinstance(v, Plugin) else v for key, v in overrides.items()}
    )


def packed(experiment: Experiment, *others: object) -> bytes:
    """A job's arguments. Plugins given as classes travel with their code, as from a notebook."""
    plugins = (experiment.controller, experiment.routing, *experiment.controller.signals.values())
    return pickled((experiment, *others), [plugin.name for plugin in plugins])


def pickled(content: object, plugins: Iterable[str | type]) -> bytes:
    """Anything that holds these plugins, with the code of those that are users' classes."""
    homes = {plugin.__module__ for plugin in plugins if isinstance(plugin, type)}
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
    return (path for path in map(default_folder, names) if not path.exists())


def _run_name(experiment: Experiment) -> str:
    routing, seed = experiment.routing.label, experiment.simulation.seed
    parts = [experiment.origin.name, experiment.controller.label]
    if routing != "native":
        parts.append(routing)
    if seed is not None:
        parts.append(f"seed{seed}")
    return "-".join(parts)
