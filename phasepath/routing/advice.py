"""What `phasepath route` asks of a router, and what it gets back."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from phasepath import Router, Traffic


@dataclass(frozen=True)
class Query:
    """A trip from the start of any of `origins` to the end of any of `destinations`.

    Both hold the ids of links. At least one origin has a route.
    """

    origins: tuple[str, ...]
    destinations: tuple[str, ...]
    time_s: float
    """The departure, on the scenario's clock."""
    vehicle_class: str = "passenger"


@dataclass(frozen=True)
class Advice:
    """A policy for one trip."""

    expected: Mapping[str, float]
    """Expected costs by name, with the unit at the end: `time_s` first, then such as `fuel_g`."""
    rows: Sequence[Mapping[str, str | float]]
    """The policy as a table, in the order of the trip. Each row has a `link` and a `next_link`."""
    usage: Mapping[str, float]
    """The probability that the trip uses each link, for the map. Unused links are left out."""


class Adviser(Router, ABC):
    """A router that can show its policy. Its name is then a method of `phasepath route`."""

    @abstractmethod
    def advise(self, query: Query, traffic: Traffic) -> Advice:
        """Return the policy for a trip. This is called after `start`, and SUMO is not running."""
