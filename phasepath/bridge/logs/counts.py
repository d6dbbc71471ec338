"""The vehicles on the road and waiting to enter, by interval."""

from array import array
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from phasepath.bridge.world import World

_PARKING = 1  # The flag of a stop beside the road.
_NOT_YET = -(2.0**30)  # SUMO's invalid value, as the time of a stop that is still ahead.


class Counts(NamedTuple):
    """The mean numbers of vehicles in one interval."""

    running: float
    """The mean number on the road. A vehicle that is parked beside it does not count."""
    waiting: float
    """The mean number that wait to enter."""


class CountLog:
    """SUMO's summary output has the same figures, but visits every vehicle for others too."""

    def __init__(self, world: World) -> None:
        self._world = world
        self._sums = array("q", [0] * 3)
        """For each interval: its seconds, and the sums over them of the two counts."""
        self._parked: set[str] = set()
        self._with_stops: set[str] = set()

    def start(self) -> None:
        """Find the vehicles that are parked in a saved state."""
        self._look_for_parking(self._world.sumo.api.vehicle.getIDList(), arrived=())

    def step(self, arrived: Sequence[str]) -> None:
        world, sums = self._world, self._sums
        if world.scenario.is_mesoscopic:
            self._look_for_parking(world.sumo.api.simulation.getDepartedIDList(), arrived)
        else:
            self._follow_parking(arrived)
        sums[-3] += 1
        sums[-2] += world.sumo.count("running") - len(self._parked)
        sums[-1] += world.sumo.count("waiting")

    def end_interval(self) -> None:
        self._sums.extend([0] * 3)

    def intervals(self) -> Iterator[Counts]:
        for start in range(0, len(self._sums), 3):
            seconds, running, waiting = self._sums[start : start + 3]
            yield Counts(running / max(seconds, 1), waiting / max(seconds, 1))

    def _follow_parking(self, arrived: Sequence[str]) -> None:
        api = self._world.sumo.api
        started = api.simulation.getParkingStartingVehiclesIDList()
        self._parked.update(started)
        if not self._parked:
            return
        self._parked.difference_update(arrived)
        for vehicle in self._parked.intersection(api.simulation.getParkingEndingVehiclesIDList()):
            # Within one second, a vehicle can leave a space and take the next.
            if vehicle not in started or not api.vehicle.isStoppedParking(vehicle):
                self._parked.remove(vehicle)

    def _look_for_parking(self, entered: Iterable[str], arrived: Sequence[str]) -> None:
        """Ask each vehicle that has stops. SUMO's mesoscopic model does not report parking."""
        api = self._world.sumo.api.vehicle
        self._with_stops.update(v for v in entered if v not in arrived and api.getStops(v, 1))
        self._with_stops.difference_update(arrived)
        self._parked = {
            vehicle
            for vehicle in self._with_stops
            for stop in api.getStops(vehicle, 1)
            if stop.stopFlags & _PARKING and stop.arrival != _NOT_YET
        }
