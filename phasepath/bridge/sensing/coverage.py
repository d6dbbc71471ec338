"""The tables that some signals' sensors keep from one second to the next."""

from collections.abc import Collection
from functools import cached_property

import numpy as np

from phasepath.arrays import BoolArray, FloatArray, IntArray
from phasepath.bridge.sensing.entering import EnteringVehicles
from phasepath.bridge.sensing.exits import ExitRoads
from phasepath.bridge.sensing.held import HeldVehicles
from phasepath.bridge.sensing.snapshot import WatchedLanes
from phasepath.bridge.sensing.surroundings import NetworkSurroundings
from phasepath.bridge.sensing.targets import TargetFinder, Tracker
from phasepath.bridge.world import World


class Coverage:
    """The surroundings of some signals, joined into tables. Each table is made when first used."""

    def __init__(
        self, world: World, network: NetworkSurroundings, numbers: Collection[int]
    ) -> None:
        self.world, self.network, self.numbers = world, network, frozenset(numbers)
        self.signals = [network.by_number[number] for number in sorted(numbers)]
        self.lanes = WatchedLanes(world, (lane for s in self.signals for lane in s.watched))
        catchment = {lane: m for s in self.signals for lane, m in s.catchment.items()}
        finder = TargetFinder(world, {signal.layout.id: signal for signal in self.signals})
        self.tracker = Tracker(world, self.lanes, finder, catchment)
        self.held = HeldVehicles(world, self.signals, self.lanes, finder)
        self.entering = EnteringVehicles(world, finder, catchment)

    @cached_property
    def exits(self) -> ExitRoads:
        range_m = self.world.experiment.sensing.detector_range_m
        return ExitRoads(self.signals, self.lanes, range_m, self.network.movement_count)

    @cached_property
    def areas(self) -> tuple[IntArray, IntArray, FloatArray, FloatArray]:
        """For each lane under a detector: the stop-line lane, its number, its start and weight."""
        rows = [
            (index, self.lanes.number[lane], start_m, 1 / signal.covering[lane])
            for signal in self.signals
            for index, road in enumerate(signal.detector_roads, signal.lanes.start)
            for lane, start_m in road.items()
        ]
        at_line, lane, start_m, weight = np.reshape(rows, (-1, 4)).T.copy()
        return at_line.astype(np.int64), lane.astype(np.int64), start_m, weight

    @cached_property
    def bays(self) -> tuple[IntArray, IntArray]:
        """For each turn bay: the stop-line lane before it, and its number."""
        number = self.lanes.number
        rows = [(s.lanes.start + index, number[bay]) for s in self.signals for index, bay in s.bays]
        at_line, lane = np.array(rows, np.int64).reshape(-1, 2).T.copy()
        return at_line, lane

    @cached_property
    def before_short_lanes(self) -> BoolArray:
        """For each lane, whether it is off the detectors of a signal that has a short lane."""
        found = np.zeros(len(self.lanes.ids), np.bool_)
        for signal in self.signals:
            if any(signal.is_short):
                lanes = signal.catchment.keys() - signal.covering.keys()
                found[[self.lanes.number[lane] for lane in lanes]] = True
        return found
