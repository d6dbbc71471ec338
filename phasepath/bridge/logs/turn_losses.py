"""The time that the vehicles of each turn lose on its approach and inside its junction.

SUMO's records cannot tell the turns of a shared lane apart, so this is read from the vehicles.
"""

from collections.abc import Collection, Mapping, Sequence
from itertools import pairwise

from phasepath.bridge.logs.waits import SAMPLE_EVERY_S
from phasepath.bridge.world import World


class TurnLosses:
    """Follows the vehicles along their routes, at each `look`.

    `roads` has the links of the approach to each turn, by the two links of that turn.
    """

    def __init__(self, world: World, roads: Mapping[tuple[str, str], Collection[str]]) -> None:
        self._sumo = world.sumo
        self._turns = {turn: (number, road) for number, (turn, road) in enumerate(roads.items())}
        self._totals_s = [0.0] * len(roads)
        self._places: dict[str, int] = {}
        """The place of each vehicle's link in its route."""
        self._routes: dict[str, tuple[str, dict[int, int]]] = {}
        """The id of each vehicle's route, and the turn that it approaches at each place in it."""
        self._approaching: dict[str, tuple[int, float]] = {}
        """For a vehicle on an approach: its turn, and the time loss that is not the turn's."""
        self._losses_s: dict[str, float] = {}
        """The time loss of each of those at the latest look."""

    def look(self, *, is_last: bool) -> None:
        """Read the vehicles. `is_last` says whether the losses are about to be taken.

        Until then, only those that have reached another link need to be handled one by one.
        """
        vehicles, approaching = self._sumo.api.vehicle.getIDList(), self._approaching
        route_id_of, place_of, loss_of = (
            self._sumo.rare_getter("vehicle", f"get{name}")
            for name in ("RouteID", "RouteIndex", "TimeLoss")
        )
        earlier, places = self._places, dict(zip(vehicles, map(place_of, vehicles), strict=True))
        for gone in sorted(earlier.keys() - places.keys()):
            del self._routes[gone]
            if gone in approaching:
                self._charge(gone, self._losses_s[gone])
        moved = [name for name, place in places.items() if earlier.get(name) != place]
        for vehicle in [*moved, *approaching] if is_last else moved:
            route_id, route = route_id_of(vehicle), self._routes.get(vehicle)
            if route is None or route[0] != route_id:
                route = self._read_route(vehicle, route_id)
            turn, before = route[1].get(places[vehicle]), approaching.get(vehicle)
            if turn == (before and before[0]):
                continue
            loss_s = loss_of(vehicle)
            if before:  # It left that junction at some time between the two looks.
                loss_s = (loss_s + self._losses_s[vehicle]) / 2
                self._charge(vehicle, loss_s)
            elif vehicle not in earlier:  # It has only just set out.
                loss_s = max(loss_s - SAMPLE_EVERY_S, 0)
            if turn is not None:
                approaching[vehicle] = turn, loss_s
        self._places = places
        self._losses_s = dict(zip(approaching, map(loss_of, approaching), strict=True))

    def taken_s(self) -> list[float]:
        """The loss of each turn, from the last time that this was asked until the latest look."""
        for vehicle, loss_s in self._losses_s.items():
            self._approaching[vehicle] = self._charge(vehicle, loss_s), loss_s
        totals_s, self._totals_s = self._totals_s, [0.0] * len(self._totals_s)
        return totals_s

    def _charge(self, vehicle: str, loss_s: float) -> int:
        """Take a vehicle off its approach, add its loss to its turn's, and return that turn."""
        turn, earlier_s = self._approaching.pop(vehicle)
        self._totals_s[turn] += loss_s - earlier_s
        return turn

    def _read_route(self, vehicle: str, route_id: str) -> tuple[str, dict[int, int]]:
        """If the vehicle now takes another turn, the loss that it has yet to charge goes along."""
        turns = self._turns_along(self._sumo.api.vehicle.getRoute(vehicle))
        if vehicle in self._approaching and self._places.get(vehicle) in turns:
            self._approaching[vehicle] = turns[self._places[vehicle]], self._approaching[vehicle][1]
        self._routes[vehicle] = route_id, turns
        return route_id, turns

    def _turns_along(self, route: Sequence[str]) -> dict[int, int]:
        found = {}
        for place, turn in enumerate(map(self._turns.get, pairwise(route))):
            back = place
            while turn and back >= 0 and back not in found and route[back] in turn[1]:
                found[back] = turn[0]
                back -= 1
        return found
