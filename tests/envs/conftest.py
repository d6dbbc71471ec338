import tempfile
from pathlib import Path

import pytest

import phasepath
from tests.runs import CROSS_TRAFFIC, scenario


@pytest.fixture(scope="session")
def cross(tmp_path_factory):
    """One signal, A0. Phase 0 is north-south and phase 1 east-west, with a yellow of 3 s."""
    return scenario(tmp_path_factory.mktemp("cross"), CROSS_TRAFFIC, end=60)


@pytest.fixture(scope="session")
def unlike():
    """Four signals with two to four phases, and crossings."""
    return Path(phasepath.__file__).parent / "experiments" / "testbed"


@pytest.fixture
def temporary(tmp_path, monkeypatch):
    """The folder into which this process and its children put temporary files."""
    (folder := tmp_path / "temporary").mkdir()
    monkeypatch.setenv("TMPDIR", str(folder))
    monkeypatch.setattr(tempfile, "tempdir", None)
    return folder
