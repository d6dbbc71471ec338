"""Which lane leads where, on an approach whose lanes the plan states."""

from collections.abc import Mapping

from phasepath.errors import InputError, unknown
from phasepath.networks.streets.blocks import Block, Blocks, turn_angle
from phasepath.networks.streets.lanes import ApproachLanes, Exit, Side, exit_sides
from phasepath.networks.streets.ring_schema import ApproachConfig, Turn, turns_of


def stated_approach(block: Block, stated: ApproachConfig, blocks: Blocks) -> ApproachLanes:
    """A block with the lanes and movements of its entry in `[[approaches]]`."""
    left_hand = blocks.plan.left_hand
    from_kerb = stated.lanes if left_hand else stated.lanes[::-1]
    exits = []
    for turn, to in _targets(block, stated, blocks).items():
        side = _side(turn, left_hand)
        used = [number for number, lane in enumerate(from_kerb) if turn in turns_of(lane)]
        spare = to.lanes - len(used)
        first = {"near": 0, "straight": min(_kerb_turn_lanes(to, left_hand), spare), "far": spare}
        after = (min(max(first[side], 0) + n, to.lanes - 1) for n in range(len(used)))
        exits.append(Exit(to, side, tuple(zip(used, after, strict=True)), turn))
    has_turn_lane = all(_side(turn, left_hand) == "far" for turn in turns_of(from_kerb[-1]))
    return ApproachLanes(block, tuple(exits), has_turn_lane, block.lanes, block.widenings)


def _side(turn: Turn, left_hand: bool) -> Side:
    if turn == "T":
        return "straight"
    return "far" if turn == "U" or turn.startswith("R") == left_hand else "near"


def _kerb_turn_lanes(block: Block, left_hand: bool) -> int:
    """The lanes at the start of a block, beside the kerb, that only lead to a turn."""
    if not block.stated:
        return 0
    from_kerb = block.stated.lanes if left_hand else block.stated.lanes[::-1]
    count = next((n for n, lane in enumerate(from_kerb) if "T" in lane), 0)
    return max(count - sum(widening.near_lanes for widening in block.widenings), 0)


def _targets(block: Block, stated: ApproachConfig, blocks: Blocks) -> dict[Turn, Block]:
    where = f'{blocks.source}: approaches: at "{block.end}" from "{block.start}"'
    leaving = {to.end: to for to in blocks.leaving[block.end]}
    by_angle, found = _by_angle(block, blocks), {}
    for turn in stated.turns:
        if (end := stated.to.get(turn)) is not None:
            if end not in leaving:
                raise InputError(f"{where}: to.{turn}: {unknown('next junction', end, leaving)}")
            found[turn] = leaving[end]
        elif turn == "U" and block.start in leaving:
            found[turn] = leaving[block.start]
        elif turn in by_angle:
            found[turn] = by_angle[turn]
        else:
            raise InputError(
                f"{where}: no street lies where the movement {turn} would go. Name its next "
                f'junction, as in to = {{ {turn} = "..." }}, or take it out of the lanes.'
            )
    if len(set(found.values())) < len(found):
        raise InputError(f"{where}: two movements lead to the same street. Correct `to`.")
    return found


def _by_angle(block: Block, blocks: Blocks) -> Mapping[Turn, Block]:
    sides = {to: side for to, side in exit_sides(block, blocks).items() if to.end != block.start}
    gentlest = sorted(sides, key=lambda to: abs(turn_angle(block.heading_in, to.heading_out)))
    left, right = ("near", "far") if blocks.plan.left_hand else ("far", "near")
    names: dict[str, tuple[Turn, ...]] = {"straight": ("T",), left: ("L", "L2"), right: ("R", "R2")}
    return {
        turn: to
        for side, turns in names.items()
        for turn, to in zip(turns, (to for to in gentlest if sides[to] == side), strict=False)
    }
