"""The longest wait at each approach, which SUMO's own records do not hold."""

import itertools
import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from phasepath.bridge.world import World
from phasepath.networks.approaches import lanes_before, main_road

SAMPLE_EVERY_S = 5
_FRONT_M = 10.0  # The first vehicle stands within this distance, which may span several links.
_APPROACH_M = 200.0


@dataclass(frozen=True)
class WatchedApproach:
    """An approach that has rows in `detectors.csv`."""

    signal: str
    road: tuple[str, ...]
    """The link at the stop line, then those of the same road before it."""
    front_lanes: tuple[str, ...]


class WaitLog:
    """Looks at each lane's first vehicle every few seconds, and spools each interval's longest."""

    def __init__(self, world: World, spool: Path) -> None:
        self._world, self._spool = world, spool
        self.approaches = tuple(watched_approaches(world))
        self._longest_s = [0.0] * len(self.approaches)
        self._sample_s = world.time_s
        spool.touch()

    def step(self) -> None:
        time_s = self._world.time_s
        if time_s >= self._sample_s:
            self._sample_s = time_s + SAMPLE_EVERY_S
            self._sample()

    def end_interval(self) -> None:
        with self._spool.open("a", encoding="utf-8") as file:
            print(json.dumps(self._longest_s), file=file)
        self._longest_s = [0.0] * len(self.approaches)

    def intervals(self) -> Iterator[Sequence[float | None]]:
        """The waits of each interval. SUMO's mesoscopic model has no lanes, and so has none."""
        if self._world.scenario.is_mesoscopic:
            yield from itertools.repeat([None] * len(self.approaches))
        with self._spool.open(encoding="utf-8") as file:
            yield from map(json.loads, file)
        yield self._longest_s

    def _sample(self) -> None:
        sumo, longest_s = self._world.sumo, self._longest_s
        vehicles_on = sumo.rare_getter("lane", "getLastStepVehicleIDs")
        waiting_s = sumo.rare_getter("vehicle", "getWaitingTime")
        for index, approach in enumerate(self.approaches):
            for vehicles in filter(None, map(vehicles_on, approach.front_lanes)):
                longest_s[index] = max(longest_s[index], waiting_s(vehicles[-1]))


def watched_approaches(world: World) -> Iterator[WatchedApproach]:
    network, barriers = world.network, world.barriers
    for signal in world.layouts.values():
        for link in signal.approaches:
            lanes = (lane for lane in network.links[link].lanes if lane.carries_vehicles)
            front = (name for x in lanes for name in lanes_before(network, x, _FRONT_M, barriers))
            road = main_road(network, link, _APPROACH_M, barriers)
            yield WatchedApproach(signal.id, road, tuple(dict.fromkeys(front)))
