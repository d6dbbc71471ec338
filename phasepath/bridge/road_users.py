"""Reading where every vehicle and pedestrian is, for a replay."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from phasepath.arrays import FloatArray
from phasepath.bridge.world import World

_STANDING_MPS = 0.1


class RoadUsers(NamedTuple):
    """The vehicles, or the pedestrians, that are in the network after one of SUMO's steps."""

    ids: Sequence[str]
    values: FloatArray
    """A row for each: x and y of its front, its heading in degrees from north, and its speed."""


class RoadUserReader:
    """Reads the state of all traffic from libsumo. It changes nothing in the simulation."""

    def __init__(self, world: World) -> None:
        self._world, self._sumo = world, world.sumo
        self._route_ids: dict[str, str] = {}

    @property
    def time_s(self) -> float:
        """The time of the latest step. SUMO's records use it, and its clock is one step ahead."""
        return round(self._world.time_s - self._world.scenario.step_s, 3)

    def vehicles(self) -> RoadUsers:
        return self._read("vehicle", self._sumo.api.vehicle.getIDList())

    def pedestrians(self) -> RoadUsers:
        """The people who are in no vehicle."""
        api = self._sumo.api.person
        return self._read("person", [p for p in api.getIDList() if not api.getVehicle(p)])

    def size_m(self, vehicle: str) -> tuple[float, float]:
        """A vehicle's length and width."""
        api = self._sumo.api.vehicle
        return api.getLength(vehicle), api.getWidth(vehicle)

    def time_loss_s(self, vehicles: RoadUsers) -> float:
        """The time that these vehicles have lost on their trips so far."""
        return float(sum(map(self._sumo.getter("vehicle", "getTimeLoss"), vehicles.ids)))

    def standing(self, vehicles: RoadUsers) -> int:
        """How many of these vehicles stand still, other than at a stop of their own."""
        waiting_s = self._sumo.getter("vehicle", "getWaitingTime")
        slow = np.flatnonzero(vehicles.values[:, 3] <= _STANDING_MPS).tolist()
        return sum(waiting_s(vehicles.ids[row]) > 0 for row in slow)

    def queues(self, roads: Iterable[Sequence[str]]) -> list[int]:
        """The vehicles that stand on each road, which is a list of links."""
        halting = self._sumo.getter("edge", "getLastStepHaltingNumber")
        return [sum(map(halting, links)) for links in roads]

    def new_routes(self, vehicles: RoadUsers) -> dict[str, tuple[str, ...]]:
        """The route of each vehicle that is new, or whose route was set since the last call."""
        read_id, before = self._sumo.getter("vehicle", "getRouteID"), self._route_ids
        self._route_ids = dict(zip(vehicles.ids, map(read_id, vehicles.ids), strict=True))
        changed = sorted(self._route_ids.items() - before.items())
        return {vehicle: self._sumo.api.vehicle.getRoute(vehicle) for vehicle, _ in changed}

    def standing_since_s(self, vehicles: Iterable[str]) -> dict[str, float]:
        """For each link of these standing vehicles, when the first of them stopped on it."""
        api, since_s = self._sumo.api.vehicle, dict[str, float]()
        for vehicle in vehicles:
            link = api.getRoute(vehicle)[api.getRouteIndex(vehicle)]
            stopped_s = self._world.time_s - api.getWaitingTime(vehicle)
            since_s[link] = min(stopped_s, since_s.get(link, stopped_s))
        return since_s

    def _read(self, domain: str, ids: Sequence[str]) -> RoadUsers:
        values = np.empty((len(ids), 4))
        if ids:
            values[:, :2] = list(map(self._sumo.getter(domain, "getPosition"), ids))
            values[:, 2] = list(map(self._sumo.getter(domain, "getAngle"), ids))
            values[:, 3] = list(map(self._sumo.getter(domain, "getSpeed"), ids))
        return RoadUsers(ids, values)
