"""The searches that one command makes: one for each algorithm and each side of a program."""

from dataclasses import dataclass
from typing import Any

from phasepath.bridge.plugins.parameters import checked
from phasepath.bridge.plugins.registry import PluginSpec, load_class
from phasepath.configs.optimize import OptimizeConfig, Program
from phasepath.configs.schema import Experiment, PluginConfig
from phasepath.errors import located
from phasepath.files.toml import validate
from phasepath.optimization.algorithms.contract import Algorithm
from phasepath.optimization.algorithms.hosting import Name, host_for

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
class SearchVariant:
    """One search to make: an algorithm with its settings."""

    name: str
    config: OptimizeConfig
    algorithm: PluginSpec[Algorithm]
    source: Name
    """The algorithm's name or class as it was given, so that another process can load it."""
    base: OptimizeConfig | None = None
    """The settings of a program's first side. Every side starts from its best screened plan."""


def variants_of(
    experiment: Experiment, algorithm: Algorithm | type[Algorithm] | None = None
) -> list[SearchVariant]:
    """List the searches to make. If `algorithm` is given, it replaces those of the config."""
    config, origin = experiment.optimize, experiment.origin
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
        with located(where), host_for(named.name, experiment.simulation.stall_s) as host:
            if isinstance(named.name, str):
                # Load it in a worker first, in case loading hangs or crashes.
                host.load(named.name)
            plugin = load_class(Algorithm, named.name)
        values = checked(
            plugin, parameters, lambda k: origin.where(f"optimize.parameters.{k}"), origin.folder
        )
        for side, own in configs.items():
            if not side:
                label = named.label
            elif len(names) > 1:
                label = f"{named.label}, {side}"
            else:
                label = side
            variants.append(SearchVariant(label, own, PluginSpec(plugin, values), named.name, base))
    return variants
