"""Vehicles that are stalled inside a junction, in the way of a green that is about to start."""

from phasepath.bridge.sensing.connected import QUEUE_SPEED_MPS
from phasepath.bridge.world import World
from phasepath.signals.layout import Layout
from phasepath.signals.phases import GREEN


class Stalls:
    """Cross traffic that drives in around such a vehicle can lock the junction for good."""

    def __init__(self, world: World, layout: Layout) -> None:
        self._layout = layout
        self._vehicles_on = world.sumo.getter("lane", "getLastStepVehicleIDs")
        self._speed_mps = world.sumo.getter("vehicle", "getSpeed")
        self._lanes: dict[tuple[int, int], list[str]] = {}

    def block(self, old: int, new: int) -> bool:
        """Whether someone let in by the old phase stands across the path of the new one."""
        if (old, new) not in self._lanes:
            self._lanes[old, new] = self._crossed(old, new)
        return any(
            self._speed_mps(vehicle) < QUEUE_SPEED_MPS
            for lane in self._lanes[old, new]
            for vehicle in self._vehicles_on(lane)
        )

    def _crossed(self, old: int, new: int) -> list[str]:
        layout = self._layout
        was, will = (
            {m.head for m in layout.movements if layout.phases[phase][m.head] in GREEN}
            for phase in (old, new)
        )
        starting = {c.head for m in layout.movements if m.head in will - was for c in m.connections}
        ending = (c for m in layout.movements if m.head in was - will for c in m.connections)
        # Whoever waits at a second stop line is out of the way.
        crossed = (c for c in ending if layout.foes[c.head] & starting and c.second_head < 0)
        return [lane.id for c in crossed for lane in c.via]
