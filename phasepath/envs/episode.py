"""One episode: a simulation that is stepped from one decision to the next."""

import itertools
import os
import pickle
import shutil
import tempfile
from collections.abc import Callable, Mapping
from contextlib import ExitStack, chdir
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from phasepath.configs.loader import Target
from phasepath.envs.agent import (
    Agent,
    AgentRules,
    Mask,
    Observation,
    RewardFunction,
    own_copy,
    reward_of,
)
from phasepath.envs.rendering import Frame, Renderer
from phasepath.errors import InputError
from phasepath.experiments.run import pickled, plugin_classes, simulate
from phasepath.files.kinds import RUN_FOLDER
from phasepath.files.locks import InUseError
from phasepath.files.own_files import FILE_LIST
from phasepath.files.results import written_aside


@dataclass(frozen=True)
class EpisodeSettings:
    """All that is the same in every episode of an environment."""

    target: Target
    flags: Mapping[str, Any]
    """The keywords of `simulate`, without the seed."""
    home: Path
    """The working directory in which the environment was made, for relative paths."""
    signals: tuple[str, ...] | None
    """The ids of the signals that are agents, or None for all."""
    rules: AgentRules
    reward: RewardFunction
    renders: bool

    def packed(self) -> bytes:
        """Pickle the settings, with the code of the user's functions and plugins."""
        code = [self.rules.observation, self.reward, *plugin_classes(self.flags)]
        try:
            return pickled(self, code)
        except (pickle.PicklingError, TypeError) as error:
            raise InputError(
                "The observation, the reward or a plugin cannot be sent to a worker process: "
                f"{error}. Let it open such a thing when it is first called, or pass debug=True."
            ) from None


@dataclass(frozen=True)
class EpisodeEnd:
    """How an episode ended."""

    terminated: bool
    """Whether traffic locked or ran out. If not, the episode was cut off."""
    summary: Mapping[str, Any]
    warnings: list[str]
    folder: Path | None
    frame: Frame | None
    """The last picture, which cannot be drawn once SUMO has closed."""


@dataclass(frozen=True)
class Transition:
    """What the agents learn at a decision, by signal."""

    time_s: float
    fraction: float | None
    """The part of the episode that is over, or None if it has no fixed end."""
    observations: dict[str, Observation]
    masks: dict[str, Mask]
    rewards: dict[str, float] = field(default_factory=dict)
    end: EpisodeEnd | None = None

    @property
    def terminated(self) -> bool:
        return self.end is not None and self.end.terminated

    @property
    def truncated(self) -> bool:
        return self.end is not None and not self.end.terminated


@dataclass(frozen=True)
class EpisodeLogs:
    """Where the logs of an episode are kept."""

    out: Path
    number: int
    """The first number to try for the episode's folder."""
    force: bool


class _AbandonedError(Exception):
    """Raised to leave a simulation without spending time on its results."""


class Episode:
    """A running simulation with its agents. After any error, call `close`."""

    def __init__(self, settings: EpisodeSettings, logs: EpisodeLogs | None) -> None:
        self._settings, self._logs = settings, logs
        self._scratch, self._running = ExitStack(), ExitStack()
        self._folder: Path | None = None
        self._renderer: Renderer | None = None

    def start(self, seed: int) -> Transition:
        settings = self._settings
        if self._logs:
            scratch = self._scratch.enter_context(tempfile.TemporaryDirectory(prefix="phasepath-"))
            self._folder = Path(scratch, "run")
        with chdir(settings.home):
            self._simulation = self._running.enter_context(
                simulate(
                    settings.target, out=self._folder, summary=True, seed=seed, **settings.flags
                )
            )
        signals = self._simulation.signals
        names = settings.signals or signals
        self._agents = {name: Agent(signals[name], settings.rules) for name in names}
        self._rewards = {name: own_copy(settings.reward) for name in names}
        return self._transition({})

    def step(self, actions: Mapping[str, int], alive: Callable[[], object]) -> Transition:
        """Simulate until the next decision. An agent without an action keeps its last one."""
        simulation, agents = self._simulation, self._agents
        for name, action in actions.items():
            agents[name].take(action)
        for _ in range(self._settings.rules.decision_s):
            simulation.step({name: agent.request for name, agent in agents.items()})
            alive()
            if simulation.done:
                break
        # Rewards are read only when observations are. Some sensors count what they were asked
        # about, so more readings here would give a policy other observations than in a controller.
        rewards = {name: reward_of(self._rewards[name], agents[name].signal) for name in agents}
        return self._transition(rewards)

    def signal_ids(self) -> list[str]:
        """The ids of all signals that have phases, whether they are agents or not."""
        return list(self._simulation.signals)

    def render(self) -> Frame:
        self._renderer = self._renderer or Renderer(self._simulation, list(self._agents))
        return self._renderer.frame()

    def close(self, error: BaseException | None = None) -> None:
        """End the simulation without results. An `error` from SUMO is raised with its cause."""
        error = error or _AbandonedError()
        with self._scratch:
            self._running.__exit__(type(error), error, error.__traceback__)

    def _transition(self, rewards: dict[str, float]) -> Transition:
        simulation, agents = self._simulation, self._agents
        time_s, begin_s, end_s = simulation.time, simulation.begin_s, simulation.end_s
        fraction = None if end_s is None else (time_s - begin_s) / (end_s - begin_s)
        observations = {name: agent.observation() for name, agent in agents.items()}
        masks = {name: agent.mask() for name, agent in agents.items()}
        end = self._finish() if simulation.done else None
        return Transition(time_s, fraction, observations, masks, rewards, end)

    def _finish(self) -> EpisodeEnd:
        simulation = self._simulation
        frame = self.render() if self._settings.renders else None
        summary = simulation.finish()
        with self._scratch:
            self._running.close()
            folder = _kept(self._folder, self._logs) if self._folder and self._logs else None
        is_early = simulation.end_s is None or simulation.time < simulation.end_s
        is_empty = not (summary["vehicles_running"] or summary["vehicles_not_inserted"])
        terminated = is_early and (summary["gridlocked"] or is_empty)
        return EpisodeEnd(bool(terminated), summary, simulation.warnings, folder, frame)


def _kept(run: Path, logs: EpisodeLogs) -> Path:
    """Copy a finished run into `out`. One that never finishes thus leaves nothing there."""
    folders = (logs.out / f"episode-{number}" for number in itertools.count(logs.number))
    while True:
        folder = next(folders)
        if os.path.lexists(folder) and not logs.force:
            continue
        try:
            with written_aside(folder, RUN_FOLDER, force=logs.force) as aside:
                unlisted = shutil.ignore_patterns(FILE_LIST)
                shutil.copytree(run, aside, ignore=unlisted, dirs_exist_ok=True)
            return folder
        except InUseError:  # Another environment is writing there.
            pass
        except InputError:
            if logs.force or not os.path.lexists(folder):  # If it exists, another was quicker.
                raise
