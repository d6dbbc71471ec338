"""The signals of each network controller, and the local controllers under it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from phasepath.bridge.digests import Digest
from phasepath.bridge.plugins.contracts import BaseController, Controller, NetworkController
from phasepath.bridge.plugins.parameters import Plugin
from phasepath.bridge.plugins.registry import PluginSpec, plugin_spec
from phasepath.configs.schema import Origin, PluginConfig
from phasepath.errors import InputError
from phasepath.files.toml import validate


@dataclass(frozen=True)
class NetworkSpec:
    """A network controller, and the signals whose phases it may choose."""

    spec: PluginSpec[NetworkController]
    signals: frozenset[str]


def local_spec(spec: PluginSpec[Any], key: str, origin: Origin) -> PluginSpec[Controller]:
    """The controller for one signal: the one under `key` itself, or else its `local`."""
    if not issubclass(spec.plugin, NetworkController):
        return spec
    key, given = f"{key}.local", spec.values["local"]
    table = _table(given)
    if "name" not in table:  # Only parameters are given, for the class's own local controller.
        table = _table(spec.plugin.local) | table
    config = validate(PluginConfig, table, folder=origin.folder, where=lambda _: origin.where(key))
    local: PluginSpec[Any] = plugin_spec(BaseController, config, key, origin)
    if not issubclass(local.plugin, Controller):
        raise InputError(
            f"{origin.where(key)}: {config.label} runs a whole network. A local controller must "
            "be one for a single signal, such as max_pressure."
        )
    return local


def network_specs(
    default: PluginSpec[Any], named: Mapping[str, PluginSpec[Any]]
) -> tuple[NetworkSpec, ...]:
    """The network controllers of a run. Signals that name one with equal parameters share it."""
    found: dict[str, tuple[PluginSpec[NetworkController], set[str]]] = {}
    for spec in {id(spec): spec for spec in (default, *named.values())}.values():
        if issubclass(spec.plugin, NetworkController):
            _, signals = found.setdefault(Digest().of((spec.plugin, spec.values)), (spec, set()))
            signals.update(signal for signal, own in named.items() if own is spec)
    return tuple(NetworkSpec(spec, frozenset(signals)) for spec, signals in found.values())


def _table(local: object) -> dict[str, Any]:
    if isinstance(local, Plugin):
        return local.as_config()
    return dict(local) if isinstance(local, Mapping) else {"name": local}
