"""A policy gives the same run as a controller that it gives in its environment."""

import re
from pathlib import Path

import numpy as np
import pytest

import phasepath
from phasepath import InputError, PluginError
from phasepath.envs import NetworkEnv, PolicyController, SignalEnv, pressure_reward
from tests.episodes import longest_queue, play, play_all
from tests.runs import run_here


def chaotic(observation, mask):
    """A policy in which the least change of an observation or a mask changes the action."""
    return int((observation.view(np.uint32).sum() + mask.sum()) % len(mask))


def assert_same(info, run):
    episode = phasepath.open_run(info["folder"])
    for table in ("signals.csv", "trips.csv"):
        assert (episode.folder / table).read_bytes() == (run.folder / table).read_bytes()
    assert len(run.signals) > 10
    assert info["summary"] == run.summary


@pytest.mark.parametrize(
    "settings",
    [{}, {"simulation.step_s": 0.3, "simulation.begin_s": 7, "sensing.delay_s": 2}],
    ids=["plain", "odd steps and late messages"],
)
def test_a_shared_policy_that_reads_counting_sensors(unlike, settings, tmp_path):
    def observe(signal):
        return [signal.time, *signal.flow, *signal.downstream_queue, *signal.detectors.count]

    flags = {"end": 100, "settings": settings}
    options = {"observation": observe, "reward": pressure_reward, "pad": True, "debug": True}
    with NetworkEnv(unlike, 3, out=tmp_path, **options, **flags) as env:
        info = play_all(env, lambda agent, *seen: chaotic(*seen), seed=4)
    controller = env.controller(chaotic)
    assert_same(info, run_here(unlike, tmp_path / "run", controller=controller, seed=4, **flags))


def test_some_agents_with_their_own_policies_among_other_controllers(unlike, tmp_path):
    policies = {"1": chaotic, "4": longest_queue}
    others = {"controller.gap_s": 1, "controller.signals.3": "fixed_time"}
    options = {"controller": "actuated", "settings": others, "debug": True}
    with NetworkEnv(unlike, signals=policies, end=100, out=tmp_path, **options) as env:
        info = play_all(env, lambda agent, *seen: policies[agent](*seen), seed=2)
    controller = env.controller(policies)
    assert controller["signals"] == {
        "2": {"name": "actuated", "gap_s": 1},
        "3": {"name": "fixed_time"},
    }
    assert_same(info, run_here(unlike, tmp_path / "run", controller=controller, seed=2, end=100))
    with pytest.raises(InputError, match='none for the agent "4"'):
        env.controller({"1": chaotic})


def test_a_model_with_predict_goes_into_compare_under_its_name(unlike, tmp_path):
    class Model:
        def predict(self, observation, deterministic=False, action_masks=None):
            assert deterministic
            return np.array(chaotic(observation, action_masks)), None

    options = {"observation": lambda signal: [signal.time, *signal.queue], "debug": True}
    with SignalEnv(unlike, "4", end=100, out=tmp_path, **options) as env:
        info = play(env, chaotic, seed=1)[-1][-1]
    controller = env.controller(Model(), "my model")
    study = phasepath.compare(
        unlike, controller=controller, seeds=1, end=100, jobs=1, report=False, out=tmp_path / "s"
    )
    assert_same(info, study.run("my model"))


def test_a_subclass_with_the_same_settings(unlike, tmp_path):
    class Mine(PolicyController):
        decision_s = 4
        pad = 30, 5

        def observe(self, signal):
            return signal.queue

        def act(self, observation, mask):
            return chaotic(observation, mask)

    options = {"observation": lambda signal: signal.queue, "pad": (30, 5), "debug": True}
    with NetworkEnv(unlike, 4, end=100, out=tmp_path, **options) as env:
        info = play_all(env, lambda agent, *seen: chaotic(*seen), seed=1)
    assert_same(info, run_here(unlike, tmp_path / "run", controller=Mine, seed=1, end=100))


def test_a_policy_with_the_wrong_arguments_or_answer_is_told_so(cross, tmp_path):
    env = SignalEnv(cross, debug=True)
    with pytest.raises(InputError, match="two arguments, the observation and the mask"):
        env.controller(lambda observation: 0)
    with pytest.raises(PluginError, match=r'learned returned 2 at signal "A0", time 0 s.* 0 to 1'):
        run_here(cross, tmp_path / "run", controller=env.controller(lambda observation, mask: 2))


def test_the_code_of_the_manuals_page_runs(tmp_path, monkeypatch):
    page = (Path(__file__).parents[2] / "docs" / "learning.md").read_text("utf-8")
    code = "\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL))
    code = re.sub(r"(end|duration)=\d+", "end=15", code)
    code = re.sub(r'(Env\(\s*"\w+",)', r"\1 debug=True,", code)  # Workers take long to start.
    monkeypatch.chdir(tmp_path)
    exec(code, names := {"__name__": "__main__"})
    np.savetxt("weights.txt", np.eye(9)[2])
    linear = names["Linear"](weights="weights.txt")
    run = run_here("pasadena", tmp_path / "linear", controller=linear, seed=1, end=15)
    assert run.summary == names["run"].summary
