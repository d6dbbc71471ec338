"""A tabular Q-learning agent that drives the loop from outside, on one junction.

    python examples/learning_agent.py [EPISODES]

The agent only asks for phases, so it cannot learn to skip a yellow or to starve an approach.
"""

import sys
from collections import defaultdict

import numpy as np

import phasepath
from phasepath import Signal

EPISODE_S, DECISION_S = 900, 5
LEARNING_RATE, DISCOUNT = 0.2, 0.9

State = tuple[int, ...]


def observe(signal: Signal) -> State:
    """The phase, and for each phase whether its queue is none, short or long."""
    return signal.phase, *np.digitize(signal.serves @ signal.queue, [1, 6]).tolist()


def episode(values: dict[State, dict[int, float]], seed: int, exploration: float) -> float:
    """Learn from one run. Returns its mean queue."""
    queues = []
    with phasepath.simulate("intersection", controller="actuated", seed=seed, end=EPISODE_S) as run:
        (signal,) = run.signals.values()
        phases = signal.own_plan.phases
        while not run.done:
            now = values[observe(signal)]
            phase = max(phases, key=lambda choice: now.get(choice, 0))
            if signal.rng.random() < exploration:
                phase = int(signal.rng.choice(phases))
            began = len(queues)
            while not run.done and (len(queues) < began + DECISION_S or not signal.can_switch):
                run.step({signal.id: phase})
                queues.append(signal.queue.sum())
            then = values[observe(signal)]
            worth = -sum(queues[began:]) + DISCOUNT * max(then.get(p, 0) for p in phases)
            now[phase] = now.get(phase, 0) + LEARNING_RATE * (worth - now.get(phase, 0))
    return float(np.mean(queues))


if __name__ == "__main__":
    learnt: dict[State, dict[int, float]] = defaultdict(dict)
    for number in range(1, int(sys.argv[1]) + 1 if sys.argv[1:] else 31):
        queue = episode(learnt, seed=number, exploration=1 / number)
        print(f"episode {number}: mean queue {queue:.1f} vehicles")
