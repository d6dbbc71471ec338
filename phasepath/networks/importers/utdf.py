"""Synchro's UTDF file as a street plan, with its volumes."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import Any

from phasepath.errors import InputError
from phasepath.files.input_notes import collected_notes, note
from phasepath.files.versions import STREET_PLAN_FORMAT
from phasepath.networks.importers.utdf_crossings import counted_legs, walked_legs
from phasepath.networks.importers.utdf_file import Utdf, read_utdf
from phasepath.networks.importers.utdf_lanes import (
    LaneGroup,
    approach_entry,
    lane_groups,
    lanes_of,
)
from phasepath.networks.importers.utdf_legs import with_legs
from phasepath.networks.importers.utdf_notes import UtdfNotes
from phasepath.networks.importers.utdf_roads import (
    ROUNDABOUT,
    SIGNAL,
    Links,
    UtdfLink,
    around,
    bends,
    node_type,
    positions,
    read_links,
)
from phasepath.networks.importers.utdf_timing import nodes_of, ring_entry
from phasepath.networks.roads import Point

_STOP, _YIELD = 1, 2
_OUT_OF_SCALE = 0.2  # If a link's distance differs from its drawing by this share, it holds.
_JUNCTION_M = 25  # Distances are from centre to centre, and SUMO's lengths between junctions.
_SHORTEST_M = 10
_ALWAYS_LOST = (
    "Not carried over: detector layouts, gap reduction, dual entry, lane widths, grades, "
    "saturation flows and peak hour factors. The volumes are spread evenly over the hour."
)

Lanes = list[list[LaneGroup]]


@dataclass(frozen=True)
class UtdfImport:
    """A street plan's tables, and what goes with them."""

    plan: dict[str, Any]
    counts: list[tuple[str, str, str, float]]
    """The junction, the junctions before and after it, and the vehicles in the hour."""
    walks: list[tuple[str, str, float]]
    """The junction, the next one along the leg that is crossed, and the pedestrians in the hour."""
    truck_share: float
    is_metric: bool
    notes: list[str]
    places: Mapping[str, Sequence[str]]
    """Every place at which each remark of the notes holds. The notes name only the first few."""

    @property
    def has_fractions(self) -> bool:
        """Whether any signal changes at a fraction of a second."""
        rings = self.plan["dual_rings"]
        phases = [phase for ring in rings for phase in ring["phases"].values()]
        times_s = [phase[key] for phase in phases for key in ("split_s", "yellow_s", "all_red_s")]
        return any(time_s % 1 for time_s in [*times_s, *(r.get("offset_s", 0) for r in rings)])


def convert_utdf(
    path: Path, chosen: Collection[str] | None, *, pedestrians: bool = False
) -> UtdfImport:
    """Read a file whole, or only some nodes with the links that lead to and from them."""
    remarks = UtdfNotes()
    with collected_notes() as notes:
        utdf = with_legs(read_utdf(path), remarks)
        links = read_links(utdf) if chosen is None else around(utdf, read_links(utdf), chosen)
        nodes = [node for node in utdf.lanes if chosen is None or node in chosen]
        approaches = {node: _approaches(utdf, node, links, remarks) for node in nodes}
        approaches = {node: own for node, own in approaches.items() if own}
        if not approaches:
            raise InputError(f"{path}: [Lanes] has no movement with lanes, such as NBT.")
        plan = _plan(utdf, _open_links(links, approaches), approaches, remarks)
        groups = _counted(approaches, remarks)
        walks = list(walked_legs(plan, utdf.lanes, remarks)) if pedestrians else []
        for node, leg, _ in walks:
            plan["sidewalks"] = True
            plan.setdefault("crossings", {}).setdefault(node, []).append(leg)
        for node in approaches if not pedestrians else ():
            if counted_legs(utdf.lanes[node]):
                remarks.add("pedestrians", node)
        if pedestrians and not walks:
            note("--pedestrians did nothing: the file counts none at a signal that can serve them.")
        remarks.give()
        note(_ALWAYS_LOST)
    counts = [(g.records.node, g.start, g.end, round(g.volume_vph, 1)) for g in groups]
    trucks_vph = sum(g.volume_vph * min(g.amount("HeavyVehicles"), 100) / 100 for g in groups)
    truck_share = round(trucks_vph / (sum(g.volume_vph for g in groups) or 1), 3)
    return UtdfImport(plan, counts, walks, truck_share, utdf.is_metric, notes, remarks.places)


def _approaches(utdf: Utdf, node: str, links: Links, notes: UtdfNotes) -> list[Lanes]:
    found = (lanes_of(groups, notes) for groups in lane_groups(utdf.lanes[node], links, notes))
    return [lanes for lanes in found if lanes]


def _open_links(links: Links, approaches: Mapping[str, list[Lanes]]) -> Links:
    """The links with lanes, without those that end at a node which lets none of them go on."""
    stated = {(own[0][0].start, node) for node, lanes in approaches.items() for own in lanes}
    return {
        pair: link
        for pair, link in links.items()
        if link.lanes and (pair in stated or link.end not in approaches)
    }


def _plan(
    utdf: Utdf, links: Links, approaches: Mapping[str, list[Lanes]], notes: UtdfNotes
) -> dict[str, Any]:
    rings: list[dict[str, Any]] = []
    for controller in utdf.phases:
        nodes = [n for n in nodes_of(utdf, controller) if n in approaches]
        nodes = [n for n in nodes if node_type(utdf, n) == SIGNAL]
        nodes = [n for n in nodes if not any(n in ring["at"] for ring in rings)]
        if nodes and (entry := ring_entry(utdf, controller, nodes, notes)):
            rings.append(entry)
    phases = {node: ring["phases"] for ring in rings for node in ring["at"]}
    timed = {node for name in utdf.phases for node in nodes_of(utdf, name)}
    control: dict[str, list[str]] = {"stop": [], "all_way_stop": []}
    signals, minor = [], set[tuple[str, str]]()
    for node, own in approaches.items():
        kind = node_type(utdf, node)
        signs = {lanes[0][0].start: _sign(lanes) for lanes in own}
        if kind == SIGNAL and node not in phases:
            signals.append(node)
            if node not in timed:
                notes.add("no timing", node)
        elif kind == ROUNDABOUT:
            notes.add("roundabout", node)
        elif kind != SIGNAL and set(signs.values()) == {_STOP} and len(signs) > 1:
            control["all_way_stop"].append(node)
        elif kind != SIGNAL:
            minor.update((start, node) for start, sign in signs.items() if sign in (_STOP, _YIELD))
            if _STOP in signs.values() and len(signs) > 1:
                control["stop"].append(node)
    places = positions(utdf, links)
    entries = [
        approach_entry(utdf, lanes, phases.get(node, ()), notes)
        for node, own in approaches.items()
        for lanes in own
    ]
    return {
        "format_version": STREET_PLAN_FORMAT.version,
        "junctions": places,
        "control": {"default": "priority"} | {key: own for key, own in control.items() if own},
        "streets": list(_streets(utdf, _without_bays(links, entries), places, minor)),
        "signals": [{"at": signals}] if signals else [],
        "approaches": entries,
        "dual_rings": rings,
    }


def _sign(lanes: Lanes) -> int:
    """The file states an approach's sign in one of its columns, which may have no lane."""
    first = lanes[0][0]
    own = (c for c in first.records.filled("SignControl") if c[:2] == first.column[:2])
    return max((int(first.records.amount("SignControl", column)) for column in own), default=0)


def _without_bays(links: Links, entries: Sequence[Mapping[str, Any]]) -> Links:
    """The file counts a link's lanes at its stop line, and a street plan at its start."""
    found = dict(links)
    for entry in entries:
        bays = entry.get("left_bay_lanes", 0) + entry.get("right_bay_lanes", 0)
        pair = entry["from"], entry["at"]
        found[pair] = replace(links[pair], lanes=len(entry["lanes"]) - bays)
    return found


def _streets(
    utdf: Utdf, links: Links, places: Mapping[str, Point], minor: Collection[tuple[str, str]]
) -> Iterator[dict[str, Any]]:
    """A street for each two nodes, or one for each direction where these differ."""
    keys = {pair: _street(utdf, link, places, pair in minor) for pair, link in links.items()}
    for (start, end), link in links.items():
        is_two_way = keys.get((end, start)) == keys[start, end]
        if not is_two_way or (start, end) < (end, start):
            one_way = {} if is_two_way else {"one_way": True}
            yield {"through": [start, *bends(link, places), end], **keys[start, end], **one_way}


def _street(
    utdf: Utdf, link: UtdfLink, places: Mapping[str, Point], is_minor: bool
) -> dict[str, Any]:
    shape = places[link.start], *bends(link, places), places[link.end]
    drawn_m = sum(math.dist(*pair) for pair in pairwise(shape))
    is_off = link.length_m and abs(link.length_m - drawn_m) > _OUT_OF_SCALE * drawn_m
    keys = {
        "name": link.name,
        "lanes": min(link.lanes, 8),
        "speed_kmh" if utdf.is_metric else "speed_mph": link.speed,
        "priority": -1 if is_minor else 0,
        "length_m": round(max(link.length_m - _JUNCTION_M, _SHORTEST_M), 1) if is_off else 0,
    }
    return {key: value for key, value in keys.items() if value}


def _counted(approaches: Mapping[str, list[Lanes]], notes: UtdfNotes) -> list[LaneGroup]:
    """The movements of the nodes that have any volume. At the others, 0 means not counted."""
    found: list[LaneGroup] = []
    for node, own in approaches.items():
        groups = {group.column: group for lanes in own for lane in lanes for group in lane}.values()
        if any(group.volume_vph for group in groups):
            found += groups
        else:
            notes.add("no volumes", node)
        if any(g.amount(record) for g in groups for record in ("Bicycles", "BusStops")):
            notes.add("bicycles", node)
    return found
