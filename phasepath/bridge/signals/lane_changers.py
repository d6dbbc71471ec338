"""Drivers who reach a stop line in the wrong lane, on a link that is shorter than a car.

Such a driver can change lanes for as long as the right lane moves. If a red stops a vehicle beside
them, SUMO makes each wait for the other for good.
"""

from phasepath.bridge.world import World
from phasepath.capacity import STANDING_MPS
from phasepath.networks.approaches import lanes_before
from phasepath.networks.roads import Lane, link_of
from phasepath.signals.layout import Layout

_SHORT_M = 5.0
_LAST_M = 15.0  # A driver who is this near the stop line will not find a gap before it.


class LaneChangers:
    """Watches the lanes of one signal's very short approaches. Most signals have none."""

    def __init__(self, world: World, layout: Layout) -> None:
        self._world, self._layout = world, layout
        links = [link_of(lane.id) for lane in layout.lanes]
        self._roads = {
            lane: lanes_before(world.network, lane, _LAST_M, world.barriers)
            for lane, link in zip(layout.lanes, links, strict=True)
            if lane.length_m < _SHORT_M and links.count(link) > 1
        }

    def heads(self) -> set[int]:
        """The heads of the lanes that such drivers must get into."""
        sumo, found = self._world.sumo, set[int]()
        for lane, road in self._roads.items():
            for name, start_m in road.items():
                for vehicle in sumo.getter("lane", "getLastStepVehicleIDs")(name):
                    if start_m - sumo.getter("vehicle", "getLanePosition")(vehicle) <= _LAST_M:
                        found.update(self._needed(vehicle, lane))
        return found

    def _needed(self, vehicle: str, lane: Lane) -> list[int]:
        """The heads of a vehicle's movement, if that starts from another lane, which moves."""
        route, approach = self._world.route(vehicle), link_of(lane.id)
        ahead = route[self._world.sumo.getter("vehicle", "getRouteIndex")(vehicle) :]
        if approach not in ahead[:-1]:
            return []
        turn = approach, ahead[ahead.index(approach) + 1]
        own = [m for m in self._layout.movements if (m.from_link, m.to_link) == turn]
        if any(lane in movement.lanes for movement in own):
            return []
        return [movement.head for movement in own if any(map(self._is_moving, movement.lanes))]

    def _is_moving(self, lane: Lane) -> bool:
        """Whether a lane's first vehicle moves. If it stands already, a red does no more harm."""
        sumo = self._world.sumo
        for name in self._roads.get(lane, ()):
            if vehicles := sumo.getter("lane", "getLastStepVehicleIDs")(name):
                return bool(sumo.getter("vehicle", "getSpeed")(vehicles[-1]) > STANDING_MPS)
        return False
