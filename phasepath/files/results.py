"""Folders and files of results, which appear whole and replace only what phasepath wrote."""

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from phasepath.errors import InputError
from phasepath.files.disk import PARTIAL
from phasepath.files.folders import is_plain_file, keep_aside, other_names, replaced, scratch_in
from phasepath.files.kinds import FolderKind
from phasepath.files.locks import LOCK
from phasepath.files.own_files import FILE_LIST, OwnFiles
from phasepath.files.unlisted import marker_content
from phasepath.notes import to_stderr

_OF_FILE_MANAGERS = {".DS_Store", "Thumbs.db", "desktop.ini"}


def holds_results(folder: Path, kind: FolderKind) -> bool:
    """Whether a folder has results of this kind. Without, it must be empty or not there at all."""
    own = OwnFiles(folder, kind)
    if own.is_of_its_kind():
        return bool(own.names()) or (folder / kind.marker).is_file()
    unfinished = {LOCK, PARTIAL, FILE_LIST, f".{FILE_LIST}{PARTIAL}", f".{kind.marker}{PARTIAL}"}
    names = {path.name for path in folder.glob("*")} - unfinished - _OF_FILE_MANAGERS
    if names or folder.is_file():
        marker = f"no {kind.marker}"
        if kind.marker in names:
            marker = f"a {kind.marker} that is not from a phasepath {kind.name}"
            version = marker_content(folder, kind).get("format_version")
            if kind.format and isinstance(version, int) and version > kind.format.version:
                marker += f", or whose format version {version} needs a newer phasepath"
        raise InputError(
            f"{folder} exists and has {marker}, so it is not replaced. Choose another --out."
        )
    return False


def check_free(folder: Path, kind: FolderKind, *, force: bool) -> None:
    """Refuse to replace results without `force`, and a file of the user's even with it."""
    if holds_results(folder, kind) and not force:
        raise InputError(f"{folder} holds results. Choose another --out, or pass --force.")
    OwnFiles(folder, kind).check_way([kind.marker, *kind.outputs])


@contextmanager
def written_aside(
    folder: Path, kind: FolderKind, *, force: bool = False, is_inner: bool = False
) -> Iterator[Path]:
    """Yield a hidden folder whose files go to `folder` if the block ends without error.

    A folder that `is_inner` is one of a study or a search, which has made it ready. It may hold
    the user's files without any results.
    """
    folder = folder.resolve()
    own = OwnFiles(folder, kind)
    if not is_inner:
        check_free(folder, kind, force=force)
    # A folder that is there may be a mount point or someone's working directory, so it stays.
    scratch_root = (
        folder / PARTIAL if folder.is_dir() else folder.with_name(f".{folder.name}{PARTIAL}")
    )
    with scratch_in(scratch_root, folder) as scratch:
        yield scratch
        if not folder.is_dir():
            OwnFiles(scratch, kind).list_all()
            scratch.rename(folder)
            return
        if not force and (folder / kind.marker).is_file():  # Another command was quicker.
            check_free(folder, kind, force=False)
        _give_way(scratch, own)
        own.replace_by(scratch)


def _give_way(scratch: Path, own: OwnFiles) -> None:
    """Rename each new file whose name the user has taken, such as an output of the scenario's."""
    for name, theirs in own.in_the_way(path.name for path in scratch.iterdir()).items():
        if name == own.kind.marker:
            keep_aside(theirs)
            continue
        others = (scratch / other for other in other_names(name, "new"))
        free = next(p for p in others if not (p.exists() or own.in_the_way([p.name])))
        (scratch / name).rename(free)
        to_stderr(f"phasepath did not write {theirs}, so the new {name} is called {free.name}.")


def check_free_file(path: Path, *, force: bool, inputs: Iterable[Path] = ()) -> None:
    """Refuse to replace a file without `force`, and a folder or an input even with it."""
    if path.exists() and not path.is_file():
        raise InputError(f"{path} is a folder or a device. Choose another --out.")
    if path.exists() and any(one.exists() and path.samefile(one) for one in inputs):
        raise InputError(f"{path} is an input, so it is not replaced. Choose another --out.")
    if os.path.lexists(path) and not force:
        raise InputError(f"{path} exists. Choose another --out, or pass --force.")


@contextmanager
def written_file(path: Path, is_ours: Callable[[bytes], bool]) -> Iterator[Path]:
    """Yield a file that goes to `path`. What is there is kept, unless its content `is_ours`."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with replaced(path) as aside:
            yield aside
            if os.path.lexists(path) and not (is_plain_file(path) and is_ours(path.read_bytes())):
                keep_aside(path)
    except OSError as error:
        raise InputError(f"cannot write to {path}: {error.strerror}.") from None
