"""Sending drivers to garages, and letting them in or turning them away."""

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import cache, partial

from phasepath.bridge.logs.parking import ParkingLog
from phasepath.bridge.parking.demand import ParkingDemand
from phasepath.bridge.parking.garages import read_garages
from phasepath.bridge.parking.state import Driver, Parking
from phasepath.bridge.parking.ways import GarageRoutes
from phasepath.bridge.routes.vehicle import choosing_m, first_choice, keeps_route
from phasepath.bridge.sensing.draws import draw
from phasepath.bridge.world import VehicleType, World
from phasepath.configs.parking import ParkingConfig
from phasepath.errors import InputError
from phasepath.networks.scenario.early_arrivals import has_arrival_positions
from phasepath.networks.scenario.options import is_true

_FASTEST = 1.3  # As a multiple of the speed limit.


class GarageEntrances:
    """Sends drivers to garages, and admits them or turns them away.

    A garage is not part of SUMO's network: a trip ends at its entrance, and SUMO removes the car.
    The decision is therefore made at a gate shortly before the entrance, where a driver who is
    turned away still has time to drive on.
    """

    def __init__(self, world: World, config: ParkingConfig) -> None:
        where = world.experiment.origin.where
        if is_true(world.scenario.options.get("mesosim")):
            raise InputError(f"{where('parking')}: garages do not work in SUMO's mesoscopic model.")
        self._world, self._config = world, config
        garages = read_garages(config, world.network, where)
        occupied = [garage.occupied for garage in config.garages]
        self._searching: dict[str, Driver] = {}
        self.parking = Parking(garages, occupied, self._searching, config.value_of_time_per_h)
        self.demand = ParkingDemand(world, config, self.parking)
        self.log = ParkingLog(world, self.parking, self.demand.spaces)
        self.turned_away: list[str] = []
        """The drivers who have been sent on from a full garage in this second."""
        self._ways = cache(partial(GarageRoutes, world.network, garages))
        self._top_mps = _FASTEST * max(link.speed_mps for link in world.network.links.values())
        self._may_end_early = has_arrival_positions(world.scenario)
        self._sight_m = cache(self._find_sight_m)
        self._second = 0
        self._due: dict[int, list[str]] = defaultdict(list)
        self._far_until: dict[str, tuple[int, float]] = {}
        """The second and the odometer reading before which a driver cannot be at the gate."""

    def step(self, arrived: Sequence[str]) -> None:
        api = self._world.sumo.api
        self._second += 1
        self.turned_away = []
        for name in arrived:
            # One that SUMO teleported past the gate cannot be sent on.
            if (driver := self._searching.get(name)) and not self._let_in(name, driver):
                self._fail(name, driver, None)
        for name in self._due.pop(self._second, ()):
            second, until_m = self._far_until.get(name, (0, 0))
            if second == self._second:
                if 0 <= (driven_m := api.vehicle.getDistance(name)) < until_m:
                    self._wait(name, driven_m, until_m)
                else:
                    self._watch(name, self._searching[name])
        for name in self._world.sumo.vehicles_that("EndingTeleport"):
            if driver := self._searching.get(name):
                self._watch(name, driver)
        for name in self._world.sumo.vehicles_that("Departed"):
            if name not in arrived:
                self._take_on(name)
        self.log.step()

    def allows(self, name: str, end: str) -> bool:
        """Whether a router may end a vehicle's route at this link, in place of its destination."""
        return name in self._searching and end in self.parking.garage_at

    def rerouted(self, name: str, end: str) -> None:
        """Take note of a router's new route."""
        if driver := self._searching.get(name):
            garage = self.parking.garage_at[end]
            driver.switches += garage != driver.garage
            driver.garage = garage
            self._watch(name, driver)

    def _take_on(self, name: str) -> None:
        """Send a vehicle that departs and needs a space to the garage with the shortest walk."""
        world, api = self._world, self._world.sumo.api.vehicle
        info = world.vehicle_info(name)
        route = info.route
        walks_s = self.demand.walks_s(name, info.type.vehicle_class, route[-1])
        if not walks_s or keeps_route(world, name):
            return
        here, ways = api.getRouteIndex(name), self._ways_of(name)
        start = self._first_free(name, here)
        if not (reachable := ways.reachable(route[start])):
            self.log.cut_off += 1
            return
        usual = min(sorted(reachable), key=walks_s.__getitem__)
        driver = Driver(route[-1], walks_s, usual, usual, info.connected)
        self._searching[name] = self.log.drivers[name] = driver
        self.demand.check(len(self.log.drivers), f"by {world.time_s:g} s, ")
        self._send(name, here, start, ways.diverted(route[start:], usual))
        self._watch(name, driver)

    def _watch(self, name: str, driver: Driver) -> None:
        """Admit or turn away a driver who is at the gate. For any other, plan the next check."""
        world, api, links = self._world, self._world.sumo.api.vehicle, self._world.network.links
        road, here = api.getRoadID(name), api.getRouteIndex(name)
        if not road:  # SUMO is teleporting it.
            return
        route, ways = world.route(name, fresh=True), self._ways_of(name)
        if self.parking.garage_at.get(route[-1]) != driver.garage:  # SUMO's own rerouting did it.
            start = self._first_free(name, here)
            if driver.garage not in ways.reachable(route[start]):
                self._settle(name)
                return
            route = self._send(name, here, start, ways.route(route[start], driver.garage))
        inside = road != route[here]
        first = here + 1 if inside else here
        gate = ways.last_turn_off(route, first, {driver.garage, *driver.tried})
        link, sight_m = (
            links[route[gate]],
            self._sight_m(route[gate], world.vehicle_info(name).type),
        )
        on_link_m = 0 if inside else links[road].length_m - api.getLanePosition(name)
        beyond_m = sum(links[ahead].length_m for ahead in route[here + 1 : gate + 1])
        if on_link_m + beyond_m > sight_m:
            # SUMO's own rerouting may find a shorter way, but none shorter than the straight line.
            straight_m = math.dist(links[route[here]].shape[-1], link.shape[-1])
            slack_m = on_link_m + min(beyond_m, straight_m) - sight_m
            driven_m = api.getDistance(name)
            self._wait(name, driven_m, driven_m + slack_m)
        elif not self._let_in(name, driver):
            self._turn_away(name, driver, here, gate)

    def _find_sight_m(self, name: str, kind: VehicleType) -> float:
        """How far before the end of a link its gate stands."""
        link = self._world.network.links[name]
        speed_mps = _FASTEST * link.speed_mps
        needed_m = choosing_m(link, kind, speed_mps)
        if self._may_end_early:
            needed_m = max(needed_m, link.length_m)
        return needed_m + speed_mps  # A driver may be one second past the gate at the next check.

    def _wait(self, name: str, driven_m: float, until_m: float) -> None:
        """Plan the next check for the earliest second at which the odometer can read `until_m`."""
        second = self._second + max(1, int((until_m - driven_m) / self._top_mps))
        self._far_until[name] = second, until_m
        self._due[second].append(name)

    def _let_in(self, name: str, driver: Driver) -> bool:
        occupied = self.parking.occupied
        if occupied[driver.garage] >= self.parking.garages[driver.garage].capacity:
            return False
        driver.found, driver.parked_s = occupied[driver.garage], self._world.time_s
        occupied[driver.garage] += 1
        self._settle(name)
        return True

    def _turn_away(self, name: str, driver: Driver, here: int, turn_off: int) -> None:
        """Send a driver on to a nearby garage. No car ever leaves, so full ones are not retried."""
        ways, link = self._ways_of(name), self._world.route(name)[turn_off]
        untried = ways.reachable(link) - {driver.garage, *driver.tried}
        nearby = sorted(untried, key=lambda n: (ways.time_s(link, n), n))[: self._config.nearby]
        chance = draw(self._world.scenario.seed, f"garage {len(driver.tried)}", name)
        self._fail(name, driver, nearby[int(chance * len(nearby))] if nearby else None)
        if nearby:
            self._send(name, here, turn_off, ways.route(link, driver.garage))
            self.turned_away.append(name)
            self._watch(name, driver)

    def _fail(self, name: str, driver: Driver, next_garage: int | None) -> None:
        """Count a failed attempt. Without a next garage, the driver gives up."""
        self.log.failed(name, driver.garage, next_garage)
        driver.tried.append(driver.garage)
        if next_garage is None:
            self._settle(name)
        else:
            driver.garage = next_garage

    def _settle(self, name: str) -> None:
        """End a driver's search, with a space or without."""
        self._searching.pop(name).searching = False
        self._far_until.pop(name, None)

    def _send(self, name: str, here: int, start: int, onward: Sequence[str]) -> tuple[str, ...]:
        """Replace a vehicle's route from its link number `start` on."""
        world, route = self._world, self._world.route(name)
        if tuple(onward) == route[start:]:
            return route
        world.sumo.api.vehicle.setRoute(name, (*route[here:start], *onward))
        return world.route(name, fresh=True)

    def _first_free(self, name: str, here: int) -> int:
        """The first link of a route at whose end the driver has time to choose a turn.

        If some garage could no longer be reached from there, the driver brakes harder and turns
        sooner.
        """
        world, api = self._world, self._world.sumo.api.vehicle
        route, road = world.route(name), api.getRoadID(name)
        first = here if road == route[here] else here + 1
        latest = self._ways_of(name).last_turn_off(route, first, set())
        choice = first_choice(world, name, road, here, api.getSpeed(name))
        return min(choice[0], latest) if choice else latest

    def _ways_of(self, name: str) -> GarageRoutes:
        return self._ways(self._world.vehicle_info(name).type.vehicle_class)
