"""The vehicles that wait to enter the network near a signal, as if the road went on behind it."""

from collections.abc import Iterable, Iterator, Mapping

from phasepath.bridge.sensing.targets import Target, TargetFinder
from phasepath.bridge.world import ROUTE_TRUSTED_S, VehicleInfo, World


class EnteringVehicles:
    """They stand in a queue behind the start of their first link, in as many lanes as it has.

    Like any queue it is seen only as far as the range, so a long one costs no more than a short.
    """

    def __init__(
        self, world: World, finder: TargetFinder, stretches: Iterable[str], range_m: float
    ) -> None:
        self._world, self._finder, self._range_m = world, finder, range_m
        self._links = frozenset(world.network.links.keys() & stretches)
        self._known: dict[str, tuple[VehicleInfo, Target | None]] = {}
        """The vehicles within range, each with its target as if it were the first."""
        self._targets: list[Target] = []
        self._read_s: float | None = None

    def targets(self) -> list[Target]:
        """Those within range, and at any distance the first of each queue.

        SUMO does not tell where on its link a vehicle will enter. It may be just before a red.
        """
        time_s = self._world.time_s
        if time_s != self._read_s:
            self._read_s, self._targets = time_s, []
            queues = self._world.entry_queues.at(time_s)
            if queues or self._known:
                before, self._known = self._known, {}
                for link in sorted(self._links.intersection(queues)):
                    self._targets += self._line_up(link, queues[link], before)
        return self._targets

    def _line_up(
        self,
        link: str,
        queue: Mapping[str, float],
        before: Mapping[str, tuple[VehicleInfo, Target | None]],
    ) -> Iterator[Target]:
        world, behind_m = self._world, 0.0
        road, sensed_m = world.network.links[link], world.experiment.sensing.range_m
        for vehicle, due_s in queue.items():
            known = before.get(vehicle)
            if known is None or world.time_s - known[0].route_read_s >= ROUTE_TRUSTED_S:
                known = self._read(vehicle, link)
            info, first = self._known[vehicle] = known
            if first and (
                (distance_m := first.start_m + behind_m) <= self._range_m or not behind_m
            ):
                near = distance_m <= sensed_m
                yield Target(
                    vehicle, first.movement, distance_m, link, first.passage, info, near, due_s
                )
            lanes = sum(info.type.vehicle_class in lane.allows for lane in road.lanes)
            behind_m += info.type.space_m / max(lanes, 1)
            if road.length_m + behind_m > self._range_m:
                return

    def _read(self, vehicle: str, link: str) -> tuple[VehicleInfo, Target | None]:
        info = self._world.read_vehicle(vehicle)
        if link not in info.route:  # A trip between zones can be given another first link.
            return info, None
        return info, self._finder.target(vehicle, info, link, info.route.index(link), 0.0)
