"""The garages and their drivers, as a router sees them."""

from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass, field

from phasepath.bridge.parking.garages import Garage


@dataclass(slots=True)
class Driver:
    """A driver who needs a space. Garages are given by their place in `Parking.garages`."""

    destination: str
    """The link at whose end the trip would have ended without garages."""
    walk_s: Sequence[float]
    """From each garage to there."""
    usual: int
    garage: int
    """Where the driver is heading, or has parked."""
    connected: bool
    searching: bool = True
    """False once the driver has a space, or has given up."""
    found: int | None = None
    """The spaces that were taken when the driver got one."""
    parked_s: float | None = None
    switches: int = 0
    """How often the router changed the garage."""
    tried: list[int] = field(default_factory=list)
    """The garage of each failed attempt."""


class Parking:
    """The bridge keeps it up to date. A router only reads it."""

    def __init__(
        self,
        garages: Sequence[Garage],
        occupied: list[int],
        searching: Mapping[str, Driver],
        value_of_time_per_h: float,
    ) -> None:
        self.garages = garages
        self.occupied = occupied
        """The spaces that are taken in each garage."""
        self.cost_per_s = value_of_time_per_h / 3600
        self.garage_at = {link: n for n, garage in enumerate(garages) for link in garage.entrances}
        """The garage at the end of each entrance."""
        self._searching = searching

    def driver(self, vehicle: str) -> Driver | None:
        """None for a vehicle that needs no space, or has one."""
        return self._searching.get(vehicle)

    def inbound(self, also: Container[str] = ()) -> dict[str, int]:
        """The garage that each connected driver is heading for, and each of those in `also`."""
        drivers = self._searching.items()
        return {name: own.garage for name, own in drivers if own.connected or name in also}
