"""The vehicles on the road, waiting to enter and arrived, by interval."""

from array import array
from collections.abc import Iterator
from typing import NamedTuple

from phasepath.bridge.world import World


class Counts(NamedTuple):
    running: float
    """The mean number on the road."""
    waiting: float
    """The mean number that wait to enter."""
    arrivals: int


class CountLog:
    """SUMO's summary output has the same figures, but visits every vehicle for others too."""

    def __init__(self, world: World) -> None:
        self._world = world
        self._sums = array("q", [0] * 4)
        """For each interval: its seconds, and the sums over them of the three counts."""

    def step(self, arrivals: int) -> None:
        world, sums = self._world, self._sums
        sums[-4] += 1
        sums[-3] += world.sumo.count("running")
        sums[-2] += world.sumo.count("waiting")
        sums[-1] += arrivals

    def end_interval(self) -> None:
        self._sums.extend([0] * 4)

    def intervals(self) -> Iterator[Counts]:
        for start in range(0, len(self._sums), 4):
            seconds, running, waiting, arrivals = self._sums[start : start + 4]
            yield Counts(running / max(seconds, 1), waiting / max(seconds, 1), arrivals)
