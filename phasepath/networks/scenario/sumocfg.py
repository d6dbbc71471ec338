"""Reading a `.sumocfg`."""

import math
import os
import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from urllib.parse import unquote

from phasepath.errors import InputError
from phasepath.files.text import missing_file
from phasepath.files.toml import MAX_BYTES
from phasepath.files.xml import read_tree
from phasepath.installation import sumo_variables
from phasepath.networks.scenario.options import catalogue, seconds
from phasepath.networks.scenario.scenario import Scenario

_TIMES = ("begin", "end", "step-length", "time-to-teleport", "max-depart-delay")


def read_sumocfg(path: Path) -> Scenario:
    """The files and options of a configuration, with every input found."""
    given = {
        element.tag: value
        for element in read_tree(path, max_bytes=MAX_BYTES).iter()
        if (value := element.get("value", element.get("v", element.text or "")).strip())
    }
    given.pop("osg-view", None)  # Only builds of SUMO with a 3D view know it.
    options, inputs = sort_options(given, path.parent, str(path))
    if len(inputs.get("net-file", ())) != 1:
        raise InputError(f"{path}: a SUMO configuration needs one net-file.")
    return Scenario(
        net=inputs.pop("net-file")[0],
        routes=inputs.pop("route-files", ()),
        additional=inputs.pop("additional-files", ()),
        options=options,
        inputs=inputs,
    )


def sort_options(
    given: Mapping[str, str], folder: Path, where: str
) -> tuple[dict[str, str], dict[str, tuple[Path, ...]]]:
    """Give options their long names, and set apart those that name files to read."""
    options, inputs = {}, {}
    for spelling, value in given.items():
        try:
            name = catalogue().long_name(spelling)
            if catalogue().is_input(name):
                inputs[name] = find_inputs(value, folder)
            else:
                options[name] = _checked(name, value)
        except ValueError as error:
            raise InputError(f"{where}: {spelling}: {error}") from None
    return options, inputs


def find_inputs(names: str, folder: Path) -> tuple[Path, ...]:
    """The files in a list as SUMO's XML files write it."""
    variables = os.environ | sumo_variables()
    names = re.sub(r"\$\{(\w+)\}", lambda found: variables.get(found[1], ""), names)
    return tuple(_find(name.strip(), folder) for name in names.split(",") if name.strip())


def _find(name: str, folder: Path) -> Path:
    for spelling in (name, unquote(name), name.replace("\\", "/")):
        path = folder / Path(spelling).expanduser()
        if path.exists():
            return path.absolute()
    raise ValueError(missing_file(folder / name))


def _checked(name: str, value: str) -> str:
    if name not in (*_TIMES, "seed"):
        return value
    with suppress(ValueError, OverflowError):
        if math.isfinite(number := int(value) if name == "seed" else seconds(value)):
            return str(number)
    hint = " Use a decimal point." if "," in value else ""
    raise ValueError(f'"{value:.40}" is not a number.{hint}')
