"""What a controller knows of its signal before the first vehicle comes."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from phasepath.arrays import FloatArray
from phasepath.bridge.world import World
from phasepath.capacity import SATURATION_FLOW
from phasepath.networks.approaches import lanes_after, lanes_before
from phasepath.networks.storage import VEHICLE_SPACE_M
from phasepath.signals.layout import Layout
from phasepath.signals.phases import right_of_way
from phasepath.signals.plans import Plan, own_plan


class SignalDesign:
    """The part of a `Signal` that never changes."""

    def __init__(self, world: World, layout: Layout) -> None:
        self._world, self._layout = world, layout
        heads = [movement.head for movement in layout.movements]
        self.id = layout.id
        self.phases = layout.phases
        """The green phases, as SUMO's state strings."""
        self.movements = layout.movements
        self.lanes = layout.lanes
        """The lanes at the stop lines."""
        self.crossings = layout.crossings
        self.serves = _fixed(layout.serves(heads))
        """Phases × movements: 1 where the phase gives the movement green."""
        self.protected = _fixed(layout.rights(heads) == right_of_way("G"))
        """Phases × movements: 1 where that green has priority."""
        self.walks = _fixed(layout.serves([crossing.heads[0] for crossing in layout.crossings]))
        """Phases × crossings: 1 where the phase gives the crossing green."""
        self.lanes_of = tuple(tuple(map(self.lanes.index, m.lanes)) for m in self.movements)
        """The indices of the lanes that the movement starts from."""
        self.saturation_flow = _fixed([SATURATION_FLOW * len(m.lanes) for m in self.movements])
        """Vehicles a second of green."""
        self.min_green_s = world.experiment.safety.min_green_s
        self.max_red_s = world.experiment.safety.max_red_s
        self.sensing = world.experiment.sensing
        """The share, range, delay and loss of connected vehicles' messages."""
        self.network, self.experiment = world.network, world.experiment

    def alive(self) -> None:
        """To be called during long work, so that the run does not count as hung."""
        self._world.alive()

    @cached_property
    def change_s(self) -> FloatArray:
        """Phases × phases: the seconds from asking for a phase to its green."""
        return _fixed(self._layout.change_s)

    @cached_property
    def conflicts(self) -> FloatArray:
        """Movements × movements: 1 where their paths cross or merge."""
        foes = [
            {f for c in m.connections for f in self._layout.foes[c.head]} for m in self.movements
        ]
        return _fixed([[other.head in own for other in self.movements] for own in foes])

    @cached_property
    def own_plan(self) -> Plan:
        """The order, splits and offset of the network's own program."""
        layout = self._layout
        offset_s = layout.program.offset_s
        return own_plan(layout.cycle, layout.phases, layout.change_s, offset_s, self.min_green_s)

    @cached_property
    def downstream_storage(self) -> FloatArray:
        """The cars that fit on the exit road, within sensing range and up to the next signal."""
        world, range_m = self._world, self.sensing.range_m
        storage = []
        for movement in self.movements:
            lanes = filter(
                lambda x: x.carries_vehicles, world.network.links[movement.to_link].lanes
            )
            chains = (lanes_after(world.network, lane, range_m, world.barriers) for lane in lanes)
            storage.append(sum(min(sum(x.length_m for x in chain), range_m) for chain in chains))
        return _fixed(np.array(storage) / VEHICLE_SPACE_M)

    @cached_property
    def yellow_after_s(self) -> FloatArray:
        """Phases × phases: the seconds from asking to the yellows, while crossings clear."""
        changes = self._layout.changes
        return _fixed([[_before_yellow(states) for states in row] for row in changes])

    @cached_property
    def turn_bays(self) -> FloatArray:
        """The cars that can wait for a gap inside the junction, from each of its lanes."""
        bays = (movement.connections[0].bay for movement in self.movements)
        return _fixed([max(bay.length_m // VEHICLE_SPACE_M, 1) if bay else 0 for bay in bays])

    @cached_property
    def reach_m(self) -> FloatArray:
        """For each lane, how far up its road it hears: to the range or the last signal."""
        world, range_m = self._world, self.sensing.range_m
        chains = (lanes_before(world.network, lane, range_m, world.barriers) for lane in self.lanes)
        return _fixed([min(max(chain.values()), range_m) for chain in chains])


def _before_yellow(states: tuple[str, ...]) -> int:
    return next((second for second, state in enumerate(states) if "y" in state), len(states))


def _fixed(values: ArrayLike) -> FloatArray:
    array = np.array(values, dtype=np.float64)
    array.flags.writeable = False
    return array
