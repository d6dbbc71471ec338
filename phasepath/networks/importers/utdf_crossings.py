"""The pedestrians that a UTDF file counts, and the crossings that they need."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from phasepath.networks.importers.utdf_file import NodeRecords
from phasepath.networks.importers.utdf_notes import UtdfNotes
from phasepath.networks.streets.ring_schema import ApproachConfig, DualRingConfig, Turn, turns_of
from phasepath.networks.streets.ring_states import concurrent


def counted_legs(records: NodeRecords) -> dict[str, float]:
    """The pedestrians who cross each leg of a node in an hour.

    The file lists them under each turn into that leg, as those who conflict with it.
    """
    found: dict[str, float] = {}
    for column in records.filled("Dest Node"):
        leg, people = records.node_id("Dest Node", column), records.amount("Peds", column)
        if people > found.get(leg, 0):
            found[leg] = people
    return found


def walked_legs(
    plan: Mapping[str, Any], lanes: Mapping[str, NodeRecords], notes: UtdfNotes
) -> Iterator[tuple[str, str, float]]:
    """The node, the leg and the hourly count of each crossing that the plan's signals can serve."""
    rings = {node: ring for ring in plan["dual_rings"] for node in ring["at"]}
    others = {node for entry in plan["signals"] for node in entry["at"]}
    for node in dict.fromkeys(entry["at"] for entry in plan["approaches"]):
        entries = [ApproachConfig.model_validate(e) for e in plan["approaches"] if e["at"] == node]
        legs = {leg for entry in entries for leg in (entry.start, *entry.to.values())}
        for leg, people in counted_legs(lanes[node]).items():
            is_served = node in others or (
                node in rings
                and _has_walk(DualRingConfig.model_validate(rings[node]), entries, leg)
            )
            if leg in legs and is_served:
                yield node, leg, people
            else:
                notes.add("no walk", f"{node} towards {leg}")


def _has_walk(ring: DualRingConfig, entries: Sequence[ApproachConfig], leg: str) -> bool:
    """Whether a phase with a walk runs while nobody leaves a leg or drives straight into it."""
    barred = {
        number
        for entry in entries
        for turn in entry.turns
        if entry.start == leg or (turn == "T" and entry.to[turn] == leg)
        for number in (ring.phases if turn in entry.free else _phases_of(entry, turn))
    }
    return any(
        phase.walk_s
        and phase.green_s > phase.dont_walk_s
        and barred.isdisjoint((number, *concurrent(ring, number)))
        for number, phase in ring.phases.items()
    )


def _phases_of(entry: ApproachConfig, turn: Turn) -> set[int]:
    """The phases of a movement. Without any of its own, it goes with the rest of its lane."""
    named = {t: {*entry.protected.get(t, ()), *entry.permitted.get(t, ())} for t in entry.turns}
    mates = (mate for lane in entry.lanes if turn in turns_of(lane) for mate in turns_of(lane))
    return named[turn] or {number for mate in mates for number in named[mate]}
