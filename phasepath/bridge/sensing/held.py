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
        self._length_m = np.array([lane.length_m for _, lane, _ in self._lines])

    def find(self, snapshot: Snapshot) -> Iterator[HeldVehicle]:
        if not self._lines or not snapshot.ids:
            return
        first = snapshot.stop[self._lane] - 1
        stands = snapshot.speed_mps[first] < QUEUE_SPEED_MPS
        at_line = self._length_m - snapshot.position_m[first] <= _AT_THE_LINE_M
        for line in (stands & at_line & (snapshot.lane[first] == self._lane)).nonzero()[0].tolist():
            (signal, lane, room_m), row = self._lines[line], int(first[line])
            target = self._target(snapshot.ids[row], lane, room_m)
            if target and target.signal == signal.number:
                yield HeldVehicle(row, target, self._has_green(snapshot.ids[row], signal))

    def _target(self, vehicle: str, lane: Lane, room_m: float) -> Target | None:
        world, link = self._world, link_of(lane.id)
        info, api = world.vehicle_info(vehicle), world.sumo.api.vehicle
        if info.type.space_m <= room_m or (info.has_stops and api.isStopped(vehicle)):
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
