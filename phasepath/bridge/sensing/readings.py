"""All that some signals can sense in one second, derived from one snapshot when first read."""

from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np

from phasepath.arrays import BoolArray, FloatArray, IntArray
from phasepath.bridge.sensing.coverage import Coverage
from phasepath.bridge.sensing.entering import EnteringVehicle
from phasepath.bridge.sensing.held import HeldVehicle
from phasepath.bridge.sensing.lazy import lazy
from phasepath.bridge.sensing.reports import Reports
from phasepath.bridge.sensing.snapshot import QUEUE_SPEED_MPS, Snapshot, sum_by
from phasepath.bridge.sensing.surroundings import tracking_range_m
from phasepath.bridge.sensing.targets import Targets


class Detections(NamedTuple):
    """What the area detectors see. A vehicle has a row for each stop-line lane that it is on."""

    lane: IntArray
    """An index in the network's arrays by stop-line lane."""
    distance_m: FloatArray
    speed_mps: FloatArray
    weight: FloatArray
    """The share of the vehicle that the lane gets."""


class Readings:
    """One second's readings. Arrays by movement or by lane have a place for every signal."""

    def __init__(self, coverage: Coverage) -> None:
        self.coverage, self._world, self._network = coverage, coverage.world, coverage.network
        self._config = self._world.experiment.sensing

    @lazy
    def snapshot(self) -> Snapshot:
        return self.coverage.lanes.snapshot()

    @lazy
    def targets(self) -> Targets:
        """The target of each vehicle of the snapshot."""
        return self.coverage.tracker.update(self.snapshot)

    @lazy
    def distance_m(self) -> FloatArray:
        """From each vehicle to its stop line. It is infinite without one, or at a bus stop."""
        targets, ids = self.targets, self.snapshot.ids
        distance_m: FloatArray = targets["start_m"] - self.snapshot.position_m
        for row in targets["has_stops"].nonzero()[0].tolist():
            if self._world.sumo.api.vehicle.isStopped(ids[row]):
                distance_m[row] = np.inf
        return distance_m

    @lazy
    def held(self) -> list[HeldVehicle]:
        return list(self.coverage.held.find(self.snapshot))

    @lazy
    def entering(self) -> list[EnteringVehicle]:
        return self.coverage.entering.find()

    @lazy
    def wanted(self) -> BoolArray:
        """For each movement, whether some vehicle near the signal is heading for it."""
        wanted = np.zeros(self._network.movement_count, dtype=np.bool_)
        is_near = self.distance_m <= tracking_range_m(self._config)
        wanted[self.targets["network_movement"][is_near]] = True
        for target in [h.target for h in self.held] + [e.target for e in self.entering]:
            wanted[target.network_movement] = True
        return wanted

    @lazy
    def reports(self) -> Reports:
        """The messages that connected vehicles send in this second."""
        return self.reports_to(None)

    def reports_to(self, listening: Collection[int] | None) -> Reports:
        """The messages to some signals, or with None to all that are covered."""
        range_m = self._config.range_m
        return Reports(
            self._world,
            self._network,
            self.snapshot,
            self.targets,
            (self.distance_m <= range_m).nonzero()[0],
            [held for held in self.held if held.has_green and held.target.start_m <= range_m],
            [waiting for waiting in self.entering if waiting.distance_m <= range_m],
            listening,
        )

    @lazy
    def uncounted(self) -> dict[int, list[int]]:
        """By signal, the rows of the vehicles that its turning ratios do not have yet."""
        found: dict[int, list[int]] = {}
        (rows,) = self.targets["uncounted"].nonzero()
        if len(rows):
            rows = rows[self.targets["order"][rows].argsort(kind="stable")]
            signals = self.targets["signal"][rows].tolist()
            for row, signal in zip(rows.tolist(), signals, strict=True):
                found.setdefault(signal, []).append(row)
        return found

    @lazy
    def detections(self) -> Detections:
        snapshot, (at_line, lane, start_m, weight) = self.snapshot, self.coverage.areas
        rows, which = snapshot.rows_on(lane)
        distance_m = start_m[which] - snapshot.position_m[rows]
        found = Detections(at_line[which], distance_m, snapshot.speed_mps[rows], weight[which])
        if outside := self._waiting_outside():
            more = zip(*outside, strict=True)
            columns: list[Any] = [np.concatenate(pair) for pair in zip(found, more, strict=True)]
            found = Detections(*columns)
        return found

    @lazy
    def area_vehicles(self) -> FloatArray:
        seen = self.detections
        inside = seen.distance_m <= self._config.detector_range_m
        return sum_by(seen.lane, seen.weight * inside, self._network.lane_count)

    @lazy
    def area_queue(self) -> FloatArray:
        seen = self.detections
        inside = seen.distance_m <= self._config.detector_range_m
        queued = inside & (seen.speed_mps < QUEUE_SPEED_MPS)
        return sum_by(seen.lane, seen.weight * queued, self._network.lane_count)

    @lazy
    def turning(self) -> FloatArray:
        at_line, lane = self.coverage.bays
        return sum_by(at_line, self.snapshot.count[lane], self._network.lane_count)

    @lazy
    def exit_space(self) -> FloatArray:
        return self.coverage.exits.space(self.snapshot)

    def _waiting_outside(self) -> list[tuple[int, float, float, float]]:
        """The detections of those who wait for a signal, but are not on its detectors' lanes."""
        snapshot, waiting = self.snapshot, list[tuple[int, int, float]]()
        for row, target, has_green in self.held:
            if has_green:
                distance_m = target.start_m - snapshot.position_m[row]
                waiting.append((target.signal, target.movement, distance_m))
        is_queued = snapshot.speed_mps < QUEUE_SPEED_MPS
        # Following the vehicles' routes is dear, and detectors need it for nothing else.
        if self.coverage.before_short_lanes[snapshot.lane[is_queued]].any():
            targets = self.targets
            (rows,) = (targets["undetected"] & is_queued).nonzero()
            for row in sorted(rows.tolist(), key=targets["order"].__getitem__):
                signal, movement = targets["signal"][row], targets["movement"][row]
                waiting.append((signal, movement, self.distance_m[row]))
        waiting += [(w.target.signal, w.target.movement, w.distance_m) for w in self.entering]
        found = []
        for number, movement, distance_m in waiting:
            own = self._network.by_number[number]
            lanes = own.lanes_of[movement]
            found += [(own.lanes.start + lane, distance_m, 0.0, 1 / len(lanes)) for lane in lanes]
        return found
