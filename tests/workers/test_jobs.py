import os
import pickle

import pytest

from phasepath import RunError
from phasepath.workers.pool import Pool

JOB = "tests.workers.test_jobs:square"


def square(number, progress):
    if number < 0:
        os._exit(3)
    return number**2, os.getpid()


def in_worker(worker, number):
    return worker.call(JOB, pickle.dumps((number,)))


def test_a_worker_is_used_again_until_it_crashes_and_is_then_replaced():
    with Pool(1) as pool:
        (four, first), (nine, second) = pool.map(in_worker, [2, 3])
        with pytest.raises(RunError, match="The process that ran SUMO"):
            pool.map(in_worker, [-1])
        ((sixteen, third),) = pool.map(in_worker, [4])
    assert (four, nine, sixteen) == (4, 9, 16)
    assert first == second
    assert len({os.getpid(), first, third}) == 3
