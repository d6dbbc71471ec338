"""Train PPO on cologne1 and cologne8, and compare it with `predictive` and the own programs.

    pip install stable-baselines3 sb3-contrib psutil
    python benchmarks/learning.py SCENARIOS [--minutes 30] [--seeds 5] [--out DIR]

`--minutes` is the CPU time for each network, SUMO's included. A network whose policy is already in
DIR is not trained again. The script prints a table and draws DIR/learning-curves.png.
"""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import psutil
import torch
from sb3_contrib import MaskablePPO
from sb3_contrib.ppo_mask import MlpPolicy
from scipy import stats
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.vec_env import VecEnv, VecNormalize

import phasepath
from phasepath.analysis.figures.style import panels, styled
from phasepath.envs import NetworkEnv

NETWORKS = ("cologne1", "cologne8")
SETTINGS = {"simulation.teleport_s": -1}
UNUSED_LOGS = {"logs.emissions": False, "logs.intervals": False}
FIRST_TRAINING_SEED = 10**6  # The later ones are drawn above it, so no test seed is among them.
DISCOUNT, LEARNING_RATE = 0.95, 1e-3
BEST, SAMPLED = "PPO likeliest", "PPO sampled"
LAYERS = [128, 128]
SMOOTHED_EPISODES = 9


def cpu_s() -> float:
    """The CPU time of this process and of its workers, whether they have ended or not."""
    own = psutil.Process()
    return sum(sum(process.cpu_times()[:4]) for process in (own, *own.children(recursive=True)))


class SharedSignals(VecEnv):
    """Shows each signal of a network to Stable-Baselines3 as an environment, for one policy."""

    def __init__(self, env: NetworkEnv, on_episode: Callable[[dict[str, Any]], None]) -> None:
        self._env, self._names, self._on_episode = env, env.possible_agents, on_episode
        first = self._names[0]
        super().__init__(len(self._names), env.observation_space(first), env.action_space(first))

    def reset(self) -> np.ndarray:
        return self._stacked(self._env.reset()[0])

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = dict(zip(self._names, actions, strict=True))

    def step_wait(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, list[dict[str, Any]]]:
        observations, rewards, _, truncated, infos = self._env.step(self._actions)
        over = np.full(self.num_envs, not self._env.agents)
        if self._env.agents:
            return self._stacked(observations), self._stacked(rewards), over, [{} for _ in over]
        self._on_episode(infos[self._names[0]]["summary"])
        last = [
            {"terminal_observation": observations[name], "TimeLimit.truncated": truncated[name]}
            for name in self._names
        ]
        return self.reset(), self._stacked(rewards), over, last

    def env_method(self, method_name: str, *_: Any, **__: Any) -> list[Any]:
        return list(self._stacked(getattr(self._env, method_name)()))

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        return [getattr(self._env, attr_name)] * self.num_envs

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        setattr(self._env, attr_name, value)

    def env_is_wrapped(self, wrapper_class: type, indices: Any = None) -> list[bool]:
        return [False] * self.num_envs

    def close(self) -> None:
        self._env.close()

    def _stacked(self, by_signal: dict[str, Any]) -> np.ndarray:
        return np.array([by_signal[name] for name in self._names])


class Budget(BaseCallback):
    """Ends the training when its CPU time is spent."""

    def __init__(self, seconds: float) -> None:
        super().__init__()
        self._seconds, self._began_s, self.left = seconds, cpu_s(), 1.0

    def spent_s(self) -> float:
        return cpu_s() - self._began_s

    def _on_rollout_start(self) -> None:
        self.left = max(1 - self.spent_s() / self._seconds, 0)

    def _on_step(self) -> bool:
        return self.left > 0


def train(env: NetworkEnv, minutes: float, folder: Path) -> None:
    """After each episode, save the policy in `policy.pt` and add a row to `curve.csv`."""
    budget, episodes = Budget(60 * minutes), []

    def on_episode(summary: dict[str, Any]) -> None:
        row = {"cpu_s": round(budget.spent_s(), 1), "decisions": model.num_timesteps}
        episodes.append(row | {key: summary[key] for key in ("mean_delay_s", "gridlocked")})
        pd.DataFrame(episodes).to_csv(folder / "curve.csv", index=False)
        torch.save(model.policy.state_dict(), folder / "policy.pt")

    signals = VecNormalize(SharedSignals(env, on_episode), norm_obs=False, gamma=DISCOUNT)
    steps = max(1024 // signals.num_envs, 256)
    model = MaskablePPO(
        MlpPolicy,
        signals,
        learning_rate=lambda _: LEARNING_RATE * budget.left,
        n_steps=steps,
        batch_size=steps * signals.num_envs // 8,
        gamma=DISCOUNT,
        gae_lambda=0.9,
        ent_coef=0.01,
        policy_kwargs={"net_arch": LAYERS},
        seed=1,
        device="cpu",
    )
    model.learn(10**12, callback=budget)


class SampledPolicy:
    """Draws each action by the policy's probabilities, as in training. It needs only NumPy."""

    def __init__(self, weights: dict[str, Any]) -> None:
        self._weights = {name: np.asarray(values) for name, values in weights.items()}
        self._rng = np.random.default_rng(0)

    def __call__(self, observation: np.ndarray, mask: np.ndarray) -> int:
        values = observation
        for layer in range(len(LAYERS)):
            values = np.tanh(self._layer(f"mlp_extractor.policy_net.{2 * layer}", values))
        logits = np.where(mask, self._layer("action_net", values), -np.inf)
        return int((logits + self._rng.gumbel(size=len(mask))).argmax())

    def _layer(self, name: str, values: np.ndarray) -> np.ndarray:
        return self._weights[f"{name}.weight"] @ values + self._weights[f"{name}.bias"]


def evaluate(env: NetworkEnv, target: Path, folder: Path, seeds: int) -> pd.DataFrame:
    """A row for each run of the last policy, of `predictive` and of the own programs."""
    first = env.possible_agents[0]
    spaces = env.observation_space(first), env.action_space(first)
    policy = MlpPolicy(*spaces, lr_schedule=lambda _: 0, net_arch=LAYERS)
    policy.load_state_dict(torch.load(folder / "policy.pt", weights_only=True))
    best = env.controller(policy, BEST)
    sampled = env.controller(SampledPolicy(policy.state_dict()), SAMPLED)
    study = phasepath.compare(
        target,
        controller=["native", "predictive", best, sampled],
        seeds=seeds,
        settings=SETTINGS,
        jobs=1,
        out=folder / "study",
        report=False,
    )
    if not study.failed.empty:
        raise SystemExit(f"Some runs failed:\n{study.failed}")
    return study.runs


def interval(values: pd.Series) -> str:
    """The mean with its 95% interval."""
    return f"{values.mean():.1f} ± {stats.t.ppf(0.975, len(values) - 1) * values.sem():.1f}"


def describe(name: str, curve: pd.DataFrame, runs: pd.DataFrame) -> None:
    delays = runs.pivot(index="seed", columns="controller", values="mean_delay_s")
    last = curve.iloc[-1]
    print(f"{name}: {len(curve)} episodes, {last.decisions:,} decisions, {last.cpu_s:.0f} CPU s")
    print(f"  locked episodes in training: {curve.gridlocked.sum()}")
    for controller in delays:
        own = runs[runs.controller == controller]
        faults = ", ".join(f"{key} {own[key].sum()}" for key in ("gridlocked", "collisions"))
        print(f"  {controller:18} {interval(delays[controller])} s, {faults}")
    for policy in (BEST, SAMPLED):
        print(f"  {policy} − predictive {interval(delays[policy] - delays['predictive'])} s")


def draw(results: dict[str, tuple[pd.DataFrame, pd.DataFrame]], file: Path) -> None:
    with styled():
        figure, all_axes = panels(len(results), 3.2)
        for axes, (name, (curve, runs)) in zip(all_axes, results.items(), strict=True):
            means = runs.groupby("controller").mean_delay_s.mean()
            minutes, delays = curve.cpu_s / 60, curve.mean_delay_s
            smoothed = delays.rolling(SMOOTHED_EPISODES, center=True, min_periods=1).median()
            axes.plot(minutes, delays, ".", color="#9ecae1", markersize=3, label="Training episode")
            axes.plot(minutes, smoothed, color="#0072B2", label=f"Median of {SMOOTHED_EPISODES}")
            axes.plot(minutes.iloc[-1], means[BEST], "D", color="#D55E00", label=BEST)
            axes.plot(minutes.iloc[-1], means[SAMPLED], "x", color="black", label=SAMPLED)
            axes.axhline(means["native"], color="#333333", linestyle="--", label="Own programs")
            axes.axhline(means["predictive"], color="#009E73", label="predictive")
            axes.set(title=name, xlabel="Training (CPU minutes)", yscale="log")
            most_s = max(delays.max(), means.max())
            ticks = [t for t in (10, 15, 20, 30, 50, 100, 200, 500, 1000) if t < 1.5 * most_s]
            axes.set_yticks(ticks, map(str, ticks))
            axes.minorticks_off()
        all_axes[0].set_ylabel("Mean delay (s)")
        figure.legend(*all_axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
        figure.savefig(file, dpi=130)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("scenarios", type=Path)
    parser.add_argument("--networks", nargs="+", default=NETWORKS)
    parser.add_argument("--minutes", type=float, default=30)
    parser.add_argument("--seeds", type=int, default=5, help="0 only trains")
    parser.add_argument("--out", type=Path, default=Path("results", "learning"))
    arguments, results = parser.parse_args(), {}
    torch.set_num_threads(1)
    torch.distributions.Distribution.set_default_validate_args(False)  # It only costs time.
    for name in arguments.networks:
        target, folder = arguments.scenarios / name, arguments.out / name
        folder.mkdir(parents=True, exist_ok=True)
        with NetworkEnv(
            target, pad=True, seed=FIRST_TRAINING_SEED, settings=SETTINGS | UNUSED_LOGS
        ) as env:
            if not (folder / "policy.pt").exists():
                train(env, arguments.minutes, folder)
        if arguments.seeds:
            runs = evaluate(env, target, folder, arguments.seeds)
            results[name] = pd.read_csv(folder / "curve.csv"), runs
            describe(name, *results[name])
    if results:
        draw(results, arguments.out / "learning-curves.png")


if __name__ == "__main__":
    main()
