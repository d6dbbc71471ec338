"""Asking a class of controllers about all its signals in one call."""

import traceback
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence

import numpy as np

from phasepath.bridge.plugins.answers import phase_index, wrong_answer
from phasepath.bridge.plugins.contracts import Controller, FixedController
from phasepath.bridge.plugins.failures import PluginCaller
from phasepath.bridge.signals.batch import SignalBatch
from phasepath.bridge.signals.driver import SignalDriver
from phasepath.bridge.signals.signal import Signal
from phasepath.bridge.world import World
from phasepath.plurals import counted


class BatchDriver:
    """The signals of one class of controllers that has a `decide_all`."""

    def __init__(self, world: World, drivers: Sequence[SignalDriver]) -> None:
        self._world, self._drivers = world, drivers
        self._plugin = type(drivers[0].controller)
        self._controllers = [driver.controller for driver in drivers]
        self._batch = self._asked = SignalBatch([driver.signal for driver in drivers])
        self._call = PluginCaller(self._plugin, world.sumo.errors, self._place).call

    def start(self) -> None:
        self._call(self._plugin.start_all, list(self._controllers), self._batch)

    def ask(self, requested: Collection[str]) -> None:
        """Give each driver its answer, unless its signal has a request from outside or a hold."""
        rows, time_s = [], self._world.time_s
        for row, driver in enumerate(self._drivers):
            if driver.signal.id in requested or driver.signal._holds:
                continue
            if driver.heads.can_switch(time_s):
                rows.append(row)
            else:
                driver.answer = driver.heads.phase
        if not rows:
            return
        controllers, self._asked = [self._controllers[row] for row in rows], self._batch._part(rows)
        answers = self._call(self._plugin.decide_all, controllers, self._asked)
        for row, answer in zip(rows, self._listed(answers, len(rows)), strict=True):
            driver = self._drivers[row]
            driver.answer = phase_index(answer, len(driver.signal.phases))
            if driver.answer is None:
                raise driver.wrong_phase(f"{self._plugin.__name__}.decide_all returned", answer)

    def _listed(self, answers: object, count: int) -> Sequence[object]:
        listed = answers.tolist() if isinstance(answers, np.ndarray) else answers
        if isinstance(listed, list | tuple) and len(listed) == count:
            return listed
        need = (
            f"At time {self._world.time_s:g} s it was given {counted(count, 'signal')}, "
            "and it must return a list or an array with one phase for each."
        )
        raise wrong_answer(self._plugin, "decide_all", answers, need)

    def _place(self, error: BaseException) -> str:
        return f"at {_signals_of(error, self._asked)}, time {self._world.time_s:g} s"


def batch_drivers(world: World, drivers: Iterable[SignalDriver]) -> list[BatchDriver]:
    """One for each class of controllers that decides for its signals together."""
    by_class = defaultdict(list)
    for driver in drivers:
        if _decides_together(driver.controller):
            by_class[type(driver.controller)].append(driver)
    return [BatchDriver(world, own) for own in by_class.values()]


def _decides_together(controller: Controller) -> bool:
    """Whether `decide_all` is in force. One that is inherited knows nothing of a newer `decide`."""
    if isinstance(controller, FixedController):
        return False
    for owner in (controller, *type(controller).__mro__):
        if "decide_all" in vars(owner) or "decide" in vars(owner):
            break
    return "decide_all" in vars(owner) and owner is not Controller


def _signals_of(error: BaseException, batch: SignalBatch) -> str:
    """The signal that the failing code was working on, if it names one, or else the whole batch."""
    names = [frame.f_locals.get("signal") for frame, _ in traceback.walk_tb(error.__traceback__)]
    found = [signal for signal in names if isinstance(signal, Signal)]
    if found or len(batch) == 1:
        return f'signal "{(found or batch)[0].id}"'
    return f'signal "{batch[0].id}" or one of {len(batch) - 1} more'
