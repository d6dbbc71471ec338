"""Expanding a `[sweep]` table into the experiment of each variant."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from phasepath.analysis.design import Level
from phasepath.configs.loader import Target, load_experiment, split_key
from phasepath.configs.schema import Experiment, SweepConfig
from phasepath.configs.sweep import MAX_RUNS
from phasepath.errors import InputError, unknown
from phasepath.experiments.study.choices import PluginChoice, choices, level

PLUGINS = ("controller", "routing")
_OF_ANY_PLUGIN = ("sensing.", "safety.")
_NOT_IN_A_STUDY = {
    "simulation.seed": "a study draws its own seeds. Give --seeds, or sweep.seeds.",
    "simulation.gui": "a study runs without a window. Watch one variant with `phasepath run`.",
    "simulation.connect": "a study starts its own SUMO for each run.",
}


@dataclass(frozen=True)
class PluginCapabilities:
    """What an experiment's plugins do and accept. It decides which swept keys affect them."""

    parameters: Mapping[str, frozenset[str]]
    """The names of the plugins' parameters, under `controller` and `routing`."""
    guides: bool
    controls: bool


@dataclass(frozen=True)
class Sweep:
    """A `[sweep]` table, combined with the flags that override it."""

    target: Target
    config: SweepConfig
    axes: Mapping[str, Sequence[Any]]
    """The values of each key. A key that is set but not swept has one value."""
    set_keys: frozenset[str]
    """The keys that are set but not swept. They are not factors of the study."""
    flagged: frozenset[str]
    """The keys that flags gave."""


@dataclass(frozen=True)
class SweepPoint:
    """One variant of a study: its factors and its experiment."""

    factors: Mapping[str, Level]
    experiment: Experiment
    guides: bool


def expand(
    sweep: Sweep, capabilities_of: Callable[[Experiment], PluginCapabilities]
) -> list[SweepPoint]:
    """Every combination, without those that differ only in a key that their plugins ignore."""
    cases = sweep.config.case_settings or {"": {}}
    _check_keys(sweep, cases)
    plugins = [choices(key, sweep.axes[key]) if key in sweep.axes else [None] for key in PLUGINS]
    axes = {key: values for key, values in sweep.axes.items() if key not in PLUGINS}
    seeds = len(sweep.config.seed_list)
    _check_size(len(cases) * math.prod(map(len, plugins)) * seeds)
    # Even loading a plugin may hang.
    patience = {key: values[0] for key, values in axes.items() if key == "simulation.stall_s"}
    groups, used, seen, count = [], set[str](), [], 0
    for (case, settings), *picked in itertools.product(cases.items(), *plugins):
        chosen = {key: choice for key, choice in zip(PLUGINS, picked, strict=True) if choice}
        names = {key: settings[key] for key in PLUGINS if key in settings}
        names |= {key: choice.table for key, choice in chosen.items()}
        signals = {k: v for k, v in settings.items() if k.startswith("controller.signals")}
        capabilities = capabilities_of(_load(sweep, names | signals | patience, case))
        seen.append(capabilities)
        own = {key: [value] for key, value in settings.items() if key not in PLUGINS} | axes
        used |= {
            key for key in own if _applies(key, capabilities) or key.startswith(_OF_ANY_PLUGIN)
        }
        own = {k: v for k, v in own.items() if _applies(k, capabilities) and not _pinned(k, chosen)}
        count += math.prod(map(len, own.values())) * seeds
        groups.append((case, chosen, names, own, capabilities))
    _check_size(count)
    for key in {*axes, *(k for case in cases.values() for k in case)} - {*used, *PLUGINS}:
        _refuse_unused(sweep, key, seen)
    return [point for group in groups for point in _points(sweep, *group)]


def _points(
    sweep: Sweep,
    case: str,
    chosen: Mapping[str, PluginChoice],
    names: Mapping[str, Any],
    axes: Mapping[str, Sequence[Any]],
    capabilities: PluginCapabilities,
) -> Iterator[SweepPoint]:
    for values in itertools.product(*axes.values()):
        settings = dict(zip(axes, values, strict=True))
        experiment = _load(sweep, {**names, **settings}, case)
        factors: dict[str, Level] = {
            key: chosen[key].label if key in chosen else getattr(experiment, key).label
            for key in PLUGINS
        }
        factors["share"] = experiment.routing.share if capabilities.guides else 0.0
        factors |= {"case": case} if case else {}
        for choice in chosen.values():
            factors |= choice.factors
        swept = settings.keys() & (sweep.axes.keys() - sweep.set_keys - {"share"})
        factors |= {key: level(value) for key, value in settings.items() if key in swept}
        yield SweepPoint(factors, experiment, capabilities.guides)


def _load(sweep: Sweep, settings: Mapping[str, Any], case: str) -> Experiment:
    overrides = {"routing.share" if key == "share" else key: v for key, v in settings.items()}
    try:
        # The loader writes into the tables that it is given.
        experiment = load_experiment(sweep.target, _copied(overrides) | {"sweep": {}})
    except InputError as error:
        raise of_sweep(error, sweep, case) from None
    for key in ("gui", "connect"):
        if getattr(experiment.simulation, key):
            where = experiment.origin.where(f"simulation.{key}")
            raise InputError(f"{where}: {_NOT_IN_A_STUDY[f'simulation.{key}']}")
    return experiment


def of_sweep(error: InputError, sweep: Sweep, case: str = "") -> InputError:
    """Put the file's name in front of an error, if the error is about a key of the file's sweep."""
    section = str(error).partition(":")[0].partition(".")[0]
    if case and section in {k.partition(".")[0] for k in sweep.config.case_settings[case]}:
        return InputError(f"{sweep.target}: sweep.cases.{case}: {error}")
    keys = sweep.axes.keys() - sweep.flagged
    if section in {"routing" if key == "share" else key.partition(".")[0] for key in keys}:
        return InputError(f"{sweep.target}: sweep: {error}")
    return error


def _copied(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _copied(inner) for key, inner in value.items()}
    return list(map(_copied, value)) if isinstance(value, list) else value


def _applies(key: str, capabilities: PluginCapabilities) -> bool:
    section, *rest = split_key(key)
    if section == "share":
        return capabilities.guides
    if section in PLUGINS and rest != [] and rest[0] != "signals":
        return rest[0] in capabilities.parameters[section]
    return capabilities.controls or capabilities.guides or not key.startswith(_OF_ANY_PLUGIN)


def _pinned(key: str, chosen: Mapping[str, PluginChoice]) -> bool:
    """Whether a listed plugin has its own value for a key."""
    section, _, parameter = ("routing.share" if key == "share" else key).partition(".")
    return section in chosen and parameter in chosen[section].table


def _refuse_unused(sweep: Sweep, key: str, seen: Sequence[PluginCapabilities]) -> None:
    section, _, parameter = ("routing.share" if key == "share" else key).partition(".")
    if section in sweep.flagged and key not in sweep.flagged:
        return  # The file sweeps it for a plugin that a flag has left out.
    where = key if key in sweep.flagged else f"{sweep.target}: sweep: {key}"
    if key == "share":
        raise InputError(f"{where}: no router here guides vehicles. Name one with --routing.")
    known = {name for capabilities in seen for name in capabilities.parameters[section]}
    raise InputError(f"{where}: among these plugins, {unknown('parameter', parameter, known)}")


def _check_keys(sweep: Sweep, cases: Mapping[str, Mapping[str, Any]]) -> None:
    for key in itertools.chain(sweep.axes, *cases.values()):
        if key == "simulation.seed":
            raise InputError(f"{key}: {_NOT_IN_A_STUDY[key]}")
    for name, case in cases.items():
        for key in case:
            if len(sweep.axes.get(key, ())) > 1 and key not in sweep.flagged:
                raise InputError(
                    f"{sweep.target}: sweep.cases.{name}: {key} is also swept. Keep one of the two."
                )


def _check_size(runs: int) -> None:
    if runs > MAX_RUNS:
        raise InputError(f"The study has at least {runs:,} runs, above the limit of {MAX_RUNS:,}.")
