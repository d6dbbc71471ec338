"""A guided vehicle as a router sees it."""

from dataclasses import dataclass

from phasepath.bridge.world import VehicleType


@dataclass(frozen=True, slots=True)
class Vehicle:
    id: str
    type: VehicleType
    route: tuple[str, ...]
    """Its present route, from `link` to `destination`."""
    passed: tuple[str, ...]
    """The links before `link`: those behind it, and any that it can no longer turn off."""
    distance_m: float
    """From the vehicle to the end of `link`."""
    speed_mps: float
    departing: bool
    """Whether it has just entered the network."""

    @property
    def link(self) -> str:
        """The first link at whose end it still has time to choose a lane and a turn."""
        return self.route[0]

    @property
    def destination(self) -> str:
        return self.route[-1]

    @property
    def vehicle_class(self) -> str:
        return self.type.vehicle_class
