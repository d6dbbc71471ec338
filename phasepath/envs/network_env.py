"""The PettingZoo environment for many signals."""

from collections.abc import Mapping, Sequence
from typing import Any, Self, Unpack

import numpy as np
from gymnasium import spaces
from gymnasium.utils.seeding import np_random
from numpy.typing import NDArray
from pettingzoo import ParallelEnv

from phasepath.arrays import BoolArray
from phasepath.configs.loader import Target
from phasepath.envs.agent import Observation, ObservationFunction, RewardFunction
from phasepath.envs.observations import phase_observation
from phasepath.envs.policy import Policy
from phasepath.envs.rendering import Frame
from phasepath.envs.rewards import delay_reward
from phasepath.envs.runner import RENDER_MODES, EpisodeRunner
from phasepath.errors import InputError
from phasepath.experiments.run import Flags, Folder
from phasepath.workers.worker import Progress

Infos = dict[str, dict[str, Any]]


class NetworkEnv(ParallelEnv):  # type: ignore[misc]
    """A PettingZoo parallel environment in which each signal is an agent, named by its id.

    All agents decide at the same times, and their episodes end together. In all else it is like
    `SignalEnv`.

    Args:
        target: The experiment, as for `phasepath.run`.
        decision_s: The simulated seconds of one step.
        signals: The ids of the signals that are agents. By default, all that have phases.
        observation: A function of a `Signal` that returns an array, or a dictionary of arrays.
        reward: A function of a `Signal` that returns a number. It is called after each step.
        pad: True gives all agents the spaces of the largest, so that they can share a policy. A
            pair of an observation's shape and a number of actions gives them those sizes.
        render_mode: `rgb_array`, or None.
        out: A folder in which to keep the logs of each finished episode, as `episode-1` and so on.
        force: Whether to replace the episodes in `out`, in place of taking the next free number.
        progress: A function that is called after each step with the fraction of the episode that
            is done, or with None if that is unknown.
        debug: Whether to run SUMO in this process, so that a debugger reaches your functions. Only
            one such environment can have an episode at a time.
        **flags: Settings that override the experiment's own, as for `phasepath.run`. `controller`
            runs the signals that are not agents, and `seed` is that of the first episode.

    Raises:
        InputError: If the experiment or an argument is invalid.
        RunError: If SUMO crashes or hangs, or one of your functions fails (`PluginError`).
    """

    def __init__(
        self,
        target: Target,
        decision_s: int = 5,
        *,
        signals: Sequence[str] | None = None,
        observation: ObservationFunction = phase_observation,
        reward: RewardFunction = delay_reward,
        pad: Any = False,
        render_mode: str | None = None,
        out: Folder | None = None,
        force: bool = False,
        progress: Progress | None = None,
        debug: bool = False,
        **flags: Unpack[Flags],
    ) -> None:
        if signals is not None:
            signals = [signals] if isinstance(signals, str) else list(map(str, signals))
            if not signals:
                raise InputError("signals: the list is empty. Leave it out to get all signals.")
        self._runner = runner = EpisodeRunner(
            target,
            signals,
            decision_s=decision_s,
            observation=observation,
            reward=reward,
            pad=pad,
            render_mode=render_mode,
            out=out,
            force=force,
            progress=progress,
            debug=debug,
            flags=flags,
        )
        self._generator: np.random.Generator | None = None
        self.render_mode = render_mode
        self.possible_agents = list(runner.action_spaces)
        """The ids of the agents' signals."""
        self.agents: list[str] = []
        """The same ids while an episode runs, and otherwise none."""
        self.padding = runner.padding
        """The shape of each observation and the number of actions, or None without `pad`."""
        self.observation_spaces, self.action_spaces = (
            runner.observation_spaces,
            runner.action_spaces,
        )
        self.state_space = spaces.flatten_space(spaces.Tuple(self.observation_spaces.values()))
        """The space of `state`."""

    metadata = {  # noqa: RUF012
        "name": "phasepath_network_v0",
        "render_modes": RENDER_MODES,
        "render_fps": 5,
        "is_parallelizable": True,
    }

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def observation_space(self, agent: str) -> spaces.Space[Any]:
        """The space of an agent's observations."""
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> spaces.Space[Any]:
        """The space of an agent's actions, which has one for each phase."""
        return self.action_spaces[agent]

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Observation], Infos]:
        """Begin an episode, and abandon any that is running.

        Args:
            seed: The seed of the episode, as in `phasepath.run`. It also decides the seeds of the
                later episodes, each of which is new.
            options: Not used.

        Returns:
            Each agent's first observation, and its `info` with `seed`, `time_s` and `action_mask`.
        """
        seed = self._runner.seed_for(seed)
        if seed is not None or self._generator is None:
            self._generator, _ = np_random(seed)
        first, infos = self._runner.reset(seed, self._generator)
        self.agents = list(self.possible_agents)
        return first.observations, infos

    def step(
        self, actions: Mapping[str, Any]
    ) -> tuple[dict[str, Observation], dict[str, float], dict[str, bool], dict[str, bool], Infos]:
        """Ask for phases, and simulate `decision_s` seconds.

        Args:
            actions: The index of a phase, by agent. An agent that is left out keeps its last one.

        Returns:
            By agent, the five values of `SignalEnv.step`.
        """
        step, infos = self._runner.step(actions)
        terminated = dict.fromkeys(self.agents, step.terminated)
        truncated = dict.fromkeys(self.agents, step.truncated)
        if step.end:
            self.agents = []
        return step.observations, step.rewards, terminated, truncated, infos

    def action_masks(self) -> dict[str, BoolArray]:
        """By agent, whether each action can take effect before the next step."""
        return {name: mask.astype(bool) for name, mask in self._runner.masks().items()}

    def state(self) -> NDArray[np.float32]:
        """The observations of all agents in one flat array, for a central critic."""
        observations = self._runner.observations()
        parts = [spaces.flatten(own, observations[n]) for n, own in self.observation_spaces.items()]
        return np.concatenate(parts)  # type: ignore[arg-type]

    def render(self) -> Frame | None:
        """Draw the agents' signals and their roads as an RGB array, if `render_mode` is set."""
        return self._runner.render()

    def controller(
        self, policy: Policy | Mapping[str, Policy], name: str = "learned"
    ) -> dict[str, Any]:
        """Make a controller that runs a policy exactly as this environment would.

        Args:
            policy: A function of one agent's observation and mask that returns its action, or a
                model of Stable-Baselines3. For agents with their own policies, a dictionary of
                these by agent.
            name: The controller's name in results.

        Returns:
            A value for `controller` in `phasepath.run` and `phasepath.compare`. Signals that are
            not agents keep the controllers that they have here.
        """
        return self._runner.controller(policy, name)

    def close(self) -> None:
        """End the episode and the worker process. A later `reset` starts a new one."""
        self.agents = []
        self._runner.close()
