"""A stated dual ring as SUMO's program: a NEMA one where SUMO can run it, and else a fixed one."""

import itertools
from collections.abc import Mapping
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement

from phasepath.networks.streets.fixed_rings import fixed_program
from phasepath.networks.streets.ring_clock import in_cycle, local_starts_s, starts_s
from phasepath.networks.streets.ring_schema import DualRingConfig, RingPhase
from phasepath.networks.streets.ring_slots import Side, sumo_sides
from phasepath.networks.streets.ring_states import concurrent, ring_states
from phasepath.networks.streets.stages import SignalJunction

_SUMO_NAMES = range(1, 9)
_LONGEST_STEP_S = 1
_FIXED = "it runs with fixed greens at its splits, because SUMO's NEMA controller"


class RingProgram(NamedTuple):
    """A `tlLogic`, and what its author should know of it."""

    logic: Element
    faults: list[str]


def ring_program(signal: SignalJunction, ring: DualRingConfig) -> RingProgram:
    """The program of one junction under a dual ring."""
    states = ring_states(signal, ring)
    empty = {n for n, state in states.items() if "G" not in state and not _permits(states, n)}
    sides, faults = sumo_sides(ring, empty), _faults(signal, ring, states)
    if len(ring.at) > 1:
        lack = "runs only one junction"
    elif signal.crossings:
        lack = "has no pedestrian clearance"
    elif _has_through_overlap(signal, ring, states):
        lack = "cannot keep a through movement green from one phase into the next"
    elif sides is None:
        lack = "has room for two rings, two barriers and two phases between them"
    else:
        uncalled = _without_detectors(signal, ring, states)
        if uncalled:
            faults.append(
                "a phase is on minimum recall although the plan does not say so. SUMO has no "
                "detector in a lane whose only movement gives way, so that lane neither calls its "
                "phase nor extends it."
            )
        together = _ending_together(ring, sides)
        if any(own.green_s - together[n].green_s > 1 for n, own in ring.phases.items()):
            faults.append(
                "a green ends more than 1 s early. SUMO ends the two phases before a barrier "
                "together, so both get the longer of their times to clear."
            )
        return RingProgram(_nema(signal.junction.id, ring, states, sides, uncalled), faults)
    return RingProgram(fixed_program(signal, ring, states), [*faults, f"{_FIXED} {lack}."])


def _nema(
    name: str,
    ring: DualRingConfig,
    states: Mapping[int, str],
    sides: tuple[Side, Side],
    uncalled: set[int],
) -> Element:
    spare = (n for n in _SUMO_NAMES if n not in ring.phases)
    names = {number: number if number in _SUMO_NAMES else next(spare) for number in ring.phases}
    logic = Element("tlLogic", id=name, programID="0", type="NEMA", offset="0")
    phases = _ending_together(ring, sides)
    times_s = [t for p in phases.values() for t in (p.split_s, p.yellow_s, p.all_red_s)]
    # SUMO skips a phase whose minimum no longer fits, as when a change is rounded up to a step.
    spare_s = _LONGEST_STEP_S if any(t % 1 for t in (*times_s, ring.offset_s)) else 0
    for number, phase in phases.items():
        least_s = max(phase.min_green_s, phase.pedestrian_s if phase.recall == "pedestrian" else 0)
        least_s = max(min(least_s, phase.green_s - spare_s), min(phase.green_s, _LONGEST_STEP_S))
        own_s = {
            "duration": phase.green_s,
            "minDur": least_s,
            "maxDur": phase.green_s,
            "vehext": phase.passage_s,
            "yellow": phase.yellow_s,
            "red": phase.all_red_s,
        }
        element = SubElement(logic, "phase", name=str(names[number]), state=states[number])
        element.attrib |= {key: f"{time_s:g}" for key, time_s in own_s.items()}
    # SUMO coordinates the last phases of the first side. One that leads is held by its recall.
    held = {n for n, phase in ring.phases.items() if phase.recall == "max"} | {*ring.coordinated}
    recalled = {n for n, phase in ring.phases.items() if phase.recall != "none"} | held | uncalled
    last, other_last = ([numbers[-1] for numbers in side] for side in sides)
    lists = {
        "ring1": [n for side in sides for n in (0, *side[0])[-2:]],
        "ring2": [n for side in sides for n in (0, *side[1])[-2:]],
        "barrierPhases": other_last,
        "barrier2Phases": last,
        "minRecall": sorted(recalled),
        "maxRecall": sorted(held),
    }
    parameters = {
        key: ",".join(str(names.get(number, 0)) for number in numbers)
        for key, numbers in lists.items()
    }
    parameters["total-cycle-length"] = f"{ring.total_s:g}"
    if ring.coordinated:
        first = min(last, key=local_starts_s(ring).__getitem__)
        logic.set("offset", f"{starts_s(ring)[first]:g}")
        parameters |= {"coordinate-mode": "true", "controllerType": "TS2", "fixForceOff": "true"}
    for key, value in parameters.items():
        SubElement(logic, "param", key=key, value=value)
    return logic


def _ending_together(ring: DualRingConfig, sides: tuple[Side, Side]) -> dict[int, RingPhase]:
    """The phases, of which the two before a barrier get the same time to clear.

    SUMO starts their yellows together. The next phases would be late, and might be skipped.
    """
    phases = dict(ring.phases)
    for side in sides:
        last = {numbers[-1]: phases[numbers[-1]] for numbers in side}
        clearing_s = max(phase.yellow_s + phase.all_red_s for phase in last.values())
        for number, phase in last.items():
            if phase.split_s > clearing_s:
                all_red_s = round(clearing_s - phase.yellow_s, 3)
                phases[number] = phase.model_copy(update={"all_red_s": all_red_s})
    return phases


def _permits(states: Mapping[int, str], number: int) -> bool:
    """Whether a phase lets a movement go that is not free to go in every phase."""
    always = [
        all(letter == "g" for letter in shown) for shown in zip(*states.values(), strict=True)
    ]
    return any(x == "g" and not free for x, free in zip(states[number], always, strict=True))


def _has_through_overlap(
    signal: SignalJunction, ring: DualRingConfig, states: Mapping[int, str]
) -> bool:
    starts = local_starts_s(ring)
    through = [head.connection.head for head in signal.heads if head.side == "straight"]
    for one, following in itertools.permutations(ring.phases, 2):
        is_next = in_cycle(starts[one] + ring.phases[one].split_s - starts[following], ring) == 0
        if is_next and any(states[one][h] == states[following][h] == "G" for h in through):
            return True
    return False


def _without_detectors(
    signal: SignalJunction, ring: DualRingConfig, states: Mapping[int, str]
) -> set[int]:
    """The phases without a recall that alone serve a lane which never has priority."""
    lanes: dict[str, list[int]] = {}
    for head in signal.heads:
        lanes.setdefault(head.connection.from_lane.id, []).append(head.connection.head)
    found = set()
    for heads in lanes.values():
        if not any(state[head] == "G" for state in states.values() for head in heads):
            serving = [n for n, state in states.items() if any(state[h] == "g" for h in heads)]
            if all(ring.phases[n].recall == "none" and n not in ring.coordinated for n in serving):
                found.add(serving[0])
    return found


def _faults(signal: SignalJunction, ring: DualRingConfig, states: Mapping[int, str]) -> list[str]:
    faults = []
    if any(phase.pedestrian_s > phase.green_s for phase in ring.phases.values()):
        faults.append(
            "a split is too short for its walk and flashing don't-walk. In the field, a pedestrian "
            "then makes the signal lose its coordination."
        )
    if _has_yellow_trap(signal, ring, states):
        faults.append(
            f"a yellow trap. A permitted {signal.far_turn} turn gets yellow while oncoming traffic "
            "keeps its green, since the oncoming turn lags. Let that turn lead, or permit the "
            "trapped turn in the phase of the oncoming traffic, as a flashing yellow arrow does."
        )
    return faults


def _has_yellow_trap(
    signal: SignalJunction, ring: DualRingConfig, states: Mapping[int, str]
) -> bool:
    starts = local_starts_s(ring)
    ends = {number: starts[number] + phase.split_s for number, phase in ring.phases.items()}
    turns = [head.connection for head in signal.heads if head.side == "far"]
    through = [head.connection for head in signal.heads if head.side == "straight"]
    for number, state in states.items():
        later = [n for n in concurrent(ring, number) if starts[n] < ends[number] < ends[n] - 1]
        for turn, other in itertools.product(turns, later):
            if state[turn.head] == "g" and states[other][turn.head] not in "Gg":
                oncoming = (c for c in through if states[other][c.head] == "G")
                if any(signal.conflict(turn, connection) for connection in oncoming):
                    return True
    return False
