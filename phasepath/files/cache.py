"""What is built once and kept for later commands."""

import hashlib
import itertools
import os
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import cast

from platformdirs import user_cache_dir

from phasepath.errors import RunError
from phasepath.files.disk import PARTIAL
from phasepath.files.folders import scratch_in
from phasepath.files.locks import InUseError, UnwritableError
from phasepath.version import __version__


def cached(name: str, key: str, build: Callable[[Path], object]) -> Path:
    """A folder in the user's cache, filled by `build` the first time that `key` is asked for."""
    root = Path(os.environ.get("PHASEPATH_CACHE") or user_cache_dir("phasepath", appauthor=False))
    digest = hashlib.sha256(f"{__version__}\n{key}".encode()).hexdigest()[:16]
    folder = root.absolute() / f"{name}-{digest}"
    if not os.path.isdir(folder):  # noqa: PTH112, as Path.is_dir raises where it may not look.
        with ExitStack() as stack:
            scratch = _scratch_for(folder, stack)
            build(scratch)
            try:
                scratch.rename(folder)
            except OSError:
                if not folder.is_dir():  # Otherwise another process built the same thing first.
                    raise
    return folder


def _scratch_for(folder: Path, stack: ExitStack) -> Path:
    """Several processes may build the same thing at once, each in its own scratch folder."""
    numbers = itertools.count()
    while True:
        scratch_root = folder.with_name(f".{folder.name}.{next(numbers)}{PARTIAL}")
        try:
            return stack.enter_context(scratch_in(scratch_root, folder))
        except InUseError:
            continue
        except UnwritableError as error:
            cause = cast(OSError, error.__cause__)
            if isinstance(cause, FileNotFoundError) and folder.is_dir():
                continue  # Another process has just built it, and removed the scratch folder.
            raise RunError(
                f"cannot write to the cache, {folder.parent}: {cause.strerror}. "
                "Set PHASEPATH_CACHE to another folder."
            ) from None
