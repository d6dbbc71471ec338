import numpy as np
import pytest
from pettingzoo.test import parallel_api_test, parallel_seed_test

import phasepath
from phasepath import InputError
from phasepath.bridge.setup import set_up
from phasepath.configs.loader import load_experiment
from phasepath.envs import NetworkEnv, SignalEnv
from tests import audit
from tests.episodes import play, play_all


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("pad", [False, True])
def test_it_passes_pettingzoos_checker_on_unlike_signals(unlike, pad):
    with NetworkEnv(unlike, pad=pad, end=40, debug=True) as env:
        assert {env.action_space(agent).n for agent in env.possible_agents} == (
            {4} if pad else {2, 3, 4}
        )
        parallel_api_test(env)
        observations, _ = env.reset()
        assert all(observations[agent] in env.observation_space(agent) for agent in env.agents)
        assert env.state() in env.state_space


def test_it_passes_pettingzoos_test_of_seeds(unlike):
    is_here = iter([True, False])  # It runs two side by side.
    parallel_seed_test(lambda: NetworkEnv(unlike, end=80, debug=next(is_here)))


def test_random_actions_in_both_environments_pass_the_signal_audit(unlike, tmp_path):
    rng = np.random.default_rng(1)
    options = {"decision_s": 1, "end": 250, "out": tmp_path, "debug": True, "pad": (38, 4)}
    with NetworkEnv(unlike, **options) as env:
        of_all = play_all(env, lambda *_: rng.integers(4), seed=1)
    with SignalEnv(unlike, "1", **options) as one:
        of_one = play(one, lambda *_: rng.integers(4), seed=1)[-1][-1]
    rules = audit.read_rules(set_up(load_experiment(unlike)).scenario.net)
    for info, signals in ((of_all, env.possible_agents), (of_one, ["1"])):
        timelines = audit.timelines(phasepath.open_run(info["folder"]))
        for signal in signals:
            assert len(timelines[signal]) > 20
            checks = {*audit.BASIC, *audit.FIELD}
            assert audit.faults(rules[signal], timelines[signal], checks=checks) == []


def test_padding_adds_zeros_to_each_axis_and_masks_the_actions_that_it_adds(unlike):
    def observe(signal):
        return {"serves": signal.serves, "phase": signal.phase}

    with NetworkEnv(unlike, observation=observe, debug=True) as env:
        plain, _ = env.reset()
    with NetworkEnv(unlike, decision_s=60, observation=observe, pad=True, debug=True) as env:
        padded, infos = env.reset()
        largest = tuple(np.max([own["serves"].shape for own in plain.values()], axis=0))
        assert env.padding == ({"serves": largest, "phase": (1,)}, 4)
        for agent, own in plain.items():
            rows, columns = own["serves"].shape
            expected = np.pad(own["serves"], [(0, largest[0] - rows), (0, largest[1] - columns)])
            assert np.array_equal(padded[agent]["serves"], expected)
            assert infos[agent]["action_mask"].tolist() == [1] * rows + [0] * (4 - rows)
        after = env.step(dict.fromkeys(env.agents, 3))[0]
    for agent, own in plain.items():
        assert after[agent]["phase"] == (3 if len(own["serves"]) == 4 else 0)


def test_an_agent_that_is_left_out_keeps_its_request(cross):
    with NetworkEnv(cross, 2, observation=lambda signal: signal.phase, debug=True) as env:
        env.reset()
        phases = [env.step(actions)[0]["A0"].item() for actions in ({"A0": 1}, {}, {})]
        assert phases == [0, 0, 1]  # The minimum green ends at 5 s.
        with pytest.raises(InputError, match=r'no agent "a0". Did you mean "A0"'):
            env.step({"a0": 1})


def test_each_signal_has_its_own_copy_of_a_callable_object_in_each_episode(unlike):
    class Calls:
        count = 0

        def __call__(self, signal):
            self.count += 1
            return self.count

    with NetworkEnv(unlike, reward=Calls(), debug=True) as env:
        for _ in range(2):
            env.reset()
            assert [set(env.step({})[1].values()) for _ in range(2)] == [{1}, {2}]
