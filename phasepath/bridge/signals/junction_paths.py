"""The paths through a signal's junctions: where they cross, and the short links that they feed."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from phasepath.arrays import FloatArray
from phasepath.bridge.sensing.surroundings import LONGEST_VEHICLE_M
from phasepath.bridge.world import World
from phasepath.networks.approaches import lanes_after
from phasepath.networks.roads import Connection, Lane, Point, link_of
from phasepath.signals.intergreens import NEAR_M
from phasepath.signals.layout import Layout
from phasepath.signals.phases import GREEN

_WIDTH_M = 2.2  # Two paths that are nearer than this have no room for two vehicles.
_SAMPLE_M = 0.5


@dataclass(frozen=True)
class ShortLink:
    """A lane from one of the signal's junctions to a stop line so near that it soon fills up."""

    entries: tuple[Connection, ...]
    lanes: tuple[Lane, ...]
    """In order, up to that stop line."""
    signal: str
    """The signal of that stop line: this one, or a neighbour."""


class JunctionPaths:
    """The geometry of one signal's junctions. Each part is worked out when first needed."""

    def __init__(self, world: World, layout: Layout) -> None:
        self._world, self._layout = world, layout
        self.connections: dict[int, list[Connection]] = {}
        """For each head, its ways through the junction."""
        for connection in world.network.signals[layout.id]:
            # Whoever waits at a second stop line is out of the way.
            if connection.via and connection.head >= 0 and connection.second_head < 0:
                self.connections.setdefault(connection.head, []).append(connection)
        self._crossed: dict[tuple[str, tuple[int, ...]], list[Connection]] = {}
        self._paths: dict[str, tuple[FloatArray, FloatArray]] = {}
        self._zones: dict[tuple[str, int], tuple[float, float] | None] = {}

    def crossing(self, starting: Collection[int], state: str) -> list[Connection]:
        """The connections that are red in a state, and whose paths cross a starting head's."""
        key = state, tuple(starting)
        if key not in self._crossed:
            foes = self._layout.geometry.foes
            self._crossed[key] = [
                connection
                for head, connections in self.connections.items()
                if state[head] not in GREEN and not foes[head].isdisjoint(starting)
                for connection in connections
            ]
        return self._crossed[key]

    def is_near(self, head: int, place: Point) -> bool:
        """Whether somebody who stands at a place leaves no room on one of a head's paths."""
        paths = (self._path(c)[1] for c in self.connections.get(head, ()))
        return any(np.hypot(*(path - place).T).min() < _WIDTH_M for path in paths)

    def zone(self, connection: Connection, head: int) -> tuple[float, float] | None:
        """From where to where a connection crosses a head's paths. Merging is no crossing."""
        key = connection.via[0].id, head
        if key not in self._zones:
            along_m, points = self._path(connection)
            near = np.zeros(len(points), dtype=bool)
            for other in self.connections.get(head, ()):
                if other.junction == connection.junction and other.to_lane != connection.to_lane:
                    offsets = points[:, None] - self._path(other)[1]
                    near |= np.hypot(offsets[..., 0], offsets[..., 1]).min(axis=1) < _WIDTH_M
            self._zones[key] = (along_m[near][0], along_m[near][-1]) if near.any() else None
        return self._zones[key]

    def _path(self, connection: Connection) -> tuple[FloatArray, FloatArray]:
        """Points along a connection's way through the junction: their distances and places."""
        key = connection.via[0].id
        if key not in self._paths:
            distances, corners, start_m = [], [], 0.0
            for lane in connection.via:
                shape = np.array(self._world.sumo.api.lane.getShape(lane.id))[:, :2]
                drawn_m = np.concatenate([[0], np.hypot(*np.diff(shape, axis=0).T).cumsum()])
                distances.append(start_m + drawn_m * lane.length_m / max(drawn_m[-1], 1e-6))
                corners.append(shape)
                start_m += lane.length_m
            along_m = np.arange(0, start_m + _SAMPLE_M, _SAMPLE_M)
            known_m, places = np.concatenate(distances), np.concatenate(corners)
            points = np.column_stack([np.interp(along_m, known_m, axis) for axis in places.T])
            self._paths[key] = along_m, points
        return self._paths[key]

    @cached_property
    def linked(self) -> list[tuple[int, int]]:
        """The pairs of heads in series that are near each other, or have a lag."""
        series_m, lags_s = self._layout.geometry.series_m, self._layout.rules.lags_s
        return [pair for pair, m in series_m.items() if m <= NEAR_M or pair in lags_s]

    @cached_property
    def exits(self) -> dict[str, dict[Lane, float]]:
        """For each exit lane, the lanes on which the front of a vehicle that is leaving can be."""
        world = self._world
        exits = {c.to_lane for own in self.connections.values() for c in own}
        return {lane.id: lanes_after(world.network, lane, LONGEST_VEHICLE_M, ()) for lane in exits}

    @cached_property
    def short_links(self) -> list[ShortLink]:
        world, entries = self._world, dict[Lane, list[Connection]]()
        for connection in (c for own in self.connections.values() for c in own):
            entries.setdefault(connection.to_lane, []).append(connection)
        found = []
        for first, own in entries.items():
            starts_m = lanes_after(world.network, first, NEAR_M, world.barriers)
            last = list(starts_m)[-1]
            onward = world.network.outgoing[link_of(last.id)]
            signal = next((c.signal for c in onward if c in world.barriers), None)
            if signal and signal in world.layouts and starts_m[last] + last.length_m <= NEAR_M:
                found.append(ShortLink(tuple(own), tuple(starts_m), signal))
        return found
