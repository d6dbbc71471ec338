"""Sending a run, with its input files, to a machine that does not have those files.

The files are unpacked under a temporary root in their original layout, so that relative paths stay
valid.
"""

import io
import json
import os
import pickle
import pkgutil
import re
import sys
import zipfile
import zlib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path, PurePath, PurePosixPath, PureWindowsPath
from typing import Any
from urllib.parse import quote
from xml.etree import ElementTree

from pydantic import BaseModel

from phasepath.bridge.inputs import Inputs, check_unchanged, references, versions
from phasepath.configs.schema import Experiment
from phasepath.errors import RunError
from phasepath.experiments.run import packed
from phasepath.experiments.study.sent_paths import SentPaths, link_to, pure
from phasepath.files.stored import MANIFEST
from phasepath.files.xml import read_tree
from phasepath.workers.worker import Progress

_JSON_STRING = re.compile(r'"(?:[^"\\]|\\.)*"')


@dataclass(frozen=True)
class RunBundle:
    """A run with its files. Its paths are the sender's, as `pure` gives them."""

    experiment: bytes
    files: Mapping[PurePath, bytes]
    """Compressed."""
    working_folder: PurePath
    origin_file: PurePath
    import_folders: tuple[PurePath, ...]
    versions: Mapping[str, str]
    stall_s: float

    def paths(self, root: Path) -> SentPaths:
        return SentPaths(root, self.files, self.working_folder, self.origin_file.parent)


def bundles(runs: Iterable[tuple[Experiment, Inputs]]) -> Iterator[RunBundle]:
    """Read every file once, now, so that all runs get the same."""
    contents: dict[tuple[Path, bool], bytes] = {}

    def content(file: Path, inputs: Inputs) -> bytes:
        key = file, file in inputs.linking
        if key not in contents:
            plain = _relinked(file, inputs.files) if file in inputs.linking else file.read_bytes()
            contents[key] = zlib.compress(plain, 1)
        return contents[key]

    checked = set()
    for experiment, inputs in runs:
        files = {pure(file): content(file, inputs) for file in inputs.files}
        if inputs.fingerprint() not in checked:
            check_unchanged(inputs)
            checked.add(inputs.fingerprint())
        yield RunBundle(
            experiment=packed(experiment),
            files=files,
            working_folder=pure(Path.cwd()),
            origin_file=pure(Path.cwd() / (experiment.origin.file or "experiment.toml")),
            import_folders=tuple(map(pure, inputs.import_folders)),
            versions=versions(),
            stall_s=experiment.simulation.stall_s,
        )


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
    paths = bundle.paths(root)
    for file, content in bundle.files.items():
        paths.local(file).parent.mkdir(parents=True, exist_ok=True)
        paths.local(file).write_bytes(zlib.decompress(content))
    paths.local(bundle.working_folder).mkdir(parents=True, exist_ok=True)
    os.chdir(paths.local(bundle.working_folder))
    sys.path += [str(paths.local(f)) for f in (*bundle.import_folders, bundle.working_folder)]
    (sent,) = _AnySystemUnpickler(io.BytesIO(bundle.experiment)).load()
    origin = replace(sent.origin, file=paths.local(bundle.origin_file))
    origin.folder.mkdir(parents=True, exist_ok=True)
    experiment: Experiment = _moved(sent, paths).with_origin(origin)
    return experiment


class _AnySystemUnpickler(pickle.Unpickler):
    """Reads the paths of another operating system, whose own class cannot be made on this one."""

    def find_class(self, module: str, name: str) -> Any:
        if module.startswith("pathlib") and name in ("PosixPath", "WindowsPath"):
            flavour = PurePosixPath if name == "PosixPath" else PureWindowsPath
            return lambda *parts: Path(flavour(*parts).as_posix())
        return super().find_class(module, name)


def zipped(folder: Path, paths: SentPaths) -> bytes:
    """A run's folder, with the sender's paths in its manifest."""

    def restored(text: re.Match[str]) -> str:
        return json.dumps(paths.original_path(json.loads(text[0])), ensure_ascii=False)

    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for file in sorted(folder.rglob("*")):
            if file == folder / MANIFEST:
                archive.writestr(MANIFEST, _JSON_STRING.sub(restored, file.read_text("utf-8")))
            else:
                archive.write(file, file.relative_to(folder))
    return buffer.getvalue()


def unzip(content: bytes, folder: Path) -> None:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        archive.extractall(folder)


def _relinked(file: Path, sent: Iterable[Path]) -> bytes:
    """An XML file that names every other file by a relative path."""
    root, spelt = read_tree(file), {path: path for path in sent}  # Windows ignores letter case.
    for element, name, paths in references(root, file):
        relative = (link_to(spelt.get(path, path), file.parent) for path in paths)
        element.set(name, ",".join(path.replace(",", quote(",")) for path in relative))
    return bytes(ElementTree.tostring(root, encoding="UTF-8", xml_declaration=True))


def _moved(value: Any, paths: SentPaths) -> Any:
    """A config with the copy in place of each file whose name would not hold on this machine."""
    match value:
        case BaseModel():
            return value.model_copy(update={k: _moved(v, paths) for k, v in value})
        case dict():
            return {key: _moved(inner, paths) for key, inner in value.items()}
        case list() | tuple() if type(value) in (list, tuple):
            return type(value)(_moved(inner, paths) for inner in value)
        case Path():
            return paths.copy_of(str(value)) or value
        case str():
            if copy := paths.copy_of(value):
                return str(copy)
            if plugin := re.fullmatch(r"(.*\.py)(:[\w.]+)", value):
                return f"{paths.copy_of(plugin[1]) or plugin[1]}{plugin[2]}"
            if "," in value:  # A list of files.
                return ",".join(_moved(part, paths) for part in value.split(","))
    return value
