"""The legs of nodes whose lane groups name no neighbours, as in a file with timing alone."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace

from phasepath.networks.compass import HEADINGS, POINTS
from phasepath.networks.importers.utdf_file import NodeRecords, Utdf, with_record
from phasepath.networks.importers.utdf_notes import UtdfNotes
from phasepath.networks.streets.ring_schema import TURNS

SHARES_LEFT, SHARES_RIGHT = 1, 2

_COLUMN = re.compile(f"(({'|'.join(HEADINGS)})(\\d?))({'|'.join(TURNS)})")
_TURN_DEGREES = {"T": 0, "L": 90, "R": -90, "L2": 135, "R2": -135, "U": 180}
_MOST_DEGREES_OFF = 46
_SECOND_DEGREES = 22  # Between two approaches with one heading, such as EB and EB1.


def split_column(column: str) -> tuple[str, str]:
    """The approach and the turn in a title such as NBL or EB1T. Other titles have no turn."""
    match = _COLUMN.fullmatch(column)
    return (match[1], match[4]) if match else (column, "")


def is_driven(records: NodeRecords, column: str) -> bool:
    """Whether a movement has lanes or a volume, or shares the lane of the nearest that has any."""
    if records.amount("Lanes", column) or records.amount("Volume", column):
        return True
    (approach, turn), lanes = split_column(column), records.filled("Lanes")
    if turn in ("", "U") or column not in lanes:
        return False
    place = list(map(str, TURNS)).index(turn)
    for beside, code in ((TURNS[place - 1 :: -1], SHARES_RIGHT), (TURNS[place + 1 :], SHARES_LEFT)):
        own = [approach + other for other in beside if records.amount("Lanes", approach + other)]
        if own and int(records.amount("Shared", own[0])) & code:
            return True
    return False


def with_legs(utdf: Utdf, notes: UtdfNotes) -> Utdf:
    """The file with `Up Node` and `Dest Node` for each node that lacks them.

    [Links] may name the neighbours. If not, a node stands alone, with legs such as `7_south`.
    """
    lanes, legs = dict(utdf.lanes), dict[str, float]()
    for node, records in utdf.lanes.items():
        columns = [column for column in records.columns if split_column(column)[1]]
        columns = [column for column in columns if is_driven(records, column)]
        if records.filled("Up Node") or not columns:
            continue
        links = utdf.links.get(node)
        named = {c: links.node_id("Up ID", c) for c in links.filled("Up ID")} if links else {}
        arms = {_arm_degrees(heading): start for heading, start in named.items() if start}
        if not arms:
            notes.add("alone", node)
        starts = {column: _arm_degrees(split_column(column)[0]) for column in columns}
        ends = dict(_exits(starts, {*arms, *starts.values()}))
        for degrees in {*starts.values(), *ends.values()} - arms.keys():
            arms[degrees] = f"{node}_{_arm_name(degrees)}"
            legs[arms[degrees]] = degrees
        for record, own in (("Up Node", starts), ("Dest Node", ends)):
            lanes[node] = with_record(lanes[node], record, {c: arms[d] for c, d in own.items()})
    return replace(utdf, lanes=lanes, legs=legs)


def _arm_degrees(approach: str) -> int:
    """The direction from a node to the start of an approach."""
    return (HEADINGS.get(approach[:2], 0) + 180 + _SECOND_DEGREES * len(approach[2:])) % 360


def _arm_name(degrees: int) -> str:
    names = {own: POINTS[heading] for heading, own in HEADINGS.items()}
    return names.get(degrees) or f"{names[(degrees - _SECOND_DEGREES) % 360]}1"


def _exits(starts: Mapping[str, int], arms: set[int]) -> Iterator[tuple[str, int]]:
    """The arm by which each movement leaves: the nearest that is free, or else a new one.

    Through movements choose first, since a turn may be anything but square.
    """
    taken = {(split_column(column)[0], degrees) for column, degrees in starts.items()}
    for column in sorted(starts, key=lambda c: list(_TURN_DEGREES).index(split_column(c)[1])):
        approach, turn = split_column(column)
        wanted = (starts[column] + 180 + _TURN_DEGREES[turn]) % 360
        free = (arm for arm in arms if (approach, arm) not in taken or turn == "U")
        off, arm = min(((abs((a - wanted + 180) % 360 - 180), a) for a in free), default=(180, 0))
        if off > _MOST_DEGREES_OFF:
            arm = wanted
            while (approach, arm) in taken:
                arm = (arm + (45 if "L" in turn else -45)) % 360
        arms.add(arm)
        taken.add((approach, arm))
        yield column, arm
