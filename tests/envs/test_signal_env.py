import runpy
import subprocess
import sys
import threading
from pathlib import Path

import gymnasium
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import check_env

import phasepath
from phasepath import InputError, PluginError
from phasepath.envs import SignalEnv
from tests import audit
from tests.episodes import longest_queue, play
from tests.runs import flow, run_here, scenario
from tests.scenarios import sumocfg

ROOT = Path(__file__).parents[2]
LOCK = threading.Lock()


@pytest.mark.filterwarnings("error", "ignore:.*not having a spec")
def test_it_passes_gymnasiums_checker_among_unlike_signals(unlike):
    with SignalEnv(unlike, "1", render_mode="rgb_array", debug=True) as env:
        check_env(env)


def test_gymnasium_makes_it_by_name(cross):
    with gymnasium.make("phasepath.envs:phasepath/Signal-v0", target=cross, debug=True) as env:
        assert play(env, longest_queue)[-1][-1]["time_s"] == 60


def test_a_request_during_a_minimum_green_acts_when_that_ends(cross, tmp_path):
    settings = {"safety.min_green_s": 7}
    with SignalEnv(cross, decision_s=10, out=tmp_path, settings=settings, debug=True) as env:
        info = play(env, lambda observation, mask: 1)[-1][-1]
    timeline = audit.timelines(phasepath.open_run(info["folder"]))["A0"]
    assert [time_s for time_s, _ in timeline] == [0, 7, 7 + 3]


def test_the_mask_opens_for_the_step_in_which_the_minimum_green_ends(cross):
    with SignalEnv(cross, decision_s=3, settings={"safety.min_green_s": 7}, debug=True) as env:
        masks = [env.reset()[1]["action_mask"].tolist()]
        masks += [env.step(action)[-1]["action_mask"].tolist() for action in (0, 0, 1, 1, 1)]
        # The change begins at 7 s, so phase 1 is green from 10 s and may end at 17 s.
        assert masks == [[1, 0], [1, 0], [1, 1], [0, 1], [0, 1], [1, 1]]
        assert env.action_masks().tolist() == [True, True]


def test_the_end_of_time_truncates_even_within_a_step(cross):
    fractions = []
    with SignalEnv(cross, end=12, progress=fractions.append, debug=True) as env:
        steps = play(env, longest_queue)
        with pytest.raises(ResetNeeded, match="episode is over"):
            env.step(0)
    ends = [(info["time_s"], terminated, truncated) for _, _, terminated, truncated, info in steps]
    assert ends == [(5, False, False), (10, False, False), (12, False, True)]
    assert fractions == [5 / 12, 10 / 12, 1]


def test_gridlock_terminates_and_those_who_never_got_in_count(tmp_path):
    config = scenario(tmp_path, flow("east", "left0A0", "A0right0", 2, until=600), end=600)
    settings = {"simulation.gridlock_s": 10, "safety.max_red_s": 900, "simulation.teleport_s": -1}
    with SignalEnv(config, settings=settings, debug=True) as env:
        _, _, terminated, truncated, info = play(env, lambda observation, mask: 0)[-1]
    assert (terminated, truncated, info["summary"]["gridlocked"]) == (True, False, True)
    assert info["time_s"] < 300
    assert info["summary"]["vehicles_due"] == 600 / 2
    assert "ridlock" in info["warnings"][0]


def test_a_scenario_without_an_end_terminates_when_all_have_arrived(tmp_path):
    config = scenario(tmp_path, flow("north", "bottom0A0", "A0top0", 5, until=10))
    with SignalEnv(config, debug=True) as env:
        _, _, terminated, truncated, info = play(env, longest_queue)[-1]
    assert (terminated, truncated, info["summary"]["vehicles_arrived"]) == (True, False, 2)


def test_a_seed_decides_its_episode_and_the_different_ones_after_it(cross):
    def episodes(env, seed):
        steps = [play(env, longest_queue, own) for own in (seed, None, None)]
        return [tuple(reward for _, reward, *_ in episode) for episode in steps]

    with SignalEnv(cross, seed=3, debug=True) as env:
        first = episodes(env, None)
        assert episodes(env, 3) == first
        assert len(set(first)) == 3
        assert env.reset()[1]["seed"] >= 10**6
        assert env.reset(seed=2**31 + 4)[1]["seed"] == 4


def test_the_seed_in_an_experiments_file_is_not_used(unlike):
    with SignalEnv(unlike, "1", debug=True) as env:
        assert env.reset()[1]["seed"] >= 10**6


def test_episodes_take_free_folders_and_an_unfinished_one_leaves_none(cross, tmp_path):
    (tmp_path / "episode-1").mkdir()
    (tmp_path / "episode-1" / "notes.txt").write_text("mine")
    with SignalEnv(cross, end=10, out=tmp_path, debug=True) as env:
        infos = [play(env, longest_queue, seed)[-1][-1] for seed in (5, 6)]
        env.reset()
    assert sorted(path.name for path in tmp_path.iterdir()) == [f"episode-{n}" for n in (1, 2, 3)]
    assert (tmp_path / "episode-1" / "notes.txt").read_text() == "mine"
    runs = [phasepath.open_run(info["folder"]) for info in infos]
    assert [run.manifest["seed"] for run in runs] == [5, 6]
    assert [run.summary for run in runs] == [info["summary"] for info in infos]


def test_force_replaces_earlier_episodes(cross, tmp_path):
    for seed in (1, 2):
        with SignalEnv(cross, end=10, out=tmp_path, force=True, debug=True) as env:
            play(env, longest_queue, seed)
    assert [phasepath.open_run(path).manifest["seed"] for path in tmp_path.iterdir()] == [2]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "has 4 signals. Use NetworkEnv for all, or name one of 1, 2, 3, 4"),
        ({"signal": "J1"}, '^signal: no signal "J1". Did you mean "1"'),
        ({"decision_s": 2.5}, "decision_s: should be a whole number"),
        ({"decision_s": 0}, "decision_s: should be a whole number"),
        ({"reward": "queue"}, "reward: should be a function of a signal"),
        ({"render_mode": "human"}, "pass gui=True"),
        ({"pad": 1}, "pad: 1 is not a pair"),
        ({"signal": 1, "pad": (99, 1)}, "phases, but the padding allows only 1"),
        ({"out": __file__}, "no writable folder"),
        ({"controller": "actuatd"}, 'Did you mean "actuated"'),
        ({"reward": lambda s, own=LOCK: 0, "debug": False}, "cannot be sent.*lock"),
    ],
)
def test_a_bad_argument_is_named(unlike, arguments, message):
    with pytest.raises(InputError, match=message):
        SignalEnv(unlike, **{"debug": True} | arguments)


def test_a_bad_action_is_refused_and_the_episode_goes_on(cross):
    with SignalEnv(cross, debug=True) as env:
        with pytest.raises(ResetNeeded):
            env.step(0)
        env.reset()
        for action in (2, -1, 0.5, True, None):
            with pytest.raises(InputError, match="whole number from 0 to 1"):
                env.step(action)
        assert env.step(np.array(1))[-1]["time_s"] == 5


@pytest.mark.parametrize(
    ("functions", "message"),
    [
        ({"reward": lambda s: 1 / (s.time - 10)}, r'(?s)"A0", time 10 s.*test_signal_env.*Zero'),
        ({"reward": lambda s: s.queue}, "one finite number"),
        ({"reward": lambda s: np.nan}, "one finite number"),
        ({"observation": lambda s: [0] * int(1 + s.time)}, r"\(6,\), but it must stay \(1,\)"),
        ({"observation": lambda s: [s.time and np.inf]}, "array of finite numbers"),
    ],
)
def test_a_fault_in_a_users_function_says_where_and_why(cross, functions, message):
    with SignalEnv(cross, debug=True, **functions) as env:
        with pytest.raises(PluginError, match=message):
            play(env, lambda observation, mask: 0)
        assert env.reset()[1]["time_s"] == 0


def test_without_the_extra_the_error_names_it():
    code = "import sys; sys.modules['gymnasium'] = None; import phasepath.envs"
    said = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stderr
    assert "needs gymnasium, which comes with the extra `learning`" in said


def test_the_example_agent_learns_to_beat_the_own_program_of_cologne1(tmp_path):
    example, config = runpy.run_path(ROOT / "examples" / "learning_agent.py"), sumocfg("cologne1")
    functions = {"observation": example["observe"], "reward": example["QueueDrop"]()}
    end = 25200 + 600
    with SignalEnv(config, seed=1000, end=end, debug=True, **functions) as env:
        agents = example["Agent"](), example["train"](env, 6)
        before, after = (play(env, a.act, seed=1)[-1][-1]["summary"] for a in agents)
    own = run_here(config, tmp_path / "own", seed=1, end=end).summary
    assert after["mean_delay_s"] < 0.8 * own["mean_delay_s"] < before["mean_delay_s"]
