"""Turn bays: the places at which an approach gains lanes before its stop line."""

from typing import NamedTuple

from phasepath.networks.streets.ring_schema import ApproachConfig

_SHORTEST_UPSTREAM_M = 50
_LEAST_APART_M = 15  # Two bays that start nearer to each other than this start together.


class Widening(NamedTuple):
    """A place at which lanes are added, on the side of the kerb and on the far side."""

    before_stop_line_m: float
    near_lanes: int
    far_lanes: int


def has_room(bay_m: float, block_m: float) -> bool:
    """Whether enough of a block remains before a bay. If not, its lanes run the whole block."""
    return block_m >= bay_m + _SHORTEST_UPSTREAM_M


def stated_widenings(stated: ApproachConfig, block_m: float, left_hand: bool) -> list[Widening]:
    """The bays of an approach, in the order in which a driver meets them."""
    left = stated.left_bay_m or 0, stated.bay_lanes("left")
    right = stated.right_bay_m or 0, stated.bay_lanes("right")
    (near_m, near), (far_m, far) = (left, right) if left_hand else (right, left)
    bays = [Widening(near_m, near, 0), Widening(far_m, 0, far)]
    bays = [bay for bay in bays if bay.before_stop_line_m and has_room(bay[0], block_m)]
    if len(bays) == 2 and abs(near_m - far_m) < _LEAST_APART_M:
        return [Widening(max(near_m, far_m), near, far)]
    return sorted(bays, reverse=True)
