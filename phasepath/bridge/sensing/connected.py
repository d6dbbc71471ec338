"""What connected vehicles tell a signal, within the set share, range, delay and loss."""

from collections import defaultdict, deque
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from phasepath.arrays import BoolArray, FloatArray, IntArray
from phasepath.bridge.sensing.draws import draw
from phasepath.bridge.sensing.lazy import lazy
from phasepath.bridge.sensing.targets import QUEUE_SPEED_MPS, Scan
from phasepath.bridge.sensing.tracker import Tracker
from phasepath.bridge.sensing.turning import TurnCounts
from phasepath.bridge.world import VehicleType, World
from phasepath.networks.approaches import lanes_before
from phasepath.networks.roads import link_of


class Vehicles:
    """The connected vehicles that are heading for a signal. Each array has one entry for each."""

    def __init__(self, world: World, heard: Scan, lanes: Mapping[str, Mapping[int, int]]) -> None:
        self._world, self._heard, self._lanes, self._time_s = world, heard, lanes, world.time_s
        self.ids: Sequence[str] = heard.ids.copy()
        """SUMO's id of each vehicle, in the order of the arrays."""

    def __len__(self) -> int:
        return len(self.ids)

    @lazy
    def movement(self) -> IntArray:
        """The index in `signal.movements` of the movement that it will take."""
        return self._heard.movement.copy()

    @lazy
    def entering(self) -> BoolArray:
        """Whether it still waits to enter the network. It then stands behind its first link."""
        return np.arange(len(self)) >= len(self) - len(self._heard.due_s)

    @lazy
    def distance_m(self) -> FloatArray:
        """The distance to the stop line."""
        return self._heard.start_m - np.array(self._read("getLanePosition", 0), np.float64)

    @lazy
    def speed_mps(self) -> FloatArray:
        """Its speed. It is 0 for one that waits to enter the network."""
        return np.array(self._read("getSpeed", 0), np.float64)

    @lazy
    def queued(self) -> BoolArray:
        """Whether it is slow enough to count as part of a queue."""
        return self.speed_mps < QUEUE_SPEED_MPS

    @lazy
    def waiting_s(self) -> FloatArray:
        """How long it has stood without moving."""
        return np.array(self._read("getWaitingTime", None), np.float64)

    @lazy
    def delay_s(self) -> FloatArray:
        """The time that it has lost on its trip so far."""
        return np.array(self._read("getTimeLoss", None), np.float64)

    @lazy
    def lane(self) -> IntArray:
        """The index in `signal.lanes` of the lane that it is in, or -1 if that is still open."""
        lanes, places = (
            self._lanes,
            zip(self._heard.targets, self._read("getLaneIndex", -1), strict=True),
        )
        return np.array([lanes[t.stretch].get(index, -1) for t, index in places], np.int64)

    @property
    def space_m(self) -> FloatArray:
        """The road that it takes in a queue: its length and its gap."""
        return self._heard.space_m.copy()

    @lazy
    def types(self) -> Sequence[VehicleType]:
        """Its type, which gives its class, length and acceleration."""
        return [target.info.type for target in self._heard.targets]

    def _read(self, getter: str, if_entering: int | None) -> list[Any]:
        """A value for each vehicle. With None, one that waits to enter has its wait so far."""
        if self._world.time_s != self._time_s and self.ids:
            raise RuntimeError(  # Not one of our errors, so that it gets the plugin's traceback.
                f"These vehicles are those of time {self._time_s:g} s, and SUMO has moved on. "
                "Keep the arrays that you need, not `signal.vehicles` itself."
            )
        read, ids, due_s = (
            self._world.sumo.getter("vehicle", getter),
            self._heard.ids,
            self._heard.due_s,
        )
        if not due_s:
            return list(map(read, ids))
        on_road = list(map(read, ids[: -len(due_s)]))
        if if_entering is None:
            return on_road + [self._time_s - time_s for time_s in due_s]
        return on_road + [if_entering] * len(due_s)


class Receiver:
    """One signal's radio."""

    def __init__(self, tracker: Tracker) -> None:
        self._tracker, self._world = tracker, tracker.world
        self._config = config = tracker.world.experiment.sensing
        self._is_perfect = (config.share, config.loss, config.delay_s) == (1, 0, 0)
        self.turns = TurnCounts(tracker.world, tracker.layout)
        self._latest = self._silence = Vehicles(self._world, Scan([]), {})
        self._on_the_way = deque([self._silence] * config.delay_s)
        self._listened_s = -np.inf

    def listen(self) -> Vehicles:
        """The latest messages that have arrived. With a delay, this must be called every second."""
        if self._listened_s != self._world.time_s:
            self._listened_s = self._world.time_s
            scan = self._tracker.scan()
            near = self._tracker.in_range(scan)
            if not self._is_perfect:
                self._on_the_way.append(self._send(near))
                self._latest = self._on_the_way.popleft()
            elif near.targets:
                self._latest = Vehicles(self._world, near, self._lanes)
            else:
                self._latest = self._silence
            self.turns.observe(scan)
        return self._latest

    def _send(self, near: Scan) -> Vehicles:
        config = self._config
        heard = [target for target in near.targets if target.info.connected]
        if config.loss:
            seed, purpose = self._world.scenario.seed, f"loss at {self._world.time_s:.3f}"
            heard = [t for t in heard if draw(seed, purpose, t.vehicle) >= config.loss]
        v = Vehicles(self._world, Scan(heard), self._lanes)
        if config.delay_s:  # By the time that it is read, SUMO will have moved on.
            _ = v.distance_m, v.speed_mps, v.waiting_s, v.delay_s, v.lane
        return v

    @cached_property
    def _lanes(self) -> Mapping[str, Mapping[int, int]]:
        """By link and lane index, the stop-line lane that a lane leads to, if it is only one."""
        world, found = self._world, dict[str, int]()
        for index, lane in enumerate(self._tracker.layout.lanes):
            for before in lanes_before(world.network, lane, self._config.range_m, world.barriers):
                found[before] = -1 if before in found else index
        found |= {lane.id: index for index, lane in enumerate(self._tracker.layout.lanes)}
        lanes = defaultdict[str, dict[int, int]](dict)
        for name, index in found.items():
            lanes[link_of(name)][int(name.rpartition("_")[2])] = index
        return lanes
