"""The vehicles that wait to enter the network near a signal, as if the road went on behind it."""

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from phasepath.bridge.sensing.surroundings import tracking_range_m
from phasepath.bridge.sensing.targets import ENTERING, NO_TARGET, NOBODY, Target, TargetFinder
from phasepath.bridge.world import ROUTE_TRUSTED_S, VehicleInfo, World
from phasepath.networks.roads import link_of


class EnteringVehicle(NamedTuple):
    """A vehicle that waits to enter the network."""

    id: str
    target: Target
    distance_m: float
    """From its place in the queue to the stop line."""
    due_s: float


class _Waiting(NamedTuple):
    """What is known of such a vehicle. Its target is that of the first in the queue."""

    info: VehicleInfo
    target: Target
    takes_m: float
    """The length that it adds to a queue in all the lanes that it may use."""


class EnteringVehicles:
    """They stand in a queue behind the start of their first link, in as many lanes as it has.

    Like any queue it is seen only as far as the range, so a long one costs no more than a short.
    """

    def __init__(self, world: World, finder: TargetFinder, catchment: Iterable[str]) -> None:
        self._world, self._finder = world, finder
        self._range_m = tracking_range_m(world.experiment.sensing)
        self._links = frozenset(map(link_of, catchment))
        self._known: dict[str, _Waiting] = {}

    def find(self) -> list[EnteringVehicle]:
        """Those within range, and at any distance the first of each queue.

        SUMO does not tell where on its link a vehicle will enter. It may be just before a red.
        """
        queues = self._world.entry_queues.at(self._world.time_s)
        before, self._known = self._known, {}
        links = sorted(self._links.intersection(queues))
        return [found for link in links for found in self._line_up(link, queues[link], before)]

    def _line_up(
        self, link: str, queue: Mapping[str, float], before: Mapping[str, _Waiting]
    ) -> Iterator[EnteringVehicle]:
        behind_m, length_m = 0.0, self._world.length_m[link]
        trusted_from_s = self._world.time_s - ROUTE_TRUSTED_S
        for vehicle, due_s in queue.items():
            known = before.get(vehicle)
            if known is None or known.info.route_read_s <= trusted_from_s:
                known = self._read(vehicle, link)
            _, target, takes_m = self._known[vehicle] = known
            distance_m = target.start_m + behind_m
            if target.signal != NOBODY and (distance_m <= self._range_m or not behind_m):
                yield EnteringVehicle(vehicle, target, distance_m, due_s)
            behind_m += takes_m
            if length_m + behind_m > self._range_m:
                return

    def _read(self, vehicle: str, link: str) -> _Waiting:
        info, road = self._world.read_vehicle(vehicle), self._world.network.links[link]
        lanes = sum(info.type.vehicle_class in lane.allows for lane in road.lanes)
        target = NO_TARGET
        if link in info.route:  # A trip between zones can be given another first link.
            index = info.route.index(link)
            target = self._finder.target(info, road.lanes[0].id, index, 0.0, ENTERING)
        return _Waiting(info, target, info.type.space_m / max(lanes, 1))
