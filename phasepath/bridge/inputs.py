"""The inputs that decide a run's results, used to detect changes and to send a run to a cluster."""

import ast
import hashlib
import re
import sys
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from os.path import abspath
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

from phasepath.bridge.digests import Digest, is_users
from phasepath.bridge.setup import Setup
from phasepath.bridge.work_dir import READS, READS_FILE
from phasepath.configs.schema import Experiment
from phasepath.errors import RunError
from phasepath.files.hashes import file_hash
from phasepath.files.text import open_bytes
from phasepath.files.xml import read_tree
from phasepath.installation import sumo_version
from phasepath.networks.scenario.options import catalogue
from phasepath.networks.scenario.sumocfg import find_inputs
from phasepath.version import __version__

_MAY_READ = re.compile(rb"<include\b|\b(?:file|edgesFile)\s*=|\0")


@dataclass(frozen=True)
class Inputs:
    """The files, settings, code and versions that decide a run's results, with their hashes."""

    files: Mapping[Path, str]
    """The hash of each file of the user's."""
    linking: tuple[Path, ...]
    """The XML files among them that name other files."""
    import_folders: tuple[Path, ...]
    digests: Mapping[str, str]
    """The hashes of the files, settings, code and versions, under names for use in messages."""
    has_users_code: bool

    def fingerprint(self) -> str:
        """A short hash of all inputs. It does not depend on the folder that holds the files."""
        return hashlib.sha256(repr(sorted(self.digests.items())).encode()).hexdigest()[:12]


def inputs_of(setup: Setup, extra: Iterable[Path] = ()) -> Inputs:
    experiment, scenario = setup.experiment, setup.scenario
    files = {normal(path) for path in (*setup.input_files, *extra)}
    for folder in (path for paths in scenario.inputs.values() for path in paths if path.is_dir()):
        files |= {normal(path) for path in folder.rglob("*") if path.is_file()}
    digests = versions()
    for name, value in scenario.variables.items():
        digests[f"the environment variable {name}"] = hashlib.sha256(value.encode()).hexdigest()
    if streets := experiment.scenario.streets:
        from phasepath.networks.streets.build import bundled_streets

        files.discard(normal(scenario.net))  # It is built from the plan, and holds the date.
        digests["the street plan"] = file_hash(bundled_streets().get(str(streets), Path(streets)))
    linking: dict[Path, set[Path]] = {}
    for file in filter(None, (experiment.scenario.sumocfg, *scenario.routes, *scenario.additional)):
        _follow(normal(file), linking, is_config=file == experiment.scenario.sumocfg)
    files = files.union(*linking.values())
    plugins: set[type] = {spec.plugin for spec in setup.plugins}
    settings = Digest()
    digests["the settings"] = settings.of(_settings(experiment))
    folders = set()
    for name in {plugin.__module__ for plugin in plugins} | settings.modules:
        file = Path(getattr(sys.modules.get(name), "__file__", None) or "")
        if file.is_file() and is_users(name) and name != "__main__":
            depth = name.count(".") + (1 if file.stem == "__init__" else 0)
            folder = normal(file).parents[depth]
            folders.add(folder)
            files |= _imported(normal(file), folder, set())
    for name, file in _installed(plugins).items():
        digests[f"the code of {name}"] = file_hash(file)
        files.discard(normal(file))  # It stays here.
    hashes = {file: file_hash(file) for file in sorted(files)}
    for file, digest in hashes.items():
        digests[file.name] = " ".join(filter(None, [digests.get(file.name), digest]))
    own = any(not plugin.__module__.startswith("phasepath.") for plugin in plugins)
    return Inputs(hashes, tuple(sorted(linking)), tuple(sorted(folders)), digests, own)


def versions() -> dict[str, str]:
    return {"the version of phasepath": __version__, "the version of SUMO": sumo_version()}


def check_unchanged(inputs: Inputs) -> None:
    for file, digest in inputs.files.items():
        if not file.is_file() or file_hash(file) != digest:
            raise RunError(f"{file} changed while the study ran. Give the same command again.")


def normal(path: Path) -> Path:
    """An absolute path without `..`. Links stay, as files name others from where they seem."""
    plain = Path(abspath(path))  # noqa: PTH100
    return plain if plain.exists() == path.exists() else path.resolve()


def references(root: Element, file: Path) -> Iterator[tuple[Element, str, tuple[Path, ...]]]:
    """Each attribute of a SUMO file that names files to read, with those files."""
    is_config = root.tag.lower().endswith("configuration")
    for element in root.iter():
        for name, value in list(element.items()):
            try:
                if is_config:
                    reads = name in ("value", "v")
                    reads = reads and catalogue().is_input(catalogue().long_name(element.tag))
                else:
                    reads = name in READS or (name == "file" and element.tag in READS_FILE)
                if reads and (paths := find_inputs(value, file.parent)):
                    yield element, name, tuple(map(normal, paths))
            except ValueError:
                continue  # The run says what is wrong with it, if it matters.


def _follow(file: Path, linking: dict[Path, set[Path]], *, is_config: bool = False) -> None:
    if file in linking:
        return
    with open_bytes(file) as source:
        if not (is_config or _MAY_READ.search(source.read())):
            return
    found = list(references(read_tree(file), file))
    if found:
        linking[file] = {path for *_, paths in found for path in paths if path.is_file()}
    for path in (p for _, name, paths in found if name in ("href", "file") for p in paths):
        _follow(path, linking)


def _settings(experiment: Experiment) -> dict[str, Any]:
    left_out: dict[str, Any] = {"description": True, "simulation": {"seed", "stall_s"}}
    if not experiment.loading.enabled:
        left_out["loading"] = True
    settings = experiment.model_dump(exclude=left_out)
    controller = settings["controller"]
    for table in (controller, settings["routing"], *controller["signals"].values()):
        if isinstance(table["name"], str) and ".py:" in table["name"]:
            table["name"] = Path(table["name"]).name
    return settings


def _installed(plugins: Iterable[type]) -> dict[str, Path]:
    """The file of each installed module that holds a plugin or one of its bases."""
    names = {base.__module__ for plugin in plugins for base in plugin.__mro__}
    names = {name for name in names if name.partition(".")[0] not in sys.stdlib_module_names}
    files = {name: getattr(sys.modules.get(name), "__file__", None) for name in sorted(names)}
    return {name: Path(file) for name, file in files.items() if file and not is_users(name)}


def _imported(file: Path, folder: Path, found: set[Path]) -> set[Path]:
    """A module and those in `folder` that it imports, even inside a function."""
    if file in found:
        return found
    found.add(file)
    try:
        nodes = list(ast.walk(ast.parse(file.read_bytes())))
    except (SyntaxError, ValueError):
        return found
    package = list(file.relative_to(folder).parts[:-1])
    names = [package]
    for node in nodes:
        if isinstance(node, ast.Import):
            names += [alias.name.split(".") for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            start = package[: len(package) + 1 - node.level] if node.level else []
            start += node.module.split(".") if node.module else []
            names += [[*start, alias.name] for alias in node.names]
    for parts in (name for name in names if name[:1] != ["phasepath"]):
        for place in (folder.joinpath(*parts[:count]) for count in range(1, len(parts) + 1)):
            for other in filter(Path.is_file, (Path(f"{place}.py"), place / "__init__.py")):
                _imported(other, folder, found)
    return found
