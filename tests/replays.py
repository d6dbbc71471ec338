"""Making replays quickly."""

import pickle
import pkgutil
from contextlib import contextmanager

import pytest

import phasepath
from phasepath.workers.worker import Worker


@contextmanager
def without_workers():
    """Do the workers' jobs in this process, which spares each of them the start of one."""

    def call(_, job, arguments, **options):
        return pkgutil.resolve_name(job)(*pickle.loads(arguments), lambda fraction: None)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Worker, "call", call)
        yield


def replay_here(target, **flags):
    with without_workers():
        return phasepath.replay(target, jobs=1, **flags)


def study_here(target, out, **flags):
    with without_workers():
        return phasepath.compare(target, out=out, jobs=1, **{"report": False} | flags)
