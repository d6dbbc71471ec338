"""The vehicles on the road and waiting to enter, by interval."""

from array import array
from collections.abc import Iterator
from typing import NamedTuple

from phasepath.bridge.world import World


class Counts(NamedTuple):
    running: float
    """The mean number on the road."""
    waiting: float
    """The mean number that wait to enter."""


class CountLog:
    """SUMO's summary output has the same figures, but visits every vehicle for others too."""

    def __init__(self, world: World) -> None:
        self._world = world
        self._sums = array("q", [0] * 3)
        """For each interval: its seconds, and the sums over them of the two counts."""

    def step(self) -> None:
        world, sums = self._world, self._sums
        sums[-3] += 1
        sums[-2] += world.sumo.count("running")
        sums[-1] += world.sumo.count("waiting")

    def end_interval(self) -> None:
        self._sums.extend([0] * 3)

    def intervals(self) -> Iterator[Counts]:
        for start in range(0, len(self._sums), 3):
            seconds, running, waiting = self._sums[start : start + 3]
            yield Counts(running / max(seconds, 1), waiting / max(seconds, 1))
