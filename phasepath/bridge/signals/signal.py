"""A signal as a controller sees it."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from phasepath.arrays import BoolArray, FloatArray
from phasepath.bridge.sensing.connected import Receiver, Vehicles
from phasepath.bridge.sensing.detectors import Detectors
from phasepath.bridge.sensing.draws import generator
from phasepath.bridge.sensing.pedestrians import pedestrians
from phasepath.bridge.sensing.tracker import Tracker
from phasepath.bridge.sensing.turning import Onward
from phasepath.bridge.signals.design import SignalDesign
from phasepath.bridge.signals.heads import Heads
from phasepath.bridge.world import World
from phasepath.networks.approaches import next_signals
from phasepath.signals.layout import Layout
from phasepath.signals.phases import GREEN, right_of_way


class Signal(SignalDesign):
    """One signal. What changes is fetched when it is first read in a second.

    Arrays have an entry for each movement, unless they say otherwise.
    """

    def __init__(self, world: World, layout: Layout, signals: Mapping[str, Signal]) -> None:
        super().__init__(world, layout)
        self._signals = signals
        self._heads: Heads | None = None
        self._queue: tuple[float, FloatArray] = -np.inf, np.zeros(0)
        self._announced: tuple[float, object, object] = -np.inf, None, None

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

    def announce(self, content: object) -> None:
        """Tell other controllers something. They find it in `announcement` from the next second."""
        self._announced = self.time, content, self.announcement

    @property
    def announcement(self) -> object:
        """What this signal's controller last announced before this second, or None."""
        time_s, latest, earlier = self._announced
        return latest if time_s < self._world.time_s else earlier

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
        shown = [right_of_way(letter) for letter in self.state]
        distances = [
            sum(abs(right_of_way(letter) - now) for letter, now in zip(state, shown, strict=False))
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
        return self._receiver.listen()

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
    def flow(self) -> FloatArray:
        """The vehicles a second that have come lately, scaled up from the connected ones."""
        self._receiver.listen()
        return self._receiver.turns.flow()

    @property
    def onward(self) -> Mapping[Signal, Onward]:
        """For each signal that traffic goes to next, how it spreads over the movements there."""
        self._receiver.listen()
        return {self._signals[name]: way for name, way in self._receiver.turns.onward().items()}

    @property
    def downstream_queue(self) -> FloatArray:
        """The queues that the movement feeds at the next signals, weighted by turning ratios."""
        self._receiver.listen()
        return self._receiver.turns.downstream(lambda name: self._signals[name].queue)

    # Detectors

    @cached_property
    def detectors(self) -> Detectors:
        return Detectors(self._tracker)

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
