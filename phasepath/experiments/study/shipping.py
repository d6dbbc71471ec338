"""Sending a run, with its input files, to a machine that does not have those files.

The files are unpacked under a temporary root in their original layout, so that relative paths stay
valid.
"""

import io
import os
import pickle
import pkgutil
import sys
import zipfile
import zlib
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any
from urllib.parse import quote
from xml.etree import ElementTree

from pydantic import BaseModel

from phasepath.bridge.inputs import Inputs, check_unchanged, references, versions
from phasepath.configs.schema import Experiment
from phasepath.errors import RunError
from phasepath.experiments.run import packed
from phasepath.files.stored import MANIFEST
from phasepath.files.xml import read_tree
from phasepath.workers.worker import Progress


@dataclass(frozen=True)
class RunBundle:
    """An experiment with all that another machine needs to run it."""

    experiment: bytes
    files: Mapping[Path, bytes]
    """The compressed content of each file, by its path on the machine that sent it."""
    working_folder: Path
    import_folders: tuple[Path, ...]
    versions: Mapping[str, str]
    stall_s: float


def bundles(runs: Iterable[tuple[Experiment, Inputs]]) -> Iterator[RunBundle]:
    """Make a bundle for each run. Every file is read once, so all runs get the same content."""

    @cache
    def content(file: Path, is_linking: bool) -> bytes:
        return zlib.compress(_relinked(file) if is_linking else file.read_bytes(), 1)

    checked = set()
    for experiment, inputs in runs:
        files = {file: content(file, file in inputs.linking) for file in inputs.files}
        if inputs.fingerprint() not in checked:
            check_unchanged(inputs)
            checked.add(inputs.fingerprint())
        here, stall_s = Path.cwd(), experiment.simulation.stall_s
        yield RunBundle(packed(experiment), files, here, inputs.import_folders, versions(), stall_s)


def simulate_bundle(bundle: RunBundle, root: Path, progress: Progress) -> Path:
    """A job: unpack a bundle under `root`, run it, and return the run's folder."""
    from phasepath.experiments.run_jobs import simulate_into

    experiment = _unpacked(bundle, root)
    (folder := root / "run").mkdir()
    simulate_into(experiment, folder, progress)
    return folder


def call_on_bundle(
    bundle: RunBundle, root: Path, job: str, item: object, progress: Progress
) -> Any:
    """A job: unpack a bundle under `root`, and do another job with its experiment and an item."""
    return pkgutil.resolve_name(job)(_unpacked(bundle, root), item, progress)


def _unpacked(bundle: RunBundle, root: Path) -> Experiment:
    for name, theirs in bundle.versions.items():
        if (ours := versions()[name]) != theirs:
            raise RunError(f"On this Dask worker {name} is {ours}, not {theirs}. Install the same.")
    for file, content in bundle.files.items():
        _under(root, file).parent.mkdir(parents=True, exist_ok=True)
        _under(root, file).write_bytes(zlib.decompress(content))
    _under(root, bundle.working_folder).mkdir(parents=True, exist_ok=True)
    os.chdir(_under(root, bundle.working_folder))
    sys.path += [str(_under(root, f)) for f in (*bundle.import_folders, bundle.working_folder)]
    (sent,) = pickle.loads(bundle.experiment)
    origin = replace(sent.origin, file=_under(root, bundle.working_folder / sent.origin.file))
    origin.folder.mkdir(parents=True, exist_ok=True)
    experiment: Experiment = _moved(sent, root, bundle.files).with_origin(origin)
    return experiment


def zipped(folder: Path, root: Path) -> bytes:
    """A run's folder, with the sender's paths in its manifest."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for file in sorted(folder.rglob("*")):
            if file == folder / MANIFEST:
                archive.writestr(MANIFEST, with_original_paths(file.read_text("utf-8"), root))
            else:
                archive.write(file, file.relative_to(folder))
    return buffer.getvalue()


def unzip(content: bytes, folder: Path) -> None:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        archive.extractall(folder)


def with_original_paths(text: str, root: Path) -> str:
    return text.replace(str(root / "files"), "")


def _under(root: Path, path: Path) -> Path:
    return Path(root, "files", *Path(os.path.normpath(path)).parts[1:])


def _relinked(file: Path) -> bytes:
    """The content of an XML file, rewritten to name every other file by a relative path."""
    root = read_tree(file)
    for element, name, paths in references(root, file):
        relative = (os.path.relpath(path, file.parent) for path in paths)
        element.set(name, ",".join(path.replace(",", quote(",")) for path in relative))
    return bytes(ElementTree.tostring(root, encoding="UTF-8", xml_declaration=True))


def _moved(value: Any, root: Path, files: Collection[Path]) -> Any:
    """A copy of a config whose absolute paths point to the unpacked files."""
    match value:
        case BaseModel():
            return value.model_copy(update={k: _moved(v, root, files) for k, v in value})
        case dict():
            return {key: _moved(inner, root, files) for key, inner in value.items()}
        case list() | tuple() if type(value) in (list, tuple):
            return type(value)(_moved(inner, root, files) for inner in value)
        case Path():
            return Path(_moved(str(value), root, files))
        case str():
            if Path(os.path.normpath(value)) in files:
                return str(_under(root, Path(value)))
            for mark in ":,":  # file.py:Class, or a list of files.
                if mark in value:
                    return mark.join(_moved(part, root, files) for part in value.rsplit(mark, 1))
    return value
