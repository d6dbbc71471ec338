"""What connected vehicles tell a signal, within the set share, range, delay and loss."""

from collections import deque
from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import compress, repeat

import numpy as np

from phasepath.arrays import BoolArray, FloatArray, IntArray
from phasepath.bridge.sensing.draws import draw
from phasepath.bridge.sensing.tracker import Scan, Tracker
from phasepath.bridge.sensing.turning import TurnCounts
from phasepath.bridge.world import VehicleType, World
from phasepath.networks.approaches import lanes_before
from phasepath.networks.roads import link_of

QUEUE_SPEED_MPS = 5 / 3.6
"""A vehicle slower than this is in a queue."""


class Vehicles:
    """The connected vehicles that are heading for a signal. Each array has one entry for each."""

    def __init__(
        self,
        world: World,
        scan: Scan,
        heard: BoolArray,
        distance_m: FloatArray,
        lanes: Mapping[tuple[str, int], int],
    ) -> None:
        self._world, self._scan, self._heard, self._lanes = world, scan, heard.tolist(), lanes
        self.ids: Sequence[str] = list(compress(scan.ids, self._heard))
        self.movement: IntArray = scan.movement[heard]
        """The index in `signal.movements` of the movement that it will take."""
        self.distance_m: FloatArray = distance_m[heard]
        """The distance to the stop line."""

    def __len__(self) -> int:
        return len(self.ids)

    @cached_property
    def speed_mps(self) -> FloatArray:
        return self._read("getSpeed")

    @cached_property
    def queued(self) -> BoolArray:
        return self.speed_mps < QUEUE_SPEED_MPS

    @cached_property
    def waiting_s(self) -> FloatArray:
        """How long it has stood without moving."""
        return self._read("getWaitingTime")

    @cached_property
    def delay_s(self) -> FloatArray:
        """The time that it has lost on its trip so far."""
        return self._read("getTimeLoss")

    @cached_property
    def lane(self) -> IntArray:
        """The index in `signal.lanes` of the lane that it is in, or -1 if that is still open."""
        indices = map(self._world.sumo.getter("vehicle", "getLaneIndex"), self.ids)
        places = zip(compress(self._scan.stretches, self._heard), indices, strict=True)
        return np.fromiter(map(self._lanes.get, places, repeat(-1)), np.int64, len(self.ids))

    @property
    def space_m(self) -> FloatArray:
        """The road that it takes in a queue: its length and its gap."""
        return np.fromiter(compress(self._scan.space_m, self._heard), np.float64, len(self.ids))

    @cached_property
    def types(self) -> Sequence[VehicleType]:
        return [target.facts.type for target in compress(self._scan.targets, self._heard)]

    def _read(self, getter: str) -> FloatArray:
        read = self._world.sumo.getter("vehicle", getter)
        return np.fromiter(map(read, self.ids), np.float64, len(self.ids))


class Receiver:
    """One signal's radio."""

    def __init__(self, tracker: Tracker) -> None:
        self._tracker, self._world = tracker, tracker.world
        self._config = tracker.world.experiment.sensing
        self.turns = TurnCounts(tracker.world, tracker.layout)
        self._messages: deque[tuple[float, Vehicles]] = deque(maxlen=self._config.delay_s + 1)
        self._silence = Vehicles(self._world, Scan([]), np.zeros(0, bool), np.zeros(0), {})

    def vehicles(self) -> Vehicles:
        """The latest messages that have arrived."""
        self.listen()
        arrived = len(self._messages) == self._messages.maxlen
        return self._messages[0][1] if arrived else self._silence

    def listen(self) -> None:
        """Take this second's messages. With a delay, this must be called every second."""
        time_s = self._world.time_s
        if self._messages and self._messages[-1][0] == time_s:
            return
        scan = self._tracker.scan()
        self._messages.append((time_s, self._hear(scan) if scan.ids else self._silence))
        self.turns.observe(scan)

    def _hear(self, scan: Scan) -> Vehicles:
        config, distance_m = self._config, self._tracker.distance_m()
        heard = distance_m <= config.range_m
        if config.share < 1:
            heard &= scan.connected
        if config.loss:
            seed, purpose = self._world.scenario.seed, f"loss at {self._world.time_s:.3f}"
            heard &= np.array([draw(seed, purpose, v) >= config.loss for v in scan.ids], dtype=bool)
        vehicles = Vehicles(self._world, scan, heard, distance_m, self._lanes)
        if config.delay_s:  # By the time that it is read, SUMO will have moved on.
            _ = vehicles.speed_mps, vehicles.waiting_s, vehicles.delay_s, vehicles.lane
        return vehicles

    @cached_property
    def _lanes(self) -> dict[tuple[str, int], int]:
        """By link and lane index, the stop-line lane that a lane leads to, if it is only one."""
        world, found = self._world, dict[str, int]()
        for index, lane in enumerate(self._tracker.layout.lanes):
            for before in lanes_before(world.network, lane, self._config.range_m, world.barriers):
                found[before] = -1 if before in found else index
        found |= {lane.id: index for index, lane in enumerate(self._tracker.layout.lanes)}
        return {(link_of(lane), int(lane.rpartition("_")[2])): to for lane, to in found.items()}
