"""What the two environments share: their settings, spaces, seeds and episodes."""

import dataclasses
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from gymnasium import logger, spaces
from gymnasium.error import ResetNeeded

from phasepath.bridge.plugins.contracts import BaseController
from phasepath.bridge.plugins.registry import named
from phasepath.configs.loader import Target
from phasepath.configs.schema import ControllerConfig, PluginConfig
from phasepath.envs.agent import (
    AgentRules,
    Mask,
    ObservationFunction,
    RewardFunction,
    Sizes,
    as_action,
    shape_of,
)
from phasepath.envs.episode import EpisodeLogs, EpisodeSettings, Transition
from phasepath.envs.hosting import EpisodeHost, EpisodeHostInWorker
from phasepath.envs.policy import Policy, controller_class
from phasepath.envs.rendering import Frame
from phasepath.envs.spaces import largest, observation_space, padding_from
from phasepath.errors import InputError, unknown
from phasepath.experiments.run import (
    ExternalController,
    Folder,
    experiment_of,
)
from phasepath.workers.worker import Progress

RENDER_MODES = ["rgb_array"]
_SEEDS = 2**31  # SUMO takes no larger one.
_LEAST_DRAWN_SEED = 10**6  # The seeds below it stay unseen, for `compare` to test a policy on.


class EpisodeRunner:
    """Runs the episodes of an environment. The arguments are those of `NetworkEnv`.

    A copy of it, whether pickled or forked, has the same settings and no episode.
    """

    def __init__(
        self,
        target: Target,
        signals: Sequence[str] | None,
        *,
        decision_s: int,
        observation: ObservationFunction,
        reward: RewardFunction,
        pad: object,
        render_mode: str | None,
        out: Folder | None,
        force: bool,
        progress: Progress | None,
        debug: bool,
        flags: Mapping[str, Any],
    ) -> None:
        _check_functions(observation=observation, reward=reward)
        if render_mode not in (None, *RENDER_MODES):
            cause = unknown("render mode", str(render_mode), RENDER_MODES)
            raise InputError(f"render_mode: {cause} To watch SUMO's window, pass gui=True.")
        experiment = experiment_of(target, flags)
        # A seed in the experiment's file would give all copies of an environment the same episodes.
        is_seeded = "simulation.seed" in experiment.origin.overridden
        self._first_seed = experiment.simulation.seed if is_seeded else None
        self._stall_s = None if experiment.simulation.gui else experiment.simulation.stall_s
        self._out, self._force = _out_folder(out), force
        self._progress, self._debug = progress, debug
        self._host: tuple[int, EpisodeHost] | None = None
        """The host of the episodes, after the id of the process that made it."""
        self._latest: Transition | None = None
        self._kept = 0
        self._settings = EpisodeSettings(
            target,
            _simulate_flags(flags, experiment.controller, signals),
            Path.cwd(),
            None if signals is None else tuple(signals),
            AgentRules(_whole_seconds(decision_s), observation),
            reward,
            renders=render_mode is not None,
        )
        self.padding: Sizes | None = None
        try:
            sizes = self._sizes(pad)
        except BaseException:
            self.close()
            raise
        self.observation_spaces = {
            name: observation_space(own.observation, observation) for name, own in sizes.items()
        }
        self.action_spaces: dict[str, spaces.Discrete[Any]] = {
            name: spaces.Discrete(own.actions) for name, own in sizes.items()
        }

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_host": None, "_latest": None, "_progress": None}

    def seed_for(self, given: Any) -> int | None:
        """The seed of a reset: the one given, or else for the first episode that of the flags."""
        seed, self._first_seed = self._first_seed if given is None else given, None
        if seed is not None and not (isinstance(seed, int | np.integer) and seed >= 0):
            raise InputError(f"seed: should be a whole number, 0 or more, not {seed!r:.60}.")
        return None if seed is None else int(seed)

    def reset(
        self, seed: int | None, generator: np.random.Generator
    ) -> tuple[Transition, dict[str, dict[str, Any]]]:
        """Begin an episode. Without a seed, one is drawn from the generator."""
        if seed is None:
            seed = int(generator.integers(_LEAST_DRAWN_SEED, _SEEDS))
        seed %= _SEEDS
        logs = EpisodeLogs(self._out, self._kept + 1, self._force) if self._out else None
        with self._hosted() as host:
            self._latest = host.start(self._settings, seed, logs)
        return self._latest, self._infos(self._latest, seed=seed)

    def step(self, actions: Mapping[str, object]) -> tuple[Transition, dict[str, dict[str, Any]]]:
        if self._present("step").end:
            raise ResetNeeded("The episode is over. Call reset() to begin the next.")
        checked = {name: self._checked(name, action) for name, action in actions.items()}
        with self._hosted() as host:
            transition = self._latest = host.step(checked)
        if transition.end:
            self._kept += 1
        if self._progress:
            self._progress(transition.fraction)
        return transition, self._infos(transition)

    def masks(self) -> dict[str, Mask]:
        return {name: mask.copy() for name, mask in self._present("action_masks").masks.items()}

    def observations(self) -> Mapping[str, Any]:
        return self._present("state").observations

    def render(self) -> Frame | None:
        if not self._settings.renders:
            logger.warn('There is nothing to render. Pass render_mode="rgb_array".')
            return None
        latest = self._present("render")
        if latest.end and latest.end.frame is not None:
            return latest.end.frame.copy()
        with self._hosted() as host:
            return host.render()

    def controller(self, policy: Policy, name: str) -> dict[str, Any]:
        """The table of a controller under which every signal runs as in this environment."""
        if isinstance(policy, Mapping) and (missing := self.action_spaces.keys() - policy.keys()):
            raise InputError(f'policy: the dictionary has none for the agent "{min(missing)}".')
        usual = dict(self._settings.flags["controller"])
        own = usual.pop("signals")
        others = {
            signal: own.get(signal, usual)
            for signal in self._all_signals
            if signal not in self.action_spaces
        }
        return {"name": controller_class(policy, self._settings.rules, name), "signals": others}

    def close(self) -> None:
        host, self._host, self._latest = self._host, None, None
        if host and host[0] == os.getpid():
            host[1].close()

    def _sizes(self, pad: object) -> dict[str, Sizes]:
        """Start the simulation once to find the signals and their sizes, and settle the padding."""
        if not isinstance(pad, bool | None):
            self._pad_to(padding_from(pad))
        flags = {**self._settings.flags, "gui": False}
        trial = dataclasses.replace(self._settings, flags=flags)
        with self._hosted() as host, _naming_signals(self._settings.signals or ()):
            first = host.start(trial, 0, None)
            self._all_signals = host.signal_ids()
            host.stop()
        if not first.masks:
            raise InputError(
                f"{self._settings.target}: there is nothing to learn, because the network has no "
                "signal with two phases."
            )
        sizes = {
            name: Sizes(shape_of(first.observations[name]), len(mask))
            for name, mask in first.masks.items()
        }
        if pad is True:
            self._pad_to(padding := largest(sizes.values()))
            return dict.fromkeys(sizes, padding)
        return sizes

    def _pad_to(self, padding: Sizes) -> None:
        self.padding = padding
        rules = dataclasses.replace(self._settings.rules, padding=padding)
        self._settings = dataclasses.replace(self._settings, rules=rules)

    @contextmanager
    def _hosted(self) -> Iterator[EpisodeHost]:
        """Yield this process's host. If a call of it fails, the episode is lost."""
        if self._host is None or self._host[0] != os.getpid():
            host = EpisodeHost() if self._debug else EpisodeHostInWorker(self._stall_s)
            self._host = os.getpid(), host
        try:
            yield self._host[1]
        except BaseException:
            self.close()
            raise

    def _present(self, method: str) -> Transition:
        if self._latest is None or self._host is None or self._host[0] != os.getpid():
            raise ResetNeeded(f"No episode is running. Call reset() before {method}().")
        return self._latest

    def _checked(self, name: str, value: object) -> int:
        if name not in self.action_spaces:
            raise InputError(f"actions: {unknown('agent', name, self.action_spaces)}")
        count = int(self.action_spaces[name].n)
        action = as_action(value, count)
        if action is None:
            raise InputError(
                f'The action for signal "{name}" is {value!r:.60}. It must be a whole number from '
                f"0 to {count - 1}."
            )
        return action

    def _infos(self, transition: Transition, **more: object) -> dict[str, dict[str, Any]]:
        infos = {}
        for name, mask in transition.masks.items():
            info = infos[name] = {"time_s": transition.time_s, "action_mask": mask.copy(), **more}
            if end := transition.end:
                info |= {"summary": dict(end.summary), "warnings": list(end.warnings)}
                if end.folder:
                    info["folder"] = str(end.folder)
        return infos


def _simulate_flags(
    flags: Mapping[str, Any], others: ControllerConfig, signals: Sequence[str] | None
) -> dict[str, Any]:
    """The user's flags, with the agents' signals taken from their controllers."""
    controller: dict[str, Any] = {"name": ExternalController, "signals": {}}
    if signals is None:
        name, known = others.name, named(BaseController)  # It runs no signal, but may be misspelt.
        if isinstance(name, str) and ":" not in name and name not in known:
            raise InputError(f"controller: {unknown('controller', name, known)}")
    else:
        own = {name: _table(config) for name, config in others.signals.items()}
        agents = {name: {"name": ExternalController} for name in signals}
        controller = _table(others) | {"signals": own | agents}
    settings = {
        key: value
        for key, value in (flags.get("settings") or {}).items()
        if key.partition(".")[0] != "controller"  # The table above has these already.
    }
    unseeded = {name: value for name, value in flags.items() if name != "seed"}
    return unseeded | {"controller": controller, "settings": settings}


@contextmanager
def _naming_signals(signals: Sequence[str]) -> Iterator[None]:
    """Blame a wrong id on the user's argument, and not on the key that we made from it."""
    try:
        yield
    except InputError as error:
        for name in signals:
            if (cause := str(error).removeprefix(f"controller.signals.{name}: ")) != str(error):
                raise InputError(f"signal: {cause}") from None
        raise


def _table(config: PluginConfig) -> dict[str, Any]:
    return {"name": config.name, **config.parameters}


def _check_functions(**functions: object) -> None:
    for name, function in functions.items():
        if isinstance(function, type) or not callable(function):
            raise InputError(f"{name}: should be a function of a signal, not {function!r:.60}.")


def _whole_seconds(decision_s: Any) -> int:
    is_number = isinstance(decision_s, int | float | np.number) and not isinstance(decision_s, bool)
    if not (is_number and decision_s >= 1 and float(decision_s).is_integer()):
        raise InputError(
            f"decision_s: should be a whole number of seconds, 1 or more, not {decision_s!r:.60}."
        )
    return int(decision_s)


def _out_folder(out: Folder | None) -> Path | None:
    if not out:
        return None
    folder = Path(out).expanduser().absolute()
    nearest = next(path for path in (folder, *folder.parents) if path.exists())
    if not (nearest.is_dir() and os.access(nearest, os.W_OK)):
        raise InputError(f"out: cannot write to {folder}, as {nearest} is no writable folder.")
    return folder
