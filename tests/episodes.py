"""Playing whole episodes of the learning environments."""


def play(env, policy, seed=None):
    """The steps of one episode of a `SignalEnv`, each with its five values."""
    (observation, info), steps = env.reset(seed=seed), []
    while "summary" not in info:
        steps.append(env.step(policy(observation, info["action_mask"])))
        observation, info = steps[-1][0], steps[-1][-1]
    return steps


def play_all(env, policy, seed=None):
    """One agent's last `info` of an episode of a `NetworkEnv`. The policy also gets the agent."""
    observations, infos = env.reset(seed=seed)
    while env.agents:
        actions = {a: policy(a, observations[a], infos[a]["action_mask"]) for a in env.agents}
        observations, *_, infos = env.step(actions)
    return infos[env.possible_agents[0]]


def longest_queue(observation, mask):
    """A policy for `phase_observation`."""
    return int((observation[2:].reshape(-1, 9)[:, 2] + mask).argmax())
