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

_TIMES = frozenset({"begin", "end", "step-length", "time-to-teleport", "max-depart-delay"})
_WHOLE_NUMBERS = frozenset({"seed", "max-num-teleports", "precision"})
# SUMO fills these in itself, with the time at which it starts and the like.
_VARIABLE = re.compile(r"\$\{(?!(?:LOCALTIME|UTC|PID|SUMO_LOGO)\})(\w+)\}")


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
        variables=variables_in(given),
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
            elif (expanded := _expanded(value)) or expanded == value:
                options[name] = _checked(name, expanded)
            elif not catalogue().is_output(name):
                raise ValueError(f"{value} is empty. Set that environment variable.")
        except ValueError as error:
            raise InputError(f"{where}: {spelling}: {error}") from None
    return options, inputs


def variables_in(given: Mapping[str, str]) -> dict[str, str]:
    """The environment variables that options name as `${NAME}`, other than in names of files."""
    found: dict[str, str] = {}
    for spelling, value in given.items():
        name = catalogue().long_name(spelling)
        if not (catalogue().is_input(name) or catalogue().is_output(name)):
            found |= {variable[1]: _expanded(variable[0]) for variable in _VARIABLE.finditer(value)}
    return found


def find_inputs(names: str, folder: Path) -> tuple[Path, ...]:
    """The files in a list as SUMO's XML files write it."""
    listed = (name.strip() for name in _expanded(names).split(","))
    return tuple(_find(name, folder) for name in listed if name)


def _expanded(text: str) -> str:
    """With the value of each `${NAME}`. As in SUMO, a variable that is not set is empty."""
    return _VARIABLE.sub(lambda found: (os.environ | sumo_variables()).get(found[1], ""), text)


def _find(name: str, folder: Path) -> Path:
    for spelling in (name, unquote(name), name.replace("\\", "/")):
        path = folder / Path(spelling).expanduser()
        if path.exists():
            return path.absolute()
    raise ValueError(missing_file(folder / name))


def _checked(name: str, value: str) -> str:
    """The value of an option, as a plain number if phasepath calculates with it."""
    if name not in (*_TIMES, *_WHOLE_NUMBERS, "scale"):
        return value
    with suppress(ValueError, OverflowError):
        if math.isfinite(number := int(value) if name in _WHOLE_NUMBERS else seconds(value)):
            return str(number)
    hint = " Use a decimal point." if "," in value else ""
    raise ValueError(f'"{value:.40}" is not a number.{hint}')
