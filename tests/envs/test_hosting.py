"""Environments in worker processes: side by side, copied, crashed and closed."""

import gc
import os
import pickle
import signal
import subprocess
import sys
import time

import cloudpickle
import gymnasium
import psutil
import pytest
from gymnasium.error import ResetNeeded

from phasepath import RunError
from phasepath.envs import SignalEnv
from tests.episodes import longest_queue, play


def children():
    return set(psutil.Process().children(recursive=True))


def rewards(steps):
    return [reward for _, reward, *_ in steps]


def test_two_run_side_by_side_as_each_does_alone_and_leave_nothing(cross, temporary):
    before, own = children(), {"weight": 3}
    with SignalEnv(cross, reward=lambda s: 3 * s.approaching.sum(), debug=True) as alone:
        expected = [rewards(play(alone, lambda *_: 1, seed)) for seed in (1, 2)]
    first = SignalEnv(cross, reward=lambda s: own["weight"] * s.approaching.sum())
    own["env"] = first  # The reward now refers to its environment, as an agent's method may.
    first.reset(seed=1)
    second = pickle.loads(cloudpickle.dumps(first))
    with pytest.raises(ResetNeeded):
        second.step(1)
    second.reset(seed=2)
    in_turn = [[env.step(1)[1] for env in (first, second)] for _ in expected[0]]
    assert list(map(list, zip(*in_turn, strict=True))) == expected
    assert expected[0] != expected[1]
    first.close()
    del second  # Its worker ends without `close` too.
    gc.collect()
    assert (children(), list(temporary.iterdir())) == (before, [])


def test_a_crash_is_reported_leaves_nothing_and_allows_a_reset(cross, temporary, tmp_path):
    def crash(own):
        return os.abort() if own.time == 10 and own.phase else 0

    before = children()
    with SignalEnv(cross, reward=crash, end=20, out=tmp_path / "out") as env:
        with pytest.raises(RunError, match=r"The process that ran the episode .*SIGABRT"):
            play(env, lambda *_: 1)
        assert (children(), list(tmp_path.rglob("*"))) == (before, [temporary])
        assert play(env, lambda *_: 0)[-1][-1]["time_s"] == 20


def test_a_worker_with_a_fragmented_heap_is_replaced_only_between_episodes(cross):
    def worker(_):
        sys.modules["phasepath.bridge.heap"]._FRAGMENTED_BYTES = -1
        return os.getpid()

    with SignalEnv(cross, reward=worker, end=15) as env:
        first, second = (set(rewards(play(env, longest_queue))) for _ in range(2))
    assert len(first) == len(second) == 1
    assert first != second


@pytest.mark.skipif(sys.platform != "linux", reason="it forks")
@pytest.mark.filterwarnings("ignore:.*multi-threaded:DeprecationWarning")
def test_forked_copies_in_a_vector_environment_have_their_own_episodes(cross, temporary):
    before = children()
    with SignalEnv(cross, debug=True) as alone:
        expected = [play(alone, lambda *_: 1, seed)[-1][-1]["summary"] for seed in (1, 2)]
    with SignalEnv(cross) as env:
        vector = gymnasium.vector.AsyncVectorEnv([lambda: env] * 2, context="fork")
        env.reset(seed=3)
        vector.reset(seed=1)
        infos = [vector.step([1, 1])[-1] for _ in range(60 // 5)][-1]
        vector.close()
        assert env.step(0)[-1]["time_s"] == 5
    assert infos["summary"]["mean_delay_s"].tolist() == [own["mean_delay_s"] for own in expected]
    assert (children(), list(temporary.iterdir())) == (before, [])


@pytest.mark.skipif(sys.platform == "win32", reason="Windows leaves the temporary folder")
def test_a_program_that_is_killed_leaves_nothing(cross, temporary):
    code = f"""
from phasepath.envs import SignalEnv
env = SignalEnv({str(cross)!r}, observation=lambda signal: signal.queue)
print(env.reset()[0].shape, flush=True)
input()"""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", code], **pipes) as program:
        assert program.stdout.readline() == "(12,)\n"
        workers = psutil.Process(program.pid).children(recursive=True)
        assert workers
        assert list(temporary.iterdir())
        program.send_signal(signal.SIGKILL)

    def is_running(process):
        try:
            return process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    deadline = time.monotonic() + 30
    while any(map(is_running, workers)) or list(temporary.iterdir()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
