"""The searches that one command makes: one for each algorithm and each side of a program."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from phasepath.arrays import FloatArray
from phasepath.bridge.plugins.algorithm import Algorithm, Space
from phasepath.bridge.plugins.failures import failure
from phasepath.bridge.plugins.parameters import checked
from phasepath.bridge.plugins.registry import Recipe, load_class
from phasepath.configs.optimize import OptimizeConfig, Program
from phasepath.configs.schema import Origin, PluginConfig
from phasepath.errors import InputError, PluginError
from phasepath.files.toml import validate

PROGRAMS: dict[Program, dict[str, dict[str, Any]]] = {
    "left-turns": {
        "all turns allowed": {"prohibit_left_turns": False},
        "left turns managed": {"prohibit_left_turns": True},
    },
    "cycles": {"common cycle": {"cycles": "common"}, "variable cycles": {"cycles": "variable"}},
    "metering": {
        "no metering": {"metering": "none"},
        "uniform metering": {"metering": "uniform"},
        "metering by entry": {"metering": "each"},
    },
}
"""The keys that each side sets. The first side's plans are open to the others too."""


@dataclass(frozen=True)
class Variant:
    name: str
    config: OptimizeConfig
    algorithm: Recipe[Algorithm]
    base: OptimizeConfig | None = None
    """Every side of a program starts from the best that the cheap model finds for this one."""


def variants_of(
    config: OptimizeConfig, origin: Origin, algorithm: Algorithm | type[Algorithm] | None = None
) -> list[Variant]:
    """`algorithm` takes the place of those that the config names."""
    names: list[Any] = list(dict.fromkeys(config.algorithm)) if algorithm is None else [algorithm]
    parameters = config.parameters
    if isinstance(algorithm, Algorithm):
        parameters = algorithm.as_config()
        names = [parameters.pop("name")]
    sides = PROGRAMS[config.program] if config.program else {"": {}}
    configs = {side: config.model_copy(update=keys) for side, keys in sides.items()}
    base = next(iter(configs.values())) if config.program else None
    variants, where = [], origin.where("optimize.algorithm")
    for name in names:
        named = validate(PluginConfig, {"name": name}, folder=origin.folder, where=lambda _: where)
        try:
            plugin = load_class(Algorithm, named.name)
        except InputError as error:
            raise InputError(f"{where}: {error}") from None
        values = checked(
            plugin, parameters, lambda k: origin.where(f"optimize.parameters.{k}"), origin.folder
        )
        for side, own in configs.items():
            label = ", ".join(filter(None, [named.label * (len(names) > 1 or not side), side]))
            variants.append(Variant(label, own, Recipe(plugin, values), base))
    return variants


class Guarded:
    """An algorithm whose mistakes are reported as its own."""

    def __init__(self, recipe: Recipe[Algorithm], space: Space) -> None:
        self._plugin, self._size = recipe.plugin, space.size
        self._algorithm = self._call(recipe.make)
        self._call(self._algorithm.start, space)

    def ask(self) -> FloatArray:
        answer = self._call(self._algorithm.ask)
        try:
            genes = np.array(answer, dtype=np.float64)
        except (TypeError, ValueError):
            genes = np.zeros(0)
        if genes.shape[1:] != (self._size,) or not len(genes) or not np.isfinite(genes).all():
            raise PluginError(
                f"{self._plugin.__name__}.ask returned {answer!r:.60}. It must be one or more "
                f"rows of {self._size} finite numbers."
            )
        return genes

    def tell(self, genes: FloatArray, costs: FloatArray) -> None:
        self._call(self._algorithm.tell, genes.copy(), costs.copy())

    def _call(self, function: Any, *arguments: object) -> Any:
        try:
            return function(*arguments)
        except (Exception, SystemExit) as error:
            raise failure(error, self._plugin, "in the timing search") from None
