"""SUMO's command line, with every output kept out of the scenario's own folder."""

import os
import re
import shutil
import tempfile
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from xml.etree.ElementTree import Element

from phasepath.errors import InputError
from phasepath.files.disk import PARTIAL, writing_in
from phasepath.files.text import open_bytes
from phasepath.files.xml import read_tree, write_tree
from phasepath.networks.scenario.options import catalogue
from phasepath.networks.scenario.scan import has_ssm_device, names_device_file
from phasepath.networks.scenario.scenario import Scenario
from phasepath.networks.scenario.sumocfg import find_inputs

READS = frozenset({"href", "edgesFile", "imgFile", "osgFile"})
READS_FILE = frozenset({"rerouter", "variableSpeedSign", "calibrator"})
_WRITES = frozenset({"file", "dest", "output"})
_NAMES_FILES = re.compile(rb"\b(?:file|dest|output|href|edgesFile)\b|wautJunction|\0")
# Outputs that SUMO writes into the working directory if the scenario gives them no name.
_UNNAMED = {
    "save-state.": ("save-state.prefix", "state"),
    "device.ssm.": ("device.ssm.file", "ssm.xml"),
}
_NOWHERE = frozenset({"NUL", "nul", "/dev/null", "stdout", "stderr", "-"})


@contextmanager
def temporary_work_dir(beside: Path) -> Iterator["WorkDir"]:
    """A working folder that lasts as long as the block, in `beside` if SUMO can read that name."""
    folder = Path(tempfile.mkdtemp(PARTIAL, ".", beside if _is_plain(beside) else None))
    try:
        with writing_in(folder):
            yield WorkDir(folder)
    finally:
        shutil.rmtree(folder, ignore_errors=True)


class WorkDir:
    """A working folder for one run of SUMO."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._asked = self.folder / "asked"
        self._asked.mkdir()
        self._shared: dict[str, Path] = {}
        self._output_names: dict[str, str] = {}
        self._count = 0

    def arguments(
        self,
        scenario: Scenario,
        own: Mapping[str, str],
        own_additional: Iterable[Path] = (),
        controlled: Collection[str] = (),
    ) -> list[str]:
        """The scenario's options, then our `own`. No WAUT switches a `controlled` signal."""
        options = dict(scenario.options)
        for family, (name, file) in _UNNAMED.items():
            if any(given.startswith(family) for given in options):
                options.setdefault(name, file)
        for name in filter(catalogue().is_output, list(options)):
            options[name] = ",".join(self._output(file) for file in options[name].split(","))
            if name in own:
                self._shared[options[name]] = Path(own[name])
        additional = [self._redirected(file, controlled) for file in scenario.additional]
        routes = [
            self._redirected(file, ()) if names_device_file(file) else file
            for file in scenario.routes
        ]
        if has_ssm_device(scenario):  # Without a name, each device writes to the working directory.
            options.setdefault("device.ssm.file", str(self._asked / "ssm.xml"))
        files = {
            **scenario.inputs,
            "net-file": [scenario.net],
            "route-files": routes,
            "additional-files": [*additional, *own_additional],
        }
        options |= {name: self._listed(paths) for name, paths in files.items() if paths}
        return [f"--{name}={value}" for name, value in {**options, **own}.items()]

    def deliver(self, folder: Path) -> None:
        """Move the outputs that the scenario asked for into the run's folder."""
        for asked, written in self._shared.items():
            if asked not in _NOWHERE and written.exists():
                # The logs need plain XML, so the copy must not claim to be anything else.
                name = re.sub(r"\.(csv|parquet)$", ".xml", asked.removesuffix(".gz"))
                shutil.copyfile(written, name)
        for file in sorted(self._asked.iterdir()):
            taken = (folder / file.name).exists()
            shutil.move(file, folder / (f"scenario-{file.name}" if taken else file.name))

    def _output(self, name: str, folder: Path = Path()) -> str:
        """Where an output goes that a file in `folder` names. Two files never get one name."""
        if name in _NOWHERE:
            return name
        asked = os.path.normpath(folder / name)
        if asked not in self._output_names:
            free = file_name = re.sub("[%:]", "_", re.split(r"[/\\]", name)[-1])
            number = 1
            while free in self._output_names.values():
                number += 1
                free = f"{number}-{file_name}"
            self._output_names[asked] = free
        return str(self._asked / self._output_names[asked])

    def _listed(self, paths: Iterable[Path]) -> str:
        return ",".join(str(self._plain(path)) for path in paths)

    def _plain(self, path: Path) -> Path:
        """The file under a name that SUMO does not split or decode."""
        if _is_plain(path):
            return path
        link = self._new_file(path)
        try:
            link.symlink_to(path)
        except OSError:
            shutil.copyfile(path, link)
        return link

    def _new_file(self, like: Path) -> Path:
        self._count += 1
        return self.folder / f"{self._count}-{re.sub('[,%:$]', '_', like.name)}"

    def _redirected(self, file: Path, controlled: Collection[str]) -> Path:
        """A route or additional file, or a copy of it if it names other files."""
        with open_bytes(file) as source:
            if not _NAMES_FILES.search(source.read()):
                return file
        root = read_tree(file)
        for element in root.iter():
            self._redirect(element, file, controlled)
        for switch in root.findall("wautJunction"):
            if switch.get("junctionID") in controlled:
                root.remove(switch)
        copy = self._new_file(file.with_name(file.name.removesuffix(".gz")))
        write_tree(root, copy)
        return copy

    def _redirect(self, element: Element, file: Path, controlled: Collection[str]) -> None:
        for name, value in list(element.items()):
            if name in READS or (name == "file" and element.tag in READS_FILE):
                try:
                    paths = find_inputs(value, file.parent)
                except ValueError as error:
                    if name in ("imgFile", "osgFile"):
                        continue  # Only the GUI would miss it.
                    raise InputError(f"{file}: <{element.tag}>: {error}") from None
                if name == "href":
                    paths = tuple(self._redirected(path, controlled) for path in paths)
                element.set(name, self._listed(paths))
            elif value and (name in _WRITES or (name == "value" and _is_file_parameter(element))):
                element.set(name, self._output(value, file.parent))


def _is_file_parameter(element: Element) -> bool:
    return element.tag == "param" and element.get("key", "").rpartition(".")[2] == "file"


def _is_plain(path: Path) -> bool:
    return not re.search("[,%:$]", os.path.splitdrive(path.absolute())[1])
