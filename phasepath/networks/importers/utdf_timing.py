"""The controllers of a UTDF file, as the dual rings of a street plan."""

from collections import defaultdict
from collections.abc import Collection
from typing import Any

from pydantic import ValidationError

from phasepath.networks.importers.utdf_file import NodeRecords, Utdf
from phasepath.networks.importers.utdf_notes import UtdfNotes
from phasepath.networks.streets.ring_clock import in_cycle, starts_s
from phasepath.networks.streets.ring_schema import DualRingConfig, rings_text

_PRETIMED, COORDINATED = 0, 3
RECALLS = {0: "none", 1: "min", 2: "pedestrian", 3: "max", 4: "pedestrian"}
REFERENCES = {0: "last_green", 1: "yellow", 2: "end", 3: "first_green", 4: "dont_walk"}
_MOST_NODES = 8
_USUAL_MINIMUM_S = 5
_ROUNDING_S = 0.5  # Of a sum of splits.
_TOLERANCE_S = 0.15  # The file rounds to a tenth of a second.


def nodes_of(utdf: Utdf, controller: str) -> list[str]:
    """The nodes that a controller runs."""
    plan = utdf.timeplans.get(controller)
    named = [plan.node_id(f"Node {n}") for n in range(_MOST_NODES)] if plan else []
    if controller in utdf.lanes and controller not in named:
        named[:1] = [controller]  # Some programs put an agency's own number there.
    return list(dict.fromkeys(filter(None, named))) or [controller]


def ring_entry(
    utdf: Utdf, controller: str, nodes: list[str], notes: UtdfNotes
) -> dict[str, Any] | None:
    """An entry of `[[dual_rings]]`, or None if the file's timing makes no cycle."""
    records = utdf.phases[controller]
    plan = utdf.timeplans.get(controller) or NodeRecords(utdf.path, controller, {})
    numbers = [int(c[1:]) for c in records.filled("MaxGreen") if c[1:].isdigit()]
    numbers = [number for number in numbers if records.amount("MaxGreen", f"D{number}")]
    if lacking := [number for number in numbers if records.find("Yellow", f"D{number}") is None]:
        notes.add("bad timing", f"{controller} (phase {lacking[0]} has no Yellow)")
        return None
    if not numbers:
        notes.add("bad timing", f"{controller} (no phase has a MaxGreen)")
        return None
    if (kind := plan.find("Control Type")) is None:
        notes.add("no plan", controller)
    phases = {number: _phase(records, number, kind == _PRETIMED) for number in numbers}
    barriers = _barriers(records, numbers)
    for barrier in barriers:  # The last phase of a ring lasts until the other ring is done too.
        sums_s = [sum(phases[number]["split_s"] for number in ring) for ring in barrier]
        for own, sum_s in zip(barrier, sums_s, strict=True):
            for last in own[-1:]:
                phases[last]["split_s"] = round(phases[last]["split_s"] + max(sums_s) - sum_s, 3)
    entry: dict[str, Any] = {"at": nodes, "rings": list(rings_text(barriers))}
    if kind in (_PRETIMED, COORDINATED):
        named = divmod(int(plan.amount("Reference Phase")), 100)
        first = next(number for number in (*named, *numbers) if number in phases)
        main = next(barrier for barrier in barriers if any(first in ring for ring in barrier))
        coordinated = [n for n in dict.fromkeys(named) if any(n in ring for ring in main)]
        total_s = sum(max(sum(phases[n]["split_s"] for n in ring) for ring in b) for b in barriers)
        cycle_s = plan.amount("Cycle Length") or round(total_s, 3)
        # The file rounds each time, and a controller rests in its coordinated phases.
        if (rest_s := round(cycle_s - total_s, 3)) >= -_ROUNDING_S:
            for own in filter(None, main):
                resting = phases[next((n for n in own if n in coordinated), own[-1])]
                resting["split_s"] = round(resting["split_s"] + rest_s, 3)
            if rest_s > _ROUNDING_S:
                notes.add("short cycle", controller)
        entry |= {
            "cycle_s": cycle_s,
            "coordinated": coordinated or [first],
            "offset_s": plan.number("Offset", default=0),
            "reference": REFERENCES.get(int(plan.amount("Referenced To")), "first_green"),
        }
    _mend(utdf, controller, nodes, phases, notes)
    entry["phases"] = phases
    try:
        ring = DualRingConfig.model_validate(entry)
    except ValidationError as error:
        cause = error.errors()[0]["msg"].removeprefix("Value error, ").rstrip(".")
        notes.add("bad timing", f"{controller} ({cause})")
        return None
    if ring.coordinated and (late_s := _late_s(records, ring)):
        notes.add("other offset", controller)
        entry["offset_s"] = in_cycle(ring.offset_s - late_s, ring)
    return entry


def place_code(records: NodeRecords, number: int) -> int:
    """A phase's BRP: the three digits of its barrier, ring and position."""
    usual = 100 * ((number - 1) % 4 // 2 + 1) + 10 * ((number - 1) // 4 + 1) + number % 10
    return int(records.amount("BRP", f"D{number}", usual))


def _phase(records: NodeRecords, number: int, is_pretimed: bool) -> dict[str, Any]:
    def time_s(record: str, default: float = 0) -> float:
        return records.amount(record, f"D{number}", default)

    yellow_s, all_red_s = time_s("Yellow"), time_s("AllRed")
    phase: dict[str, Any] = {
        "split_s": round(time_s("MaxGreen") + yellow_s + all_red_s, 3),
        "min_green_s": time_s("MinGreen", min(_USUAL_MINIMUM_S, time_s("MaxGreen"))),
        "passage_s": time_s("VehExt", 2),
        "yellow_s": yellow_s,
        "all_red_s": all_red_s,
    }
    if time_s("Walk") or time_s("DontWalk"):
        phase |= {"walk_s": time_s("Walk"), "dont_walk_s": time_s("DontWalk")}
    recall = "max" if is_pretimed else RECALLS.get(int(time_s("Recall")))
    if recall is None:
        raise records.fault("Recall", f"D{number}", "is not one of Synchro's codes, 0 to 4.")
    return phase if recall == "none" else phase | {"recall": recall}


def _barriers(records: NodeRecords, numbers: Collection[int]) -> list[list[list[int]]]:
    """The phases by barrier and ring."""
    places: dict[tuple[int, int], list[tuple[int, int]]] = defaultdict(list)
    for number in numbers:
        code = place_code(records, number)
        places[code // 100, code // 10 % 10].append((code % 10, number))
    barriers, rings = (sorted({place[part] for place in places}) for part in range(2))
    return [[[n for _, n in sorted(places[b, r])] for r in rings] for b in barriers]


def _mend(
    utdf: Utdf,
    controller: str,
    nodes: list[str],
    phases: dict[int, dict[str, Any]],
    notes: UtdfNotes,
) -> None:
    """Cut the minimums that do not fit, and see to the phases that no vehicle can call."""
    driven, walked = set[float | None](), set[float | None]()
    for lanes in (utdf.lanes[node] for node in nodes):
        for record in (f"{kind}Phase{n}" for kind in ("", "Perm") for n in range(1, 5)):
            driven.update(lanes.find(record, column) for column in lanes.filled("Up Node"))
            walked.add(lanes.find(record, "PED"))
    for number, phase in phases.items():
        label = f"{controller} phase {number}"
        green_s = round(phase["split_s"] - phase["yellow_s"] - phase["all_red_s"], 3)
        if phase["min_green_s"] > green_s:
            notes.add("short split", label)
            phase["min_green_s"] = green_s
        if number in driven or "recall" in phase:
            continue
        if number in walked and utdf.phases[controller].amount("PedCalls", f"D{number}"):
            notes.add("pedestrian phase", label)
            phase["recall"] = "pedestrian"
        else:
            notes.add("never called", label)


def _late_s(records: NodeRecords, ring: DualRingConfig) -> float:
    """By how much the coordinated phase would start later than the file's own Start says."""
    number = ring.coordinated[0]
    if (stated_s := records.find("Start", f"D{number}")) is None:
        return 0
    late_s = in_cycle(starts_s(ring)[number] - stated_s, ring)
    return late_s if _TOLERANCE_S < late_s < ring.total_s - _TOLERANCE_S else 0
