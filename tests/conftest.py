import os

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _private_cache(tmp_path_factory):
    os.environ["PHASEPATH_CACHE"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture(autouse=True)
def _quick_starts(monkeypatch):
    """Filling the heap's gaps slows with each start, and the tests make a thousand."""
    monkeypatch.setattr("phasepath.bridge.heap._MOST_BYTES", 2**26)
