"""The router `parking`."""

import math
from collections.abc import Iterator, Sequence
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from phasepath import Findings, Traffic, Vehicle
from phasepath.arrays import FloatArray, IntArray
from phasepath.bridge.parking.state import Driver, Parking
from phasepath.configs.values import Amount, Positive
from phasepath.routing.dtr.router import Dtr
from phasepath.routing.hyperpaths import Policy, solve
from phasepath.routing.parking.occupancy import ExpectedOccupancy
from phasepath.routing.vehicles import links_of, parts_left


class _Hyperpaths(NamedTuple):
    """The policy to each garage, with its expected times."""

    policies: list[Policy]
    """To any entrance of each garage."""
    from_end_s: FloatArray
    """Steps × links × garages."""


class ParkingGuidance(Dtr):
    """Parking guidance: drivers switch to cheaper garages, and are routed there as by dtr.

    The probability of a switch is in proportion to the expected saving (Chai 2019, chapter 6).
    """

    inertia: Amount = 1.0
    """The paper's H: a driver who would save this much switches with a probability of a half."""
    switch_s: Positive = 10
    """The time between two rounds of the switching rule for one driver."""
    past_queues: Annotated[float, Field(ge=0, le=1)] | None = 0
    """The weight of the pre-runs' queues in link times.

    It is 0 by default, because pre-runs jam where drivers are turned away, and any share of
    guidance changes that.
    """
    turn_toll: Amount = 0
    """As in `dtr`. It is 0 by default, since it would also count in the choice of a garage."""

    def start(self, traffic: Traffic) -> None:
        super().start(traffic)
        self._asked_s: dict[str, float] = {}
        """When each guided driver last chose a garage."""

    def update(self, time_s: float, traffic: Traffic) -> None:
        super().update(time_s, traffic)
        self._solved: dict[str, _Hyperpaths] = {}
        if parking := traffic.parking:
            inbound = parking.inbound(also=self._asked_s)
            self._asked_s = {name: s for name, s in self._asked_s.items() if name in inbound}
            arrivals = self._arrivals(inbound, parking, traffic)
            weight = 1 / (traffic.connected_share or 1)
            self._expected = ExpectedOccupancy(parking.occupied, arrivals, self._asked_s, weight)

    def route(self, vehicle: Vehicle, traffic: Traffic) -> Sequence[str] | None:
        parking = traffic.parking
        if parking and (driver := parking.driver(vehicle.id)):
            garage = self._choose(vehicle, driver, parking, traffic)
            if garage != driver.garage:
                turns, expected_s = self.best_turns(
                    vehicle, parking.garages[garage].entrances[0], traffic
                )
                if expected_s < math.inf:
                    route = links_of(vehicle, turns, traffic.graph())
                    self.book(vehicle, route, traffic)
                    return route
        return super().route(vehicle, traffic)

    def best_turns(
        self, vehicle: Vehicle, destination: str, traffic: Traffic, *, direct: bool = False
    ) -> tuple[IntArray, float]:
        """As in `Dtr`, but a driver who needs a space may use any entrance of the garage."""
        parking = traffic.parking
        if not (parking and parking.driver(vehicle.id) and destination in parking.garage_at):
            return super().best_turns(vehicle, destination, traffic, direct=direct)
        policies = self._hyperpaths(vehicle.vehicle_class, parking, traffic).policies
        return policies[parking.garage_at[destination]].follow(*self.place(vehicle, traffic))

    def cost_s(self, turns: IntArray, vehicle: Vehicle, traffic: Traffic) -> float:
        """As in `Dtr`, plus the last link, which differs between routes to two entrances."""
        graph, cost_s = traffic.graph(), super().cost_s(turns, vehicle, traffic)
        if not len(turns) or not (traffic.parking and traffic.parking.driver(vehicle.id)):
            return cost_s
        return cost_s + float(graph.link_s[graph.to_link[turns[-1]]])

    def finish(self, traffic: Traffic) -> Findings:
        if traffic.parking:
            return super().finish(traffic)
        return Findings(warnings=["There is no [parking] table, so parking guided as dtr does."])

    def _choose(self, vehicle: Vehicle, driver: Driver, parking: Parking, traffic: Traffic) -> int:
        """The garage that the driver heads for after the switching rule, which is then booked."""
        from_end_s = self._hyperpaths(vehicle.vehicle_class, parking, traffic).from_end_s
        link, clock_s, part = self.place(vehicle, traffic)
        on_link_s = part * self.current.mean_s.item(self.current.step_at(clock_s), link)
        onward_s = from_end_s[self.current.step_at(clock_s + on_link_s), link]
        travel_s = (on_link_s + onward_s).tolist()
        self._expected.cancel(vehicle.id)
        costs = list(self._costs(travel_s, driver, parking, traffic.time))
        if min(costs) == math.inf:
            # Others may yet switch, so a garage that still has room is worth the try.
            spaces = zip(travel_s, parking.garages, parking.occupied, strict=True)
            costs = [s if taken < own.capacity else math.inf for s, own, taken in spaces]
            rounds = 0
        else:
            since_s = traffic.time - self._asked_s.get(vehicle.id, traffic.time)
            rounds = max(1, round(since_s / self.switch_s))
        garage = switch(costs, driver.garage, self.inertia, rounds, traffic.rng)
        self._expected.book(vehicle.id, garage, traffic.time + travel_s[garage])
        self._asked_s[vehicle.id] = traffic.time
        return garage

    def _costs(
        self, travel_s: Sequence[float], driver: Driver, parking: Parking, now_s: float
    ) -> Iterator[float]:
        """Equation 6.4 for each garage. It is infinite where no space will be left."""
        # Times are accurate to one step, so a driver within that margin may arrive first.
        now_s += self.step_s
        for number, garage in enumerate(parking.garages):
            time_s = travel_s[number]
            found = max(self._expected.at(number, now_s + time_s), parking.occupied[number])
            if time_s == math.inf or found > garage.capacity - 1:
                yield math.inf
            else:
                time_s += garage.search_s(found) + driver.walk_s[number]
                yield parking.cost_per_s * time_s + garage.fee(found)

    def _arrivals(
        self, inbound: dict[str, int], parking: Parking, traffic: Traffic
    ) -> Iterator[tuple[str, int, float]]:
        """When each driver will reach the garage. One on the last link counts as arriving now."""
        graph, seen = traffic.graph(), traffic.positions
        links = graph.from_link[seen.turn]
        on_link_s = parts_left(seen, graph) * self.current.mean_s[0, links]
        steps = np.minimum(on_link_s / self.step_s + 0.5, self.current.steps - 1).astype(np.int64)
        garages = np.array([inbound.get(name, 0) for name in seen.vehicles], np.int64)
        from_end_s = self._hyperpaths("passenger", parking, traffic).from_end_s
        times_s = traffic.time + on_link_s + from_end_s[steps, links, garages]
        known_s = dict(zip(seen.vehicles, times_s.tolist(), strict=True))
        now_s = traffic.time
        return ((name, garage, known_s.get(name, now_s)) for name, garage in inbound.items())

    def _hyperpaths(self, vehicle_class: str, parking: Parking, traffic: Traffic) -> _Hyperpaths:
        self.update_if_due(traffic)
        if vehicle_class not in self._solved:
            graph = traffic.graph(vehicle_class)
            ends = ([graph.link_index[link] for link in own.entrances] for own in parking.garages)
            policies = [solve(self.current, links, graph.permitted) for links in ends]
            from_end_s = np.stack([policy.from_end_s for policy in policies], axis=-1)
            self._solved[vehicle_class] = _Hyperpaths(policies, from_end_s)
        return self._solved[vehicle_class]


def switch(
    costs: Sequence[float], garage: int, inertia: float, rounds: int, rng: np.random.Generator
) -> int:
    """The garage after some rounds of equations 6.6 to 6.9, in which `inertia` is H.

    In each, a driver moves to a cheaper garage with a probability proportional to the saving.
    The rule has no answer for an infinite cost: such a driver takes the cheapest garage.
    """
    least = min(costs)
    if costs[garage] == math.inf > least:
        return costs.index(least)
    for _ in range(rounds):
        if costs[garage] == least:
            break
        savings = [max(costs[garage] - cost, 0) for cost in costs]
        drawn = rng.random() * (sum(savings) + inertia)
        for other, saving in enumerate(savings):
            drawn -= saving
            if drawn < 0:
                garage = other
                break
    return garage
