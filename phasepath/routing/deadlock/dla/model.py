"""Roads, trips and forbidden turns for the DLA model."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from phasepath.capacity import SATURATION_FLOW_VPH
from phasepath.errors import InputError, unknown
from phasepath.networks.roads import Network, Point
from phasepath.networks.storage import VEHICLE_SPACE_M
from phasepath.networks.turns import TurnGraph
from phasepath.routing.deadlock.rule import TurnRule, derived_rule, is_grid_rule, odd_even_rule
from phasepath.routing.deadlock.streets import Streets, streets_of


@dataclass(frozen=True)
class Road:
    """One direction of a road between two junctions, in the DLA model.

    It stores (`free_flow_s` + `wave_s`) × its capacity. A time or a capacity that is not above 0,
    or a `green` above 1, raises `InputError`.
    """

    start: str
    """The name of the junction at which it starts."""
    end: str
    """The name of the junction at which it ends."""
    free_flow_s: float
    """The time to drive it at free flow."""
    wave_s: float
    """The time that a gap takes to travel back along a queue that fills it."""
    capacity_vph: float
    """The most vehicles an hour that can enter it."""
    green: float = 1.0
    """The share of its capacity at which it can discharge: δ of equation 5.19."""

    def __post_init__(self) -> None:
        for name in ("free_flow_s", "wave_s", "capacity_vph", "green"):
            _check_positive(f"road from {self.start} to {self.end}: {name}", getattr(self, name))
        if self.green > 1:
            raise InputError(f"road from {self.start} to {self.end}: green must be at most 1.")


@dataclass(frozen=True, eq=False)
class Model:
    """The input of the DLA model: roads, trips, and the rule that forbids some turns.

    Make one with `from_roads` or `from_network`.
    """

    roads: Sequence[Road]
    """The roads, in the order of the rule's links."""
    rule: TurnRule
    """The turns that guided vehicles may not take."""
    trips: Mapping[tuple[str, str], float]
    """The number of vehicles, by the junctions of their origin and destination."""
    departures_s: float
    """Vehicles are due at an even rate from time 0 until this time."""
    step_s: float = 5.0
    """The length of a time step. Link times are rounded to whole steps."""
    horizon_s: float = 3600.0
    """The time at which the model ends."""
    arrivals_vph: float = math.inf
    """The rate at which each destination can take vehicles in."""
    queued_share: float = 0.0
    """The share of its storage above which a link is queued."""
    memory_mb: float = 1024
    """The most memory that the model's tables may need."""

    def __post_init__(self) -> None:
        for name in ("departures_s", "step_s", "horizon_s", "memory_mb"):
            _check_positive(name, getattr(self, name))
        _check_positive("arrivals_vph", min(self.arrivals_vph, 1.0))
        if self.horizon_s < self.departures_s:
            raise InputError("horizon_s must not be before departures_s.")
        if not 0 <= self.queued_share < 1:
            raise InputError("queued_share must be from 0 to below 1.")
        for pair, vehicles in self.trips.items():
            _check_junctions("trips", pair, self.rule.streets.junctions)
            if not 0 <= vehicles < math.inf:
                raise InputError(f"trips: {pair[0]} to {pair[1]}: {vehicles} is not a count.")
        if not any(vehicles and a != b for (a, b), vehicles in self.trips.items()):
            raise InputError("trips: there is none between two junctions.")

    @classmethod
    def from_roads(
        cls,
        positions: Mapping[str, Point],
        roads: Sequence[Road],
        trips: Mapping[tuple[str, str], float],
        **options: Any,
    ) -> Self:
        """Make a model from a list of roads.

        Every turn exists except U-turns. The turn rule is the odd-even rule if that suits the
        roads, and otherwise a derived one. A road's link is named `start-end`.

        Args:
            positions: The position of each junction, in metres east and north, by name.
            roads: The roads, with at most one from any junction to another.
            trips: The number of vehicles, by origin and destination junction.
            **options: The model's other fields. `departures_s` is required.

        Returns:
            The model.

        Raises:
            InputError: If a junction is unknown, a road is repeated, or a value is out of range.
        """
        _check_junctions("roads", [j for r in roads for j in (r.start, r.end)], positions)
        names = tuple(f"{road.start}-{road.end}" for road in roads)
        if not names or len(set(names)) < len(names):
            raise InputError("roads: give some, and at most one from any junction to another.")
        number = {junction: n for n, junction in enumerate(positions)}
        start, end = np.array([(number[road.start], number[road.end]) for road in roads]).T
        from_link, to_link = np.nonzero((end[:, None] == start) & (start[:, None] != end))
        position = np.array(list(positions.values()), dtype=float)
        graph = TurnGraph(
            links=names,
            length_m=np.hypot(*(position[end] - position[start]).T),
            link_s=np.array([road.free_flow_s for road in roads], dtype=float),
            usable=np.ones(len(roads), dtype=bool),
            from_link=from_link,
            to_link=to_link,
            turn_s=np.zeros(len(to_link)),
            permitted=np.ones(len(to_link), dtype=bool),
        )
        streets = Streets(graph, tuple(number), position, start, end, ~graph.permitted)
        return cls(tuple(roads), _rule_for(streets), trips, **options)

    @classmethod
    def from_network(
        cls,
        network: Network,
        trips: Mapping[tuple[str, str], float],
        green: float = 0.45,
        **options: Any,
    ) -> Self:
        """Make a model from a SUMO network.

        A lane stores one vehicle in 7.5 m, and carries 1,800 vehicles an hour.

        Args:
            network: The network, from `phasepath.read_network`.
            trips: The number of vehicles, by the ids of their origin and destination junctions.
            green: The share of its capacity at which a road discharges if it ends at a signal.
            **options: The model's other fields. `departures_s` is required.

        Returns:
            The model.

        Raises:
            InputError: If a junction is unknown, or a value is out of range.
        """
        roads = []
        for link in network.links.values():
            lanes = max(sum("passenger" in lane.allows for lane in link.lanes), 1)
            free_flow_s = link.length_m / max(link.speed_mps, 1.0)
            holds_s = link.length_m / VEHICLE_SPACE_M * 3600 / SATURATION_FLOW_VPH
            wave_s = max(holds_s - free_flow_s, free_flow_s / 10)
            share = green if any(c.signal for c in network.outgoing[link.id]) else 1.0
            roads.append(
                Road(link.start, link.end, free_flow_s, wave_s, lanes * SATURATION_FLOW_VPH, share)
            )
        return cls(tuple(roads), _rule_for(streets_of(network)), trips, **options)


def _rule_for(streets: Streets) -> TurnRule:
    rule = odd_even_rule(streets)
    return rule if is_grid_rule(rule) else derived_rule(streets)


def _check_positive(name: str, value: float) -> None:
    if not 0 < value < math.inf:
        raise InputError(f"{name} must be above 0, not {value}.")


def _check_junctions(key: str, names: Collection[str], known: Collection[str]) -> None:
    for name in names:
        if name not in known:
            raise InputError(f"{key}: {unknown('junction', str(name), map(str, known))}")
