"""The vehicles that a red holds at the stop line before it, since they would not fit between."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from phasepath.bridge.sensing.snapshot import QUEUE_SPEED_MPS, Snapshot, WatchedLanes
from phasepath.bridge.sensing.surroundings import Surroundings
from phasepath.bridge.sensing.targets import HELD, Target, TargetFinder
from phasepath.bridge.world import World
from phasepath.networks.roads import Lane, link_of
from phasepath.signals.phases import GREEN

_AT_THE_LINE_M = 10.0


class HeldVehicle(NamedTuple):
    """A vehicle that needs a green at one stop line to leave the line before."""

    row: int
    """Its row in the snapshot."""
    target: Target
    has_green: bool
    """Whether another signal shows it green, so that it waits for its target alone."""


class HeldVehicles:
    """Drivers keep a junction clear, so one may wait at a green for the next to turn green."""

    def __init__(
        self,
        world: World,
        signals: Iterable[Surroundings],
        lanes: WatchedLanes,
        finder: TargetFinder,
    ) -> None:
        self._world, self._finder = world, finder
        self._lines = [(s, *line) for s in signals for line in s.earlier_lines.items()]
        self._lane = np.array([lanes.number[lane.id] for _, lane, _ in self._lines], np.int64)

    def find(self, snapshot: Snapshot) -> Iterator[HeldVehicle]:
        if not self._lines:
            return
        (occupied,) = snapshot.count[self._lane].nonzero()
        for line in occupied.tolist():
            signal, lane, room_m = self._lines[line]
            row = snapshot.stop.item(self._lane.item(line)) - 1
            vehicle = snapshot.ids[row]
            if (
                self._world.vehicle_info(vehicle).type.space_m > room_m
                and lane.length_m - snapshot.position_m.item(row) <= _AT_THE_LINE_M
                and snapshot.speed_mps.item(row) < QUEUE_SPEED_MPS
                and (target := self._target(vehicle, lane))
                and target.signal == signal.number
            ):
                yield HeldVehicle(row, target, self._has_green(vehicle, signal))

    def _target(self, vehicle: str, lane: Lane) -> Target | None:
        world, link = self._world, link_of(lane.id)
        info, api = world.vehicle_info(vehicle), world.sumo.api.vehicle
        if info.has_stops and api.isStopped(vehicle):
            return None
        index = api.getRouteIndex(vehicle)
        turn = world.route(vehicle, fresh=True)[index : index + 2]
        if len(turn) < 2 or (link, turn[1]) not in world.signal_turns:
            return None
        across_m = lane.length_m + world.turn_m[link, turn[1]]
        return self._finder.target(info, lane.id, index + 1, across_m, HELD)

    def _has_green(self, vehicle: str, signal: Surroundings) -> bool:
        ahead = self._world.sumo.api.vehicle.getNextTLS(vehicle)
        return bool(ahead) and ahead[0][0] != signal.layout.id and ahead[0][3] in GREEN
