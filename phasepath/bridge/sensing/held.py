"""The vehicles that a red holds at the stop line before it, since they would not fit between."""

from phasepath.bridge.sensing.targets import QUEUE_SPEED_MPS, Target, TargetFinder
from phasepath.bridge.world import World
from phasepath.networks.approaches import stop_lines_before
from phasepath.networks.roads import Lane, link_of
from phasepath.signals.layout import Layout
from phasepath.signals.phases import GREEN

LONGEST_VEHICLE_M = 40.0
"""The road that a long tram takes. A shorter link may be unable to hold its first vehicle."""

_AT_THE_LINE_M = 10.0


class HeldVehicles:
    """Drivers keep a junction clear, so one may wait at a green for the next to turn green."""

    def __init__(self, world: World, layout: Layout, finder: TargetFinder) -> None:
        self._world, self._signal, self._finder = world, layout.id, finder
        self._room_m = stop_lines_before(
            world.network, layout.approaches, LONGEST_VEHICLE_M, world.barriers
        )
        self._vehicles_on = world.sumo.getter("lane", "getLastStepVehicleIDs")
        self._speed_mps = world.sumo.getter("vehicle", "getSpeed")
        self._position_m = world.sumo.getter("vehicle", "getLanePosition")
        self._targets: list[Target] = []
        self._read_s: float | None = None

    def targets(self) -> list[Target]:
        """All who need a green here to leave the line before, which may be this signal's own."""
        if self._room_m and self._world.time_s != self._read_s:
            self._read_s = self._world.time_s
            self._targets = list(filter(None, map(self._first_in, self._room_m)))
        return self._targets

    def by_this_signal(self) -> list[Target]:
        """Those to whom another signal shows green, so that they wait for this one alone."""
        return [target for target in self.targets() if self._has_green_elsewhere(target.vehicle)]

    def _first_in(self, lane: Lane) -> Target | None:
        vehicles = self._vehicles_on(lane.id)
        if not vehicles or self._speed_mps(vehicle := vehicles[-1]) >= QUEUE_SPEED_MPS:
            return None
        world, link = self._world, link_of(lane.id)
        info, api = world.vehicle_info(vehicle), world.sumo.api.vehicle
        if (
            info.type.space_m <= self._room_m[lane]
            or lane.length_m - self._position_m(vehicle) > _AT_THE_LINE_M
            or (info.has_stops and api.isStopped(vehicle))
        ):
            return None
        index = api.getRouteIndex(vehicle)
        turn = world.route(vehicle, fresh=True)[index : index + 2]
        if len(turn) < 2 or (link, turn[1]) not in world.signal_turns:
            return None
        across_m = lane.length_m + world.turn_m[link, turn[1]]
        return self._finder.target(vehicle, info, link, index + 1, across_m)

    def _has_green_elsewhere(self, vehicle: str) -> bool:
        ahead = self._world.sumo.api.vehicle.getNextTLS(vehicle)
        return bool(ahead) and ahead[0][0] != self._signal and ahead[0][3] in GREEN
