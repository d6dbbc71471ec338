"""The sensors of all signals. SUMO is asked only about the signals that plugins read."""

from collections import deque
from collections.abc import Collection
from typing import TypeVar

import numpy as np

from phasepath.bridge.sensing.loops import AdvanceLoops, StopLineLoops
from phasepath.bridge.sensing.reports import Reports
from phasepath.bridge.sensing.snapshot import Snapshot
from phasepath.bridge.sensing.surroundings import NetworkSurroundings
from phasepath.bridge.sensing.survey import Coverage, Survey
from phasepath.bridge.sensing.targets import table_of
from phasepath.bridge.sensing.turning import TurnCounts
from phasepath.bridge.world import World

Loops = TypeVar("Loops", AdvanceLoops, StopLineLoops)


class Sensors:
    """Makes one survey a second, of all the signals that have been read so far.

    A signal that is read for the first time gets a survey of its own for the rest of that second.
    Signals are named by their numbers.
    """

    def __init__(self, world: World) -> None:
        self.world = world
        self.network = network = NetworkSurroundings(world)
        self.advance_loops = AdvanceLoops(world, network)
        self.stop_line_loops = StopLineLoops(world, network)
        self.turns: dict[int, TurnCounts] = {}
        """The counts of each signal that has listened to connected vehicles."""
        self._survey, self._surveyed_s = Survey(Coverage(world, network, ())), -np.inf
        self._newcomers: dict[int, Survey] = {}
        self._updated_s: dict[AdvanceLoops | StopLineLoops, float] = {}
        nobody = np.zeros(0, np.int64)
        snapshot = Snapshot(world, [], nobody, 0)
        snapshot.position_m = snapshot.speed_mps = np.zeros(0)
        silence = Reports(world, network, snapshot, table_of([]), nobody, (), ())
        self._on_the_way = deque([silence] * world.experiment.sensing.delay_s)

    def survey(self, signals: Collection[int]) -> Survey:
        """This second's survey of some signals, and perhaps of others."""
        if self._surveyed_s != self.world.time_s:
            coverage = self._survey.coverage
            if self._newcomers:
                coverage = Coverage(self.world, self.network, {*coverage.numbers, *self._newcomers})
            self._survey, self._surveyed_s = Survey(coverage), self.world.time_s
            self._newcomers = {}
        if self._survey.coverage.numbers.issuperset(signals):
            return self._survey
        survey = self._newcomers.get(min(signals))
        if survey is None or not survey.coverage.numbers.issuperset(signals):
            survey = Survey(Coverage(self.world, self.network, signals))
            self._newcomers |= dict.fromkeys(signals, survey)
        return survey

    def listen(self, signals: Collection[int]) -> Reports:
        """The messages that reach some signals in this second. Their turns are counted too."""
        survey, time_s = self.survey(signals), self.world.time_s
        uncounted = survey.uncounted
        for number in signals:
            turns = self.turns.get(number)
            if turns is None:
                turns = self.turns[number] = TurnCounts(self.world, self.network.by_number[number])
            if time_s >= turns.halve_s:
                turns.halve()
            if number in uncounted:
                turns.count(survey.snapshot.ids, survey.targets, uncounted.pop(number))
        return self._on_the_way[0] if self._on_the_way else survey.reports

    def updated(self, loops: Loops, signals: Collection[int] = ()) -> Loops:
        """Bring loops up to date, and switch on those of some signals."""
        if loops.signals and self._updated_s[loops] != self.world.time_s:
            loops.update(self.survey(loops.signals))
        self._updated_s[loops] = self.world.time_s
        if not loops.signals.issuperset(signals):
            loops.switch_on(set(signals) - loops.signals, self.survey(signals))
        return loops

    def end_second(self) -> None:
        """Read what must not miss a second. This is called when all plugins have decided."""
        self.updated(self.advance_loops)
        self.updated(self.stop_line_loops)
        if self._on_the_way and self.turns:
            self.listen(self.turns)
            sent = self.survey(self.turns).reports_to(self.turns)
            sent.keep()
            self._on_the_way.popleft()
            self._on_the_way.append(sent)
