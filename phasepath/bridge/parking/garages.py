"""Garages on a network, what they cost, and the places that they serve."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from phasepath.configs.parking import GarageConfig, ParkingConfig
from phasepath.errors import InputError, unknown
from phasepath.networks.roads import Network, Point


@dataclass(frozen=True, slots=True)
class Garage:
    """A parking garage: where it is, how many spaces it has, and what parking there costs."""

    name: str
    """The garage's name in the experiment."""
    entrances: tuple[str, ...]
    """The links at whose ends it is entered."""
    position: Point
    capacity: int
    """The number of spaces."""
    empty_fee: float
    fee_rises: bool
    empty_search_s: float
    walk_s: Mapping[str, float]
    """The walking times that the experiment gives, by junction or link."""

    def search_s(self, occupied: float) -> float:
        """Return the time to find a space, by equation 6.1 of Chai (2019).

        Args:
            occupied: The number of spaces that are taken. It must be below `capacity`.

        Returns:
            The search time in seconds.
        """
        return self.empty_search_s / (1 - occupied / self.capacity)

    def fee(self, occupied: float) -> float:
        """Return the fee, which is flat or rises with the occupancy by equation 6.2.

        Args:
            occupied: The number of spaces that are taken. It must be below `capacity`.

        Returns:
            The fee, in the experiment's currency.
        """
        return self.empty_fee / (1 - occupied / self.capacity if self.fee_rises else 1)


def read_garages(
    config: ParkingConfig, network: Network, where: Callable[[str], str]
) -> tuple[Garage, ...]:
    """The experiment's garages, checked against the network."""
    from sumolib.net.lane import SUMO_VEHICLE_CLASSES

    for name in config.vehicle_classes:
        if name not in SUMO_VEHICLE_CLASSES:
            cause = unknown("vehicle class", name, SUMO_VEHICLE_CLASSES)
            raise InputError(f"{where('parking.vehicle_classes')}: {cause}")
    garages, owners = [], dict[str, str]()
    for number, given in enumerate(config.garages, 1):
        key = where(f"parking.garages[{number}]")
        entrances = _entrances(given, config.vehicle_classes, network, key)
        for link in entrances:
            if owners.setdefault(link, given.name) != given.name:
                raise InputError(
                    f'{key}: link "{link}" is already the entrance of "{owners[link]}". '
                    "Make the two one garage, or give each its own links."
                )
        for place in given.walk_s:
            if place not in network.junctions and place not in network.links:
                cause = unknown("junction or link", place, [*network.junctions, *network.links])
                raise InputError(f"{key}.walk_s: {cause}")
        garages.append(
            Garage(
                name=given.name,
                entrances=entrances,
                position=_end_of(entrances[0], network),
                capacity=given.capacity,
                empty_fee=given.fee,
                fee_rises=given.pricing == "occupancy",
                empty_search_s=given.search_s,
                walk_s=given.walk_s,
            )
        )
    return tuple(garages)


def walks_to(
    link: str, garages: Sequence[Garage], config: ParkingConfig, network: Network
) -> tuple[float, ...]:
    """The walk in seconds from each garage to the end of a link. Empty if none serves it."""
    junction, end = network.links[link].end, _end_of(link, network)
    # Where a junction and a link share an id, it means the junction.
    places = (junction,) if link in network.junctions else (link, junction)
    walks_s, served = [], False
    for garage in garages:
        distance_m = 0 if link in garage.entrances else math.dist(garage.position, end)
        given_s = [garage.walk_s[place] for place in places if place in garage.walk_s]
        walks_s.append(given_s[0] if given_s else distance_m / config.walk_mps)
        served = served or bool(given_s) or distance_m <= config.max_walk_m
    return tuple(walks_s) if served else ()


def _entrances(
    given: GarageConfig, classes: Sequence[str], network: Network, key: str
) -> tuple[str, ...]:
    def is_open(link: str) -> bool:
        return any(map(network.links[link].allows, classes))

    who = " or ".join(classes)
    if given.junction is None:
        for link in given.link:
            if link not in network.links:
                raise InputError(f"{key}.link: {unknown('link', link, network.links)}")
            if not is_open(link):
                raise InputError(f'{key}.link: link "{link}" is closed to class {who}.')
        return tuple(dict.fromkeys(given.link))
    if given.junction not in network.junctions:
        cause = unknown("junction", given.junction, network.junctions)
        raise InputError(f"{key}.junction: {cause}")
    entering = (link.id for link in network.links.values() if link.end == given.junction)
    if entrances := tuple(filter(is_open, entering)):
        return entrances
    raise InputError(f'{key}.junction: no link into "{given.junction}" is open to class {who}.')


def _end_of(link: str, network: Network) -> Point:
    return network.junctions[network.links[link].end].position
