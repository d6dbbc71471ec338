"""numba's decorator, for the kernels of every package."""

import inspect
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import njit

from phasepath import capacity

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(**options: Any) -> Callable[[Function], Function]:
    """Compile a function with numba's `options`, and keep the result on disk where that can be."""

    def decorate(function: Function) -> Function:
        try:
            kernel = njit(cache=True, **options)(function)
        except RuntimeError:  # Both the installation and the home folder are read-only.
            return cast(Function, njit(**options)(function))
        if hasattr(kernel, "stats"):  # Not so under NUMBA_DISABLE_JIT.
            _drop_outdated(Path(kernel.stats.cache_path), Path(inspect.getfile(function)))
        return cast(Function, kernel)

    return decorate


def _drop_outdated(cache: Path, source: Path) -> None:
    """numba watches a kernel's own file, but not the others that are compiled into it."""
    with suppress(OSError):
        files = [*source.parent.glob("*.py"), Path(capacity.__file__)]
        changed = max(file.stat().st_mtime for file in files)
        for index in cache.glob(f"{source.stem}.*.nbi"):
            if index.stat().st_mtime < changed:
                index.unlink()
