"""Where the vehicles are in one second, on the lanes that some signals watch."""

from collections.abc import Callable, Iterable, Sequence
from itertools import chain, compress, repeat
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from phasepath.arrays import FloatArray, IntArray
from phasepath.bridge.sensing.lazy import lazy
from phasepath.bridge.world import World

QUEUE_SPEED_MPS = 5 / 3.6
"""A vehicle slower than this is in a queue."""

_LANES_PER_VEHICLE = 3  # Asking SUMO for a vehicle's lane costs as much as reading this many lanes.
_RECOUNT_S = 30


class Snapshot:
    """The vehicles on the watched lanes. Each array has a row for each vehicle.

    The rows are sorted by lane, and within a lane the last vehicle comes first.
    """

    def __init__(self, world: World, ids: list[str], lane: IntArray, lane_count: int) -> None:
        self._world, self._lane_count = world, lane_count
        self.ids = ids
        self.lane = lane
        """The number of its lane in `WatchedLanes`."""

    @lazy
    def position_m(self) -> FloatArray:
        """From the start of its lane to its front."""
        return read_each(self._world.sumo.getter("vehicle", "getLanePosition"), self.ids)

    @lazy
    def speed_mps(self) -> FloatArray:
        return read_each(self._world.sumo.getter("vehicle", "getSpeed"), self.ids)

    @lazy
    def count(self) -> IntArray:
        """For each lane, its number of vehicles."""
        return np.bincount(self.lane, minlength=self._lane_count)

    @lazy
    def stop(self) -> IntArray:
        """For each lane, the row after that of its first vehicle."""
        return self.count.cumsum()

    def rows_on(self, lanes: IntArray) -> tuple[IntArray, IntArray]:
        """The rows of the vehicles on some lanes, and for each row its index in `lanes`."""
        count = self.count[lanes]
        which = np.arange(len(lanes)).repeat(count)
        return np.arange(len(which)) + (self.stop[lanes] - count.cumsum())[which], which


class WatchedLanes:
    """Numbers some lanes, and takes their snapshots.

    It asks SUMO lane by lane if the lanes are few, and vehicle by vehicle if the vehicles are.
    """

    def __init__(self, world: World, lanes: Iterable[str]) -> None:
        self._world = world
        self.ids = list(dict.fromkeys(lanes))
        self.number = {lane: number for number, lane in enumerate(self.ids)}
        self._numbers = np.arange(len(self.ids))
        self._is_sparse, self._recount_s = False, -np.inf

    def snapshot(self) -> Snapshot:
        world = self._world
        if world.scenario.is_mesoscopic:
            return self._by_lane(self._on_mesoscopic_lane)
        if world.time_s >= self._recount_s:
            self._recount_s = world.time_s + _RECOUNT_S
            self._is_sparse = _LANES_PER_VEHICLE * world.sumo.count("running") < len(self.ids)
        if self._is_sparse:
            return self._by_vehicle()
        return self._by_lane(world.sumo.getter("lane", "getLastStepVehicleIDs"))

    def _by_lane(self, vehicles_on: Callable[[str], Sequence[str]]) -> Snapshot:
        on_each = list(map(vehicles_on, self.ids))
        lane = self._numbers.repeat(np.fromiter(map(len, on_each), np.int64, len(on_each)))
        return Snapshot(self._world, list(chain.from_iterable(on_each)), lane, len(self.ids))

    def _by_vehicle(self) -> Snapshot:
        sumo = self._world.sumo
        everyone = sumo.api.vehicle.getIDList()
        lanes = map(sumo.getter("vehicle", "getLaneID"), everyone)
        lane = np.fromiter(map(self.number.get, lanes, repeat(-1)), np.int64, len(everyone))
        is_watched = lane >= 0
        ids, lane = list(compress(everyone, is_watched.tolist())), lane[is_watched]
        position_m = read_each(sumo.getter("vehicle", "getLanePosition"), ids)
        order = np.lexsort((position_m, lane))
        snapshot = Snapshot(self._world, pick(ids, order), lane[order], len(self.ids))
        snapshot.position_m = position_m[order]
        return snapshot

    def _on_mesoscopic_lane(self, lane: str) -> Sequence[str]:
        """SUMO's mesoscopic model has no lanes, so a link's first lane stands for all of it."""
        link, _, index = lane.rpartition("_")
        vehicles_on = self._world.sumo.getter("edge", "getLastStepVehicleIDs")
        return vehicles_on(link) if index == "0" else ()


def read_each(getter: Callable[[str], Any], ids: Sequence[str]) -> FloatArray:
    """One of SUMO's numbers for each vehicle."""
    return np.fromiter(map(getter, ids), np.float64, len(ids))


def pick(ids: Sequence[str], rows: IntArray) -> list[str]:
    return list(map(ids.__getitem__, rows.tolist()))


def sum_by(index: IntArray, values: ArrayLike, length: int) -> FloatArray:
    """For each index below `length`, the sum of its values."""
    return np.bincount(index, values, length).astype(np.float64, copy=False)
