"""Telling a user what went wrong inside a plugin."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from phasepath.errors import InputError, PhasepathError, PluginError
from phasepath.files.disk import is_full, system_failure

_CALLERS = frozenset(
    Path(__file__).parents[2] / name
    for name in ("bridge", "experiments", "optimization/algorithms/hosting.py")
)
"""The folders and files that call plugins. A plugin's traceback leaves their frames out."""


def own_traceback(error: BaseException) -> str:
    """Format an exception's traceback, starting at the first frame inside the plugin."""
    frames = error.__traceback__
    while frames and _is_machinery(frames.tb_frame.f_code.co_filename):
        frames = frames.tb_next
    return "".join(traceback.format_exception(type(error), error, frames)).rstrip()


def failure(error: BaseException, plugin: type, place: str) -> BaseException:
    """Convert an exception from a plugin to the error to raise. `place` says where and when."""
    if isinstance(error, InputError):
        return InputError(f"{plugin.__name__} {place}: {error}")
    if isinstance(error, PhasepathError | KeyboardInterrupt | GeneratorExit):
        return error
    if isinstance(error, OSError) and is_full(error):
        return system_failure(error)
    return PluginError(f"{plugin.__name__} failed {place}.\n{own_traceback(error)}")


@contextmanager
def plugin_errors(plugin: type, place: str) -> Iterator[None]:
    """Report whatever the block raises as the plugin's failure, `sys.exit` included."""
    try:
        yield
    except BaseException as error:
        raise failure(error, plugin, place) from None


def _is_machinery(file: str) -> bool:
    return "importlib" in file or not _CALLERS.isdisjoint((Path(file), *Path(file).parents))
