"""A plugin's parameters: its typed class fields, checked like any other part of a config."""

import copy
import dataclasses
import inspect
import sys
import typing
from collections.abc import Callable, Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any, ClassVar, TypeVar

from pydantic import ConfigDict, create_model

from phasepath.errors import InputError
from phasepath.files.toml import Table, validate

AnyPlugin = TypeVar("AnyPlugin", bound="Plugin")


class Plugin:
    """The base class of all plugins. It turns keyword arguments into checked parameters.

    For example, `Plugin(margin=3)` checks the value and sets the field `margin`.
    """

    _entry_point_group: ClassVar[str]
    """Where other packages register plugins of this kind. It is a public name."""
    _built_in_package: ClassVar[str]
    """The package whose `BUILT_IN` lists phasepath's own plugins of this kind."""
    _fixed: ClassVar[tuple[str, ...]] = ()
    """The parameters whose default a subclass can change, but not their type."""

    def __init__(self, **parameters: Any) -> None:
        known = {name: value for name, value in vars(self).items() if name in fields(type(self))}
        name = type(self).__name__
        vars(self).update(checked(type(self), known | parameters, lambda key: f"{name}: {key}"))

    def as_config(self) -> dict[str, Any]:
        """The table of an experiment that would make this plugin."""
        return {"name": type(self)} | {name: getattr(self, name) for name in fields(type(self))}


class _Parameters(Table):
    """The base of the schema that is made from a plugin's fields."""

    model_config = ConfigDict(arbitrary_types_allowed=True, protected_namespaces=())


def fields(plugin: type) -> dict[str, tuple[Any, Any]]:
    """The type and default of each parameter. The default of a required one is `...`."""
    found = {}
    for owner in reversed(plugin.__mro__):
        for name, hint in inspect.get_annotations(owner).items():
            if name.startswith("_") or (name in found and name in getattr(plugin, "_fixed", ())):
                continue
            hint = _resolved(hint, owner)
            if ClassVar not in (hint, typing.get_origin(hint)):
                found[name] = hint, _default(plugin, name)
    return found


def checked(
    plugin: type, given: Mapping[str, Any], where: Callable[[str], str], folder: Path = Path()
) -> dict[str, Any]:
    """The value of every parameter: as given, or else its default."""
    schema = _schema(plugin)
    if given and not schema.model_fields:
        raise InputError(f"{where(next(iter(given)))}: {plugin.__name__} has no parameters.")
    return dict(validate(schema, given, folder=folder, where=where))


def instance(plugin: type[AnyPlugin], values: Mapping[str, Any]) -> AnyPlugin:
    """Create a plugin from checked values, whether or not its class has its own `__init__`."""
    made = plugin.__new__(plugin)
    values = copy.deepcopy(dict(values))
    vars(made).update(values)
    if plugin.__init__ is not Plugin.__init__:
        accepted = inspect.signature(plugin.__init__).parameters
        plugin.__init__(made, **{name: values[name] for name in values if name in accepted})
    return made


@lru_cache(maxsize=64)
def _schema(plugin: type) -> type[_Parameters]:
    declared: dict[str, Any] = fields(plugin)
    return create_model(plugin.__name__, __base__=_Parameters, **declared)


def _resolved(hint: Any, owner: type) -> Any:
    """Evaluate a type hint that is stored as text. An unknown name gives `Any`."""
    holder = type("Holder", (), {"__annotations__": {"field": hint}})
    names = getattr(sys.modules.get(owner.__module__), "__dict__", {})
    try:
        return typing.get_type_hints(holder, vars(typing) | names, include_extras=True)["field"]
    except NameError:
        return Any


def _default(plugin: type, name: str) -> Any:
    field = getattr(plugin, "__dataclass_fields__", {}).get(name)
    if field and field.default_factory is not dataclasses.MISSING:
        return field.default_factory()
    return getattr(plugin, name, ...)
