"""Keeping policies from driving in circles.

A model may find a circle as cheap as a wait at red: its clock is rounded, and it sees no stop in a
U-turn. Such a policy gives way to the best one whose every turn leads nearer to the destination.
"""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from phasepath.arrays import BoolArray, FloatArray
from phasepath.networks.turns import TurnGraph

_RARE = 5e-4


def leads_nearer(graph: TurnGraph, to_go: FloatArray) -> BoolArray:
    """The permitted turns to a link with less `to_go`. They close no circle."""
    return graph.permitted & (to_go[graph.to_link] < to_go[graph.from_link])


def has_circle(graph: TurnGraph, taken: FloatArray) -> bool:
    """Whether a trip's turns, given by how often each is taken, lead back to any link."""
    used, links = taken >= _RARE, len(graph.links)
    ends = graph.from_link[used], graph.to_link[used]
    turns = csr_array((np.ones(used.sum()), ends), shape=(links, links))
    return bool(connected_components(turns, connection="strong")[0] < links)
