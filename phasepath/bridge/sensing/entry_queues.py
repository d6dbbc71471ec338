"""The vehicles that are due but that SUMO has not yet been able to put on the road."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

from phasepath.bridge.backend import Backend


class EntryQueues:
    """The queue behind each link's start. All signals share it, so SUMO is asked once a second.

    Only a vehicle that joins or leaves a queue costs a step in Python, since thousands may wait.
    """

    def __init__(self, sumo: Backend) -> None:
        self._sumo = sumo
        self._read_s: float | None = None
        self._pending: tuple[str, ...] = ()
        self._link_of: dict[str, str] = {}
        self._queues: dict[str, dict[str, float]] = {}

    def at(self, time_s: float) -> Mapping[str, Mapping[str, float]]:
        """For each link with a queue, its vehicles from first to last, and when each was due."""
        if time_s != self._read_s:
            self._read_s = time_s
            pending = self._sumo.api.simulation.getPendingVehicles()
            if pending != self._pending:
                self._pending, now = pending, set(pending)
                self._remove(self._link_of.keys() - now)
                self._add(sorted(now.difference(self._link_of)), time_s)
        return self._queues

    def _remove(self, vehicles: Iterable[str]) -> None:
        for vehicle in vehicles:
            link = self._link_of.pop(vehicle)
            del self._queues[link][vehicle]
            if not self._queues[link]:
                del self._queues[link]

    def _add(self, vehicles: Iterable[str], time_s: float) -> None:
        api = self._sumo.api
        waiting_on: dict[str, frozenset[str]] = {}
        joining = defaultdict(list)
        for vehicle in vehicles:
            route = api.vehicle.getRoute(vehicle)
            for link in route:  # With `departEdge`, a vehicle starts further along its route.
                if link not in waiting_on:
                    waiting_on[link] = frozenset(api.edge.getPendingVehicles(link))
                if vehicle in waiting_on[link]:
                    break
            joining[link].append((time_s - api.vehicle.getDepartDelay(vehicle), vehicle))
        for link, new in joining.items():
            for due_s, vehicle in sorted(new):
                self._link_of[vehicle] = link
                self._queues.setdefault(link, {})[vehicle] = due_s
