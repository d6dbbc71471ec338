import pytest

from phasepath.errors import InputError
from phasepath.files.folders import cached, file_hash, written_aside


def write(folder, text, *, force=False, fail=False):
    with written_aside(folder, force=force, marker="done") as scratch:
        (scratch / "done").write_text(text)
        if fail:
            raise KeyboardInterrupt


def test_results_are_replaced_only_by_force_and_only_when_whole(tmp_path):
    out = tmp_path / "out"
    write(out, "first")
    with pytest.raises(InputError, match="--force"):
        write(out, "second")
    with pytest.raises(KeyboardInterrupt):
        write(out, "third", force=True, fail=True)
    assert (out / "done").read_text() == "first"
    write(out, "fourth", force=True)
    assert (out / "done").read_text() == "fourth"
    assert list(tmp_path.iterdir()) == [out]


def test_force_spares_what_is_not_results(tmp_path):
    (tmp_path / "thesis.tex").write_text("mine")
    for out in tmp_path, tmp_path / "thesis.tex":
        with pytest.raises(InputError, match="not replaced"):
            write(out, "", force=True)
    assert (tmp_path / "thesis.tex").read_text() == "mine"


def test_an_empty_folder_is_filled_in_place(tmp_path):
    inode = tmp_path.stat().st_ino
    write(tmp_path, "first")
    assert (tmp_path.stat().st_ino, (tmp_path / "done").read_text()) == (inode, "first")


def test_a_key_is_built_once_and_a_failed_build_is_not_kept(tmp_path, monkeypatch):
    monkeypatch.setenv("PHASEPATH_CACHE", str(tmp_path))
    with pytest.raises(ZeroDivisionError):
        cached("x", "a", lambda folder: 1 / 0)
    built = []
    folders = [cached("x", key, built.append) for key in "aab"]
    assert folders[0] == folders[1] != folders[2]
    assert len(built) == len(list(tmp_path.iterdir())) == 2


def test_the_hash_is_sha_256(tmp_path):
    (tmp_path / "a").write_bytes(b"abc")
    assert file_hash(tmp_path / "a").startswith("ba7816bf8f01cfea")
