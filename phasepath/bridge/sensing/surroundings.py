"""The lanes on which one signal's sensors look. Nothing here changes during a run."""

from collections import Counter
from functools import cached_property

import numpy as np

from phasepath.arrays import FloatArray
from phasepath.bridge.world import World
from phasepath.configs.schema import SensingConfig
from phasepath.networks.approaches import catchment, lanes_after, lanes_before, stop_lines_before
from phasepath.networks.roads import Lane
from phasepath.signals.layout import Layout

LONGEST_VEHICLE_M = 40.0
"""The road that a long tram takes. A shorter link may be unable to hold its first vehicle."""

_LEAST_RANGE_M = 100.0  # The guard against long reds must see this far, whatever plugins see.


def tracking_range_m(config: SensingConfig) -> float:
    """How far from a stop line vehicles are followed, for any sensor."""
    return max(config.range_m, config.detector_range_m, _LEAST_RANGE_M)


class Surroundings:
    """One signal's approaches, detectors and exits, and its place in the network's arrays.

    Those arrays hold the signals in the order of their numbers. `movements` and `lanes` are this
    signal's part of the arrays by movement and by stop-line lane.
    """

    def __init__(
        self, world: World, layout: Layout, number: int, movements: slice, lanes: slice
    ) -> None:
        self._world, self.layout = world, layout
        self.number, self.movements, self.lanes = number, movements, lanes

    @cached_property
    def catchment(self) -> dict[str, float | None]:
        """The lanes on which vehicles may be heading for the signal, as `catchment` gives them."""
        world, range_m = self._world, tracking_range_m(self._world.experiment.sensing)
        return catchment(world.network, self.layout.approaches, range_m, world.barriers)

    @cached_property
    def rank(self) -> dict[str, int]:
        """For each lane of the catchment, its place in the order of `signal.vehicles`."""
        return {lane: rank for rank, lane in enumerate(self.catchment)}

    @cached_property
    def leads_to(self) -> dict[str, int]:
        """By a lane's id, the index of the stop-line lane that it leads to, if it is only one."""
        range_m, found = self._world.experiment.sensing.range_m, dict[str, int]()
        for index, lane in enumerate(self.layout.lanes):
            for before in self._road_before(lane, range_m):
                found[before] = -1 if before in found else index
        return found | {lane.id: index for index, lane in enumerate(self.layout.lanes)}

    @cached_property
    def lanes_of(self) -> list[list[int]]:
        """For each movement, the indices of the stop-line lanes that it starts from."""
        return [list(map(self.layout.lanes.index, m.lanes)) for m in self.layout.movements]

    @cached_property
    def is_short(self) -> list[bool]:
        """For each movement, whether its first vehicle may have to wait on a side road."""
        return [m.lanes[0].length_m < LONGEST_VEHICLE_M for m in self.layout.movements]

    @cached_property
    def earlier_lines(self) -> dict[Lane, float]:
        """The lanes at stop lines just upstream, each with the room between there and here."""
        world, approaches = self._world, self.layout.approaches
        return stop_lines_before(world.network, approaches, LONGEST_VEHICLE_M, world.barriers)

    @cached_property
    def detector_roads(self) -> list[dict[str, float]]:
        """For each stop-line lane, the lanes under its detectors and where each one starts."""
        config = self._world.experiment.sensing
        return [
            self._road_before(lane, max(config.detector_range_m, config.setback_s * lane.speed_mps))
            for lane in self.layout.lanes
        ]

    @cached_property
    def covering(self) -> Counter[str]:
        """By a lane's id, the number of stop-line lanes whose detectors cover it."""
        return Counter(lane for road in self.detector_roads for lane in road)

    @cached_property
    def setback_m(self) -> FloatArray:
        """From each lane's advance loop to its stop line."""
        setback_s = self._world.experiment.sensing.setback_s
        wanted_m = [setback_s * lane.speed_mps for lane in self.layout.lanes]
        return np.minimum(wanted_m, [max(road.values()) for road in self.detector_roads])

    @cached_property
    def bays(self) -> list[tuple[int, str]]:
        """The turn bays inside the junction, each after the index of its stop-line lane."""
        connections = (c for movement in self.layout.movements for c in movement.connections)
        return [(self.layout.lanes.index(c.from_lane), c.bay.id) for c in connections if c.bay]

    @cached_property
    def exit_roads(self) -> dict[Lane, dict[Lane, float]]:
        """For each exit lane, the lanes of the road from there on, and where each one starts."""
        world, range_m = self._world, self._world.experiment.sensing.detector_range_m
        exits = dict.fromkeys(c.to_lane for m in self.layout.movements for c in m.connections)
        return {lane: lanes_after(world.network, lane, range_m, world.barriers) for lane in exits}

    @cached_property
    def watched(self) -> list[str]:
        """The ids of all these lanes. Some are there twice."""
        return [
            *self.catchment,
            *self.covering,
            *(lane.id for lane in self.earlier_lines),
            *(bay for _, bay in self.bays),
            *(lane.id for road in self.exit_roads.values() for lane in road),
        ]

    def _road_before(self, lane: Lane, range_m: float) -> dict[str, float]:
        return lanes_before(self._world.network, lane, range_m, self._world.barriers)


class NetworkSurroundings:
    """The surroundings of all signals, by id and by number. Each is worked out when first used."""

    def __init__(self, world: World) -> None:
        self.by_number: list[Surroundings] = []
        self.movement_count = self.lane_count = 0
        for number, layout in enumerate(world.layouts.values()):
            movements = slice(self.movement_count, self.movement_count + len(layout.movements))
            lanes = slice(self.lane_count, self.lane_count + len(layout.lanes))
            self.by_number.append(Surroundings(world, layout, number, movements, lanes))
            self.movement_count, self.lane_count = movements.stop, lanes.stop
        self.by_id = {signal.layout.id: signal for signal in self.by_number}
        self.signal_bounds = np.arange(len(self.by_number) + 1)
        """The signals' numbers, and one more."""
