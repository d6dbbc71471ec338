"""The sensors of all signals. SUMO is asked only about the signals that plugins read."""

from collections import deque
from collections.abc import Collection
from typing import TypeVar

import numpy as np

from phasepath.bridge.sensing.coverage import Coverage
from phasepath.bridge.sensing.loops import AdvanceLoops, StopLineLoops
from phasepath.bridge.sensing.readings import Readings
from phasepath.bridge.sensing.reports import Reports
from phasepath.bridge.sensing.snapshot import Snapshot
from phasepath.bridge.sensing.surroundings import NetworkSurroundings
from phasepath.bridge.sensing.targets import table_of
from phasepath.bridge.sensing.turning import TurnCounts
from phasepath.bridge.world import World

Loops = TypeVar("Loops", AdvanceLoops, StopLineLoops)


class Sensors:
    """Takes the readings once a second, for all the signals that have been read so far.

    A signal that is read for the first time gets readings of its own for the rest of that second.
    Signals are named by their numbers.
    """

    def __init__(self, world: World) -> None:
        self.world = world
        self.network = network = NetworkSurroundings(world)
        self.advance_loops = AdvanceLoops(world, network)
        self.stop_line_loops = StopLineLoops(world, network)
        self.turns: dict[int, TurnCounts] = {}
        """The counts of each signal that has listened to connected vehicles."""
        self._readings, self._read_s = Readings(Coverage(world, network, ())), -np.inf
        self._newcomers: dict[int, Readings] = {}
        self._updated_s: dict[AdvanceLoops | StopLineLoops, float] = {}
        nobody = np.zeros(0, np.int64)
        snapshot = Snapshot(world, [], nobody, 0)
        snapshot.position_m = snapshot.speed_mps = np.zeros(0)
        silence = Reports(world, network, snapshot, table_of([]), nobody, (), ())
        self._on_the_way = deque([silence] * world.experiment.sensing.delay_s)

    def readings(self, signals: Collection[int]) -> Readings:
        """This second's readings for some signals, and perhaps for others."""
        if self._read_s != self.world.time_s:
            coverage = self._readings.coverage
            if self._newcomers:
                coverage = Coverage(self.world, self.network, {*coverage.numbers, *self._newcomers})
            self._readings, self._read_s = Readings(coverage), self.world.time_s
            self._newcomers = {}
        if self._readings.coverage.numbers.issuperset(signals):
            return self._readings
        readings = self._newcomers.get(min(signals))
        if readings is None or not readings.coverage.numbers.issuperset(signals):
            readings = Readings(Coverage(self.world, self.network, signals))
            self._newcomers |= dict.fromkeys(signals, readings)
        return readings

    def listen(self, signals: Collection[int]) -> Reports:
        """The messages that reach some signals in this second. Their turns are counted too."""
        readings, time_s = self.readings(signals), self.world.time_s
        uncounted = readings.uncounted
        for number in signals:
            turns = self.turns.get(number)
            if turns is None:
                turns = self.turns[number] = TurnCounts(self.world, self.network.by_number[number])
            if time_s >= turns.halve_s:
                turns.halve()
            if number in uncounted:
                turns.count(readings.snapshot.ids, readings.targets, uncounted.pop(number))
        return self._on_the_way[0] if self._on_the_way else readings.reports

    def updated(self, loops: Loops, signals: Collection[int] = ()) -> Loops:
        """Bring loops up to date, and switch on those of some signals."""
        if loops.signals and self._updated_s[loops] != self.world.time_s:
            loops.update(self.readings(loops.signals))
        self._updated_s[loops] = self.world.time_s
        if not loops.signals.issuperset(signals):
            loops.switch_on(set(signals) - loops.signals, self.readings(signals))
        return loops

    def end_second(self) -> None:
        """Read what must not miss a second. This is called when all plugins have decided."""
        self.updated(self.advance_loops)
        self.updated(self.stop_line_loops)
        if self._on_the_way and self.turns:
            self.listen(self.turns)
            sent = self.readings(self.turns).reports_to(self.turns)
            sent.keep()
            self._on_the_way.popleft()
            self._on_the_way.append(sent)
