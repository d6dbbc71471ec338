"""The network and its traffic, as a router sees them."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property

import numpy as np

from phasepath.arrays import FloatArray
from phasepath.bridge.parking.state import Parking
from phasepath.bridge.routes.history import PreRun
from phasepath.bridge.routes.measurements import Measurements
from phasepath.bridge.routes.traversals import Positions, Traversal
from phasepath.bridge.sensing.draws import generator
from phasepath.bridge.signals.signal import Signal
from phasepath.bridge.world import World
from phasepath.errors import PluginError
from phasepath.networks.turns import TurnGraph
from phasepath.signals.signal_cycle import SignalCycle


class Traffic:
    """Measurements come from connected vehicles that depart after one of them is first read."""

    def __init__(
        self,
        world: World,
        signals: Mapping[str, Signal],
        measurements: Measurements,
        timings: Callable[[], Mapping[str, SignalCycle]],
        pre_runs: Callable[[int, Callable[[], object]], tuple[PreRun, ...]],
        parking: Parking | None = None,
    ) -> None:
        self._world, self._measurements = world, measurements
        self._timings, self._pre_runs = timings, pre_runs
        self.network = world.network
        self.signals = signals
        """Each signal that has phases, whoever controls it."""
        self.share = world.experiment.routing.share
        """The fraction of vehicles that is guided."""
        self.connected_share = world.experiment.sensing.share
        """The fraction of vehicles that is measured."""
        self.parking = parking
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
        return self._measurements.graph(vehicle_class)

    @cached_property
    def timings(self) -> Mapping[str, SignalCycle]:
        """Each signal whose timing is known in advance. The other `signals` are adaptive."""
        return self._timings()

    def history(self, runs: int = 2) -> tuple[PreRun, ...]:
        """This experiment on other seeds, with no guidance and no incident. For `Router.start`.

        Pre-runs are made on first use and cached. The runs of a study share them.
        """
        if self._world.sumo.running:
            raise PluginError("traffic.history runs SUMO, so it can only be called in start.")
        return self._pre_runs(runs, self._world.alive) if runs > 0 else ()

    @property
    def traversals(self) -> Sequence[Traversal]:
        """The links that vehicles have completed in this second."""
        return self._measurements.traversals()

    @property
    def under_way(self) -> Sequence[Traversal]:
        """The links that vehicles are on, with their times so far."""
        return self._measurements.under_way()

    @property
    def positions(self) -> Positions:
        """Where the connected and the guided vehicles are."""
        return self._measurements.positions()

    @property
    def travel_s(self) -> FloatArray:
        """For each turn, the recent time from the start of its link to the start of the next."""
        return self._measurements.travel_s()

    @property
    def queue_veh(self) -> FloatArray:
        """The vehicles that stand on each link now, connected or not, as detectors count them."""
        standing = self._world.sumo.api.edge.getLastStepHaltingNumber
        return np.array([standing(link) for link in self.network.links], dtype=float)
