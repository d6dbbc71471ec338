"""Who needs a space, and whether there are enough."""

from pathlib import Path

from phasepath.bridge.parking.garages import walks_to
from phasepath.bridge.parking.state import Parking
from phasepath.bridge.sensing.draws import draw
from phasepath.bridge.world import World
from phasepath.configs.parking import ParkingConfig
from phasepath.errors import InputError
from phasepath.files.xml import stream
from phasepath.plurals import counted


class ParkingDemand:
    """Decides which vehicles need a parking space, and checks that there are enough spaces."""

    def __init__(self, world: World, config: ParkingConfig, parking: Parking) -> None:
        self._world, self._config, self._garages = world, config, parking.garages
        self._walks_s: dict[str, tuple[float, ...]] = {}
        self.spaces = sum(garage.capacity - garage.occupied for garage in config.garages)
        """The number of spaces that are free when the run begins."""

    def walks_s(self, vehicle: str, vehicle_class: str, destination: str) -> tuple[float, ...]:
        """The walking time from each garage, or nothing for a vehicle that needs no space."""
        world, config = self._world, self._config
        if destination not in self._walks_s:
            self._walks_s[destination] = walks_to(destination, self._garages, config, world.network)
        drawn = config.share == 1 or draw(world.scenario.seed, "parks", vehicle) < config.share
        parks = drawn and vehicle_class in config.vehicle_classes
        return self._walks_s[destination] if parks else ()

    def check_generated(self, routes: Path) -> None:
        """Count the drivers in the generated demand, so that a shortage is found before the run."""
        classes: dict[str, str] = {}
        vehicle, vehicle_class, drivers = "", "", 0
        for tag, given in stream(routes, {"vType", "vehicle", "route"}):
            if tag == "vType":
                classes[given["id"]] = given["vClass"]
            elif tag == "vehicle":
                vehicle = given["id"]
                vehicle_class = classes.get(given.get("type", ""), "passenger")
            else:
                destination = given["edges"].rpartition(" ")[2]
                drivers += bool(self.walks_s(vehicle, vehicle_class, destination))
        self.check(drivers, "")

    def check(self, drivers: int, when: str) -> None:
        """Refuse more drivers than spaces, unless the experiment allows an overflow."""
        if drivers > self.spaces and not self._config.overflow:
            raise InputError(
                f"{self._world.experiment.origin.where('parking')}: demand is above supply: "
                f"{when}{counted(drivers, 'driver needs', 'drivers need')} a space, and the "
                f"garages have {self.spaces:,} free. "
                "Add capacity, lower the demand or parking.share, or set "
                "parking.overflow = true to count those who find none."
            )
