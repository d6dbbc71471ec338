"""The plugins and experiments that can be asked for by name."""

import inspect
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

from phasepath.bridge.plugins.contracts import BaseController, Router
from phasepath.bridge.plugins.parameters import fields
from phasepath.bridge.plugins.registry import load_class, named, title_of
from phasepath.configs.loader import bundled_experiments
from phasepath.errors import InputError
from phasepath.files.toml import read_toml
from phasepath.optimization.algorithms.contract import Algorithm

if TYPE_CHECKING:
    from pandas import DataFrame


class CatalogEntry(NamedTuple):
    """One plugin or bundled experiment, as `phasepath list` shows it."""

    kind: str
    name: str
    description: str
    parameters: dict[str, Any]
    """The default value of each parameter. A required parameter has `...`."""


def catalog() -> "DataFrame":
    """List the controllers, routers, timing algorithms and bundled experiments.

    Plugins that other packages register as entry points are included.

    Returns:
        A table with a row for each, and the columns `kind`, `name`, `description` and `parameters`.
        The last holds a dictionary of default values, with `...` for a required parameter.
    """
    from pandas import DataFrame  # Slow to import, and `phasepath list` does without.

    return DataFrame(list(entries()))


def entries() -> Iterator[CatalogEntry]:
    for contract in (BaseController, Router, Algorithm):
        yield from _plugins(contract)
    for name, file in bundled_experiments().items():
        yield CatalogEntry("experiment", name, read_toml(file).get("description", ""), {})


def _plugins(contract: type) -> Iterator[CatalogEntry]:
    kind = title_of(contract).lower()
    for name in named(contract):
        try:
            plugin: type = load_class(contract, name)
        except InputError as error:
            yield CatalogEntry(kind, name, f"Broken: {str(error).splitlines()[-1]}", {})
            continue
        description = inspect.cleandoc(plugin.__doc__ or "").partition("\n")[0]
        defaults = {key: default for key, (_, default) in fields(plugin).items()}
        yield CatalogEntry(kind, name, description, defaults)
