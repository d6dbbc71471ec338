"""Telling a user what went wrong inside a plugin."""

import traceback
from pathlib import Path

from phasepath.errors import InputError, PhasepathError, PluginError

_BRIDGE = Path(__file__).parents[1]


def own_traceback(error: BaseException) -> str:
    """An exception's traceback, from the first frame that is not the bridge's."""
    frames = error.__traceback__
    while frames and _is_machinery(frames.tb_frame.f_code.co_filename):
        frames = frames.tb_next
    return "".join(traceback.format_exception(type(error), error, frames)).rstrip()


def failure(error: BaseException, plugin: type, place: str) -> PhasepathError:
    """The error to raise for one that came out of a plugin. `place` says where and when."""
    if isinstance(error, InputError):
        return InputError(f"{plugin.__name__} {place}: {error}")
    if isinstance(error, PhasepathError):
        return error
    return PluginError(f"{plugin.__name__} failed {place}.\n{own_traceback(error)}")


def _is_machinery(file: str) -> bool:
    return "importlib" in file or _BRIDGE in Path(file).parents
