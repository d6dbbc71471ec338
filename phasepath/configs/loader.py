"""Loading an experiment from a target, applying overrides, and checking the result."""

import os
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from phasepath.configs.reentry import refuse_reentry
from phasepath.configs.schema import Experiment, Origin
from phasepath.errors import InputError, unknown
from phasepath.files.text import missing_file, plain_name
from phasepath.files.toml import MAX_DEPTH, read_toml, validate

Target = str | os.PathLike[str]
"""An experiment `.toml`, a `.sumocfg`, a `.net.xml`, or the name of a bundled experiment."""

_BUNDLED = Path(__file__).with_name("bundled")
_KEYS_BESIDE_PARAMETERS = {"controller": ("signals",), "routing": ("share",)}
_ALTERNATIVES = {"simulation": ("end_s", "duration_s"), "scenario": ("sumocfg", "net", "streets")}
"""Keys of which a table has only one. An override of one takes the place of the file's."""


def bundled_experiments() -> dict[str, Path]:
    """The file of each bundled experiment, by name."""
    return dict(sorted((file.stem, file) for file in _BUNDLED.glob("*.toml")))


def load_experiment(target: Target, overrides: Mapping[str, Any] | None = None) -> Experiment:
    """Read a target, set dotted keys such as `simulation.seed` on it, and check the whole."""
    refuse_reentry()
    file = _find(target)
    data = _tables(file)
    overrides = overrides or {}
    for section, keys in _ALTERNATIVES.items():
        if isinstance(data.get(section), dict) and any(f"{section}.{k}" in overrides for k in keys):
            data[section] = {key: value for key, value in data[section].items() if key not in keys}
    # Names go first, since a new name drops the parameters of the plugin that it replaces.
    for key in sorted(overrides, key=lambda key: key.removesuffix(".name").count(".")):
        _override(data, key, overrides[key])
    origin = Origin(_name(file), file, frozenset(overrides))
    return validate(Experiment, data, folder=origin.folder, where=origin.where).with_origin(origin)


def is_street_plan(tables: Mapping[str, Any]) -> bool:
    return not tables.keys().isdisjoint({"grid", "junctions", "streets"})


def parse_settings(settings: Iterable[str]) -> dict[str, Any]:
    """Read `section.key=value` texts. A value is TOML where it can be, and otherwise text."""
    overrides = {}
    for setting in settings:
        key, equals, text = (part.strip() for part in setting.partition("="))
        if not (key and equals):
            raise InputError(f"--set {setting}: write it as section.key=value.")
        try:
            overrides[key] = tomllib.loads(f"value = {text}")["value"]
        except (ValueError, RecursionError):
            overrides[key] = text
    return overrides


def split_key(key: str) -> list[str]:
    """The parts of a dotted key. A part with a dot in it stands in double quotes."""
    parts = [""]
    for index, piece in enumerate(key.split('"')):
        first, *rest = [piece] if index % 2 else piece.split(".")
        parts[-1] += first
        parts += rest
    if not all(parts) or len(parts) > MAX_DEPTH:
        raise InputError(f"{key:.80}: not a key of the form section.key.")
    return parts


def _find(target: Target) -> Path:
    path = Path(target).expanduser()
    bundled = bundled_experiments()
    if path.is_file():
        return path
    # A folder wins over a bundled experiment of the same name.
    if (path / "experiment.toml").is_file():
        return path / "experiment.toml"
    if str(target) in bundled:
        return bundled[str(target)]
    if len(configs := list(path.glob("*.sumocfg"))) == 1:
        return configs[0]
    if path.suffix or path.is_dir() or len(path.parts) > 1:
        raise InputError(missing_file(path))
    raise InputError(unknown("bundled experiment", str(target), bundled))


def _name(file: Path) -> str:
    """The experiment's name: that of its file, or of its folder if the file's name is generic."""
    name = file.name.split(".")[0] or file.stem
    return (file.resolve().parent.name or name) if name in ("experiment", "run", "osm") else name


def _tables(file: Path) -> dict[str, Any]:
    name = plain_name(file)
    if name.endswith(".toml"):
        if is_street_plan(tables := read_toml(file)) and "scenario" not in tables:
            raise InputError(
                f"{file} is a street plan, which has no traffic. Name it as an experiment's "
                "scenario.streets, or let `phasepath network import` write that experiment."
            )
        return tables
    if name.endswith((".sumocfg", ".sumo.cfg")):
        return {"scenario": {"sumocfg": file.absolute()}}
    if name.endswith(".net.xml"):
        return {"scenario": {"net": file.absolute()}}
    raise InputError(
        f"{file}: expected an experiment .toml, a .sumocfg or a .net.xml. "
        "A map goes through `phasepath network import` first."
    )


def _override(data: dict[str, Any], key: str, value: Any) -> None:
    *sections, last = parts = split_key(key)
    if parts[0] in _KEYS_BESIDE_PARAMETERS:
        _override_plugin(data, parts, value)
        if len(parts) == 1:
            return
    table: Any = data
    for section in sections:
        place = _place(table, section, key)
        if place == "local" and isinstance(table.get(place), str | type):
            table[place] = {"name": table[place]}  # A name alone is short for a table.
        table = table[place] if isinstance(table, list) else table.setdefault(place, {})
    table[_place(table, last, key)] = value


def _override_plugin(data: dict[str, Any], parts: list[str], value: Any) -> None:
    """Make the plugin's section a table, without its parameters if another plugin is named."""
    section = parts[0]
    old = data.get(section, {})
    old = old if isinstance(old, dict) else {"name": old}
    new = {}
    if parts[1:] in ([], ["name"]):
        new = dict(value) if isinstance(value, Mapping) else {"name": value}
    if new.get("name", old.get("name")) != old.get("name"):
        old = {key: old[key] for key in _KEYS_BESIDE_PARAMETERS[section] if key in old}
    data[section] = old | new


def _place(table: Any, part: str, key: str) -> Any:
    """The key or list index that `part` names. Lists count from 1, as in messages."""
    if isinstance(table, dict):
        return part
    if isinstance(table, list) and part.isdecimal() and 1 <= int(part) <= len(table):
        return int(part) - 1
    raise InputError(f'{key}: there is no table or list entry to hold "{part}".')
