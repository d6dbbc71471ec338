"""numba's decorator, for the kernels of every package."""

import inspect
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import njit
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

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
            kernel._cache = _QuickCache(function)
            _drop_outdated(Path(kernel.stats.cache_path), Path(inspect.getfile(function)))
        return cast(Function, kernel)

    return decorate


class _QuickCache(FunctionCache):  # type: ignore[misc]
    """numba's cache, which loads a kernel without preparing the compiler first.

    Preparing it imports much of numba and SciPy, which takes longer than numba's own import. A
    kernel from disk needs only numba's runtime, unless it hashes strings. If the kernel is not on
    disk, the compiler prepares itself.
    """

    def load_overload(self, sig: object, target_context: object) -> Any:
        rtsys.initialize(target_context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(sig, target_context)


def _drop_outdated(cache: Path, source: Path) -> None:
    """numba watches a kernel's own file, but not the others that are compiled into it."""
    with suppress(OSError):
        files = [*source.parent.glob("*.py"), Path(capacity.__file__)]
        changed = max(file.stat().st_mtime for file in files)
        for index in cache.glob(f"{source.stem}.*.nbi"):
            if index.stat().st_mtime < changed:
                index.unlink()
