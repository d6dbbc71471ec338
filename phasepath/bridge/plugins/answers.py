"""Calling the methods that a plugin answers once in a run, and checking the answers."""

import math
import operator
from collections.abc import Iterable, Iterator, Mapping
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

import numpy as np

from phasepath.bridge.plugins.contracts import Controller, SumoController, SumoRouter
from phasepath.bridge.plugins.failures import plugin_errors
from phasepath.bridge.plugins.findings import Findings
from phasepath.bridge.plugins.registry import PluginSpec
from phasepath.errors import PluginError
from phasepath.files.csv import Cell
from phasepath.signals.sumo_logic import Logic, RingSheet

if TYPE_CHECKING:
    from phasepath.bridge.signals.signal import Signal


def wrong_answer(plugin: type, method: str, answer: object, need: str) -> PluginError:
    shown = " ".join(repr(answer).split())
    return PluginError(f"{plugin.__name__}.{method} returned {shown:.80}. {need}")


def takes_over(spec: PluginSpec[Controller], signal: "Signal") -> bool:
    """Ask a controller whether it wants a signal, and check the answer."""
    if spec.plugin.takes_over is Controller.takes_over:
        return True
    with plugin_errors(spec.plugin, f'at signal "{signal.id}"'):
        answer: object = spec.make().takes_over(signal)
    if not isinstance(answer, bool | np.bool_):
        raise wrong_answer(spec.plugin, "takes_over", answer, "It must be True or False.")
    return bool(answer)


def logic_of(spec: PluginSpec[Any], signal: str) -> Logic | RingSheet | None:
    """Ask a `SumoController` for its logic, and check the answer."""
    with plugin_errors(spec.plugin, f'at signal "{signal}"'):
        controller: SumoController = spec.make()
        logic: object = controller.logic()
    if logic is None or isinstance(logic, RingSheet):
        return logic
    if isinstance(logic, Logic) and _is_sound(logic):
        return logic
    need = 'It must be None, or a Logic("actuated" or "delay_based", min_green_s, max_green_s).'
    raise wrong_answer(spec.plugin, "logic", logic, need)


def options_of(router: SumoRouter) -> dict[str, str]:
    with plugin_errors(type(router), "before the run"):
        options: object = router.options()
    if not isinstance(options, Mapping):
        raise wrong_answer(type(router), "options", options, "It must be a dict of SUMO's options.")
    return dict(options)


def checked_findings(plugin: type, answer: object) -> Findings:
    """Check what a plugin's `finish` returned, and convert it to types that files can hold."""
    found = Findings() if answer is None else answer
    if not (
        isinstance(found, Findings)
        and isinstance(found.summary, Mapping)
        and isinstance(found.tables, Mapping)
        and _is_list(found.warnings)
    ):
        need = "It must be None, or Findings with a dict, a dict of tables and a list of warnings."
        raise wrong_answer(plugin, "finish", answer, need)
    with plugin_errors(plugin, "after the run"):
        return Findings(
            {str(key): _figure(plugin, key, value) for key, value in found.summary.items()},
            {str(name): _rows(plugin, table) for name, table in found.tables.items()},
            [str(warning) for warning in found.warnings],
        )


def phase_index(answer: Any, count: int) -> int | None:
    """An answer as the index of one of `count` phases, or None if it is none."""
    try:
        phase = operator.index(answer)
    except TypeError:
        return None
    return phase if 0 <= phase < count and not isinstance(answer, bool) else None


def _is_sound(logic: Logic) -> bool:
    limits_s = logic.min_green_s, logic.max_green_s
    are_times = all(isinstance(time_s, Real) and 0 < time_s < math.inf for time_s in limits_s)
    return are_times and logic.kind in ("actuated", "delay_based")


def _figure(plugin: type, key: object, value: Any) -> float | None:
    """Convert a summary's value for JSON, which has neither NumPy's numbers nor NaN."""
    if isinstance(value, Integral):
        return int(value)
    if value is None or isinstance(value, Real):
        return float(value) if value is not None and math.isfinite(value) else None
    raise wrong_answer(plugin, "finish", {key: value}, "A summary holds numbers, or None.")


def _rows(plugin: type, table: Iterable[Any]) -> Iterator[list[Cell]]:
    """Check a table's rows. The table may be a generator, whose code runs only now."""
    with plugin_errors(plugin, "after the run"):
        for row in table:
            if not _is_list(row):
                raise wrong_answer(plugin, "finish", row, "Each row of a table must be a list.")
            yield list(row)


def _is_list(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | Mapping)
