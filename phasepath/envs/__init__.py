"""Gymnasium and PettingZoo environments for learning signal control.

They need the extra `learning`.
"""

try:
    import gymnasium
    import pettingzoo  # noqa: F401
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        f"phasepath.envs needs {error.name}, which comes with the extra `learning`. "
        "Install it with: pip install gymnasium pettingzoo",
        name=error.name,
    ) from None

from phasepath.envs.network_env import NetworkEnv
from phasepath.envs.observations import lane_observation, phase_observation
from phasepath.envs.policy import PolicyController
from phasepath.envs.rewards import delay_reward, pressure_reward, queue_reward
from phasepath.envs.signal_env import SignalEnv

__all__ = [
    "NetworkEnv",
    "PolicyController",
    "SignalEnv",
    "delay_reward",
    "lane_observation",
    "phase_observation",
    "pressure_reward",
    "queue_reward",
]

gymnasium.register("phasepath/Signal-v0", entry_point="phasepath.envs:SignalEnv")
