"""Finding a plugin by its built-in name, `file.py:Class`, `module:Class` or entry point."""

import hashlib
import importlib
import importlib.metadata
import inspect
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any, Generic, TypeVar

from phasepath.bridge.plugins.failures import own_traceback
from phasepath.bridge.plugins.parameters import Plugin, checked, instance
from phasepath.configs.reentry import loading_plugin
from phasepath.configs.schema import Origin, PluginConfig
from phasepath.errors import InputError, located, unknown

Kind = TypeVar("Kind", bound=Plugin)

_IN_PYTHON = {"decide": "FixedTime or Actuated", "route": "ShortestPath"}


@dataclass(frozen=True)
class PluginSpec(Generic[Kind]):
    """A plugin's class with checked parameters."""

    plugin: type[Kind]
    values: Mapping[str, Any]

    def make(self) -> Kind:
        return instance(self.plugin, self.values)


def named(kind: type[Kind]) -> dict[str, str]:
    """The `module:Class` of each plugin of a kind, by name: built-in ones, then entry points."""
    installed = importlib.metadata.entry_points(group=kind._entry_point_group)
    built_in = _built_in(kind)
    return built_in | {point.name: point.value for point in installed if point.name not in built_in}


def plugin_spec(
    kind: type[Kind], config: PluginConfig, key: str, origin: Origin
) -> PluginSpec[Kind]:
    """Load the plugin of a config's table, which is found under the dotted `key`."""
    with located(origin.where(f"{key}.name")):
        plugin = load_class(kind, config.name)
    values = checked(
        plugin, config.parameters, lambda name: origin.where(f"{key}.{name}"), origin.folder
    )
    return PluginSpec(plugin, values)


def load_class(kind: type[Kind], name: str | type) -> type[Kind]:
    """Find a plugin's class by its name, and check that it is a complete subclass of `kind`."""
    found = name if isinstance(name, type) else _find(kind, name)
    if not (isinstance(found, type) and issubclass(found, kind)):
        raise InputError(f"{name} is not a subclass of phasepath.{title_of(kind)}.")
    if inspect.isabstract(found):
        missing = " and ".join(sorted(vars(found)["__abstractmethods__"]))
        raise InputError(f"{found.__name__} does not define {missing}.")
    for method in ("decide", "route"):
        owners = [owner for owner in found.__mro__ if method in vars(owner)]
        if any(getattr(owner, "_runs_in_sumo", False) for owner in owners[1:]):
            raise InputError(
                f"{found.__name__} extends a plugin that runs inside SUMO, so its {method} would "
                f"never be called. Extend another, such as {_IN_PYTHON[method]}."
            )
    return found


def title_of(kind: type) -> str:
    """The name by which users know a kind of plugin."""
    return kind.__name__.removeprefix("Base")


def _built_in(kind: type[Plugin]) -> dict[str, str]:
    package = kind._built_in_package
    listed = importlib.import_module(package).BUILT_IN
    return {name: f"{package}.{place}" for name, place in listed.items()}


def _find(kind: type[Kind], name: str) -> object:
    if name.endswith(".py"):
        raise InputError(f"name the class too, as in {name}:MyClass.")
    if ":" not in name:
        places = _built_in(kind) if name in _built_in(kind) else named(kind)
        if name not in places:
            raise InputError(unknown(title_of(kind).lower(), name, places))
        name = places[name]
    source, _, class_name = name.rpartition(":")
    with loading_plugin(source):
        module = _module(source)
    if not hasattr(module, class_name):
        classes = (
            key
            for key, value in vars(module).items()
            if isinstance(value, type) and issubclass(value, kind) and value is not kind
            if not value.__module__.startswith("phasepath.bridge.")
        )
        raise InputError(f"in {source}: {unknown('class', class_name, classes)}")
    return getattr(module, class_name)


def _module(source: str) -> ModuleType:
    try:
        if source.endswith(".py"):
            return _module_from_file(Path(source))
        if str(Path.cwd()) not in sys.path:
            sys.path.append(str(Path.cwd()))
        return importlib.import_module(source)
    except KeyboardInterrupt:
        raise
    except BaseException as error:
        if isinstance(error, ModuleNotFoundError) and f"{source}.".startswith(f"{error.name}."):
            raise InputError(f'no module "{source}". A file is named as file.py:Class.') from None
        raise InputError(f"{source} could not be loaded.\n{own_traceback(error)}") from None


def _module_from_file(path: Path) -> ModuleType:
    code = path.read_bytes()
    name = f"phasepath_plugin_{hashlib.sha256(bytes(path) + code).hexdigest()[:16]}"
    if name not in sys.modules:
        if str(path.parent) not in sys.path:
            sys.path.append(str(path.parent))  # For the files beside it that it imports.
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = str(path)
        try:
            # Compiled here, since Python's own cache misses an edit made within the same second.
            exec(compile(code, path, "exec", dont_inherit=True), vars(module))
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]
