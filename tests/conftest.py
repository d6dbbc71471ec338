import compileall
import gc
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import phasepath
from phasepath.processes import COLLECT_EVERY

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_sessionstart(session):
    gc.set_threshold(COLLECT_EVERY)
    if not hasattr(session.config, "workerinput"):  # Once, before any of xdist's workers.
        # Under PYTHONDONTWRITEBYTECODE, each of hundreds of processes would compile the package.
        compileall.compile_dir(Path(phasepath.__file__).parent, quiet=2)


def pytest_collection_finish():
    gc.freeze()  # What has been imported stays, so no collection of garbage need search it.


@pytest.fixture(scope="session", autouse=True)
def _private_cache(tmp_path_factory):
    """One for the whole session. xdist's workers share it, as commands do."""
    own = tmp_path_factory.getbasetemp()
    session = own.parent if "PYTEST_XDIST_WORKER" in os.environ else own
    os.environ["PHASEPATH_CACHE"] = str(session / "cache")


@pytest.fixture(autouse=True)
def _quick_starts(monkeypatch):
    """Filling the heap's gaps slows with each start, and the tests make a thousand."""
    monkeypatch.setattr("phasepath.bridge.heap._MOST_BYTES", 2**26)
