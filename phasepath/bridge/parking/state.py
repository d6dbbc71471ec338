"""The garages and their drivers, as a router sees them."""

from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass, field

from phasepath.bridge.parking.garages import Garage


@dataclass(slots=True)
class Driver:
    """A driver who needs a space. Garages are given by their index in `Parking.garages`."""

    destination: str
    """The link at whose end the trip would have ended without garages."""
    walk_s: Sequence[float]
    """The walking time from each garage to the destination."""
    usual: int
    """The garage that the driver takes without guidance: the one with the shortest walk."""
    garage: int
    """The garage that the driver is heading for, or has parked in."""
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
    """The state of the garages and their drivers. phasepath updates it, and a router reads it."""

    def __init__(
        self,
        garages: Sequence[Garage],
        occupied: list[int],
        searching: Mapping[str, Driver],
        value_of_time_per_h: float,
    ) -> None:
        self.garages = garages
        """The garages, in the order of the experiment."""
        self.occupied = occupied
        """The spaces that are taken in each garage."""
        self.cost_per_s = value_of_time_per_h / 3600
        """The value of one second of a driver's time, in the currency of the fees."""
        self.garage_at = {link: n for n, garage in enumerate(garages) for link in garage.entrances}
        """The garage at the end of each entrance."""
        self._searching = searching

    def driver(self, vehicle: str) -> Driver | None:
        """Look up a driver who is searching for a space.

        Args:
            vehicle: The vehicle's id.

        Returns:
            The driver, or None if the vehicle needs no space or its search has ended.
        """
        return self._searching.get(vehicle)

    def inbound(self, also: Container[str] = ()) -> dict[str, int]:
        """List the garages that the connected drivers are heading for.

        Args:
            also: The ids of more vehicles to include, whether they are connected or not.

        Returns:
            The index of each searching driver's garage, by vehicle id.
        """
        drivers = self._searching.items()
        return {name: own.garage for name, own in drivers if own.connected or name in also}
