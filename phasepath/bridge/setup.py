"""Everything that a run needs, read and checked before SUMO starts."""

import inspect
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from phasepath.bridge.plugins.contracts import (
    BaseController,
    Controller,
    Router,
    SumoController,
)
from phasepath.bridge.plugins.local import NetworkSpec, local_spec, network_specs
from phasepath.bridge.plugins.registry import PluginSpec, plugin_spec
from phasepath.bridge.reuse import Latest
from phasepath.configs.schema import Experiment
from phasepath.errors import InputError, unknown
from phasepath.files.hashes import file_hash
from phasepath.files.input_notes import collected_notes
from phasepath.networks.roads import Network, read_network, without_internal_lanes
from phasepath.networks.scenario.closures import Closure, read_closures
from phasepath.networks.scenario.options import is_true
from phasepath.networks.scenario.prepare import network_warnings, scenario_of
from phasepath.networks.scenario.scenario import Scenario
from phasepath.signals.layout import Layout, layouts
from phasepath.signals.programs import read_programs
from phasepath.signals.timing_warnings import timing_warnings

_LEAST_STEP_S = 0.001
_NETWORK = Latest[Network]()
_LAYOUTS = Latest[Mapping[str, Layout]]()


@dataclass(frozen=True)
class Setup:
    """An experiment with its scenario, network, signals and plugins, loaded and checked."""

    experiment: Experiment
    scenario: Scenario
    network: Network
    layouts: Mapping[str, Layout]
    controllers: Mapping[str, PluginSpec[Controller]]
    """The controller of each signal, by its id. Under a network controller, it is the local one."""
    controller: PluginSpec[BaseController]
    """The controller that the experiment names for all signals without one of their own."""
    network_controllers: tuple[NetworkSpec, ...]
    router: PluginSpec[Router]
    guides: bool
    """Whether the router is given any vehicle."""
    closures: tuple[Closure, ...]
    """The link closures that guided vehicles can meet. It is empty if no vehicle is guided."""
    warnings: tuple[str, ...]
    flags: Mapping[str, bool]
    """Keys for the summary, from which a study's conclusion repeats the gravest warnings."""

    @property
    def plugins(self) -> tuple[PluginSpec[Any], ...]:
        """Every controller of the run, and its router."""
        of_networks = (network.spec for network in self.network_controllers)
        return (*of_networks, *self.controllers.values(), self.router)

    @property
    def input_files(self) -> list[Path]:
        """Every file whose content decides the run, plugins' source included."""
        specs = self.plugins
        named = [self.experiment.model_dump(), *(spec.values for spec in specs)]
        sources = (_source(plugin) for plugin in dict.fromkeys(spec.plugin for spec in specs))
        return list(dict.fromkeys((*self.scenario.files, *_files(named), *filter(None, sources))))

    def matrix_notes(self) -> list[str]:
        """Read the demand's matrices, and return the notes on what was passed over in them."""
        from phasepath.networks.demand.matrix_file import read_cells  # Slow to import.

        with collected_notes() as notes:
            for source in self.experiment.demand.od:
                if source.file:
                    read_cells(source, self.network, str(source.file), self.experiment.demand.scale)
        return notes

    def write_demand(self, path: Path, seed: int) -> None:
        """Write the experiment's `[demand]` as a route file, for a run or a trial."""
        from phasepath.networks.demand import write_demand  # Slow to import.

        write_demand(
            self.experiment.demand,
            self.network,
            seed=seed,
            begin_s=self.scenario.begin_s,
            end_s=self.scenario.end_s,
            path=path,
            where=self.experiment.origin.where,
        )


def set_up(experiment: Experiment) -> Setup:
    origin = experiment.origin
    default = plugin_spec(BaseController, experiment.controller, "controller", origin)
    local = local_spec(default, "controller", origin)
    router = plugin_spec(Router, experiment.routing, "routing", origin)
    scenario = scenario_of(experiment)
    roads = _content(scenario.net), is_true(scenario.options.get("no-internal-links"))
    network = _NETWORK.get(roads, lambda: _network(scenario))
    if not (
        scenario.routes or scenario.additional or scenario.inputs or experiment.demand.generates
    ):
        raise InputError(
            f"{origin.where('')}: there is no traffic. Give scenario.routes, or a [demand] table."
        )
    programs = read_programs((scenario.net, *scenario.additional), scenario.begin_s)
    step_s = max(scenario.step_s, _LEAST_STEP_S)  # SUMO refuses a shorter one, and says why.
    timing = programs, experiment.safety, step_s
    signals = _LAYOUTS.get((roads, timing), lambda: layouts(network, *timing))
    _check_limits(experiment, network, signals)
    controllers = dict.fromkeys(signals, local)
    named = dict.fromkeys(signals, default)
    for signal, config in experiment.controller.signals.items():
        key = f"controller.signals.{signal}"
        _check_signal(signal, network, signals, origin.where(key))
        named[signal] = plugin_spec(BaseController, config, key, origin)
        controllers[signal] = local_spec(named[signal], key, origin)
    in_python = [
        signals[name]
        for name, spec in controllers.items()
        if not issubclass(spec.plugin, SumoController)
    ]
    if in_python and scenario.step_s > 1:
        raise InputError(
            f"{origin.where('controller.name')}: a controller decides each second, but the "
            f"scenario's step is {scenario.step_s:g} s. Set simulation.step_s to 1 or less."
        )
    if in_python and scenario.is_mesoscopic:
        raise InputError(
            f"{origin.where('controller.name')}: a controller needs lanes, which SUMO's "
            "mesoscopic model lacks. Turn the option mesosim off."
        )
    warnings = network_warnings(experiment) + timing_warnings(in_python)
    if is_true(scenario.options.get("tls.all-off")) and any(map(_acts, controllers.values())):
        warnings.append("The scenario switches its signals off. The controller runs them anyway.")
    flags = {
        "controller_idle": _acts(local) and not signals,
        "signals_ignored": bool(network.signals) and _ignores_signals(scenario),
    }
    if flags["controller_idle"]:
        warnings.append(
            "The network has no signal with two phases, so the controller does nothing."
        )
    warnings += _overridden_switches(signals, controllers, scenario.end_s)
    if flags["signals_ignored"]:
        warnings.append(
            "Vehicles ignore the signals, so no controller can show its effect. SUMO's mesoscopic "
            "model obeys them only with the option meso-junction-control, and without its .limited."
        )
    guides = router.plugin.guides and experiment.routing.share > 0
    closures = tuple(read_closures(scenario.additional)) if guides else ()
    if closures:
        warnings.append(
            f'A rerouter closes "{closures[0].link}", and routers do not see closed links. Guided '
            "vehicles may miss the detour. To compare routers, use [[incidents]] in its place."
        )
    return Setup(
        experiment,
        scenario,
        network,
        signals,
        controllers,
        default,
        network_specs(default, named),
        router,
        guides,
        closures,
        tuple(warnings),
        flags | {"closures_unseen": bool(closures)},
    )


def _content(path: Path) -> str | None:
    """A file's hash, or None if it cannot be read. Its reader then says why."""
    with suppress(OSError):
        return file_hash(path)
    return None


def _network(scenario: Scenario) -> Network:
    network = read_network(scenario.net)
    if is_true(scenario.options.get("no-internal-links")):
        return without_internal_lanes(network)
    return network


def _check_signal(signal: str, network: Network, signals: Mapping[str, Layout], where: str) -> None:
    """Refuse a table for a signal that no controller can run."""
    if signal in signals:
        return
    cause = unknown("signal", signal, signals)
    if signal in network.signals:
        cause = "this signal is left to SUMO: it is for trains, or has only one phase."
    raise InputError(f"{where}: {cause}")


def _check_limits(experiment: Experiment, network: Network, signals: Mapping[str, Layout]) -> None:
    """Refuse limits for a signal or a phase that does not exist."""
    for signal, limits in experiment.safety.signals.items():
        key = f"safety.signals.{signal}"
        _check_signal(signal, network, signals, experiment.origin.where(key))
        count = len(signals[signal].phases)
        for phase in limits.phases:
            if phase not in map(str, range(count)):
                raise InputError(
                    f"{experiment.origin.where(f'{key}.phases.{phase}')}: no such phase. "
                    f"This signal's run from 0 to {count - 1}."
                )


def _ignores_signals(scenario: Scenario) -> bool:
    """Whether SUMO's mesoscopic model lets vehicles through a red light."""
    obeys = is_true(scenario.options.get("meso-junction-control"))
    only_in_jams = is_true(scenario.options.get("meso-junction-control.limited"))
    return scenario.is_mesoscopic and (only_in_jams or not obeys)


def _acts(controller: PluginSpec[Controller]) -> bool:
    """Whether a controller does anything but leave the scenario's programs as they are."""
    plugin = controller.plugin
    return not issubclass(plugin, SumoController) or plugin.logic is not SumoController.logic


def _overridden_switches(
    signals: Mapping[str, Layout],
    controllers: Mapping[str, PluginSpec[Controller]],
    end_s: float | None,
) -> list[str]:
    """A warning if a WAUT would switch programs during the run at a signal under a controller."""
    switches = sorted(
        (time_s, name)
        for name, layout in signals.items()
        if (time_s := layout.program.until_s) is not None
        and (end_s is None or time_s < end_s)
        and _acts(controllers[name])
    )
    if not switches:
        return []
    time_s, name = switches[0]
    others = f" (one of {len(switches)} such signals)" if len(switches) > 1 else ""
    return [
        f'A WAUT switches signal "{name}"{others} to another program at {time_s:g} s. Under a '
        f'controller this does not happen: it keeps the phases of "{signals[name].program.id}".'
    ]


def _files(value: object) -> Iterator[Path]:
    if isinstance(value, Path) and value.is_file():
        yield value
    elif isinstance(value, Mapping | list | tuple):
        for inner in value.values() if isinstance(value, Mapping) else value:
            yield from _files(inner)


def _source(plugin: type) -> Path | None:
    """The file of a user's plugin, where it has one."""
    if plugin.__module__.partition(".")[0] in ("phasepath", "__main__"):
        return None
    try:
        path = Path(inspect.getfile(plugin))
    except (TypeError, OSError):
        return None
    return path if path.is_file() else None
