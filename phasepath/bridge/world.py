"""What every part of the bridge shares during a run."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

from phasepath.bridge.backend import Backend
from phasepath.bridge.occupancy import people_aboard, usual_occupancy
from phasepath.bridge.plugins.plugin_log import PluginLog
from phasepath.bridge.plugins.sumo_api import SumoApi
from phasepath.bridge.sensing.draws import draw
from phasepath.bridge.sensing.entry_queues import EntryQueues
from phasepath.configs.schema import Experiment
from phasepath.networks.roads import Connection, Network
from phasepath.networks.scenario.early_arrivals import with_arrival_links
from phasepath.networks.scenario.scenario import Scenario
from phasepath.signals.layout import Layout

ROUTE_TRUSTED_S = 30  # SUMO's own rerouting changes routes without telling us.


@dataclass(frozen=True, slots=True)
class VehicleType:
    """The properties of one of SUMO's vehicle types."""

    id: str
    """The id of the `vType`."""
    vehicle_class: str
    """SUMO's `vClass`, such as `passenger` or `bus`."""
    length_m: float
    """The length from bumper to bumper."""
    min_gap_m: float
    """The gap that it leaves to the vehicle ahead when it stands."""
    accel_mps2: float
    """Its highest acceleration."""
    decel_mps2: float
    """Its usual deceleration, as a positive number. In an emergency it can brake harder."""

    @property
    def space_m(self) -> float:
        """The road that it takes in a queue: its length and its gap."""
        return self.length_m + self.min_gap_m


@dataclass(slots=True)
class VehicleInfo:
    """What is known of a vehicle on the road."""

    type: VehicleType
    type_number: int
    """The index of its type in `World.types`."""
    connected: bool
    has_stops: bool
    route: tuple[str, ...]
    route_read_s: float
    counted_at: set[tuple[int, int]] = field(default_factory=set)
    """The signals whose turning ratios have it, each with the place of its exit in the route."""


class World:
    """The roads, the clock and the running SUMO."""

    def __init__(
        self,
        experiment: Experiment,
        scenario: Scenario,
        network: Network,
        layouts: Mapping[str, Layout],
        backend: Backend,
    ) -> None:
        self.experiment, self.scenario = experiment, scenario
        self.network, self.layouts, self.sumo = network, layouts, backend
        self.time_s = scenario.begin_s
        self.entry_queues = EntryQueues(backend)
        self.rerouted: set[str] = set()
        """The vehicles whose routes or types have changed, until the sensors take note."""
        self.types: list[VehicleType] = []
        """The types of the vehicles that have been seen."""
        self.alive: Callable[[], object] = lambda: None
        """To be called during long work between steps, so that the run does not count as hung."""
        self.controlled: frozenset[str] = frozenset()
        """The signals that are not left to SUMO."""
        self.holding: set[str] = set()
        """The signals that were asked to hold an approach in this second."""
        self.plugin_log = PluginLog()
        self._vehicle_infos: dict[str, VehicleInfo] = {}
        self._type_numbers: dict[str, int] = {}

    @cached_property
    def plugin_api(self) -> SumoApi:
        """SUMO's API, as plugins may use it."""
        return SumoApi(self.sumo, self.controlled, self._read_again)

    @cached_property
    def barriers(self) -> frozenset[Connection]:
        """The connections at which a signal can hold vehicles back."""
        held = {
            c for signal in self.layouts.values() for m in signal.movements for c in m.connections
        }
        others = (c for c in self.network.connections if c.signal and c.signal not in self.layouts)
        return frozenset(held.union(others))

    @cached_property
    def signal_turns(self) -> Mapping[tuple[str, str], tuple[str, tuple[int, ...]]]:
        """For each turn that a signal can hold: the signal, and its movements if it has any."""
        turns = {
            (c.from_link, c.to_link): (str(c.signal), tuple[int, ...]()) for c in self.barriers
        }
        for signal in self.layouts.values():
            for index, movement in enumerate(signal.movements):
                turn = movement.from_link, movement.to_link
                turns[turn] = signal.id, (*turns[turn][1], index)
        return turns

    @cached_property
    def length_m(self) -> Mapping[str, float]:
        """Of each link. SUMO may also send the class `ignoring` over crossings, which have none."""
        links = self.network.links
        return defaultdict(float, {name: link.length_m for name, link in links.items()})

    @cached_property
    def turn_m(self) -> Mapping[tuple[str, str], float]:
        """The distance across the junction, for each turn."""
        return {(c.from_link, c.to_link): c.length_m for c in self.network.connections}

    @cached_property
    def ending_early(self) -> frozenset[str]:
        """The vehicles and flows that a new route would take to another destination."""
        return with_arrival_links(self.scenario)

    def vehicle_info(self, vehicle: str) -> VehicleInfo:
        info = self._vehicle_infos.get(vehicle)
        if info is None:
            info = self._vehicle_infos[vehicle] = self.read_vehicle(vehicle)
        return info

    def read_vehicle(self, vehicle: str) -> VehicleInfo:
        """Ask SUMO and keep nothing, as for a vehicle that may never get on the road."""
        api, share = self.sumo.api.vehicle, self.experiment.sensing.share
        type_number = self._type_number(api.getTypeID(vehicle))
        return VehicleInfo(
            type=self.types[type_number],
            type_number=type_number,
            connected=share == 1 or draw(self.scenario.seed, "connected", vehicle) < share,
            has_stops=bool(api.getStops(vehicle, 1)),
            route=api.getRoute(vehicle),
            route_read_s=self.time_s,
        )

    def route(self, vehicle: str, *, fresh: bool = False) -> tuple[str, ...]:
        """A vehicle's whole route, with the links that it has passed."""
        info = self.vehicle_info(vehicle)
        if fresh or self.time_s - info.route_read_s >= ROUTE_TRUSTED_S:
            route, info.route_read_s = self.sumo.api.vehicle.getRoute(vehicle), self.time_s
            if route != info.route:
                info.route = route
                self.rerouted.add(vehicle)
        return info.route

    def knows(self, vehicle: str) -> bool:
        """Whether a vehicle whose `vehicle_info` was asked for is still on the road."""
        return vehicle in self._vehicle_infos

    def forget(self, arrived: Iterable[str]) -> None:
        for vehicle in arrived:
            self._vehicle_infos.pop(vehicle, None)
            self.rerouted.discard(vehicle)

    def occupancy(self, vehicle: str) -> float:
        """The people in a vehicle now: by SUMO's count, or by the experiment's `[occupancy]`."""
        api = self.sumo.api.vehicle
        counted: int = api.getPersonNumber(vehicle)
        riders = len(api.getPersonIDList(vehicle)) if counted else 0
        info = self._vehicle_infos.get(vehicle)
        kind = info.type if info else self.types[self._type_number(api.getTypeID(vehicle))]
        usual = usual_occupancy(self.experiment.occupancy, kind.id, kind.vehicle_class)
        return people_aboard(counted - riders, riders, usual)

    def _read_again(self, vehicle: str) -> None:
        """Take note that a plugin has changed a vehicle's route or type through SUMO's API."""
        if info := self._vehicle_infos.get(vehicle):
            api = self.sumo.api.vehicle
            self._type_numbers.pop(api.getTypeID(vehicle), None)
            fresh = self.read_vehicle(vehicle)
            info.type, info.type_number = fresh.type, fresh.type_number
            info.has_stops = fresh.has_stops
            info.route, info.route_read_s = fresh.route, fresh.route_read_s
            self.rerouted.add(vehicle)

    def _type_number(self, name: str) -> int:
        if name not in self._type_numbers:
            api = self.sumo.api.vehicletype
            self._type_numbers[name] = len(self.types)
            kind = VehicleType(
                name,
                api.getVehicleClass(name),
                api.getLength(name),
                api.getMinGap(name),
                api.getAccel(name),
                api.getDecel(name),
            )
            self.types.append(kind)
        return self._type_numbers[name]
