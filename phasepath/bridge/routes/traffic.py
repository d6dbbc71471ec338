"""The network and its traffic, as a router or a network controller sees them."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property

import numpy as np

from phasepath.arrays import FloatArray
from phasepath.bridge.parking.state import Parking
from phasepath.bridge.plugins.sumo_api import SumoApi
from phasepath.bridge.routes.history import PreRun
from phasepath.bridge.routes.measurements import Measurements
from phasepath.bridge.routes.region import LiveRegion
from phasepath.bridge.routes.traversals import Positions, Traversal
from phasepath.bridge.sensing.draws import generator
from phasepath.bridge.signals.signal import Signal
from phasepath.bridge.world import World
from phasepath.errors import PluginError
from phasepath.networks.turns import TurnGraph
from phasepath.signals.signal_cycle import SignalCycle


class Traffic:
    """The network and its traffic, as a router or a network controller sees them.

    Travel times and positions are measured on connected vehicles. Measuring begins when a plugin
    first reads one of them, and covers the vehicles that depart after that.
    """

    def __init__(
        self,
        world: World,
        signals: Mapping[str, Signal],
        measurements: Measurements,
        timings: Callable[[], Mapping[str, SignalCycle]],
        pre_runs: Callable[[int, Callable[[], object]], tuple[PreRun, ...]],
        parking: Parking | None = None,
        owner: str = "router",
    ) -> None:
        self._world, self._measurements, self._owner = world, measurements, owner
        self._timings, self._pre_runs = timings, pre_runs
        self._regions: dict[object, LiveRegion] = {}
        self.network = world.network
        """The roads: links, junctions and connections."""
        self.signals = signals
        """Each signal that has phases, by id, whichever controller runs it."""
        self.share = world.experiment.routing.share
        """The fraction of vehicles that is guided."""
        self.connected_share = world.experiment.sensing.share
        """The fraction of vehicles that is connected, and so reports its travel times."""
        self.parking = parking
        """The garages and their drivers, or None in a run without garages."""

    @property
    def time(self) -> float:
        """The simulation's clock, in seconds."""
        return self._world.time_s

    @cached_property
    def rng(self) -> np.random.Generator:
        """A random number generator that depends only on the run's seed."""
        return generator(self._world.scenario.seed, self._owner)

    @property
    def sumo(self) -> SumoApi:
        """SUMO's own API, with TraCI's domains such as `vehicle` and `inductionloop`."""
        return self._world.plugin_api

    def log(self, **values: object) -> None:
        """Record values in the run's `plugin_log.csv`, with the time and no signal.

        Args:
            **values: Numbers or text, by name. An array or a dictionary gets a row for each entry.
        """
        self._world.plugin_log.write(self._world.time_s, "", values)

    def alive(self) -> None:
        """Tell the run that the plugin is still working, so that it is not stopped as hung."""
        self._world.alive()

    def region(self, region: Sequence[float | str] | None = None) -> LiveRegion:
        """Return a part of the network, whose vehicles can then be counted in each second.

        Args:
            region: A list of link ids, or a box `[west, south, east, north]` in the network's
                metres, which holds the links that start at a junction inside it. By default, the
                smallest box around all signals.

        Returns:
            The region, with its `links`, its `gates` and its live `accumulation_veh`.

        Raises:
            InputError: If a link is unknown, or the box holds none.
        """
        key = None if region is None else tuple(region)
        if key not in self._regions:
            self._regions[key] = LiveRegion(self._world, key)
        return self._regions[key]

    def graph(self, vehicle_class: str = "passenger") -> TurnGraph:
        """Return the graph of links and turns for a vehicle class.

        Args:
            vehicle_class: SUMO's name of the class.

        Returns:
            The graph. Links and turns have the same indices for all classes, and `permitted` says
            which turns this class may take.
        """
        return self._measurements.graph(vehicle_class)

    @cached_property
    def timings(self) -> Mapping[str, SignalCycle]:
        """The cycle of each signal whose timing is known in advance, by id.

        The other `signals` are adaptive.
        """
        return self._timings()

    def history(self, runs: int = 2) -> tuple[PreRun, ...]:
        """Return pre-runs: this experiment on other seeds, with no guidance and no incident.

        Pre-runs are made on first use and cached, so the runs of a study share them.

        Args:
            runs: The number of pre-runs.

        Returns:
            The record of each pre-run.

        Raises:
            PluginError: If it is called while SUMO runs. Call it in `Router.start`.
        """
        if self._world.sumo.running:
            raise PluginError("traffic.history runs SUMO, so only a router's start can call it.")
        return self._pre_runs(runs, self._world.alive) if runs > 0 else ()

    @property
    def traversals(self) -> Sequence[Traversal]:
        """The link traversals that connected vehicles have completed in this second."""
        return self._measurements.traversals()

    @property
    def under_way(self) -> Sequence[Traversal]:
        """The link traversals that connected vehicles have begun, with their times so far."""
        return self._measurements.under_way()

    @property
    def positions(self) -> Positions:
        """The positions of the connected and the guided vehicles."""
        return self._measurements.positions()

    @property
    def travel_s(self) -> FloatArray:
        """For each turn, the recent time from the start of its link to the start of the next.

        It is a mean whose weights halve every two minutes. Vehicles that are overdue count with
        their time so far.
        """
        return self._measurements.travel_s()

    @property
    def count_veh(self) -> FloatArray:
        """For each link, the number of vehicles that are on it now, connected or not."""
        on_link = self._world.sumo.getter("edge", "getLastStepVehicleNumber")
        return np.array([on_link(link) for link in self.network.links], dtype=float)

    @property
    def queue_veh(self) -> FloatArray:
        """For each link, the number of vehicles that stand on it now, connected or not."""
        standing = self._world.sumo.api.edge.getLastStepHaltingNumber
        return np.array([standing(link) for link in self.network.links], dtype=float)
