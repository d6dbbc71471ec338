"""One command at a time in a folder, and no file seen half written."""

import errno
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from phasepath.errors import InputError

LOCK = ".lock"


class InUseError(InputError):
    """Another command holds the folder."""


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Hold a folder. The system lets go of it when this process ends, however it ends."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        file = (folder / LOCK).open("ab")
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}.") from None
    with file:
        try:
            if sys.platform == "win32":
                import msvcrt

                msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
            else:
                import fcntl

                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            # Any other error is from a cluster's file system that has no locks.
            if error.errno in (errno.EAGAIN, errno.EACCES):
                raise InUseError(
                    f"{folder} is in use by another phasepath command. "
                    "Wait for it, or choose another --out."
                ) from None
        yield


@contextmanager
def replaced(path: Path) -> Iterator[Path]:
    """Yield a file that takes the place of `path` once it is whole."""
    aside = path.with_name(f".{path.name}.partial")
    try:
        yield aside
        aside.replace(path)
    finally:
        aside.unlink(missing_ok=True)
