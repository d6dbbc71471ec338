"""The routers `mdp` and `eco`."""

from collections.abc import Sequence
from typing import ClassVar, Literal

from phasepath import Traffic, Vehicle
from phasepath.arrays import IntArray
from phasepath.bridge.sensing.draws import draw
from phasepath.configs.values import Count, Positive, PositiveCount, PositivePreRunCount
from phasepath.routing.advice import Advice, Adviser, Query
from phasepath.routing.circles import turns_back
from phasepath.routing.groups import GroupSurroundings, trip_turns
from phasepath.routing.mdp.advice import advise
from phasepath.routing.mdp.costs import VehicleKind
from phasepath.routing.mdp.emissions import engine
from phasepath.routing.mdp.limits import COSTS, TIME, Cost, Limits
from phasepath.routing.mdp.objectives import TripObjective, Weights
from phasepath.routing.mdp.planner import Planner, check_budget
from phasepath.routing.mdp.survey import DelayModel, survey
from phasepath.routing.signal_delays.cycles import LONGEST_CYCLE_S
from phasepath.routing.vehicles import has_choice, links_of, part_left

_ON_ENTERING_S = 3.0


class Mdp(Adviser):
    """Routes of least expected time, with each turn chosen by the time in the signal's cycle.

    The network is modelled as a Markov decision process, whose delays are learnt from pre-runs.
    """

    pre_runs: PositivePreRunCount = 2
    """The number of pre-runs from which delays are learnt."""
    delays: DelayModel = "measured"
    """With `measured`, all delays count. With `red`, only red lights do, as in the paper."""
    live: bool = True
    """Whether a vehicle knows the lights at the end of the link that it enters."""
    step_s: PositiveCount = 4
    """The longest period into which a cycle's seconds are aggregated."""
    memory_mb: Positive = 256
    """The memory limit for the distributions, the table of states and the cached policies."""
    groups: Count | None = None
    """How many groups of destinations to solve for. By default none, but on a large network."""

    reported: ClassVar[tuple[str, ...]] = (TIME,)
    """The costs that `advise` gives."""

    def objective(self) -> TripObjective:
        """What each trip minimises."""
        return TripObjective()

    def kind_of(
        self, vehicle_class: str, accel_mps2: float = 2.6, decel_mps2: float = 4.5
    ) -> VehicleKind:
        """Classify a vehicle.

        Vehicles of one kind share policies, and here only the class matters.
        """
        return VehicleKind(vehicle_class)

    def start(self, traffic: Traffic) -> None:
        graph = traffic.graph()
        cycles_s: dict[int, float] = {}
        for name, signal in traffic.signals.items():
            timing = traffic.timings.get(name)
            cycle_s = timing.cycle_s if timing else signal.own_plan.cycle_s(signal.change_s)
            # Plans that follow one another through a day are one very long cycle to `timings`.
            cycle_s = min(cycle_s, LONGEST_CYCLE_S)
            cycles_s |= {graph.link_index[m.from_link]: cycle_s for m in signal.movements}
        check_budget(graph, cycles_s, self.step_s, self.memory_mb)
        pre_runs = traffic.history(self.pre_runs)
        found = survey(traffic.network, graph, pre_runs, delays=self.delays, live=self.live)
        self._objective, self._seed = self.objective(), int(traffic.rng.integers(2**62))
        groups = 0 if self._objective.limits else self.groups  # A limit needs exact costs.
        self.planner = Planner(traffic.network, found, self.step_s, self.memory_mb, groups)

    def route(self, vehicle: Vehicle, traffic: Traffic) -> Sequence[str] | None:
        graph, planner = traffic.graph(), self.planner
        if not (vehicle.departing or has_choice(vehicle, graph)):
            return None
        link, destination = graph.link_index[vehicle.link], graph.link_index[vehicle.destination]
        passed = [graph.link_index[name] for name in vehicle.passed]
        kind = self.kind_of(vehicle.vehicle_class, vehicle.type.accel_mps2, vehicle.type.decel_mps2)
        mix = planner.mix(kind, passed[0] if passed else link, destination, self._objective)
        weights = self._drawn(mix, vehicle.id)
        running_s = planner.survey.running_s.item(link)
        ahead_s = running_s * part_left(vehicle, graph)
        # The model's statuses describe the lights as seen from the start of the link, so they are
        # used only there.
        entering = abs(ahead_s - running_s) <= _ON_ENTERING_S
        status = self._status(link, traffic) if self.live and entering else None
        place = link, traffic.time + ahead_s, status, passed
        around = planner.groups.around(vehicle.vehicle_class, destination)

        def whole(goal: int | GroupSurroundings, direct: bool) -> IntArray | None:
            return planner.policy(kind, goal, weights, direct).follow(*place)

        def local(around: GroupSurroundings) -> IntArray | None:
            return planner.local_policy(kind, destination, weights, around).follow(*place)

        for direct in (False, True):
            turns = trip_turns(link, destination, around, whole, local, direct=direct)
            route = [] if turns is None else links_of(vehicle, turns, graph)
            if route and not turns_back(vehicle, route, traffic.network):
                return route
        return None

    def advise(self, query: Query, traffic: Traffic) -> Advice:
        kind = self.kind_of(query.vehicle_class)
        return advise(self.planner, query, kind, self._objective, self.reported)

    def _status(self, link: int, traffic: Traffic) -> int | None:
        lights = self.planner.survey.lights.get(link)
        signal = traffic.signals.get(lights[0][1].signal) if lights else None
        return self.planner.survey.status(link, signal.state) if signal else None

    def _drawn(self, mix: dict[Weights, float], vehicle: str) -> Weights:
        """The draw depends on the vehicle alone, so it keeps one policy for its whole trip."""
        left = draw(self._seed, "policy", vehicle)
        for weights, probability in mix.items():
            left -= probability
            if left < 0:
                return weights
        return weights


class Eco(Mdp):
    """Routes of least expected fuel or emissions, or of least cost within limits on others."""

    minimise: Cost = "fuel_g"
    """The cost to minimise: `time_s`, `fuel_g`, `co2_g`, `co_g`, `hc_g` or `nox_g`."""
    limits: Limits = {}  # noqa: RUF012  Each instance gets a copy.
    """Limits on a trip's expected costs: an amount, or a margin over the least, such as "+5%"."""
    if_unmet: Literal["stop", "nearest"] = "stop"
    """What to do if a trip cannot meet its limits: `stop` the run, or raise them (`nearest`)."""
    emission_class: str | None = None
    """SUMO's emission class for all vehicles. By default, that of each vehicle class."""

    reported: ClassVar[tuple[str, ...]] = COSTS

    def objective(self) -> TripObjective:
        return TripObjective(self.minimise, tuple(self.limits.items()), self.if_unmet == "stop")

    def kind_of(
        self, vehicle_class: str, accel_mps2: float = 2.6, decel_mps2: float = 4.5
    ) -> VehicleKind:
        # Rounded, so that the many near-equal types of a fleet share their policies.
        accel_mps2, decel_mps2 = (max(round(2 * x) / 2, 0.5) for x in (accel_mps2, decel_mps2))
        return VehicleKind(vehicle_class, self.emission_class, accel_mps2, decel_mps2)

    def start(self, traffic: Traffic) -> None:
        # Find a misspelt class before the pre-runs are made.
        engine(emission_class=self.emission_class)
        super().start(traffic)
