"""Algorithms that raise, hang or talk nonsense."""

import sys
import time

import numpy as np
import pytest

from phasepath import Algorithm, PluginError, RunError, Space
from phasepath.optimization.algorithms.hosting import AlgorithmHost, host_for
from phasepath.optimization.algorithms.strategies import Es
from tests.searches import experiment, problem_of


def space():
    return Space(np.array([[0.2, 0.4], [0.6, 0.8]]), np.arange(2.0), 0.1, np.random.default_rng(1))


def asked(ask):
    class Mine(Algorithm):
        def start(self, space):
            pass

        def ask(self):
            return ask()

        def tell(self, genes, costs):
            pass

    host = AlgorithmHost()
    host.start(Mine, {}, space())
    return host.ask()


@pytest.mark.parametrize(
    "answer",
    [None, "12", [], [0, 1], [[0]], [[0, 1], [0]], [[0, np.nan]], [[0, 10**400]], [[0, 1j]]],
    ids=range(9),
)
def test_an_answer_that_is_no_generation_is_an_error(answer):
    with pytest.raises(PluginError, match=r"Mine\.ask returned .* rows of 2 finite numbers"):
        asked(lambda: answer)


def test_an_exit_is_a_failure_with_the_algorithms_own_traceback():
    with pytest.raises(PluginError, match=r"(?s)Mine failed in the timing.*SystemExit") as raised:
        asked(sys.exit)
    assert str(raised.value).count("File ") == 1


def test_a_worker_gives_the_same_generations_and_is_ended_when_it_hangs():
    class Slow(Es):
        def tell(self, genes, costs):
            while costs[0] < 0:
                time.sleep(1)
            super().tell(genes, costs)

    def second_generation(host):
        host.start(Slow, {"population": 3}, space())
        host.tell(host.ask(), np.arange(3.0))
        return host.ask().tolist()

    with host_for(Slow, 2) as host:
        assert second_generation(host) == second_generation(AlgorithmHost())
        with pytest.raises(RunError, match="no progress for 2 s"):
            host.tell(host.ask(), -np.ones(3))


def test_a_file_that_ends_its_process_when_loaded_does_not_end_ours(tmp_path):
    (tmp_path / "mine.py").write_text("import os\nos._exit(0)")
    with pytest.raises(RunError, match="The process that ran the algorithm ended with status 0"):
        problem_of(experiment(tmp_path), algorithm=f"{tmp_path}/mine.py:Mine")
