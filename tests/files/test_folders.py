import errno
from contextlib import ExitStack
from pathlib import Path

import pytest

from phasepath.errors import InputError
from phasepath.files.folders import written_aside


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


def test_a_swap_that_is_cut_short_leaves_the_earlier_results(tmp_path, monkeypatch):
    write(tmp_path, "first")
    (tmp_path / "trips.csv").write_text("rows")
    rename = Path.rename

    def failing(source, target):
        if source.read_text() == "second":
            raise KeyboardInterrupt
        return rename(source, target)

    monkeypatch.setattr(Path, "rename", failing)
    with pytest.raises(KeyboardInterrupt):
        write(tmp_path, "second", force=True)
    assert {p.name: p.read_text() for p in tmp_path.iterdir()} == {
        "done": "first",
        "trips.csv": "rows",
    }


def test_what_a_killed_command_left_goes_with_the_next(tmp_path):
    for leftover in (".new.partial/1f/done", "empty/.partial/1f/done"):
        (tmp_path / leftover).parent.mkdir(parents=True)
        (tmp_path / leftover).touch()
    write(tmp_path / "new", "")
    write(tmp_path / "empty", "")
    assert sorted(p.name for p in tmp_path.rglob("*")) == ["done", "done", "empty", "new"]


def test_without_locks_two_writers_do_not_mix_their_files(tmp_path, monkeypatch):
    def flock(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr("fcntl.flock", flock)
    with ExitStack() as slower:
        scratch = slower.enter_context(written_aside(tmp_path / "out", force=False, marker="done"))
        write(tmp_path / "out", "quicker")
        (scratch / "done").write_text("slower")
        with pytest.raises(InputError, match="holds results"):
            slower.close()
    assert [path.read_text() for path in tmp_path.rglob("done")] == ["quicker"]


def test_a_folder_that_cannot_be_made_is_named_with_the_remedy(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match=r"file/out: Not a directory\. Choose another --out"):
        write(tmp_path / "file" / "out", "")
