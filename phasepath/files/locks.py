"""One command at a time in a folder."""

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from phasepath.errors import InputError
from phasepath.files.disk import is_full

LOCK = ".lock"


class InUseError(InputError):
    """Another command holds the folder."""


class UnwritableError(InputError):
    """The folder cannot be made, or takes no file. The system's error is its `__cause__`."""


@contextmanager
def locked(folder: Path, name: Path | None = None) -> Iterator[bool]:
    """Hold a folder, which messages call `name`, until the block or this process ends.

    Yields False on a file system without locks, as some clusters have.
    """
    name = name or folder
    try:
        folder.mkdir(parents=True, exist_ok=True)
        file = (folder / LOCK).open("ab")
    except OSError as error:
        if is_full(error):
            raise
        raise UnwritableError(
            f"cannot write to {name}: {error.strerror}. Choose another --out."
        ) from error
    with file:
        try:
            _take(file)
        except OSError as error:
            is_held, is_taken = False, error.errno in (errno.EAGAIN, errno.EACCES)
        else:  # A lock on a file that its last holder has just deleted keeps nobody out.
            is_held, is_taken = True, not os.fstat(file.fileno()).st_nlink
        if is_taken:
            raise InUseError(
                f"{name} is in use by another phasepath command. "
                "Wait for it, or choose another --out."
            )
        yield is_held


def _take(file: IO[bytes]) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
