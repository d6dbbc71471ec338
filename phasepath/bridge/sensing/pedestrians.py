"""Who is waiting at a signal's crossings."""

from collections import Counter

import numpy as np

from phasepath.arrays import FloatArray
from phasepath.bridge.world import World
from phasepath.signals.layout import Layout


def pedestrians(world: World, layout: Layout) -> FloatArray:
    """For each crossing, the people at its kerbs who are about to use it."""
    people_on = world.sumo.getter("edge", "getLastStepPersonIDs")
    kerbs = dict.fromkeys(kerb for crossing in layout.crossings for kerb in crossing.kerbs)
    next_link = world.sumo.api.person.getNextEdge
    waiting = Counter(next_link(person) for kerb in kerbs for person in people_on(kerb))
    return np.array([waiting[crossing.id] for crossing in layout.crossings], dtype=np.float64)
