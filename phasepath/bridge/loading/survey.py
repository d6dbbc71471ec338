"""Listing a scenario's trips, in whatever form its files state them."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from typing import NamedTuple

from phasepath.bridge.backend import Backend
from phasepath.bridge.work_dir import WorkDir, temporary_work_dir
from phasepath.networks.scenario.scenario import Scenario

_OPEN_END_S = 86_400  # How far ahead departures are looked for, in a scenario with no end.
_STRIDE_S = 60
_RUN_TO_A_TIMETABLE = frozenset(
    {"tram", "rail_urban", "rail", "rail_electric", "rail_fast", "subway", "cable_car", "ship"}
)


class SurveyedTrip(NamedTuple):
    """A trip that can be made again at any time."""

    type: str
    route: tuple[str, ...]
    """Its links, or only the first and the last if SUMO is to route it when it sets out."""
    links: tuple[str, ...]
    """The links that it uses in an empty network."""


@dataclass(frozen=True)
class TripSurvey:
    """The vehicles that are due in a scenario."""

    trips: list[SurveyedTrip]
    timetabled: frozenset[str]
    """The ids of public transport, which more demand does not multiply."""


def survey_trips(scenario: Scenario, work_dir: WorkDir, alive: Callable[[], object]) -> TripSurvey:
    """Run the scenario with its gates shut, and ask each vehicle that waits where it is going."""
    own = {
        "max-num-vehicles": "0",
        "max-depart-delay": "-1",
        "device.rerouting.pre-period": "0",
        "pedestrian.model": "nonInteracting",
        "no-warnings": "true",
        "no-step-log": "true",
    }
    end_s = scenario.begin_s + _OPEN_END_S if scenario.end_s is None else scenario.end_s
    sumo, trips, timetabled = Backend(), [], set()
    path = cache(partial(_path, sumo))
    with temporary_work_dir(work_dir.folder) as aside:
        try:
            sumo.start(aside.arguments(scenario.without_outputs(), own))
            simulation, vehicle = sumo.api.simulation, sumo.api.vehicle
            while simulation.getTime() < end_s and simulation.getMinExpectedNumber():
                alive()
                sumo.advance(min(simulation.getTime() + _STRIDE_S, end_s))
                for name in simulation.getPendingVehicles():
                    if _is_timetabled(sumo, name):
                        timetabled.add(name)
                    elif trip := _trip(sumo, name, path):
                        trips.append(trip)
                    vehicle.remove(name)
        finally:
            sumo.abandon()
    return TripSurvey(trips, frozenset(timetabled))


def _is_timetabled(sumo: Backend, name: str) -> bool:
    vehicle = sumo.api.vehicle
    vehicle_class = vehicle.getVehicleClass(name)
    if vehicle_class in _RUN_TO_A_TIMETABLE or vehicle.getLine(name):
        return True
    return vehicle_class in ("bus", "coach") and bool(vehicle.getStops(name, 1))


def _trip(
    sumo: Backend, name: str, path: Callable[[str, str, str], tuple[str, ...]]
) -> SurveyedTrip | None:
    """None for a vehicle that has no way to its destination."""
    kind, route = sumo.api.vehicle.getTypeID(name), sumo.api.vehicle.getRoute(name)
    if sumo.api.vehicle.isRouteValid(name):
        return SurveyedTrip(kind, route, route)
    links = route[:1]
    for start, end in itertools.pairwise(route):
        if not (leg := path(kind, start, end)):
            return None
        links += leg[1:]
    return SurveyedTrip(kind, route if len(route) == 2 else links, links)


def _path(sumo: Backend, kind: str, start: str, end: str) -> tuple[str, ...]:
    try:
        return tuple(sumo.api.simulation.findRoute(start, end, kind).edges)
    except sumo.errors:
        return ()
