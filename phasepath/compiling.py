"""numba's decorator, for the kernels of every package."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(**options: Any) -> Callable[[Function], Function]:
    """Compile a function with numba's `options`, and keep the result on disk where that can be."""

    def decorate(function: Function) -> Function:
        try:
            return cast(Function, njit(cache=True, **options)(function))
        except RuntimeError:  # Both the installation and the home folder are read-only.
            return cast(Function, njit(**options)(function))

    return decorate
