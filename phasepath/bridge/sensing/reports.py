"""The messages that connected vehicles send to the signals in one second."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from phasepath.arrays import BoolArray, FloatArray, IntArray
from phasepath.bridge.sensing.draws import draw
from phasepath.bridge.sensing.entering import EnteringVehicle
from phasepath.bridge.sensing.held import HeldVehicle
from phasepath.bridge.sensing.lazy import lazy
from phasepath.bridge.sensing.snapshot import QUEUE_SPEED_MPS, Snapshot, pick, read_each, sum_by
from phasepath.bridge.sensing.surroundings import NetworkSurroundings
from phasepath.bridge.sensing.targets import Targets, table_of
from phasepath.bridge.world import World

# For a vehicle that waits to enter, both of these are its wait so far.
_TIMES = {"waiting_s": "getWaitingTime", "delay_s": "getTimeLoss"}
_FETCHED = (*_TIMES, "occupancy", "line")


class Reports:
    """A table with a row for each message that gets through. The rows are sorted by signal.

    The senders are the vehicles in the snapshot's `rows`, the `held` ones and the `entering` ones.
    With `listening`, only those signals get any.
    """

    def __init__(
        self,
        world: World,
        network: NetworkSurroundings,
        snapshot: Snapshot,
        targets: Targets,
        rows: IntArray,
        held: Sequence[HeldVehicle],
        entering: Sequence[EnteringVehicle],
        listening: Collection[int] | None = None,
    ) -> None:
        self.world, self._network, self._snapshot = world, network, snapshot
        self.time_s = world.time_s
        self._entering = entering
        ids, targets = snapshot.ids, targets.take(rows)
        if held or entering:
            # Those who wait to enter get rows after the snapshot's last.
            added = [*(found.row for found in held), *range(len(ids), len(ids) + len(entering))]
            ids, rows = ids + [found.id for found in entering], np.concatenate([rows, added])
            on_road, targets = targets, np.empty(len(rows), targets.dtype)
            targets[: len(on_road)] = on_road
            targets[len(on_road) :] = table_of(
                [h.target for h in held] + [e.target for e in entering]
            )
        order = targets["order"].argsort(kind="stable")
        config = world.experiment.sensing
        if listening is not None:
            order = order[np.isin(targets["signal"][order], list(listening))]
        if config.share < 1:
            order = order[targets["connected"][order]]
        if config.loss:
            seed, purpose = world.scenario.seed, f"loss at {world.time_s:.3f}"
            draws = np.array([draw(seed, purpose, vehicle) for vehicle in pick(ids, rows[order])])
            order = order[draws >= config.loss]
        self._rows = rows[order]
        self.ids, self.targets = pick(ids, self._rows), targets.take(order)
        self.first: IntArray = self.targets["signal"].searchsorted(network.signal_bounds)
        """Signal n has the rows from `first[n]` up to `first[n + 1]`."""
        self._kept: dict[str, NDArray[Any]] = {}

    @lazy
    def entering(self) -> BoolArray:
        return self._rows >= len(self._snapshot.ids)

    @lazy
    def distance_m(self) -> FloatArray:
        distance_m: FloatArray = self.targets["start_m"] - self._column(self._snapshot.position_m)
        if self._entering:
            distance_m[self.entering] = self._of_entering("distance_m")
        return distance_m

    @lazy
    def speed_mps(self) -> FloatArray:
        return self._column(self._snapshot.speed_mps)

    @lazy
    def queue(self) -> FloatArray:
        """For each of the network's movements, the number of senders that are queued."""
        queued = self.speed_mps < QUEUE_SPEED_MPS
        return sum_by(self.targets["network_movement"], queued, self._network.movement_count)

    def fetch(self, name: str, rows: slice | IntArray, ids: Sequence[str]) -> NDArray[Any]:
        """One of `_FETCHED`, for the senders in some rows. SUMO is asked about these alone."""
        if name in self._kept:
            return self._kept[name][rows].copy()
        if name == "line":
            return np.fromiter(map(self.world.sumo.api.vehicle.getLine, ids), object, len(ids))
        if name == "occupancy":
            return read_each(self.world.occupancy, ids)
        getter = self.world.sumo.getter("vehicle", _TIMES[name])
        if not self._entering:
            return read_each(getter, ids)
        times_s = np.zeros(len(self.ids))
        times_s[self.entering] = self.time_s - self._of_entering("due_s")
        times_s, (on_road,) = times_s[rows], (~self.entering[rows]).nonzero()
        times_s[on_road] = read_each(getter, pick(ids, on_road))
        return times_s

    def keep(self) -> None:
        """Read everything now, for messages that arrive when SUMO has moved on."""
        _ = self.distance_m, self.speed_mps
        self._kept = {name: self.fetch(name, slice(None), self.ids) for name in _FETCHED}

    def _column(self, values: FloatArray) -> FloatArray:
        """The senders' part of a column of the snapshot, with 0 for those who wait to enter."""
        if self._entering:
            values = np.concatenate([values, np.zeros(len(self._entering))])
        return values[self._rows]

    def _of_entering(self, field: str) -> FloatArray:
        values = np.array([getattr(found, field) for found in self._entering])
        return values[self._rows[self.entering] - len(self._snapshot.ids)]
