"""The lane groups of a UTDF node, as the approaches of a street plan and their volumes."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from phasepath.networks.importers.utdf_file import NodeRecords, Utdf
from phasepath.networks.importers.utdf_legs import SHARES_LEFT, SHARES_RIGHT, split_column
from phasepath.networks.importers.utdf_notes import UtdfNotes
from phasepath.networks.importers.utdf_roads import Links
from phasepath.networks.streets.ring_schema import TURNS

_FREE_PHASE = -1
_YIELDING_CHANNELS = (1, 2)  # A slip lane with a yield sign, or with none.
_MOST_PHASES = 4
_MOST_VPH_PER_LANE = 2200
_SHORTEST_BAY_M = 5


@dataclass(frozen=True)
class LaneGroup:
    """One movement of an approach: a column of [Lanes]."""

    records: NodeRecords
    column: str
    start: str
    end: str
    lanes: int
    volume_vph: float

    @property
    def turn(self) -> str:
        return split_column(self.column)[1]

    @property
    def label(self) -> str:
        return f"{self.records.node} {self.column}"

    def amount(self, record: str) -> float:
        return self.records.amount(record, self.column)

    def phases(self, record: str) -> list[int]:
        cells = (self.records.find(f"{record}{n + 1}", self.column) for n in range(_MOST_PHASES))
        return [int(cell) for cell in cells if cell]


def lane_groups(records: NodeRecords, links: Links, notes: UtdfNotes) -> list[list[LaneGroup]]:
    """A node's approaches, each with the movements that drivers can make, from left to right."""
    found: dict[str, list[LaneGroup]] = defaultdict(list)
    for column in records.filled("Up Node"):
        start, end = records.node_id("Up Node", column), records.node_id("Dest Node", column)
        growth = records.amount("Growth", column, 100) / 100
        volume_vph = records.amount("Volume", column) * growth
        group = LaneGroup(
            records, column, start, end, int(records.amount("Lanes", column)), volume_vph
        )
        is_open = all(
            pair in links and links[pair].lanes
            for pair in ((start, records.node), (records.node, end))
        )
        if group.turn not in TURNS or not is_open:
            if volume_vph or group.lanes:
                notes.add("closed", group.label)
        elif any(other.end == end or other.turn == group.turn for other in found[start]):
            if volume_vph or group.lanes:
                notes.add("twice", group.label)
        elif group.turn != "U" or group.lanes or volume_vph:
            found[start].append(group)
    return [sorted(own, key=lambda group: TURNS.index(group.turn)) for own in found.values() if own]


def lanes_of(groups: Sequence[LaneGroup], notes: UtdfNotes) -> list[list[LaneGroup]]:
    """The movements that each lane of an approach serves, from left to right."""
    lanes: list[list[LaneGroup]] = []
    for place, group in enumerate(groups):
        own = [[group] for _ in range(group.lanes)]
        shared = int(group.amount("Shared")) if own else 0
        if shared & SHARES_LEFT:
            own[0][:0] = list(_sharing(groups[:place][::-1]))[::-1]
        if shared & SHARES_RIGHT:
            own[-1] += _sharing(groups[place + 1 :])
        lanes += own
    for place, group in enumerate(groups):
        if group.volume_vph and not any(group in lane for lane in lanes):
            notes.add("no lane", group.label)
            lanes = lanes or [[]]
            on_left = [lane for lane in lanes if lane and groups.index(lane[0]) < place]
            (on_left[-1] if on_left else lanes[0]).append(group)
    for group in groups:
        if group.volume_vph > _MOST_VPH_PER_LANE * sum(group in lane for lane in lanes):
            notes.add("too much", f"{group.label} ({group.volume_vph:,.0f} an hour)")
    return [sorted(lane, key=groups.index) for lane in lanes]


def _sharing(beside: Sequence[LaneGroup]) -> Iterator[LaneGroup]:
    """The next movement, and if that has no lane of its own, the others without one after it."""
    for place, group in enumerate(beside):
        if place and (group.lanes or beside[0].lanes):
            return
        yield group


def approach_entry(
    utdf: Utdf, lanes: list[list[LaneGroup]], phases: Collection[int], notes: UtdfNotes
) -> dict[str, Any]:
    """An entry of `[[approaches]]`. `phases` are those of the node's controller, if it has one."""
    groups = list({group.column: group for lane in lanes for group in lane}.values())
    entry: dict[str, Any] = {
        "at": groups[0].records.node,
        "from": groups[0].start,
        "lanes": ["".join(group.turn for group in lane) for lane in lanes],
        "to": {group.turn: group.end for group in groups},
    }
    room = len(lanes) - 1  # One lane must run the whole block.
    for side, turns in (("left", ("U", "L2", "L")), ("right", ("R", "R2"))):
        stored = [g for g in groups if g.turn in turns and g.lanes and g.amount("Storage")]
        count = sum(min(int(g.amount("StLanes")) or g.lanes, g.lanes) for g in stored)
        if count := min(count, room):
            bay_m = utdf.metres(max(group.amount("Storage") for group in stored))
            entry |= {f"{side}_bay_m": max(bay_m, _SHORTEST_BAY_M), f"{side}_bay_lanes": count}
            room -= count
    if phases:
        entry |= _phasing(groups, lanes, phases, notes)
    return entry


def _phasing(
    groups: Sequence[LaneGroup],
    lanes: Sequence[Sequence[LaneGroup]],
    phases: Collection[int],
    notes: UtdfNotes,
) -> dict[str, Any]:
    protected, permitted, free = dict[str, object](), dict[str, object](), []
    for group in groups:
        named = group.phases("Phase"), group.phases("PermPhase")
        channel = int(group.amount("Right Channeled"))
        if channel:
            notes.add("channelised", group.label)
        if _FREE_PHASE in named[0] + named[1] or channel in _YIELDING_CHANNELS:
            notes.add("free", group.label)
            free.append(group.turn)
            continue
        if not set(named[0] + named[1]).issubset(phases):
            notes.add("unknown phase", group.label)
        for table, numbers in zip((protected, permitted), named, strict=True):
            if own := [number for number in numbers if number in phases]:
                table[group.turn] = own[0] if len(own) == 1 else own
    timed = protected.keys() | permitted.keys()
    for group in groups:
        mates = {mate.turn for lane in lanes if group in lane for mate in lane}
        if group.turn not in free and mates.isdisjoint(timed):
            notes.add("no phase", group.label)
            free.append(group.turn)
    on_red = any(g.turn.startswith("R") and g.amount("Allow RTOR") for g in groups)
    keys = {"protected": protected, "permitted": permitted, "free": free, "turn_on_red": on_red}
    return {key: value for key, value in keys.items() if value}
