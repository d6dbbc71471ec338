"""Which lane of a block leads where."""

from dataclasses import dataclass
from typing import Literal

from phasepath.networks.pockets import BAY, POCKET
from phasepath.networks.streets.bays import Widening, has_room
from phasepath.networks.streets.blocks import Block, Blocks, turn_angle
from phasepath.networks.streets.ring_schema import Turn

Side = Literal["near", "straight", "far"]
"""A far turn crosses oncoming traffic: it is the left turn where traffic keeps right."""

_STRAIGHT_DEGREES = 40
_BENDING_DEGREES = 65  # A street that keeps its name may bend further and still go straight on.


@dataclass(frozen=True)
class Exit:
    """One way out of an approach: the next block, the kind of turn, and the lanes that it joins."""

    to: Block
    side: Side
    lanes: tuple[tuple[int, int], ...]
    """Pairs of a lane before the junction and one after it, counted from the kerb."""
    turn: Turn | None = None
    """Its name among the stated lanes."""


@dataclass(frozen=True)
class ApproachLanes:
    """A block, with its ways across the junction at its end."""

    block: Block
    exits: tuple[Exit, ...]
    has_turn_lane: bool
    first_lanes: int
    """The number of lanes at the start of the block."""
    widenings: tuple[Widening, ...]

    @property
    def links(self) -> tuple[str, ...]:
        """The ids of the links into which its widenings cut the block, in order."""
        suffixes = ((), (POCKET,), (BAY, POCKET))[len(self.widenings)]
        return self.block.id, *(self.block.id + suffix for suffix in suffixes)

    @property
    def link(self) -> str:
        """The id of the link that ends at the stop line."""
        return self.links[-1]


def approach(block: Block, blocks: Blocks) -> ApproachLanes:
    """Share a block's lanes among its exits."""
    sides = exit_sides(block, blocks)
    kinds = set(sides.values())
    street, count = block.street, block.street.lanes
    has_turn_lane = bool(street.turn_lane or street.pocket_m) and "far" in kinds and len(kinds) > 1
    shared_far = "far" in kinds and not has_turn_lane
    if "straight" in kinds:
        ahead = next(to for to, side in sides.items() if side == "straight").lanes
        # A lane that does not go on beyond the junction becomes a lane for turns.
        first = int(count > ahead and "near" in kinds and not shared_far)
        used = {"near": range(1), "straight": range(first, count), "far": range(count - 1, count)}
    else:
        used = {
            "near": range((count + 1) // 2 if shared_far else count),
            "far": range(count // 2 if "near" in kinds else 0, count),
        }
    if has_turn_lane:
        used["far"] = range(count, count + 1)
    exits = []
    for to, side in sides.items():
        order = -1 if side == "far" else 1
        pairs = zip(used[side][::order], range(to.lanes)[::order], strict=False)
        exits.append(Exit(to, side, tuple(sorted(pairs))))
    if has_turn_lane and street.pocket_m and has_room(street.pocket_m, block.room_m):
        pocket = Widening(street.pocket_m, near_lanes=0, far_lanes=1)
        return ApproachLanes(block, tuple(exits), True, count, (pocket,))
    return ApproachLanes(block, tuple(exits), has_turn_lane, count + has_turn_lane, ())


def exit_sides(block: Block, blocks: Blocks) -> dict[Block, Side]:
    """The blocks onto which a driver may go on, each with the kind of turn that its angle shows."""
    leaving = [] if blocks.controls[block.end] == "terminal" else blocks.leaving[block.end]
    onward = [to for to in leaving if to.end != block.start]
    if not onward:
        # Drivers leave the network at the end of a street. Elsewhere they must not be trapped.
        return dict.fromkeys(leaving, "far") if len(blocks.legs(block.end)) > 1 else {}
    angles = {to: turn_angle(block.heading_in, to.heading_out) for to in onward}
    mirror = -1 if blocks.plan.left_hand else 1
    sides: dict[Block, Side] = {to: "far" if mirror * angles[to] > 0 else "near" for to in onward}
    ahead = min(onward, key=lambda to: abs(angles[to]))
    limit = _BENDING_DEGREES if ahead.street is block.street else _STRAIGHT_DEGREES
    if abs(angles[ahead]) <= limit:
        for to in onward:
            sides[to] = "far" if mirror * (angles[to] - angles[ahead]) > 0 else "near"
        sides[ahead] = "straight"
    return sides
