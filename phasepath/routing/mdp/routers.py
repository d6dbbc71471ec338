"""The routers `mdp` and `eco`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import Field, PositiveFloat, PositiveInt

from phasepath import Router, Traffic, Vehicle
from phasepath.bridge.sensing.draws import draw
from phasepath.routing.mdp.limits import TIME, Cost, Limits

if TYPE_CHECKING:
    from phasepath.routing.mdp.planner import Driver, Weights

_ON_ENTERING_S = 3.0


class Mdp(Router):
    """The least expected time, choosing each turn by the time in the signal's cycle."""

    pre_runs: Annotated[int, Field(ge=1, le=100)] = 2
    delays: Literal["measured", "red"] = "measured"
    """`red` is the paper's model: free-flow times, and no delay but red lights."""
    live: bool = True
    """Whether a vehicle knows the lights at the end of the link that it enters."""
    step_s: PositiveInt = 4
    """The longest period into which a cycle's seconds are aggregated."""
    memory_mb: PositiveFloat = 500

    def start(self, traffic: Traffic) -> None:
        # Slow to import, and `phasepath list` loads every router.
        from phasepath.routing.mdp.planner import Planner, check_budget
        from phasepath.routing.mdp.survey import survey

        graph = traffic.graph()
        cycles_s = {
            graph.link_index[movement.from_link]: signal.own_plan.cycle_s(signal.change_s)
            for signal in traffic.signals.values()
            for movement in signal.movements
        }
        check_budget(graph, cycles_s, self.step_s, self.memory_mb)
        self._prepare(traffic)
        history = traffic.history(self.pre_runs)
        found = survey(traffic.network, graph, history, delays=self.delays, live=self.live)
        self._planner = Planner(traffic.network, found, self.step_s, self.memory_mb)

    def route(self, vehicle: Vehicle, traffic: Traffic) -> Sequence[str] | None:
        graph, planner = traffic.graph(), self._planner
        link, destination = graph.link_index[vehicle.link], graph.link_index[vehicle.destination]
        passed = [graph.link_index[name] for name in vehicle.passed]
        driver = self._driver(vehicle)
        weights = self._weights(vehicle.id, driver, (*passed, link)[0], destination)
        running_s = planner.survey.running_s.item(link)
        ahead_s = running_s * vehicle.distance_m / max(graph.length_m.item(link), 0.1)
        status = None
        if (
            self.live
            and link in planner.survey.lights
            and abs(ahead_s - running_s) <= _ON_ENTERING_S
        ):
            signal = traffic.signals.get(planner.survey.lights[link][0][1].signal)
            status = planner.survey.status(link, signal.state) if signal else None
        policy = planner.policy(driver, destination, weights)
        route = planner.route(policy, link, traffic.time + ahead_s, status, passed)
        return None if route is None else [graph.links[number] for number in route]

    def _prepare(self, traffic: Traffic) -> None:
        """Whatever can fail before the pre-runs are made."""

    def _driver(self, vehicle: Vehicle) -> Driver:
        from phasepath.routing.mdp.planner import Driver

        return Driver(vehicle.vehicle_class)

    def _weights(self, vehicle: str, driver: Driver, origin: int, destination: int) -> Weights:
        return ((TIME, 1.0),)


class Eco(Mdp):
    """The least expected fuel or emission, or the least of one cost within limits on others."""

    minimise: Cost = "fuel_g"
    limits: Limits = {}  # noqa: RUF012  Each instance gets a copy.
    """On each trip's expected costs: an amount, or a margin over the least such as "+5%"."""
    if_unmet: Literal["stop", "nearest"] = "stop"
    """For a trip whose limits cannot be met. `nearest` raises them all by the least share."""
    emission_class: str | None = None
    """One of SUMO's, for all vehicles. By default, SUMO's default for each vehicle class."""

    def _prepare(self, traffic: Traffic) -> None:
        from phasepath.routing.mdp.emissions import engine

        engine(emission_class=self.emission_class)
        self._lottery = int(traffic.rng.integers(2**62))

    def _driver(self, vehicle: Vehicle) -> Driver:
        from phasepath.routing.mdp.planner import Driver

        kind = vehicle.type
        return Driver(kind.vehicle_class, self.emission_class, kind.accel_mps2, kind.decel_mps2)

    def _weights(self, vehicle: str, driver: Driver, origin: int, destination: int) -> Weights:
        from phasepath.routing.mdp.planner import weights_of

        limits, strict = tuple(self.limits.items()), self.if_unmet == "stop"
        found = limits and self._planner.mixture(
            driver, origin, destination, self.minimise, limits, strict
        )
        if not found:
            return ((self.minimise, 1.0),)
        # The draw depends on the vehicle alone, so it keeps one policy for its whole trip.
        drawn = (found.share.cumsum()[:-1] <= draw(self._lottery, "policy", vehicle)).sum()
        return weights_of((self.minimise, *self.limits), found.weights[drawn])
