"""The worker's job that makes a run and records its traffic."""

import math
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from phasepath.analysis.replay.recording import (
    UNITS,
    Frame,
    RecordedApproach,
    Recording,
    RoadUser,
    Thinning,
)
from phasepath.analysis.replay.street_map import Box, StreetMap, read_street_map
from phasepath.bridge.launch import open_simulation
from phasepath.bridge.logs.waits import watched_approaches
from phasepath.bridge.road_users import RoadUserReader, RoadUsers
from phasepath.bridge.sensing.draws import draw
from phasepath.bridge.signals.logged_lights import LoggedLights
from phasepath.bridge.world import World
from phasepath.configs.schema import Experiment
from phasepath.errors import InputError
from phasepath.experiments.replay.extent import Extent
from phasepath.workers.worker import Progress

MOST_POSITIONS = 4_000_000
"""The most positions that are kept of one run. They take about 10 MB of the page."""
_PEDESTRIAN_M = (0.5, 0.5)
_EVERYWHERE = Box(-1e8, -1e8, 1e8, 1e8)  # SUMO gives −2³⁰ as the position of what has none.


def record(
    experiment: Experiment, extent: Extent, lights: Path | None, folder: Path, progress: Progress
) -> Recording:
    """Make a run in `folder`. With `lights`, the signals show the log of the run in that folder."""
    with open_simulation(experiment, folder, lambda: progress(None)) as simulation:
        world, start_s = simulation._world, simulation.begin_s
        begin_s, end_s = extent.period_s(start_s, simulation.end_s)
        if lights:
            simulation._lights = LoggedLights(world, lights)
        recorder = TrafficRecorder(world, extent.region)
        while not simulation.done and simulation.time < end_s:
            progress(None if end_s == math.inf else (simulation.time - start_s) / (end_s - start_s))
            simulation.step()
            if simulation.time > begin_s:
                recorder.step()
        extent.period_s(start_s, simulation.time)  # It refuses a run that ended before the begin.
        return recorder.finish(simulation._gridlock.locked())


class TrafficRecorder:
    """Keeps a frame for each second, and thins them whenever they grow too many."""

    def __init__(self, world: World, region: Box | None) -> None:
        self._world, self._reader = world, RoadUserReader(world)
        self._region = region or _EVERYWHERE
        self._street_map = _street_map(world.scenario.net, region)
        on_the_map = {head.signal for head in self._street_map.heads}
        self._approaches = [a for a in watched_approaches(world) if a.signal in on_the_map]
        self._users: list[RoadUser] = []
        self._numbers: dict[bool, dict[str, int]] = {False: {}, True: {}}
        """The place in `_users` of each vehicle and, under True, of each pedestrian."""
        self._frames: list[Frame] = []
        self._thinning = Thinning()
        self._seconds = self._positions = 0

    def step(self) -> None:
        if self._seconds % self._thinning.frame_step == 0:
            self._frames.append(self._frame())
            self._positions += len(self._frames[-1].rows)
        self._seconds += 1
        if self._positions > MOST_POSITIONS:
            self._thinning = Thinning(self._thinning.level + 1)
            self._frames = self._thinning.applied(self._frames, self._users)
            self._positions = sum(len(frame.rows) for frame in self._frames)

    def finish(self, locked: list[str]) -> Recording:
        return Recording(
            street_map=self._street_map,
            step_s=self._world.scenario.step_s,
            phases={name: layout.phases for name, layout in self._world.layouts.items()},
            approaches=[RecordedApproach(a.signal, a.road[0]) for a in self._approaches],
            users=self._users,
            frames=self._frames,
            thinning=self._thinning,
            locked_since_s=self._reader.standing_since_s(locked),
        )

    def _frame(self) -> Frame:
        reader = self._reader
        vehicles = reader.vehicles()
        rows = [self._rows(vehicles, walks=False), self._rows(reader.pedestrians(), walks=True)]
        for vehicle, route in reader.new_routes(vehicles).items():
            routes = self._users[self._numbers[False][vehicle]].routes
            if not routes or routes[-1][1] != route:
                routes.append((reader.time_s, route))
        return Frame(
            number=self._seconds,
            time_s=reader.time_s,
            rows=np.concatenate(rows),
            queues=np.array(reader.queues(a.road for a in self._approaches), dtype=np.int32),
            standing=reader.standing(vehicles),
            time_loss_s=reader.time_loss_s(vehicles),
        )

    def _rows(self, users: RoadUsers, *, walks: bool) -> NDArray[np.int32]:
        """The rows of a frame for those road users that are shown."""
        known = self._numbers[walks]
        for name in sorted(set(users.ids).difference(known)):
            known[name] = len(self._users)
            size_m = _PEDESTRIAN_M if walks else self._reader.size_m(name)
            self._users.append(RoadUser(name, walks, *size_m, draw(0, "shown", name), []))
        numbers = [known[name] for name in users.ids]
        (west, south, east, north), (x, y) = self._region, users.values[:, :2].T
        is_shown = (west <= x) & (x <= east) & (south <= y) & (y <= north)
        if (one_in := self._thinning.one_in) > 1:
            is_shown &= np.array([self._users[number].draw for number in numbers]) * one_in < 1
        rows = np.column_stack([numbers, np.rint(users.values * UNITS)])
        return np.array(rows[is_shown], dtype=np.int32)


def _street_map(net: Path, region: Box | None) -> StreetMap:
    if street_map := read_street_map(net, region):
        return street_map
    whole = read_street_map(net)
    if whole is None:
        raise InputError(f"{net}: its lanes have no shapes, so there is no map to draw.")
    bounds = ",".join(f"{edge:.0f}" for edge in whole.bounds)
    raise InputError(f"region: no road lies in it. The whole network is {bounds}.")
