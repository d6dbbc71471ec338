import os
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest

from phasepath.files.locks import InUseError, locked


def test_a_folder_is_held_until_the_block_ends(tmp_path):
    with locked(tmp_path), pytest.raises(InUseError, match="in use"), locked(tmp_path):
        pass
    with locked(tmp_path) as is_held:
        assert is_held


def test_on_windows_the_locks_file_is_closed_before_it_is_deleted(tmp_path, monkeypatch):
    def unlink(path):
        if str(path) in [file.path for file in psutil.Process().open_files()]:
            raise PermissionError("The file is being used by another process.")
        os.unlink(path)  # noqa: PTH108

    monkeypatch.setattr("phasepath.files.locks.sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(Path, "unlink", unlink)
    with locked(tmp_path, tidy=True):
        assert len(list(tmp_path.iterdir())) == 1
    assert list(tmp_path.iterdir()) == []
