"""Folders and files that appear whole or not at all."""

import os
import secrets
import shutil
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from phasepath.errors import InputError
from phasepath.files.disk import PARTIAL, writing_in
from phasepath.files.locks import LOCK, locked


def holds_results(folder: Path, marker: str) -> bool:
    """Whether a folder has the file `marker`. Without, it must be empty or not there at all."""
    if (folder / marker).is_file():
        return True
    unfinished = {LOCK, PARTIAL, f".{marker}{PARTIAL}"}
    if folder.is_file() or {path.name for path in folder.glob("*")} - unfinished:
        raise InputError(
            f"{folder} exists and has no {marker}, so it is not replaced. Choose another --out."
        )
    return False


def check_free(folder: Path, *, force: bool, marker: str) -> None:
    """Refuse to replace results without `force`, and anything but results even with it."""
    if holds_results(folder, marker) and not force:
        raise InputError(f"{folder} holds results. Choose another --out, or pass --force.")


@contextmanager
def written_aside(folder: Path, *, force: bool, marker: str) -> Iterator[Path]:
    """Yield a hidden folder that takes the place of `folder` if the block ends without error."""
    folder = folder.resolve()
    check_free(folder, force=force, marker=marker)
    # A folder that is there may be a mount point or someone's working directory, so it stays.
    scratch_root = (
        folder / PARTIAL if folder.is_dir() else folder.with_name(f".{folder.name}{PARTIAL}")
    )
    with scratch_in(scratch_root, folder) as scratch:
        yield scratch
        check_free(folder, force=force, marker=marker)
        if not folder.is_dir():
            scratch.rename(folder)
            return
        # The marker is the first to leave and the last to come, so no mixture passes for results.
        old = sorted(set(folder.iterdir()) - {scratch_root}, key=lambda path: path.name != marker)
        new = sorted(scratch.iterdir(), key=lambda path: path.name == marker)
        (gone := scratch / PARTIAL).mkdir()
        move_all([*((p, gone / p.name) for p in old), *((p, folder / p.name) for p in new)])


@contextmanager
def replaced(path: Path) -> Iterator[Path]:
    """Yield a file that takes the place of `path` once it is whole."""
    aside = path.with_name(f".{path.name}{PARTIAL}")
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
            source.rename(target)
        undo.pop_all()


def remove(path: Path) -> None:
    """Delete a file or a folder, if it is there."""
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


def _put_back(target: Path, source: Path) -> None:
    if not os.path.lexists(source):
        target.rename(source)


@contextmanager
def scratch_in(scratch_root: Path, folder: Path) -> Iterator[Path]:
    """A new folder in `scratch_root`, where one command at a time works on `folder`."""
    with ExitStack() as stack:
        # Last, since NFS keeps a deleted file while it is open.
        stack.callback(_try, scratch_root.rmdir)
        if stack.enter_context(locked(scratch_root, folder, tidy=True)):
            for leftover in set(scratch_root.iterdir()) - {scratch_root / LOCK}:
                shutil.rmtree(leftover, ignore_errors=True)  # Of a command that was killed.
        scratch = scratch_root / secrets.token_hex(4)
        stack.callback(shutil.rmtree, scratch, ignore_errors=True)
        with writing_in(scratch_root):
            scratch.mkdir()
            yield scratch


def _try(removal: Callable[[], object]) -> None:
    with suppress(OSError):
        removal()
