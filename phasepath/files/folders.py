"""Folders that appear whole or not at all."""

import hashlib
import os
import secrets
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from phasepath.errors import InputError
from phasepath.version import __version__


def check_free(folder: Path, *, force: bool, marker: str) -> None:
    """Refuse to replace results without `force`, and anything but results even with it.

    A folder counts as results if it holds the file `marker`.
    """
    if not folder.exists() or (folder.is_dir() and not any(folder.iterdir())):
        return
    if not (folder / marker).is_file():
        raise InputError(
            f"{folder} exists and has no {marker}, so it is not replaced. Choose another --out."
        )
    if not force:
        raise InputError(f"{folder} holds results. Choose another --out, or pass --force.")


@contextmanager
def written_aside(folder: Path, *, force: bool, marker: str) -> Iterator[Path]:
    """Yield a hidden folder that takes the place of `folder` if the block ends without error."""
    folder = folder.resolve()
    check_free(folder, force=force, marker=marker)
    with _scratch_beside(folder) as scratch:
        yield scratch
        check_free(folder, force=force, marker=marker)
        if folder.is_dir() and not any(folder.iterdir()):
            # An empty folder may be someone's working directory or a mount point, so it stays.
            for file in sorted(scratch.iterdir(), key=lambda file: file.name == marker):
                shutil.move(file, folder)
            return
        with _scratch_beside(folder) as replaced:
            if force and folder.exists():
                folder.rename(replaced / "old")
            try:
                scratch.rename(folder)
            except OSError:
                raise InputError(f"{folder} was written by another command meanwhile.") from None


@contextmanager
def _scratch_beside(folder: Path) -> Iterator[Path]:
    scratch = folder.with_name(f".{folder.name}.{secrets.token_hex(4)}.partial")
    try:
        scratch.mkdir(parents=True)
    except OSError as error:
        raise InputError(f"cannot write to {folder.parent}: {error.strerror}.") from None
    try:
        yield scratch
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def cached(name: str, key: str, build: Callable[[Path], object]) -> Path:
    """A folder in the user's cache, filled by `build` the first time that `key` is asked for."""
    base = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
    root = Path(os.environ.get("PHASEPATH_CACHE") or Path(base, "phasepath")).absolute()
    digest = hashlib.sha256(f"{__version__}\n{key}".encode()).hexdigest()[:16]
    folder = root / f"{name}-{digest}"
    if not folder.is_dir():
        with _scratch_beside(folder) as scratch:
            build(scratch)
            try:
                scratch.rename(folder)
            except OSError:
                if not folder.is_dir():  # Otherwise another process built the same thing first.
                    raise
    return folder


def file_hash(path: Path) -> str:
    """The SHA-256 of a file's bytes."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
