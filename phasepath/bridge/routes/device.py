"""SUMO's rerouting device, on the guided vehicles and no others."""

from collections import Counter
from collections.abc import Iterable

from phasepath.bridge.plugins.contracts import SumoRouter
from phasepath.bridge.world import World

_SMOOTHED_TIMES = 1  # SUMO's routing mode that uses the device's link times.


class Devices:
    """Equips the guided vehicles with SUMO's rerouting device, and counts their new routes."""

    def __init__(self, world: World, router: SumoRouter, reroutes: Counter[str]) -> None:
        self._world, self.router, self._reroutes = world, router, reroutes
        self._routes: dict[str, tuple[str, ...]] = {}

    def attend(self, vehicle: str, *, departing: bool) -> None:
        """Equip a vehicle when it departs, and count at most one change of route on each link."""
        world, api = self._world, self._world.sumo.api.vehicle
        if departing:
            self._routes[vehicle] = world.route(vehicle)
            api.setParameter(vehicle, "has.rerouting.device", "true")
            api.setParameter(vehicle, "device.rerouting.period", str(self.router.period_s))
            api.setRoutingMode(vehicle, _SMOOTHED_TIMES)
            api.rerouteTraveltime(vehicle, False)
        route = world.route(vehicle, fresh=departing)
        if route != self._routes[vehicle]:
            self._routes[vehicle] = route
            self._reroutes[vehicle] += 1

    def forget(self, arrived: Iterable[str]) -> None:
        for vehicle in arrived:
            self._routes.pop(vehicle, None)
