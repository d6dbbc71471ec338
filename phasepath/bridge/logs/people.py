"""The people in each vehicle, for `trips.csv` and the delay per person."""

from collections.abc import Collection, Iterable
from pathlib import Path

from sumolib.net.lane import SUMO_VEHICLE_CLASSES

from phasepath.bridge.occupancy import people_aboard, usual_occupancy
from phasepath.bridge.world import World
from phasepath.errors import unknown
from phasepath.files.xml import stream


class PeopleLog:
    """Notes each vehicle's `personNumber`, which SUMO's trip records leave out."""

    def __init__(self, world: World) -> None:
        self._world, self._table = world, world.experiment.occupancy
        self._stated: dict[str, int] = {}
        self._ridden_s: dict[str, float] = {}

    def start(self) -> None:
        """Read the vehicles of a saved state."""
        self._read(self._world.sumo.api.vehicle.getIDList())

    def step(self, arrived: Collection[str]) -> None:
        if departed := self._world.sumo.vehicles_that("Departed"):
            self._read(vehicle for vehicle in departed if vehicle not in arrived)

    def end(self) -> None:
        """Read the vehicles that never got in, before SUMO closes."""
        self._read(self._world.sumo.api.simulation.getPendingVehicles())

    def read_rides(self, record: Path) -> None:
        """Add up the time that simulated persons spent in each vehicle."""
        with record.open("rb") as file:
            if not any(b"<ride " in line for line in file):  # Far quicker than parsing it.
                return
        for _, ride in stream(record, {"ride"}):
            vehicle, duration_s = ride.get("vehicle", ""), float(ride.get("duration", 0))
            self._ridden_s[vehicle] = self._ridden_s.get(vehicle, 0) + max(duration_s, 0)

    def in_vehicle(self, vehicle: str, kind: str, vehicle_class: str, duration_s: float) -> float:
        """The mean number of people in a vehicle of a type, over a trip of this duration."""
        usual = usual_occupancy(self._table, kind, vehicle_class) if self._table else 1.0
        riders = self._ridden_s.get(vehicle, 0) / duration_s if duration_s > 0 else 0
        return people_aboard(self._stated.get(vehicle, 0), riders, usual)

    def warnings(self, types: Collection[str]) -> list[str]:
        """One for each key of `[occupancy]` that is no class, and none of the run's types."""
        known = {*types, *SUMO_VEHICLE_CLASSES}
        return [
            f"occupancy.{key} did nothing: there is {unknown('vehicle type or class', key, known)}"
            for key in self._table
            if key not in known
        ]

    def _read(self, vehicles: Iterable[str]) -> None:
        api = self._world.sumo.api.vehicle
        for vehicle in vehicles:
            if counted := api.getPersonNumber(vehicle):
                self._stated[vehicle] = counted - len(api.getPersonIDList(vehicle))
