"""Two turns that face each other across a pair of short links.

Each turn gives way to the stream that fills the link of the other. If both turners wait while both
streams run, each stream backs up across the other's turn, and the two junctions lock for good.
"""

from collections.abc import Callable
from dataclasses import dataclass

from phasepath.bridge.signals.junction import CLEAR_MPS
from phasepath.bridge.world import World
from phasepath.networks.roads import Connection
from phasepath.signals.layout import Layout

_SHORT_M = 30.0
_COMING_M = 30.0  # A turner who is this near the first stop line counts as being there.


@dataclass(frozen=True)
class _Side:
    """One direction: a stream, the short link that it fills, and the turn at that link's end."""

    streams: tuple[Connection, ...]
    turn: Connection


class FacingTurns:
    """Watches the facing turns that one signal has a part in. Most signals have none."""

    def __init__(self, world: World, layout: Layout, state_of: Callable[[str], str]) -> None:
        self._world, self._state_of = world, state_of
        self._vehicles_on = world.sumo.getter("lane", "getLastStepVehicleIDs")
        self._pairs: dict[tuple[_Side, _Side], None] = {}
        """The side whose stream is this signal's, and the side whose turn gives way to it."""
        for stream, turn in _crossed(world, layout.id):
            onward = world.network.outgoing[stream.to_link]
            for signal in sorted(world.layouts.keys() & {str(c.signal) for c in onward}):
                for back, other_turn in _crossed(world, signal):
                    if other_turn in onward and back.to_link == turn.from_link:
                        own = _Side(_movement(world, stream), other_turn)
                        self._pairs[own, _Side(_movement(world, back), turn)] = None
        self.exist = bool(self._pairs)
        """Whether the signal has a part in any."""

    def dangers(self) -> dict[int, int]:
        """The heads that must be red now, in order, each with the turn that it would hold up."""
        found: dict[int, int] = {}
        for own, other in self._pairs:
            if self._runs(other) and self._has_turner(other) and self._has_turner(own):
                found |= dict.fromkeys((stream.head for stream in own.streams), other.turn.head)
        return dict(sorted(found.items())) if found else found

    def _runs(self, side: _Side) -> bool:
        """Whether a stream has green or yellow, or is still inside its junction."""
        return any(
            self._state_of(str(stream.signal))[stream.head] != "r"
            or any(self._vehicles_on(lane.id) for lane in stream.via)
            or self._has_tail_inside(stream)
            for stream in side.streams
        )

    def _has_tail_inside(self, stream: Connection) -> bool:
        """Whether the last vehicle on a stream's exit is slow, and has not left the junction."""
        world, vehicles = self._world, self._vehicles_on(stream.to_lane.id)
        if not vehicles or world.sumo.getter("vehicle", "getSpeed")(vehicles[0]) >= CLEAR_MPS:
            return False
        front_m: float = world.sumo.getter("vehicle", "getLanePosition")(vehicles[0])
        return front_m < world.vehicle_info(vehicles[0]).type.length_m

    def _has_turner(self, side: _Side) -> bool:
        world, turn = self._world, side.turn
        if any(self._vehicles_on(lane.id) for lane in turn.via[:1]):
            return True
        lanes = [*world.network.links[turn.from_link].lanes]
        lanes += [lane for stream in side.streams for lane in stream.via]
        vehicles = [vehicle for lane in lanes for vehicle in self._vehicles_on(lane.id)]
        position_m = world.sumo.getter("vehicle", "getLanePosition")
        for lane in world.network.links[side.streams[0].from_link].lanes:
            on_lane = self._vehicles_on(lane.id)
            vehicles += [v for v in on_lane if lane.length_m - position_m(v) <= _COMING_M]
        index = world.sumo.getter("vehicle", "getRouteIndex")
        return any(turn.to_link in world.route(v)[index(v) + 1 : index(v) + 3] for v in vehicles)


def _crossed(world: World, signal: str) -> list[tuple[Connection, Connection]]:
    """A signal's through streams into short links, each with a turn that gives way to it."""
    layout, links = world.layouts[signal], world.network.links
    connections = world.network.signals[signal]
    return [
        (stream, turn)
        for turn in connections
        if links[turn.from_link].length_m <= _SHORT_M
        for stream in connections
        if stream.head in layout.geometry.oncoming.get(turn.head, ())
        if stream.direction == "s" and links[stream.to_link].length_m <= _SHORT_M
        if any(state[turn.head] == "g" and state[stream.head] in "Gg" for state in layout.phases)
    ]


def _movement(world: World, stream: Connection) -> tuple[Connection, ...]:
    """All lanes' connections between the same two links."""
    return tuple(c for c in world.network.outgoing[stream.from_link] if c.to_link == stream.to_link)
