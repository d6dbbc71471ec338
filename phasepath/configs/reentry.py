"""Keeping a plugin's file from starting an experiment while it is being loaded.

That experiment's worker would load the file too, and start another, until memory ran out.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from phasepath.errors import InputError

_LOADING = ContextVar("loading", default="")


@contextmanager
def loading_plugin(source: str) -> Iterator[None]:
    token = _LOADING.set(source)
    try:
        yield
    finally:
        _LOADING.reset(token)


def refuse_reentry() -> None:
    if source := _LOADING.get():
        raise InputError(
            f"{source} starts an experiment whenever it is loaded. "
            'Put that call under `if __name__ == "__main__":`.'
        )
