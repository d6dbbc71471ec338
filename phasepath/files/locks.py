"""One command at a time in a folder."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

from phasepath.errors import InputError
from phasepath.files.disk import is_full

LOCK = ".lock"


class InUseError(InputError):
    """Another command holds the folder."""


class UnwritableError(InputError):
    """The folder cannot be made, or takes no file. The system's error is its `__cause__`."""


@contextmanager
def locked(folder: Path, name: Path | None = None, *, tidy: bool = False) -> Iterator[bool]:
    """Hold a folder, which messages call `name`, until the block or this process ends.

    Yields False on a file system without locks, as some clusters have. With `tidy`, the lock's
    file is deleted at the end.
    """
    lock = FileLock(folder / LOCK, thread_local=False, fallback_to_soft=False)
    is_held = _take(lock, folder, name or folder)
    try:
        yield is_held
    finally:
        # Unix must delete the file before the release, or it may delete the next holder's lock.
        # Windows cannot delete a file that is open, so there it is safe afterwards.
        is_unix = sys.platform != "win32"
        if tidy and is_unix:
            _delete(folder / LOCK)
        lock.release()
        if tidy and not is_unix:
            _delete(folder / LOCK)


def _take(lock: BaseFileLock, folder: Path, name: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire(blocking=False)
    except Timeout:
        raise InUseError(
            f"{name} is in use by another phasepath command. Wait for it, or choose another --out."
        ) from None
    except OSError as error:
        if is_full(error):
            raise
        if error.filename is None:  # The file was opened, and the lock itself was refused.
            return False
        raise UnwritableError(
            f"cannot write to {name}: {error.strerror}. Choose another --out."
        ) from error
    return True


def _delete(file: Path) -> None:
    with suppress(OSError):
        file.unlink()
