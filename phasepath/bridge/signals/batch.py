"""Several signals as one set of arrays."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from phasepath.arrays import BoolArray, FloatArray, IntArray
from phasepath.bridge.sensing.connected import Vehicles
from phasepath.bridge.sensing.detectors import Detectors
from phasepath.bridge.sensing.lazy import lazy
from phasepath.bridge.signals.signal import Signal


class SignalBatch:
    """Several signals as arrays, for `Controller.decide_all`. Each array has a row for each signal.

    Signals differ in their numbers of phases, movements, lanes and crossings, so each row is
    filled up with zeros to the longest. Iterating over a batch gives its `Signal`s.

    Args:
        signals: One or more signals of one run.
    """

    rows: IntArray
    """For each signal, its row in the batch that `start_all` was given."""

    def __init__(self, signals: Sequence[Signal]) -> None:
        if not signals:
            raise ValueError("A SignalBatch needs at least one signal.")
        self._select(_Design(list(signals)), list(range(len(signals))))

    def __len__(self) -> int:
        return len(self._signals)

    def __iter__(self) -> Iterator[Signal]:
        return iter(self._signals)

    def __getitem__(self, row: int) -> Signal:
        return self._signals[row]

    @property
    def time(self) -> float:
        """The simulation's clock, in seconds."""
        return self._sensors.world.time_s

    @property
    def serves(self) -> FloatArray:
        """Signals × phases × movements: 1 where the phase gives the movement green."""
        return self._design.serves[self.rows]

    @property
    def phase(self) -> IntArray:
        """The index of each signal's current phase."""
        return np.array([signal.phase for signal in self._signals], np.int64)

    @property
    def time_in_phase(self) -> FloatArray:
        """The seconds since that phase turned green."""
        return np.array([signal.time_in_phase for signal in self._signals], np.float64)

    @property
    def switch_in_s(self) -> FloatArray:
        """Signals × phases: the seconds until a change to the phase could begin."""
        waits_s, time_s = np.zeros((len(self), self._design.phase_count)), self.time
        for row, signal in enumerate(self._signals):
            if signal._heads and any(own_s := signal._heads.switch_in_s(time_s)):
                waits_s[row, : len(own_s)] = own_s
        return waits_s

    @property
    def queue(self) -> FloatArray:
        """Signals × movements: the connected vehicles that are slower than 5 km/h."""
        return self._by_movement(self._sensors.listen(self._numbers).queue)

    @property
    def vehicles(self) -> Vehicles:
        """The connected vehicles of all the signals, one signal's after another's."""
        return self._hear()[0]

    @property
    def first_vehicle(self) -> IntArray:
        """Signal n has the `vehicles` from `first_vehicle[n]` up to `first_vehicle[n + 1]`."""
        return self._hear()[1]

    @lazy
    def detectors(self) -> Detectors:
        """The detectors of all the signals. Their arrays are signals × lanes or × movements."""
        index, is_real = self._design.lanes
        by_lane = _gatherer(index[self.rows], is_real[self.rows])
        return Detectors(self._sensors, self._numbers, self._by_movement, by_lane)

    @property
    def pedestrians(self) -> FloatArray:
        """Signals × crossings: the people who wait to use the crossing."""
        waiting = np.zeros((len(self), self._design.crossing_count))
        for row, signal in enumerate(self._signals if waiting.size else ()):
            if signal.crossings:
                waiting[row, : len(signal.crossings)] = signal.pedestrians
        return waiting

    def _part(self, rows: list[int]) -> SignalBatch:
        """A batch of some of the signals that this one was made from."""
        part = SignalBatch.__new__(SignalBatch)
        part._select(self._design, rows)
        return part

    def _select(self, design: _Design, rows: list[int]) -> None:
        self._design, self._sensors = design, design.signals[0]._sensors
        self._signals = list(map(design.signals.__getitem__, rows))
        self._numbers = list(map(design.numbers.__getitem__, rows))
        self._heard: tuple[Vehicles, IntArray]
        self._heard_s = -np.inf
        self.rows = np.array(rows, np.int64)

    @lazy
    def _by_movement(self) -> Callable[[FloatArray], FloatArray]:
        index, is_real = self._design.movements
        return _gatherer(index[self.rows], is_real[self.rows])

    def _hear(self) -> tuple[Vehicles, IntArray]:
        if self._heard_s != self.time:
            reports, numbers = self._sensors.listen(self._numbers), np.array(self._numbers)
            start = reports.first[numbers]
            count, first = reports.first[numbers + 1] - start, np.zeros(len(self) + 1, np.int64)
            count.cumsum(out=first[1:])
            rows = np.arange(first[-1]) + (start - first[:-1]).repeat(count)
            self._heard_s, self._heard = self.time, (Vehicles(reports, rows), first)
        return self._heard


class _Design:
    """What never changes in a batch. Its parts share this."""

    def __init__(self, signals: list[Signal]) -> None:
        self.signals = signals
        self.numbers = [signal._place.number for signal in signals]
        self.phase_count = max(len(signal.phases) for signal in signals)
        self.crossing_count = max(len(signal.crossings) for signal in signals)

    @cached_property
    def serves(self) -> FloatArray:
        serves = np.zeros((len(self.signals), self.phase_count, self.movements[0].shape[1]))
        for row, signal in enumerate(self.signals):
            serves[row, : len(signal.phases), : len(signal.movements)] = signal.serves
        return serves

    @cached_property
    def movements(self) -> tuple[IntArray, BoolArray]:
        return _places([signal._place.movements for signal in self.signals])

    @cached_property
    def lanes(self) -> tuple[IntArray, BoolArray]:
        return _places([signal._place.lanes for signal in self.signals])


def _places(parts: Sequence[slice]) -> tuple[IntArray, BoolArray]:
    """For each part of an array, a row of its indices, and which of them are not filling."""
    start, stop = np.array([(part.start, part.stop) for part in parts]).T
    index = start[:, None] + np.arange((stop - start).max())
    is_real = index < stop[:, None]
    return index * is_real, is_real


def _gatherer(index: IntArray, is_real: ArrayLike) -> Callable[[FloatArray], FloatArray]:
    return lambda values: np.where(is_real, values[index], 0.0)
