"""The Gymnasium environment for one signal."""

from typing import Any, Unpack

import gymnasium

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

_MOST_IDS_LISTED = 25


class SignalEnv(gymnasium.Env[Observation, Any]):
    """A Gymnasium environment in which one agent chooses the phases of one signal.

    An action is the index of a phase. It goes through the signal's heads like the answer of any
    controller, and is held until the next action. Each environment runs SUMO in a worker process of
    its own, so a program can have many. `close` ends that process.

    Args:
        target: The experiment, as for `phasepath.run`.
        signal: The signal's id. It can be left out if the network has only one.
        decision_s: The simulated seconds of one step.
        observation: A function of a `Signal` that returns an array, or a dictionary of arrays.
        reward: A function of a `Signal` that returns a number. It is called after each step.
        pad: The shape of an observation and the number of actions, to pad to. This lets one policy
            serve several networks.
        render_mode: `rgb_array`, or None.
        out: A folder in which to keep the logs of each finished episode, as `episode-1` and so on.
        force: Whether to replace the episodes in `out`, in place of taking the next free number.
        progress: A function that is called after each step with the fraction of the episode that
            is done, or with None if that is unknown.
        debug: Whether to run SUMO in this process, so that a debugger reaches your functions. Only
            one such environment can have an episode at a time.
        **flags: Settings that override the experiment's own, as for `phasepath.run`. `controller`
            runs the other signals, and `seed` is that of the first episode.

    Raises:
        InputError: If the experiment or an argument is invalid.
        RunError: If SUMO crashes or hangs, or one of your functions fails (`PluginError`).
    """

    def __init__(
        self,
        target: Target,
        signal: str | None = None,
        decision_s: int = 5,
        *,
        observation: ObservationFunction = phase_observation,
        reward: RewardFunction = delay_reward,
        pad: Any = None,
        render_mode: str | None = None,
        out: Folder | None = None,
        force: bool = False,
        progress: Progress | None = None,
        debug: bool = False,
        **flags: Unpack[Flags],
    ) -> None:
        self._runner = runner = EpisodeRunner(
            target,
            None if signal is None else [str(signal)],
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
        ids = list(runner.action_spaces)
        if len(ids) > 1:
            runner.close()
            more = ", ..." if len(ids) > _MOST_IDS_LISTED else "."
            raise InputError(
                f"signal: the network has {len(ids)} signals. Use NetworkEnv for all, or name one "
                f"of {', '.join(ids[:_MOST_IDS_LISTED])}{more}"
            )
        self.signal = ids[0]
        """The id of the agent's signal."""
        self.render_mode = render_mode
        self.observation_space = runner.observation_spaces[self.signal]
        self.action_space = runner.action_spaces[self.signal]

    metadata = {"render_modes": RENDER_MODES, "render_fps": 5}  # noqa: RUF012

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Begin an episode, and abandon any that is running.

        Args:
            seed: The seed of the episode, as in `phasepath.run`. It also decides the seeds of the
                later episodes, each of which is new.
            options: Not used.

        Returns:
            The first observation, and an `info` with `seed`, `time_s` and `action_mask`.
        """
        seed = self._runner.seed_for(seed)
        super().reset(seed=seed)
        first, infos = self._runner.reset(seed, self.np_random)
        return first.observations[self.signal], infos[self.signal]

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        """Ask for a phase, and simulate `decision_s` seconds.

        Args:
            action: The index of the phase.

        Returns:
            The observation, the reward, whether traffic has locked or run out, whether the time is
            over, and an `info` with `time_s` and `action_mask`. The last `info` of an episode also
            has the run's `summary` and `warnings`, and with `out` its `folder`.
        """
        name = self.signal
        step, infos = self._runner.step({name: action})
        reward = step.rewards[name]
        return step.observations[name], reward, step.terminated, step.truncated, infos[name]

    def action_masks(self) -> BoolArray:
        """For each action, whether it can take effect before the next step."""
        return self._runner.masks()[self.signal].astype(bool)

    def render(self) -> Frame | None:
        """Draw the signal and its approaches as an RGB array, if `render_mode` is set."""
        return self._runner.render()

    def controller(self, policy: Policy, name: str = "learned") -> dict[str, Any]:
        """Make a controller that runs a policy exactly as this environment would.

        Args:
            policy: A function of an observation and a mask that returns an action, or a model of
                Stable-Baselines3.
            name: The controller's name in results.

        Returns:
            A value for `controller` in `phasepath.run` and `phasepath.compare`. The other signals
            keep the controllers that they have here.
        """
        return self._runner.controller(policy, name)

    def close(self) -> None:
        """End the episode and the worker process. A later `reset` starts a new one."""
        self._runner.close()
