"""The experiment of a finished run, as its manifest describes it."""

import sys
from collections.abc import Iterator, Mapping
from pathlib import Path, PureWindowsPath
from typing import Any

from phasepath.analysis.runs import Run
from phasepath.configs.demand import VehicleTypeConfig
from phasepath.configs.schema import Experiment, Origin
from phasepath.errors import InputError
from phasepath.experiments.run import ExternalController
from phasepath.files.hashes import file_hash
from phasepath.files.stored import MANIFEST
from phasepath.files.toml import validate
from phasepath.networks.scenario.options import catalogue


def stored_experiment(run: Run, *, with_controller: bool) -> Experiment:
    """The experiment that made a run, on the same files and with the same seed.

    Without its controller, the signals are left for the caller to set, and the controller's own
    files may have changed or gone.
    """
    config = dict(run.manifest["config"])
    paths = [path for path in run.manifest["inputs"] if not _is_built_network(path, config)]
    if not with_controller:
        own, rest = set(_texts(config.pop("controller"))), "\n".join(_texts(config))
        paths = [p for p in paths if p in rest or not (p in own or p.endswith(".py"))]
    files = {path: _unchanged_file(path, run) for path in paths}
    config = _with_files(config, files)
    if not with_controller:
        config["controller"] = {"name": ExternalController}
    simulation = config["simulation"]
    simulation["seed"] = run.manifest["seed"]
    simulation["sumo_options"] = _absolute(simulation["sumo_options"], files)
    config["demand"]["types"] = {k: _stated(v) for k, v in config["demand"]["types"].items()}
    origin = Origin(run.manifest["name"], run.folder / MANIFEST)
    return validate(Experiment, config, folder=run.folder, where=origin.where).with_origin(origin)


def _is_built_network(path: str, config: Mapping[str, Any]) -> bool:
    """A street plan's network is in the cache, and has another hash each time that it is built."""
    return bool(config["scenario"]["streets"]) and path.endswith("streets.net.xml")


def _unchanged_file(path: str, run: Run) -> Path:
    """An input of the run. If it has moved, it is looked for near the run and here."""
    digest, again = run.manifest["inputs"][path], f"so {run.folder} cannot be run again"
    advice = "To watch the experiment as it is now, give its file in place of the folder."
    if Path(path).is_file():
        if file_hash(Path(path)) != digest:
            raise InputError(f"{path} has changed since the run, {again}. {advice}")
        return Path(path)
    parts = PureWindowsPath(path).parts[1:]  # It splits the paths of any system.
    for folder in (run.folder, *run.folder.parents, Path.cwd()):
        for file in (folder.joinpath(*parts[start:]) for start in range(len(parts))):
            if file.is_file() and file_hash(file) == digest:
                return file
    raise InputError(
        f"{path} is missing, {again}. Put it back, or put an unchanged copy into the working "
        "folder."
    )


def _texts(value: object) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, Mapping | list):
        for inner in value.values() if isinstance(value, Mapping) else value:
            yield from _texts(inner)


def _with_files(value: Any, files: Mapping[str, Path]) -> Any:
    """A copy of a config that names each input file and plugin where it is now."""
    if isinstance(value, Mapping):
        return {key: _with_files(inner, files) for key, inner in value.items()}
    if isinstance(value, list):
        return [_with_files(inner, files) for inner in value]
    if not isinstance(value, str):
        return value
    source, _, class_name = value.rpartition(":")
    if source == "__main__":  # No worker can import from the running script or notebook.
        return getattr(sys.modules[source], class_name, value)
    return f"{files[source]}:{class_name}" if source in files else str(files.get(value, value))


def _absolute(options: Mapping[str, Any], files: Mapping[str, Path]) -> dict[str, Any]:
    """SUMO's options name files from the experiment's folder, which a manifest does not state."""
    by_name, found = {file.name: str(file) for file in files.values()}, dict(options)
    for option, value in options.items():
        if catalogue().is_input(catalogue().long_name(option)):
            names = (name.strip() for name in str(value).split(","))
            found[option] = ",".join(by_name.get(PureWindowsPath(n).name, n) for n in names)
    return found


def _stated(vehicle_type: Mapping[str, Any]) -> dict[str, Any]:
    """Without the defaults that the manifest adds, which would override a built-in type."""
    defaults = VehicleTypeConfig().model_dump()
    return {key: value for key, value in vehicle_type.items() if value != defaults.get(key)}
