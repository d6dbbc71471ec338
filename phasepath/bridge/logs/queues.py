"""How far each lane's queue reaches back from its stop line."""

from collections.abc import Iterator, Sequence

from phasepath.bridge.world import World
from phasepath.networks.queue_paths import QueuePath

_GAP_M = 10.0  # A queue that ends this near to the start of a link goes on in the link before it.
_SPARSEST_M = 40.0  # For each vehicle ahead. One that stands further back waits for another cause.


class QueueEnds:
    """Finds the last standing vehicle of each queue.

    A queue still grows at its end while its front drives off, so it is followed from that vehicle.
    """

    def __init__(self, world: World, paths: Sequence[QueuePath]) -> None:
        self._sumo = world.sumo
        self._lanes = [
            [(x.id, start_m, x.length_m) for x, start_m in zip(p.lanes, p.starts_m, strict=True)]
            for p in paths
        ]
        self._ends: dict[int, tuple[str, int]] = {}
        """For a queue beyond its first link: the last vehicle, and the place of its lane."""

    def lengths_m(self) -> Iterator[tuple[int, float]]:
        """The index and the length of each path's queue, if it has one."""
        getter = self._sumo.rare_getter
        halting = getter("lane", "getLastStepHaltingNumber")
        vehicles_on = getter("lane", "getLastStepVehicleIDs")
        waiting_s = getter("vehicle", "getWaitingTime")  # This is 0 at a bus stop.
        position_m, length_m = getter("vehicle", "getLanePosition"), getter("vehicle", "getLength")
        earlier, self._ends = self._ends, {}
        for index, lanes in enumerate(self._lanes):
            first, queue_m, room_m = 0, 0.0, 0.0
            if index in earlier:
                last, place = earlier[index]
                if last in vehicles_on(lanes[place][0]) and waiting_s(last):
                    first = place
            for place in range(first, len(lanes)):
                lane, start_m, lane_m = lanes[place]
                room_m += lane_m
                vehicles = vehicles_on(lane) if halting(lane) else ()
                for behind, vehicle in enumerate(vehicles):
                    if not waiting_s(vehicle):
                        continue
                    front_m = position_m(vehicle)
                    if lane_m - front_m <= _SPARSEST_M * (len(vehicles) - behind):
                        room_m = front_m - length_m(vehicle)
                        queue_m = start_m - room_m
                        if place:
                            self._ends[index] = vehicle, place
                        break
                if room_m > _GAP_M:
                    break
            if queue_m:
                yield index, queue_m
