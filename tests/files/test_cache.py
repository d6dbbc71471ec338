import sys

import pytest

from phasepath.errors import RunError
from phasepath.files.cache import cached


def test_of_two_builds_at_once_the_first_to_finish_is_kept(tmp_path, monkeypatch):
    def slower(folder):
        cached("x", "a", lambda other: (other / "by").write_text("quicker"))
        (folder / "by").write_text("slower")

    monkeypatch.setenv("PHASEPATH_CACHE", str(tmp_path))
    assert (cached("x", "a", slower) / "by").read_text() == "quicker"
    assert len(list(tmp_path.iterdir())) == 1


def test_a_key_is_built_once_and_a_failed_build_is_not_kept(tmp_path, monkeypatch):
    monkeypatch.setenv("PHASEPATH_CACHE", str(tmp_path))
    with pytest.raises(ZeroDivisionError):
        cached("x", "a", lambda folder: 1 / 0)
    built = []
    folders = [cached("x", key, built.append) for key in "aab"]
    assert folders[0] == folders[1] != folders[2]
    assert len(built) == len(list(tmp_path.iterdir())) == 2


def test_a_cache_that_cannot_be_made_is_named_with_the_remedy(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("PHASEPATH_CACHE", str(tmp_path / "file"))
    with pytest.raises(RunError, match=r"file: Not a directory\. Set PHASEPATH_CACHE"):
        cached("x", "a", print)


@pytest.mark.skipif(sys.platform != "linux", reason="Other systems have their own place.")
def test_the_cache_is_where_linux_keeps_caches(tmp_path, monkeypatch):
    monkeypatch.delenv("PHASEPATH_CACHE")
    monkeypatch.delenv("XDG_CACHE_HOME", raising=False)
    monkeypatch.setenv("HOME", str(tmp_path))
    assert cached("x", "a", print).parent == tmp_path / ".cache" / "phasepath"
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "other"))
    assert cached("x", "a", print).parent == tmp_path / "other" / "phasepath"
