"""Asking the router for the routes of guided vehicles, and applying the legal answers."""

import itertools
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import TypeVar

from phasepath.bridge.parking.gates import GarageEntrances
from phasepath.bridge.plugins.answers import checked_findings, options_of
from phasepath.bridge.plugins.contracts import SumoRouter
from phasepath.bridge.plugins.failures import failure, is_from_bridge
from phasepath.bridge.plugins.findings import Findings
from phasepath.bridge.routes.device import Devices
from phasepath.bridge.routes.history import PreRun
from phasepath.bridge.routes.measurements import Measurements
from phasepath.bridge.routes.timing import known_timings
from phasepath.bridge.routes.traffic import Traffic
from phasepath.bridge.routes.vehicle import Vehicle, first_choice, is_round_trip, keeps_route
from phasepath.bridge.sensing.draws import draw
from phasepath.bridge.setup import Setup
from phasepath.bridge.signals.signal import Signal
from phasepath.bridge.world import World
from phasepath.errors import PluginError

Answer = TypeVar("Answer")
PreRunSource = Callable[[Setup, int, Callable[[], object]], tuple[PreRun, ...]]
"""Gives a number of pre-runs for a run, and calls its last argument while it makes them."""


class Guidance:
    """Runs the router: asks it about guided vehicles, checks its answers and applies them."""

    def __init__(
        self,
        world: World,
        signals: Mapping[str, Signal],
        setup: Setup,
        gates: GarageEntrances | None,
        pre_runs: PreRunSource,
    ) -> None:
        self._world, self._plugin, self._gates = world, setup.router.plugin, gates
        self._measurements = Measurements(world)
        self.traffic_for = partial(
            Traffic,
            world,
            signals,
            self._measurements,
            timings=partial(known_timings, world, setup),
            pre_runs=partial(pre_runs, setup),
            parking=gates.parking if gates else None,
        )
        """Makes a view of the traffic. Each `owner` has random numbers of its own."""
        self._traffic = self.traffic_for(owner="router")
        self._active = setup.router.plugin.guides
        """Whether the router is called. At a share of 0 it still sees the run, and reports."""
        self._router = self._call(setup.router.make)
        self._closures = setup.closures
        self._exempt: set[str] = set()
        self.reroutes: Counter[str] = Counter()
        self._devices = None
        if setup.guides and isinstance(self._router, SumoRouter):
            self._devices = Devices(world, self._router, self.reroutes)
        self.refused = 0
        """How many answers were not applied, because they were no legal route."""
        self.first_refusal = ""

    def is_guided(self, vehicle: str) -> bool:
        if not self._active or vehicle in self._exempt:
            return False
        return draw(self._world.scenario.seed, "guided", vehicle) < self._traffic.share

    def options(self) -> dict[str, str]:
        """What the router needs on SUMO's command line."""
        return options_of(self._devices.router) if self._devices else {}

    def start(self) -> None:
        if self._active:
            self._call(self._router.start, self._traffic)

    def step(self, arrived: Sequence[str]) -> None:
        if not self._active:
            if self._measurements.is_read:  # By a network controller.
                self._measure(arrived)
            return
        if self._devices:
            self._devices.forget(arrived)
        entered, guided = self._measurements.step(arrived), self._measurements.guided
        self._call(self._router.step, self._traffic)
        for vehicle in self._world.sumo.vehicles_that("Departed"):
            if vehicle in arrived:
                continue
            if self.is_guided(vehicle):
                self._take_on(vehicle)
            self._measurements.add(vehicle)
            if vehicle in guided:
                self._ask(vehicle, departing=True)
        for vehicle in entered + (self._gates.turned_away if self._gates else []):
            if vehicle in guided:
                self._ask(vehicle, departing=False)

    def finish(self) -> Findings:
        answer = self._call(self._router.finish, self._traffic) if self._active else None
        return checked_findings(self._plugin, answer)

    def _measure(self, arrived: Sequence[str]) -> None:
        self._measurements.step(arrived)
        for vehicle in self._world.sumo.vehicles_that("Departed"):
            if vehicle not in arrived:
                self._measurements.add(vehicle)

    def _take_on(self, vehicle: str) -> None:
        api, info = self._world.sumo.api.vehicle, self._world.vehicle_info(vehicle)
        if keeps_route(self._world, vehicle) or is_round_trip(info.route):
            self._exempt.add(vehicle)
            return
        self._measurements.guided.add(vehicle)
        if api.getParameter(vehicle, "has.rerouting.device") == "true":
            api.setParameter(vehicle, "device.rerouting.period", "0")

    def _ask(self, name: str, *, departing: bool) -> None:
        if self._devices:
            self._devices.attend(name, departing=departing)
            return
        world, api = self._world, self._world.sumo.api.vehicle
        road, here = api.getRoadID(name), api.getRouteIndex(name)
        vehicle = self._free_to_choose(name, road, here, departing) if road else None
        if vehicle is None:
            return
        answer = self._call(self._router.route, vehicle, self._traffic, vehicle=name)
        route = vehicle.route if answer is None else self._as_route(answer, name)
        if route == vehicle.route:
            return
        whole = (*vehicle.passed[here:], *route)
        if problem := self._problem(vehicle, route) or self._set_route(name, whole):
            self.refused += 1
            self.first_refusal = self.first_refusal or f"{self._place(name)}, {problem}"
            return
        world.route(name, fresh=True)
        self.reroutes[name] += 1
        if self._gates:
            self._gates.rerouted(name, route[-1])

    def _free_to_choose(self, name: str, road: str, here: int, departing: bool) -> Vehicle | None:
        """Describe a vehicle, from the first link on which it can still brake and change lanes."""
        world = self._world
        info, speed_mps = world.vehicle_info(name), world.sumo.api.vehicle.getSpeed(name)
        if not (choice := first_choice(world, name, road, here, speed_mps)):
            return None
        (index, distance_m), route = choice, info.route
        return Vehicle(
            name, info.type, route[index:], route[:index], distance_m, speed_mps, departing
        )

    def _as_route(self, answer: object, vehicle: str) -> tuple[str, ...]:
        if isinstance(answer, Iterable) and not isinstance(answer, str):
            # If the answer is a generator, its code runs here.
            route: tuple[str, ...] = self._call(tuple, answer, vehicle=vehicle)
            if all(isinstance(link, str) for link in route):
                return route
        raise PluginError(
            f"{self._plugin.__name__}.route returned {answer!r:.60} {self._place(vehicle)}. "
            "It must be a list of link ids, or None."
        )

    def _problem(self, vehicle: Vehicle, route: tuple[str, ...]) -> str | None:
        parks = route and self._gates and self._gates.allows(vehicle.id, route[-1])
        if route[:1] != (vehicle.link,) or not (route[-1] == vehicle.destination or parks):
            return f'it did not lead from "{vehicle.link}" to "{vehicle.destination}"'
        graph = self._traffic.graph(vehicle.vehicle_class)
        for turn in itertools.pairwise(route):
            index = graph.turn_index.get(turn)
            if index is None or not graph.permitted[index]:
                return f'a {vehicle.vehicle_class} cannot go from "{turn[0]}" to "{turn[1]}"'
        time_s = self._world.time_s
        for closure in self._closures:
            if closure.bars(vehicle.vehicle_class, time_s) and closure.link in route[1:]:
                return f'"{closure.link}" was closed'
        return None

    def _set_route(self, name: str, route: tuple[str, ...]) -> str | None:
        """Give a vehicle a route, or say why SUMO refuses it: a lane may have been closed."""
        sumo = self._world.sumo
        try:
            sumo.api.vehicle.setRoute(name, route)
        except sumo.errors as error:
            if "Route replacement failed" not in str(error):
                raise
            return f"SUMO said: {str(error).strip().rstrip('.')}"
        return None

    def _call(self, function: Callable[..., Answer], *given: object, vehicle: str = "") -> Answer:
        try:
            return function(*given)
        except self._world.sumo.errors as error:
            if not is_from_bridge(error):
                raise failure(error, self._plugin, self._place(vehicle)) from None
            if self._world.sumo.running:
                raise
            raise PluginError(
                f"{self._plugin.__name__} asked for the state of traffic or signals before SUMO "
                "was started. Read that in step or route, and not in start."
            ) from None
        except BaseException as error:
            raise failure(error, self._plugin, self._place(vehicle)) from None

    def _place(self, vehicle: str) -> str:
        when = f"at time {self._world.time_s:g} s"
        return f'for vehicle "{vehicle}" {when}' if vehicle else when
