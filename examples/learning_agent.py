"""A tabular Q-learning agent for a network with one signal, tested against its own program.

    python examples/learning_agent.py [TARGET] [EPISODES]

It learns when to keep the green, and when to give it to the longest queue. It only asks for phases,
so it cannot learn to skip a yellow or to starve an approach. It needs the extra `learning`.
"""

import sys

import numpy as np

import phasepath
from phasepath import Signal
from phasepath.envs import SignalEnv

EPISODE_STEPS = 120  # Ten minutes.
LEARNING_RATE, DISCOUNT, REPLAYS = 0.02, 0.8, 20
KEEP, SWITCH = 0, 1


def observe(signal: Signal) -> list[int]:
    """The green phase and the red one with the longest queue, and the load of each from 0 to 2."""
    vehicles, green = signal.vehicles, signal.serves[signal.phase]
    near = green[vehicles.movement] @ ((vehicles.distance_m < 40) & ~vehicles.queued)
    queues = signal.serves @ (signal.queue * (1 - green))
    queues[signal.phase] = -1
    return [signal.phase, queues.argmax(), *np.digitize([near, queues.max()], [1, 4])]


class QueueDrop:
    """A reward with a memory: the vehicles by which the queue has shrunk since the last step."""

    queue = 0.0

    def __call__(self, signal: Signal) -> float:
        before, self.queue = self.queue, signal.queue.sum()
        return before - self.queue


class Agent:
    """Holds the value of keeping and of switching, for each pair of loads."""

    def __init__(self) -> None:
        self.values = np.zeros((3, 3, 2))
        self.memory = []
        self.rng = np.random.default_rng(1)

    def act(self, observation: np.ndarray, mask: np.ndarray) -> int:
        """The phase that looks best."""
        return int(observation[self.values[loads(observation)].argmax()])

    def play(self, env: SignalEnv, exploration: float) -> float:
        """Run an episode and remember each choice. Return the mean queue."""
        observation, info = env.reset()
        rewards, is_over = [], False
        while not is_over:
            state = loads(observation)
            choice = self.values[state].argmax()
            if self.rng.random() < exploration:
                choice = self.rng.choice([KEEP, SWITCH])
            phase, gain, weight = int(observation[choice]), 0.0, 1.0
            while True:  # During a change of phase and a minimum green there is nothing to choose.
                observation, reward, terminated, truncated, info = env.step(phase)
                rewards.append(reward)
                gain, weight = gain + weight * reward, weight * DISCOUNT
                is_over = terminated or truncated or len(rewards) == EPISODE_STEPS
                if is_over or info["action_mask"].sum() > 1:
                    break
            self.memory.append((state, choice, gain, weight, loads(observation)))
        return -float(np.cumsum(rewards).mean())

    def learn(self) -> None:
        """Apply the Q-learning rule to all remembered choices, several times over."""
        for replay in range(1, REPLAYS + 1):
            for index in self.rng.permutation(len(self.memory)):
                state, choice, gain, weight, following = self.memory[index]
                error = gain + weight * self.values[following].max() - self.values[state][choice]
                self.values[state][choice] += LEARNING_RATE / replay**0.5 * error


def loads(observation: np.ndarray) -> tuple[int, int]:
    return int(observation[2]), int(observation[3])


def train(env: SignalEnv, episodes: int) -> Agent:
    agent = Agent()
    for number in range(1, episodes + 1):
        queue = agent.play(env, exploration=1 / number)
        agent.learn()
        print(f"episode {number}: mean queue {queue:.1f} vehicles")
    return agent


def main(target: str, episodes: int) -> None:
    with SignalEnv(target, observation=observe, reward=QueueDrop(), seed=1000) as env:
        learned = env.controller(train(env, episodes).act)
    out = "results/learning-agent"
    study = phasepath.compare(target, controller=["native", learned], seeds=3, out=out, force=True)
    print(study.conclusion)


if __name__ == "__main__":
    words = sys.argv[1:]
    episodes = int(words.pop()) if words and words[-1].isdecimal() else 15
    main(words[0] if words else "intersection", episodes)
