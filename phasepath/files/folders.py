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


def other_names(name: str, word: str) -> Iterator[str]:
    """For `trips.csv`, these are `trips.WORD.csv`, `trips.WORD-2.csv` and so on."""
    stem, dot, suffixes = name.partition(".")
    yield f"{stem}.{word}{dot}{suffixes}"
    yield from (f"{stem}.{word}-{number}{dot}{suffixes}" for number in itertools.count(2))


def keep_aside(path: Path) -> None:
    """Rename a file that may hold the user's work, and say so."""
    others = map(path.with_name, other_names(path.name, "kept"))
    kept = next(other for other in others if not os.path.lexists(other))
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
