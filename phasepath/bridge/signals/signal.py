"""A signal as a controller sees it."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from phasepath.arrays import BoolArray, FloatArray
from phasepath.bridge.sensing.connected import Receiver, Vehicles
from phasepath.bridge.sensing.detectors import VEHICLE_SPACE_M, Detectors
from phasepath.bridge.sensing.draws import generator
from phasepath.bridge.sensing.pedestrians import pedestrians
from phasepath.bridge.sensing.tracker import Tracker
from phasepath.bridge.signals.heads import Heads
from phasepath.bridge.world import World
from phasepath.networks.approaches import lanes_after, next_signals
from phasepath.networks.layout import Layout
from phasepath.networks.phases import GREEN, right
from phasepath.networks.plans import Plan, own_plan

_LANE_FLOW = 0.5  # Vehicles a second of green: 1,800 an hour.


class Signal:
    """One signal. What changes is fetched when it is first read in a second.

    Arrays have an entry for each movement, unless they say otherwise.
    """

    def __init__(self, world: World, layout: Layout, signals: Mapping[str, Signal]) -> None:
        self._world, self._layout, self._signals = world, layout, signals
        self._heads: Heads | None = None
        self._queue: tuple[float, FloatArray] = -np.inf, np.zeros(0)
        heads = [movement.head for movement in layout.movements]
        self.id = layout.id
        self.phases = layout.phases
        """The green phases, as SUMO's state strings."""
        self.movements = layout.movements
        self.lanes = layout.lanes
        """The lanes at the stop lines."""
        self.crossings = layout.crossings
        self.serves = _fixed(layout.serves(heads))
        """Phases × movements: 1 where the phase gives the movement green."""
        self.protected = _fixed(layout.rights(heads) == right("G"))
        """Phases × movements: 1 where that green has priority."""
        self.walks = _fixed(layout.serves([crossing.heads[0] for crossing in layout.crossings]))
        """Phases × crossings: 1 where the phase gives the crossing green."""
        self.lanes_of = tuple(tuple(map(self.lanes.index, m.lanes)) for m in self.movements)
        """The indices of the lanes that the movement starts from."""
        self.saturation_flow = _fixed([_LANE_FLOW * len(m.lanes) for m in self.movements])
        """Vehicles a second of green."""
        self.min_green_s = world.experiment.safety.min_green_s
        self.max_red_s = world.experiment.safety.max_red_s
        self.sensing = world.experiment.sensing
        """The share, range, delay and loss of connected vehicles' messages."""

    # What does not change

    @cached_property
    def change_s(self) -> FloatArray:
        """Phases × phases: the seconds from asking for a phase to its green."""
        return _fixed(self._layout.change_s)

    @cached_property
    def conflicts(self) -> FloatArray:
        """Movements × movements: 1 where their paths cross or merge."""
        foes = [
            {f for c in m.connections for f in self._layout.foes[c.head]} for m in self.movements
        ]
        return _fixed([[other.head in own for other in self.movements] for own in foes])

    @cached_property
    def own_plan(self) -> Plan:
        """The order, splits and offset of the network's own program."""
        layout = self._layout
        offset_s = layout.program.offset_s
        return own_plan(layout.cycle, layout.phases, layout.change_s, offset_s, self.min_green_s)

    @cached_property
    def downstream_storage(self) -> FloatArray:
        """The cars that fit on the exit road, within sensing range and up to the next signal."""
        world, range_m = self._world, self.sensing.range_m
        storage = []
        for movement in self.movements:
            lanes = filter(
                lambda x: x.carries_vehicles, world.network.links[movement.to_link].lanes
            )
            chains = (lanes_after(world.network, lane, range_m, world.barriers) for lane in lanes)
            storage.append(sum(min(sum(x.length_m for x in chain), range_m) for chain in chains))
        return _fixed(np.array(storage) / VEHICLE_SPACE_M)

    @cached_property
    def neighbours(self) -> Mapping[str, Signal]:
        """The signals that traffic comes from or goes to next, within a kilometre."""
        world = self._world
        names = next_signals(world.network, self.id, 1000, world.barriers)
        return {name: self._signals[name] for name in names if name in self._signals}

    @cached_property
    def rng(self) -> np.random.Generator:
        """Random numbers that depend on the run's seed and on this signal alone."""
        return generator(self._world.scenario.seed, "signal", self.id)

    # The lights

    @property
    def time(self) -> float:
        """The simulation's clock, in seconds."""
        return self._world.time_s

    @property
    def state(self) -> str:
        """What the heads show, as SUMO's state string."""
        if self._heads:
            return self._heads.state
        return str(self._world.sumo.getter("trafficlight", "getRedYellowGreenState")(self.id))

    @property
    def green(self) -> BoolArray:
        state = self.state
        return np.array([state[movement.head] in GREEN for movement in self.movements])

    @property
    def phase(self) -> int:
        """The phase that is green or, during a change, the one that comes."""
        if self._heads:
            return self._heads.phase
        shown = [right(letter) for letter in self.state]
        distances = [
            sum(abs(right(letter) - now) for letter, now in zip(state, shown, strict=False))
            for state in self.phases
        ]
        return distances.index(min(distances))

    @property
    def time_in_phase(self) -> float:
        """The seconds of green that the phase has had. Negative during the change to it."""
        if self._heads:
            return self._world.time_s - self._heads.green_from_s
        return float(self._world.sumo.api.trafficlight.getSpentDuration(self.id))

    @property
    def can_switch(self) -> bool:
        """Whether an answer takes effect now: the phase has had its minimum green."""
        return self._heads is not None and self._heads.can_switch(self._world.time_s)

    @property
    def red_s(self) -> FloatArray:
        """The time since a phase that serves the movement ended; 0 if the present one serves it."""
        if not self._heads:
            return np.zeros(len(self.movements))
        since_s = self.time - np.array(self._heads.ended_s)
        since_s[self.phase] = 0
        red_s: FloatArray = np.where(self.serves, since_s[:, None], np.inf).min(axis=0)
        return red_s

    # Connected vehicles

    @property
    def vehicles(self) -> Vehicles:
        """Each connected vehicle within range that is heading for this signal."""
        return self._receiver.vehicles()

    @property
    def queue(self) -> FloatArray:
        """The connected vehicles slower than 5 km/h."""
        if self._queue[0] != self._world.time_s:
            vehicles = self.vehicles
            self._queue = self._world.time_s, self._by_movement(vehicles, vehicles.queued)
        return self._queue[1].copy()

    @property
    def approaching(self) -> FloatArray:
        """The connected vehicles within range that are not queued."""
        return self._by_movement(self.vehicles, ~self.vehicles.queued)

    @property
    def waiting_s(self) -> FloatArray:
        """The longest that one of its connected vehicles has stood without moving."""
        longest_s = np.zeros(len(self.movements))
        np.maximum.at(longest_s, self.vehicles.movement, self.vehicles.waiting_s)
        return longest_s

    @property
    def turning_ratio(self) -> FloatArray:
        """The movement's share of its approach, as measured."""
        self._receiver.listen()
        return self._receiver.turns.turning_ratio()

    @property
    def onward_ratios(self) -> Mapping[Signal, FloatArray]:
        """By next signal, movements here × movements there: the measured share that goes on."""
        self._receiver.listen()
        ratios = self._receiver.turns.onward_ratios()
        return {self._signals[name]: ratio for name, ratio in ratios.items()}

    @property
    def downstream_queue(self) -> FloatArray:
        """The queues that the movement feeds at the next signals, weighted by its onward ratios."""
        total = np.zeros(len(self.movements))
        for signal, ratio in self.onward_ratios.items():
            total += ratio @ signal.queue
        return total

    # Detectors

    @cached_property
    def detectors(self) -> Detectors:
        detectors = Detectors(self._tracker)
        self._world.each_second.append(detectors.count_second)
        return detectors

    @property
    def pedestrians(self) -> FloatArray:
        """For each crossing, the people who wait to use it."""
        return pedestrians(self._world, self._layout)

    @cached_property
    def _tracker(self) -> Tracker:
        return Tracker(self._world, self._layout)

    @cached_property
    def _receiver(self) -> Receiver:
        receiver = Receiver(self._tracker)
        if self.sensing.delay_s:
            self._world.each_second.append(receiver.listen)
        return receiver

    def _by_movement(self, vehicles: Vehicles, counted: BoolArray) -> FloatArray:
        total = np.bincount(vehicles.movement, counted, len(self.movements))
        return total.astype(np.float64, copy=False)


def _fixed(values: ArrayLike) -> FloatArray:
    array = np.array(values, dtype=np.float64)
    array.flags.writeable = False
    return array
