"""A signal as a controller sees it."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from phasepath.arrays import BoolArray, FloatArray
from phasepath.bridge.plugins.sumo_api import SumoApi
from phasepath.bridge.sensing.connected import Vehicles
from phasepath.bridge.sensing.detectors import Detectors
from phasepath.bridge.sensing.draws import generator
from phasepath.bridge.sensing.pedestrians import pedestrians
from phasepath.bridge.sensing.reports import Reports
from phasepath.bridge.sensing.sensors import Sensors
from phasepath.bridge.sensing.snapshot import sum_by
from phasepath.bridge.sensing.turning import Onward, TurnCounts
from phasepath.bridge.signals.design import SignalDesign
from phasepath.bridge.signals.heads import Heads
from phasepath.errors import InputError, unknown
from phasepath.networks.approaches import next_signals
from phasepath.signals.layout import Layout
from phasepath.signals.phases import GREEN, right_of_way

if TYPE_CHECKING:
    from phasepath.bridge.plugins.contracts import Controller


class Signal(SignalDesign):
    """One traffic signal as a controller sees it: its layout, its lights and its sensors.

    A movement is the way from one link to another under one light. Arrays have one entry for each
    movement, unless their description says otherwise. A value that changes is fetched from SUMO
    when it is first read in a second, so values that are never read cost no time. The members that
    never change are inherited from `SignalDesign`.
    """

    def __init__(self, sensors: Sensors, layout: Layout, signals: Mapping[str, Signal]) -> None:
        super().__init__(sensors.world, layout)
        self._sensors, self._place = sensors, sensors.network.by_id[layout.id]
        self._alone = (self._place.number,)
        self._signals, self._serves = signals, self.serves
        self._heads: Heads | None = None
        self._heard: tuple[float, Vehicles] | None = None
        self._announced: tuple[float, object, object] = -np.inf, None, None
        self._holds: frozenset[str] = frozenset()
        """The approaches that were asked to be held in this second."""

    @cached_property
    def neighbours(self) -> Mapping[str, Signal]:
        """The next signals upstream and downstream, within a kilometre, by id."""
        world = self._world
        names = next_signals(world.network, self.id, 1000, world.barriers)
        return {name: self._signals[name] for name in names if name in self._signals}

    @cached_property
    def rng(self) -> np.random.Generator:
        """A random number generator that depends only on the run's seed and this signal's id."""
        return generator(self._world.scenario.seed, "signal", self.id)

    def announce(self, content: object) -> None:
        """Publish a value, which other controllers read in `announcement` from the next second.

        Args:
            content: Any object. It replaces the previous announcement, and is not copied.
        """
        self._announced = self._world.time_s, content, self.announcement

    @property
    def announcement(self) -> object:
        """The last value that this signal's controller announced before this second, or None."""
        time_s, latest, earlier = self._announced
        return latest if time_s < self._world.time_s else earlier

    def log(self, **values: object) -> None:
        """Record values in the run's `plugin_log.csv`, with the time and this signal's id.

        Args:
            **values: Numbers or text, by name. An array or a dictionary gets a row for each entry.
        """
        self._world.plugin_log.write(self._world.time_s, self.id, values)

    @property
    def sumo(self) -> SumoApi:
        """SUMO's own API, with TraCI's domains such as `vehicle` and `inductionloop`."""
        return self._world.plugin_api

    # The lights

    def hold(self, approach: str) -> None:
        """Keep an approach red in this second, whichever phase is shown.

        Call it again each second, for as long as the hold is to last. Like a request for a phase,
        it takes effect when `can_switch` is true. The heads give the approach its minimum green and
        its yellow, and they let it go in time for the maximum red.

        Args:
            approach: The id of a link that ends at this signal: a movement's `from_link`.

        Raises:
            InputError: If the signal has no such approach, or is left to SUMO.
        """
        if approach not in self._layout.approaches:
            cause = unknown("approach", approach, self._layout.approaches)
            raise InputError(f'signal "{self.id}" has {cause}')
        if self.id not in self._world.controlled:
            raise InputError(
                f'signal "{self.id}" is left to SUMO, so it cannot hold an approach. Give it a '
                "controller such as fixed_time."
            )
        self._holds |= {approach}
        self._world.holding.add(self.id)

    @property
    def held(self) -> BoolArray:
        """Whether each movement's approach is held in this second.

        That is so after a call of `hold`, and while the approach feeds a nearly full block.
        """
        if not self._holds:
            return np.zeros(len(self.movements), dtype=np.bool_)
        return np.array([movement.from_link in self._holds for movement in self.movements])

    @property
    def time(self) -> float:
        """The simulation's clock, in seconds."""
        return self._world.time_s

    @property
    def state(self) -> str:
        """The lights that are shown now, as SUMO's state string."""
        if self._heads:
            return self._heads.state
        return str(self._world.sumo.getter("trafficlight", "getRedYellowGreenState")(self.id))

    @property
    def green(self) -> BoolArray:
        """Whether each movement has a green light now, with or without priority."""
        state = self.state
        return np.array([state[movement.head] in GREEN for movement in self.movements])

    @property
    def phase(self) -> int:
        """The index of the phase that is green. During a change, it is the next phase.

        If SUMO runs the signal, it is the phase whose lights are closest to those that are shown.
        """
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
        """The seconds since `phase` turned green. The value is negative during the change to it.

        If SUMO runs the signal, it is the time spent in the current step of SUMO's program.
        """
        if self._heads:
            return self._world.time_s - self._heads.green_from_s
        return float(self._world.sumo.api.trafficlight.getSpentDuration(self.id))

    @property
    def can_switch(self) -> bool:
        """Whether a request for another phase would take effect now.

        It is true once the phase has had its minimum green, and never if SUMO runs the signal.
        """
        return self._heads is not None and self._heads.can_switch(self._world.time_s)

    @property
    def switch_in_s(self) -> FloatArray:
        """For each phase, the seconds until a change to it could begin.

        A change waits for the minimum green of each head that it ends. So while `can_switch` is
        true, the change to some phases may still have to wait.
        """
        if not self._heads:
            return np.zeros(len(self.phases))
        return np.array(self._heads.switch_in_s(self._world.time_s), dtype=np.float64)

    @property
    def red_s(self) -> FloatArray:
        """For each movement, the seconds since a phase that serves it last ended.

        It is 0 for the movements of the current phase, and for all movements if SUMO runs the
        signal.
        """
        if not self._heads:
            return np.zeros(len(self.movements))
        since_s = self.time - np.array(self._heads.ended_s)
        since_s[self.phase] = 0
        red_s: FloatArray = np.where(self._serves, since_s[:, None], np.inf).min(axis=0)
        return red_s

    # Connected vehicles

    @property
    def vehicles(self) -> Vehicles:
        """The connected vehicles within range that are heading for this signal.

        The object is valid only in the second in which it was read. To compare two seconds, keep
        its arrays.
        """
        if self._heard is None or self._heard[0] != self._world.time_s:
            reports, number = self._listen(), self._place.number
            rows = slice(*reports.first[number : number + 2].tolist())
            self._heard = self._world.time_s, Vehicles(reports, rows)
        return self._heard[1]

    @property
    def queue(self) -> FloatArray:
        """For each movement, the number of connected vehicles that are slower than 5 km/h."""
        return self._listen().queue[self._place.movements].copy()

    @property
    def approaching(self) -> FloatArray:
        """For each movement, the number of connected vehicles within range that are not queued."""
        return sum_by(self.vehicles.movement, ~self.vehicles.queued, len(self.movements))

    @property
    def waiting_s(self) -> FloatArray:
        """For each movement, the longest current standstill of a connected vehicle, in seconds."""
        longest_s = np.zeros(len(self.movements))
        np.maximum.at(longest_s, self.vehicles.movement, self.vehicles.waiting_s)
        return longest_s

    @property
    def turning_ratio(self) -> FloatArray:
        """Each movement's measured share of the traffic on its approach."""
        return self._turns().turning_ratio()

    @property
    def flow(self) -> FloatArray:
        """Each movement's recent flow in vehicles a second, scaled up to include all vehicles."""
        return self._turns().flow()

    @property
    def onward(self) -> Mapping[Signal, Onward]:
        """For each downstream signal, how this signal's traffic divides among its movements.

        Each value has the arrays `ratio` and `distance_m`, with a row for each movement of this
        signal and a column for each movement of that one.
        """
        return {self._signals[name]: way for name, way in self._turns().onward().items()}

    @property
    def downstream_queue(self) -> FloatArray:
        """For each movement, the queues that it feeds at the next signals, weighted by `onward`."""
        return self._turns().downstream(lambda name: self._signals[name].queue)

    # Detectors

    @cached_property
    def detectors(self) -> Detectors:
        """The signal's area and loop detectors, which see every vehicle but not its route."""
        movements, lanes = self._place.movements, self._place.lanes
        return Detectors(
            self._sensors,
            self._alone,
            lambda values: values[movements].copy(),
            lambda values: values[lanes].copy(),
        )

    @property
    def pedestrians(self) -> FloatArray:
        """For each crossing, the number of people who wait to use it."""
        return pedestrians(self._world, self._layout)

    def _listen(self) -> Reports:
        return self._sensors.listen(self._alone)

    def _turns(self) -> TurnCounts:
        self._listen()
        return self._sensors.turns[self._place.number]

    def _decide(self, controller: Controller) -> object:
        """Ask a controller. It sees no green for held movements, so it spends none on them."""
        if not self._holds:
            return controller.decide(self)
        whole, is_open = (self.serves, self.protected), ~self.held
        self.serves, self.protected = self.serves * is_open, self.protected * is_open
        try:
            return controller.decide(self)
        finally:
            self.serves, self.protected = whole

    def _wanted(self) -> set[int]:
        """The movements that some vehicle near the signal is heading for, connected or not."""
        wanted = self._sensors.readings(self._alone).wanted[self._place.movements]
        return set(wanted.nonzero()[0].tolist())
