"""Timed incidents: a point on a link that vehicles cannot pass, in one lane or in all."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from phasepath.bridge.world import World
from phasepath.configs.schema import IncidentConfig
from phasepath.errors import InputError, unknown
from phasepath.networks.roads import Link, Network
from phasepath.networks.scenario.options import is_true

_SIGHT_M = 100.0  # From this far, drivers leave a blocked lane and keep out of it.
_MARGIN_M = 2.0
_GENTLE = 0.7  # The share of a vehicle's deceleration that it plans to use.
_WEAKEST_MPS2 = 2.0
_FASTEST = 1.3  # As a multiple of the speed limit.


@dataclass(frozen=True)
class _Blockage:
    """An incident on the network: the lanes and the position that it blocks, and when."""

    link: Link
    lanes: frozenset[int]
    position_m: float
    begin_s: float
    end_s: float
    upstream: tuple[str, ...]
    """The lanes before the link on which a vehicle may have to start braking."""


class Incidents:
    """Applies the experiment's incidents, by stopping the vehicles that approach them.

    Only the vehicles' speeds are set. SUMO's network and routes do not change, so the wait counts
    as delay, and routers learn of an incident only from the traffic.
    """

    def __init__(self, world: World) -> None:
        self._world, self._held = world, set[str]()
        self._blockages = [
            _blockage(config, world, world.experiment.origin.where(f"incidents[{number}]"))
            for number, config in enumerate(world.experiment.incidents, 1)
        ]
        self.active = False
        """Whether anything is blocked in this second."""

    def step(self) -> None:
        """Set the speeds for the coming second."""
        world = self._world
        blockages = [b for b in self._blockages if b.begin_s <= world.time_s < b.end_s]
        self.active = bool(blockages)
        limits: dict[str, float] = {}
        for blockage in blockages:
            for vehicle, gap_m in self._approaching(blockage, blockages):
                limit_mps = self._limit_mps(vehicle, gap_m)
                if limit_mps is not None:
                    limits[vehicle] = min(limit_mps, limits.get(vehicle, limit_mps))
        for vehicle in sorted(self._held - limits.keys()):
            if world.knows(vehicle):
                world.sumo.api.vehicle.setSpeed(vehicle, -1)
        for vehicle, limit_mps in limits.items():
            world.sumo.api.vehicle.setSpeed(vehicle, limit_mps)
        self._held = set(limits)

    def _approaching(
        self, blockage: _Blockage, active: Sequence[_Blockage]
    ) -> Iterator[tuple[str, float]]:
        """Each vehicle that is heading for the blockage, with its distance. Lanes are changed."""
        api, link = self._world.sumo.api, blockage.link
        closed = {
            lane
            for other in active
            if other.link is link and abs(other.position_m - blockage.position_m) < _SIGHT_M
            for lane in other.lanes
        }
        for index, lane in enumerate(link.lanes):
            for vehicle in api.lane.getLastStepVehicleIDs(lane.id):
                gap_m = blockage.position_m - api.vehicle.getLanePosition(vehicle)
                if gap_m < 0 or self._ends_before(vehicle, blockage):
                    continue
                if index in blockage.lanes:
                    yield vehicle, gap_m
                if gap_m < _SIGHT_M:
                    self._keep_clear(vehicle, link, index, closed)
        # Nobody knows yet which lane these will take.
        for name in blockage.upstream:
            for vehicle in api.lane.getLastStepVehicleIDs(name):
                gap_m = api.vehicle.getDrivingDistance(vehicle, link.id, blockage.position_m)
                if gap_m >= 0:
                    yield vehicle, gap_m

    def _ends_before(self, vehicle: str, blockage: _Blockage) -> bool:
        """Whether a vehicle has a stop of its own to make first, in whichever lane that is."""
        if not self._world.vehicle_info(vehicle).has_stops:
            return False
        stops = self._world.sumo.api.vehicle.getStops(vehicle, 1)
        lanes = [lane.id for lane in blockage.link.lanes]
        return any(s.lane in lanes and s.endPos < blockage.position_m - _MARGIN_M for s in stops)

    def _keep_clear(self, vehicle: str, link: Link, index: int, closed: set[int]) -> None:
        kind = self._world.vehicle_info(vehicle).type.vehicle_class
        free = [n for n, lane in enumerate(link.lanes) if n not in closed and kind in lane.allows]
        if free:
            nearest = min(free, key=lambda other: abs(other - index))
            self._world.sumo.api.vehicle.changeLane(vehicle, nearest, 1)

    def _limit_mps(self, vehicle: str, gap_m: float) -> float | None:
        """The speed from which it stops in time. None if it need not brake yet, or cannot."""
        kind = self._world.vehicle_info(vehicle).type
        speed_mps = self._world.sumo.api.vehicle.getSpeed(vehicle)
        limit_mps = _stopping_mps(max(gap_m - _MARGIN_M, 0), _GENTLE * kind.decel_mps2)
        too_late = speed_mps - kind.decel_mps2 > _stopping_mps(gap_m, kind.decel_mps2)
        if limit_mps > speed_mps + kind.accel_mps2 or (too_late and vehicle not in self._held):
            return None
        return limit_mps


def _stopping_mps(gap_m: float, decel_mps2: float) -> float:
    """The speed that can be kept for a second and then braked away within a gap."""
    return math.sqrt(decel_mps2**2 + 2 * decel_mps2 * gap_m) - decel_mps2


def _blockage(config: IncidentConfig, world: World, where: str) -> _Blockage:
    network = world.network
    if is_true(world.scenario.options.get("mesosim")):
        raise InputError(f"{where}: SUMO's mesoscopic model has no lanes to block.")
    if config.link not in network.links:
        raise InputError(f"{where}.link: {unknown('link', config.link, network.links)}")
    link = network.links[config.link]
    lanes = [index for index, lane in enumerate(link.lanes) if lane.carries_vehicles]
    if config.lane is not None and config.lane not in lanes:
        raise InputError(
            f'{where}.lane: link "{link.id}" has no lane {config.lane} for vehicles. '
            f"It has {', '.join(map(str, lanes)) or 'none'}, counted from the kerb."
        )
    position_m = link.length_m / 2 if config.position_m is None else config.position_m
    if position_m > link.length_m:
        raise InputError(f'{where}.position_m: link "{link.id}" is only {link.length_m:g} m long.')
    if config.end_s <= world.scenario.begin_s:
        raise InputError(
            f"{where}.end_s: the scenario only begins at {world.scenario.begin_s:g} s. "
            "An incident's times are on the scenario's clock."
        )
    # Vehicles wait on the link itself, where those in an open lane can be told apart.
    position_m = max(position_m, _MARGIN_M + 1)
    speed_mps = _FASTEST * max(other.speed_mps for other in network.links.values())
    reach_m = 2 * speed_mps + speed_mps**2 / (2 * _WEAKEST_MPS2) - position_m
    return _Blockage(
        link,
        frozenset(lanes if config.lane is None else [config.lane]),
        min(position_m, link.length_m),
        config.begin_s,
        config.end_s,
        _lanes_before(network, link.id, reach_m),
    )


def _lanes_before(network: Network, link: str, reach_m: float) -> tuple[str, ...]:
    lanes: dict[str, None] = {}
    reached, waiting = {link: reach_m}, [link] if reach_m > 0 else []
    while waiting:
        here = waiting.pop()
        for connection in network.incoming[here]:
            before = network.links[connection.from_link]
            own = before.lanes if before.id != link else ()
            lanes |= dict.fromkeys(lane.id for lane in (*connection.via, *own))
            left_m = reached[here] - connection.length_m - before.length_m
            if left_m > reached.get(before.id, 0):
                reached[before.id] = left_m
                waiting.append(before.id)
    return tuple(lanes)
