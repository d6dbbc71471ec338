"""What signals tell their neighbours: the departures that they plan."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from phasepath import Signal
from phasepath.arrays import FloatArray, IntArray

# The columns of `ReleaseBoard.places`.
START, MOVEMENTS, STREAMS, HORIZON_S = range(4)

_NEVER_S = -1e9  # The time of a release that has not been made.


class Release(NamedTuple):
    """What a signal tells its neighbours: whom it plans to let go, and whom it cannot."""

    values: FloatArray
    """`time_s`, `blocked` and `departures`, one after another."""
    shape: Sequence[int]
    """The numbers of movements, of streams and of seconds."""

    @property
    def time_s(self) -> float:
        return float(self.values[0])

    @property
    def blocked(self) -> FloatArray:
        """For each movement, the weight of the vehicles that its full exit holds up."""
        return self.values[1 : 1 + self.shape[0]]

    @property
    def departures(self) -> FloatArray:
        """Streams × seconds."""
        return self.values[1 + self.shape[0] :].reshape(self.shape[1:])


class ReleaseBoard:
    """The latest release of each signal of a team, and of the guests: its other neighbours.

    The kernel reads `told` and writes `planned`, which becomes `told` in the next second. So the
    order of the signals does not matter.
    """

    def __init__(self, signals: Sequence[Signal], shapes: Sequence[Sequence[int]]) -> None:
        self._signals, self._shapes = list(signals), list(shapes)
        self._number = {signal: number for number, signal in enumerate(signals)}
        self._guests: dict[int, Signal] = {}
        self._starts: list[int] = np.cumsum([0, *map(_size, shapes)]).tolist()
        self.places: IntArray = np.column_stack([self._starts[:-1], shapes])
        self.planned = np.zeros(self._starts[-1])
        self.planned[self.places[:, START]] = _NEVER_S
        self.told, self._told_s = self.planned.copy(), _NEVER_S

    def number_of(self, signal: Signal) -> int:
        """A signal's row in `places`. A guest's horizon is 0 until it has announced a release."""
        if signal not in self._number:
            number = self._number[signal] = len(self.places)
            self._guests[number] = signal
            self.places = np.pad(self.places, ((0, 1), (0, 0)))
            self._hear(number, signal)
        return self._number[signal]

    def begin_second(self, time_s: float) -> None:
        if time_s != self._told_s:
            self._told_s = time_s
            self.told[: len(self.planned)] = self.planned
            for number, guest in self._guests.items():
                self._hear(number, guest)

    def announce(self, numbers: Sequence[int]) -> None:
        """Publish the new plans of some of the team, for neighbours that are not in it."""
        starts = self._starts
        for n in numbers:
            values = self.planned[starts[n] : starts[n + 1]].copy()
            self._signals[n].announce(Release(values, self._shapes[n]))

    def _hear(self, number: int, guest: Signal) -> None:
        if isinstance(release := guest.announcement, Release):
            if not self.places[number, HORIZON_S]:
                self.places[number] = len(self.told), *release.shape
                self.told = np.concatenate([self.told, release.values])
            start = self.places[number, START]
            self.told[start : start + len(release.values)] = release.values


def _size(shape: Sequence[int]) -> int:
    movements, streams, horizon_s = shape
    return 1 + movements + streams * horizon_s
