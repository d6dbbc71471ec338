"""A guided vehicle as a router sees it, and where a vehicle's route can still be changed."""

from collections.abc import Sequence
from dataclasses import dataclass

from phasepath.bridge.backend import Backend
from phasepath.bridge.world import VehicleType, World
from phasepath.networks.roads import Link

_REACTION_S = 1.0
_LANE_CHANGE_M = 15.0
_LANE_CHANGE_S = 2.0


@dataclass(frozen=True, slots=True)
class Vehicle:
    """A guided vehicle as a router sees it, at the moment when it asks for a route."""

    id: str
    """The vehicle's id in SUMO."""
    type: VehicleType
    """Its vehicle type, with its length, gap, acceleration and deceleration."""
    route: tuple[str, ...]
    """Its present route, from `link` to `destination`."""
    passed: tuple[str, ...]
    """The links before `link`: those behind it, and any that it can no longer turn off."""
    distance_m: float
    """The distance from the vehicle to the end of `link`."""
    speed_mps: float
    """Its current speed."""
    departing: bool
    """Whether it has just entered the network."""

    @property
    def link(self) -> str:
        """The first link at whose end it still has time to choose a lane and a turn."""
        return self.route[0]

    @property
    def destination(self) -> str:
        """The id of the last link of its route."""
        return self.route[-1]

    @property
    def vehicle_class(self) -> str:
        """Its class in SUMO, such as `passenger` or `bus`."""
        return self.type.vehicle_class


def is_round_trip(route: Sequence[str]) -> bool:
    """Whether a route passes its last link before its end. Any shortcut would end it at once."""
    return route[-1] in route[:-1]


def has_waypoints(sumo: Backend, name: str) -> bool:
    """Whether a vehicle has stops or links to pass. A new route drops them without a warning."""
    return bool(sumo.api.vehicle.getStops(name, 1) or sumo.api.vehicle.getVia(name))


def keeps_route(world: World, name: str) -> bool:
    """Whether a vehicle's route must not be changed.

    This holds for a vehicle with stops or `via` links, a taxi, a vehicle that arrives before the
    end of its route, and a route that uses anything other than the network's links.
    """
    api, info = world.sumo.api.vehicle, world.vehicle_info(name)
    return bool(
        has_waypoints(world.sumo, name)
        or api.getParameter(name, "has.taxi.device") == "true"
        or not world.ending_early.isdisjoint((name, name.rpartition(".")[0]))
        or not all(map(world.network.links.__contains__, info.route))
    )


def choosing_m(link: Link, kind: VehicleType, speed_mps: float) -> float:
    """The distance that a driver needs to brake and change lanes before the end of a link."""
    stopping_m = speed_mps * _REACTION_S + speed_mps**2 / (2 * kind.decel_mps2)
    changes = sum(kind.vehicle_class in lane.allows for lane in link.lanes) - 1
    return stopping_m + changes * max(_LANE_CHANGE_M, speed_mps * _LANE_CHANGE_S)


def first_choice(
    world: World, name: str, road: str, here: int, speed_mps: float
) -> tuple[int, float] | None:
    """Find the first turn that a vehicle still has time to change.

    The result is the index in the route of the link before that turn, and the distance to its end.
    """
    info = world.vehicle_info(name)
    inside = road != info.route[here]  # Inside a junction, the next link is already fixed.
    distance_m = 0.0 if inside else -world.sumo.api.vehicle.getLanePosition(name)
    for index in range(here + 1 if inside else here, len(info.route) - 1):
        link = world.network.links[info.route[index]]
        distance_m += link.length_m
        if distance_m >= choosing_m(link, info.type, speed_mps):
            return index, distance_m
    return None
