"""Replaying the routes that a timing search chose."""

from collections.abc import Sequence

from phasepath import Router, Traffic, Vehicle
from phasepath.files.toml import InputFile
from phasepath.routing.route_plans import RouteRules, detours_by_time, read_route_plan


class Planned(Router):
    """Applies a timing search's routes.csv: its prohibited turns and its assigned paths."""

    sheet: InputFile | None = None
    """The `routes.csv` to apply. Without one, every vehicle keeps its route."""

    def start(self, traffic: Traffic) -> None:
        plan = read_route_plan(self.sheet, traffic.network) if self.sheet else ((0, RouteRules()),)
        self._detours = detours_by_time(plan, traffic.graph)

    def route(self, vehicle: Vehicle, traffic: Traffic) -> Sequence[str] | None:
        if not vehicle.departing:
            return None
        passed, whole = len(vehicle.passed), vehicle.passed + vehicle.route
        detours = self._detours(traffic.time)
        return detours.route(vehicle.id, vehicle.vehicle_class, whole, passed + 1)[passed:]
