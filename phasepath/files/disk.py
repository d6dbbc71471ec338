"""Telling a full disk from other failures. SUMO's programs write on without a word."""

import errno
import itertools
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from phasepath.errors import DiskError, RunError

PARTIAL = ".partial"
"""Ends the hidden name of a file or folder that is not whole yet."""

_PROBE_BYTES = 1 << 14
_TAIL_BYTES = 100


def is_full(error: BaseException) -> bool:
    return isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT)


def system_failure(error: OSError, folder: Path | None = None) -> RunError:
    """What to say when the operating system refuses to read or write, in `folder` if known."""
    place = error.filename or folder
    if not is_full(error):
        return RunError(f"{place or 'A file'}: {error.strerror or error}.")
    where = f" at {_shown(Path(str(place)))}" if place else ""
    return DiskError(
        f"The disk is full{where}. Finished results are kept. Free some space and retry."
    )


@contextmanager
def system_failures() -> Iterator[None]:
    """Turn the operating system's errors into ours. It also decorates a function."""
    try:
        yield
    except OSError as error:
        raise system_failure(error) from error


@contextmanager
def writing_in(folder: Path) -> Iterator[None]:
    """If the block fails while `folder` has no room, say that, and not what followed from it."""
    try:
        yield
    except DiskError:
        raise
    except Exception as error:
        if isinstance(error, OSError) and is_full(error):
            raise system_failure(error, folder) from None
        check_room(folder)
        raise


def check_room(folder: Path) -> None:
    try:
        with tempfile.TemporaryFile(dir=folder) as probe:
            probe.write(os.urandom(_PROBE_BYTES))  # Zeros might take no room.
    except OSError as error:
        if is_full(error):
            raise system_failure(OSError(error.errno, error.strerror), folder) from None


def check_whole(path: Path, root: str) -> None:
    """Refuse an XML file of SUMO's that stops before the end of its `root` element."""
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - _TAIL_BYTES, 0))
        if file.read().rstrip().endswith(f"</{root}>".encode()):
            return
    check_room(path.parent)
    raise DiskError(
        f"SUMO could not write all of its files in {_shown(path.parent)}. Is the disk full?"
    )


def _shown(path: Path) -> Path:
    """A path without the part that is gone by the time that anybody reads the message."""
    return Path(*itertools.takewhile(lambda part: not part.endswith(PARTIAL), path.parts))
