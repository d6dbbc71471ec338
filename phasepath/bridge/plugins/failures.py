"""Telling a user what went wrong inside a plugin."""

import re
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

from phasepath.bridge.plugins.sumo_api import RefusedCallError
from phasepath.errors import InputError, PhasepathError, PluginError
from phasepath.files.disk import is_full, system_failure

Answer = TypeVar("Answer")

_CALLERS = frozenset(
    Path(__file__).parents[2] / name
    for name in ("bridge", "experiments", "optimization/algorithms/hosting.py")
)
"""The folders and files that call plugins. A plugin's traceback leaves their frames out."""
_SUMO_PACKAGES = frozenset({"traci", "libsumo"})
_NO_SIMULATION = re.compile(r"Not connected|not yet constructed|[Ss]imulation (is )?not loaded")
_POINTER = (
    "The modules traci and libsumo are not connected to this run. Use signal.sumo or traffic.sumo "
    "in their place, as in `traci = signal.sumo`."
)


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
    if isinstance(error, RefusedCallError):
        frames = traceback.extract_tb(error.__traceback__)
        own = [frame for frame in frames if not _is_machinery(frame.filename)]
        line = f" (line {own[-1].lineno} of {Path(own[-1].filename).name})" if own else ""
        return PluginError(f"{plugin.__name__} {place}{line}: {error}")
    if isinstance(error, PhasepathError | KeyboardInterrupt | GeneratorExit):
        return error
    if isinstance(error, OSError) and is_full(error):
        return system_failure(error)
    text = f"{plugin.__name__} failed {place}.\n{own_traceback(error)}"
    if "TraCI" in type(error).__name__ and _NO_SIMULATION.search(str(error)):
        text += f"\n{_POINTER}"
    return PluginError(text)


class PluginCaller:
    """Calls a plugin's methods during a run, and reports what they raise as its failure.

    `place` says where and when an error arose. One of `sumo_errors` that the bridge's own call
    into SUMO raised is passed on as it is.
    """

    def __init__(
        self,
        plugin: type,
        sumo_errors: tuple[type[BaseException], ...],
        place: Callable[[BaseException], str],
    ) -> None:
        self._plugin, self._sumo_errors, self._place = plugin, sumo_errors, place

    def call(self, function: Callable[..., Answer], *arguments: object) -> Answer:
        try:
            return function(*arguments)
        except BaseException as error:
            if isinstance(error, self._sumo_errors) and is_from_bridge(error):
                raise
            raise failure(error, self._plugin, self._place(error)) from None


def is_from_bridge(error: BaseException) -> bool:
    """Whether the call into SUMO that raised an error was phasepath's, and not a plugin's own."""
    modules = [f.f_globals.get("__name__", "") for f, _ in traceback.walk_tb(error.__traceback__)]
    callers = [name for name in modules if name.partition(".")[0] not in _SUMO_PACKAGES]
    return callers[-1].startswith("phasepath.bridge.") and not callers[-1].endswith(".sumo_api")


@contextmanager
def plugin_errors(plugin: type, place: str) -> Iterator[None]:
    """Report whatever the block raises as the plugin's failure, `sys.exit` included."""
    try:
        yield
    except BaseException as error:
        raise failure(error, plugin, place) from None


def _is_machinery(file: str) -> bool:
    return "importlib" in file or not _CALLERS.isdisjoint((Path(file), *Path(file).parents))
