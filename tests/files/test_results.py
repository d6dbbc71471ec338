import errno
import shutil
from contextlib import ExitStack
from pathlib import Path

import pytest

from phasepath.errors import InputError
from phasepath.files.kinds import FolderKind
from phasepath.files.own_files import FILE_LIST, OwnFiles
from phasepath.files.results import written_aside

KIND = FolderKind("run", "done", None, ("trips.csv",))


def write(folder, text, *, force=False, fail=False, more=()):
    with written_aside(folder, KIND, force=force) as scratch:
        for name in ("done", *more):
            (scratch / name).write_text(text)
        if fail:
            raise KeyboardInterrupt


def texts(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and path.name != FILE_LIST)
    return {file.relative_to(folder).as_posix(): file.read_text() for file in files}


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
    write(tmp_path, "first", more=["trips.csv"])
    rename = Path.rename

    def failing(source, target):
        if source.read_text() == "second":
            raise KeyboardInterrupt
        return rename(source, target)

    monkeypatch.setattr(Path, "rename", failing)
    with pytest.raises(KeyboardInterrupt):
        write(tmp_path, "second", force=True)
    assert texts(tmp_path) == {"done": "first", "trips.csv": "first"}


def test_what_a_killed_command_left_goes_with_the_next(tmp_path):
    for leftover in (".new.partial/1f2e3d4c/done", "empty/.partial/1f2e3d4c/done"):
        (tmp_path / leftover).parent.mkdir(parents=True)
        (tmp_path / leftover).touch()
    write(tmp_path / "new", "")
    write(tmp_path / "empty", "")
    assert sorted(texts(tmp_path)) == ["empty/done", "new/done"]
    assert not list(tmp_path.rglob("*.partial"))


def test_without_locks_two_writers_do_not_mix_their_files(tmp_path, monkeypatch):
    def flock(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr("fcntl.flock", flock)
    with ExitStack() as slower:
        scratch = slower.enter_context(written_aside(tmp_path / "out", KIND))
        write(tmp_path / "out", "quicker")
        (scratch / "done").write_text("slower")
        with pytest.raises(InputError, match="holds results"):
            slower.close()
    assert [path.read_text() for path in tmp_path.rglob("done")] == ["quicker"]


def test_a_folder_that_cannot_be_made_is_named_with_the_remedy(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match=r"file/out: Not a directory\. Choose another --out"):
        write(tmp_path / "file" / "out", "")


def test_an_edited_result_is_kept_under_another_name(tmp_path, capsys):
    for text in ("first", "second", "third"):
        write(tmp_path, text, force=True, more=["trips.csv"])
        (tmp_path / "trips.csv").write_text(f"{text}, with notes")
    assert texts(tmp_path) == {
        "done": "third",
        "trips.csv": "third, with notes",
        "trips.kept.csv": "first, with notes",
        "trips.kept-2.csv": "second, with notes",
    }
    assert "so it is kept as trips.kept-2.csv" in capsys.readouterr().err


def test_a_name_that_could_not_be_foreseen_stays_the_users(tmp_path, capsys):
    write(tmp_path, "first", more=["old.xml"])
    (tmp_path / "fcd.xml.gz").write_text("mine")
    for text in ("second", "third"):
        write(tmp_path, text, force=True, more=["fcd.xml.gz"])
        assert texts(tmp_path) == {"done": text, "fcd.xml.gz": "mine", "fcd.new.xml.gz": text}
    assert "is called fcd.new.xml.gz" in capsys.readouterr().err


@pytest.mark.parametrize("kind", ["file", "folder", "link", "broken link"])
def test_anything_of_the_users_with_a_results_name_is_refused_before_the_work(tmp_path, kind):
    write(out := tmp_path / "out", "first")
    (tmp_path / "link").write_text("mine")
    path = out / "trips.csv"
    if kind.endswith("link"):
        path.symlink_to(tmp_path / kind)
    else:
        path.touch() if kind == "file" else path.mkdir()
    with pytest.raises(InputError, match=r"trips\.csv is in the way"):
        write(out, "second", force=True, fail=True)


def test_a_list_that_names_files_elsewhere_deletes_none_of_them(tmp_path):
    write(out := tmp_path / "out", "first")
    (mine := tmp_path / "mine").write_text("first")
    with (out / FILE_LIST).open("a") as file:
        file.write(f"*  ../mine\n*  {mine}\n")
    write(out, "second", force=True)
    assert texts(tmp_path) == {"mine": "first", "out/done": "second"}


@pytest.mark.parametrize("action", ["replace", "move", "remove"])
def test_a_kill_at_any_step_leaves_a_folder_that_the_next_command_can_use(
    tmp_path, monkeypatch, action
):
    """A copy of the folder before each step is what a kill would leave there."""
    out, copies = tmp_path / "out", []
    write(out, "first", more=["trips.csv", "old.xml"])
    (out / "notes.txt").write_text("mine")

    def copying(step):
        def copy_first(*arguments, **options):
            copies.append(shutil.copytree(out, tmp_path / str(len(copies))))
            return step(*arguments, **options)

        return copy_first

    for name in ("rename", "replace", "unlink"):
        monkeypatch.setattr(Path, name, copying(getattr(Path, name)))
    if action == "replace":
        write(out, "second", force=True, more=["trips.csv", "new.xml"])
    else:
        own = OwnFiles(out, KIND)
        own.move(tmp_path / "backup") if action == "move" else own.remove()
    monkeypatch.undo()
    assert len(copies) >= 4
    for copy in copies:
        if (copy / "done").exists():
            assert (copy / "trips.csv").read_text() == (copy / "done").read_text()
        write(copy, "third", force=True, more=["trips.csv"])
        assert texts(copy) == {"done": "third", "trips.csv": "third", "notes.txt": "mine"}
