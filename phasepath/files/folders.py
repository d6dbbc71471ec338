"""Steps on files and folders that lose nothing, even if they are cut short."""

import errno
import itertools
import os
import re
import secrets
import shutil
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from phasepath.files.disk import PARTIAL, writing_in
from phasepath.files.locks import LOCK, locked
from phasepath.notes import to_stderr

_SCRATCH_NAME = re.compile(r"[0-9a-f]{8}")


def is_link(path: Path) -> bool:
    """Whether a path is a symbolic link or, on Windows, a junction."""
    return path.is_symlink() or path.resolve() != path.parent.resolve() / path.name


def is_plain_file(path: Path) -> bool:
    return os.path.isfile(path) and not path.is_symlink()  # noqa: PTH113, as it never raises.


def free_path(path: Path, word: str, also_in: Path | None = None) -> Path:
    """A path that nothing has yet: for `trips.csv`, `trips.WORD.csv` or `trips.WORD-2.csv`."""
    stem, dot, suffixes = path.name.partition(".")
    words = itertools.chain([word], (f"{word}-{number}" for number in itertools.count(2)))
    names = (f"{stem}.{own}{dot}{suffixes}" for own in words)
    folders = path.parent, also_in or path.parent
    return path.with_name(
        next(name for name in names if not any(os.path.lexists(f / name) for f in folders))
    )


def keep_aside(path: Path) -> None:
    """Rename a file that may hold the user's work, and say so."""
    kept = free_path(path, "kept")
    path.rename(kept)
    to_stderr(f"{path} may hold work of yours, so it is kept as {kept.name}.")


def remove_empty(folder: Path) -> None:
    """Delete a folder if it holds nothing, or only the lock file of a command that has ended."""
    with suppress(OSError):
        if not is_link(folder):
            if [path.name for path in folder.iterdir()] == [LOCK]:
                (folder / LOCK).unlink()
            folder.rmdir()


@contextmanager
def replaced(path: Path) -> Iterator[Path]:
    """Yield a file that takes the place of `path` once it is whole."""
    aside = path.with_name(f".{path.name}{PARTIAL}")
    aside.unlink(missing_ok=True)  # Of a command that was killed.
    try:
        yield aside
        aside.replace(path)
    finally:
        aside.unlink(missing_ok=True)


def move_all(moves: Iterable[tuple[Path, Path]]) -> None:
    """Rename each path to its partner, in order. If that is cut short, all are put back."""
    with ExitStack() as undo:
        for source, target in moves:
            undo.callback(_put_back, target, source)
            _move(source, target)
        undo.pop_all()


def _move(source: Path, target: Path) -> None:
    try:
        source.rename(target)
    except OSError as error:
        if error.errno != errno.EXDEV:
            raise
        shutil.move(source, target)  # The user has linked a folder to another disk.


def _put_back(target: Path, source: Path) -> None:
    if not os.path.lexists(source):
        _move(target, source)


@contextmanager
def scratch_in(scratch_root: Path, folder: Path) -> Iterator[Path]:
    """A new folder in `scratch_root`, where one command at a time works on `folder`."""
    with ExitStack() as stack:
        # Last, since NFS keeps a deleted file while it is open.
        stack.callback(_try, scratch_root.rmdir)
        if stack.enter_context(locked(scratch_root, folder, tidy=True)):
            _remove_scratch_folders(scratch_root)  # Of a command that was killed.
        scratch = scratch_root / secrets.token_hex(4)
        stack.callback(shutil.rmtree, scratch, ignore_errors=True)
        with writing_in(scratch_root):
            scratch.mkdir()
            yield scratch


def clear_scratch(scratch_root: Path) -> None:
    """Delete what a killed command has left in a `scratch_root` that no command is using."""
    _remove_scratch_folders(scratch_root)
    remove_empty(scratch_root)


def _remove_scratch_folders(scratch_root: Path) -> None:
    for leftover in scratch_root.glob("*"):
        if _SCRATCH_NAME.fullmatch(leftover.name):
            shutil.rmtree(leftover, ignore_errors=True)


def _try(removal: Callable[[], object]) -> None:
    with suppress(OSError):
        removal()
