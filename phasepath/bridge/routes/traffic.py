"""The network and its traffic, as a router sees them."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from phasepath.arrays import FloatArray
from phasepath.bridge.parking.state import Parking
from phasepath.bridge.routes.history import PreRun
from phasepath.bridge.routes.timing import SignalCycle, known_timings
from phasepath.bridge.routes.traversals import Follower, Positions, TravelTimes, Traversal
from phasepath.bridge.sensing.draws import generator
from phasepath.bridge.setup import Setup
from phasepath.bridge.signals.signal import Signal
from phasepath.bridge.world import World
from phasepath.errors import PluginError
from phasepath.networks.turns import TurnGraph, turn_graph


class Traffic:
    """Measurements come from connected vehicles that depart after one of them is first read."""

    def __init__(self, world: World, signals: Mapping[str, Signal], setup: Setup) -> None:
        self._world, self._setup = world, setup
        self._guided: set[str] = set()
        self._graphs: dict[str, TurnGraph] = {}
        self._measuring = False
        self._seen: tuple[float, Positions] | None = None
        self.network = world.network
        self.signals = signals
        """Each signal that has phases, whoever controls it."""
        self.share = world.experiment.routing.share
        """The fraction of vehicles that is guided."""
        self.connected_share = world.experiment.sensing.share
        """The fraction of vehicles that is measured."""
        self.parking: Parking | None = None
        """The garages and their drivers, in a run that has any."""

    @property
    def time(self) -> float:
        """The simulation's clock, in seconds."""
        return self._world.time_s

    @cached_property
    def rng(self) -> np.random.Generator:
        """Random numbers that depend on the run's seed alone."""
        return generator(self._world.scenario.seed, "router")

    def graph(self, vehicle_class: str = "passenger") -> TurnGraph:
        """The links and turns that a class may use. They are numbered alike for all classes."""
        if vehicle_class not in self._graphs:
            self._graphs[vehicle_class] = turn_graph(self.network, vehicle_class)
        return self._graphs[vehicle_class]

    @cached_property
    def timings(self) -> Mapping[str, SignalCycle]:
        """Each signal whose timing is known in advance. The other `signals` are adaptive."""
        return known_timings(self._world, self._setup.controllers)

    def history(self, runs: int = 2) -> tuple[PreRun, ...]:
        """This experiment on other seeds, with no guidance and no incident. For `Router.start`.

        Pre-runs are made on first use and cached. The runs of a study share them.
        """
        from phasepath.bridge.preruns import pre_runs  # A pre-run has a Traffic of its own.

        if self._world.sumo.running:
            raise PluginError("traffic.history runs SUMO, so it can only be called in start.")
        return pre_runs(self._setup, runs, self._world.alive) if runs > 0 else ()

    @property
    def traversals(self) -> Sequence[Traversal]:
        """The links that vehicles have completed in this second."""
        self._measuring = True
        return self._follower.finished

    @property
    def under_way(self) -> Sequence[Traversal]:
        """The links that vehicles are on, with their times so far."""
        self._measuring = True
        return self._follower.under_way()

    @property
    def positions(self) -> Positions:
        """Where the connected and the guided vehicles are."""
        self._measuring = True
        if not self._seen or self._seen[0] != self.time:
            self._seen = self.time, self._follower.positions(self._guided)
        return self._seen[1]

    @property
    def travel_s(self) -> FloatArray:
        """For each turn, the recent time from the start of its link to the start of the next."""
        return self._times.estimate_s(self.under_way)

    @property
    def queue_veh(self) -> FloatArray:
        """The vehicles that stand on each link now, connected or not, as detectors count them."""
        standing = self._world.sumo.api.edge.getLastStepHaltingNumber
        return np.array([standing(link) for link in self.network.links], dtype=float)

    @cached_property
    def _follower(self) -> Follower:
        return Follower(self._world, self.graph())

    @cached_property
    def _times(self) -> TravelTimes:
        return TravelTimes(self.graph(), self.time)
