"""A stated dual ring as SUMO's program: a NEMA one where SUMO can run it, and else a fixed one."""

import itertools
from collections.abc import Collection, Mapping
from typing import NamedTuple
from xml.etree.ElementTree import Element

from phasepath.networks.streets.fixed_rings import ring_walks
from phasepath.networks.streets.ring_clock import in_cycle, local_starts_s
from phasepath.networks.streets.ring_heads import RingHeads
from phasepath.networks.streets.ring_logic import ending_together, ring_logic
from phasepath.networks.streets.ring_schema import DualRingConfig
from phasepath.networks.streets.ring_slots import Side, sumo_sides
from phasepath.networks.streets.ring_states import concurrent, ring_states
from phasepath.networks.streets.stages import SignalJunction

_HALF_STEP_S = 0.5
_FIXED = "it runs with fixed greens at its splits, because SUMO's NEMA controller"


class RingProgram(NamedTuple):
    """A `tlLogic`, and what its author should know of it."""

    logic: Element
    faults: list[str]


def ring_program(signal: SignalJunction, ring: DualRingConfig) -> RingProgram:
    """The program of one junction under a dual ring."""
    states = ring_states(signal, ring)
    sides, faults = sumo_sides(ring, RingHeads(states=states).empty), _faults(signal, ring, states)
    if len(ring.at) > 1:
        lack = "runs only one junction"
    elif signal.crossings:
        lack = "has no pedestrian clearance"
    elif _has_through_overlap(signal, ring, states):
        lack = "cannot keep a through movement green from one phase into the next"
    elif sides is None:
        lack = "has room for two rings, two barriers and two phases between them"
    elif _is_pretimed(ring) and _early_end_s(ring, sides) > _HALF_STEP_S:
        lack = ""  # A fixed program shows the very same plan, to the second.
    else:
        uncalled = _without_detectors(signal, ring, states)
        if uncalled:
            faults.append(
                "a phase is on minimum recall although the plan does not say so. SUMO has no "
                "detector in a lane whose only movement gives way, so that lane neither calls its "
                "phase nor extends it."
            )
        if _early_end_s(ring, sides) > 1:
            faults.append(
                "a green ends more than 1 s early. SUMO ends the two phases before a barrier "
                "together, so both get the longer of their times to clear."
            )
        heads = RingHeads(states=states, uncalled=tuple(sorted(uncalled)))
        return RingProgram(ring_logic(signal.junction.id, ring, heads), faults)
    heads = RingHeads(states=states, is_fixed=True, walks=ring_walks(signal, ring, states))
    faults += [f"{_FIXED} {lack}."] if lack else []
    return RingProgram(ring_logic(signal.junction.id, ring, heads), faults)


def _is_pretimed(ring: DualRingConfig) -> bool:
    return all(phase.recall == "max" for phase in ring.phases.values())


def _early_end_s(ring: DualRingConfig, sides: tuple[Side, Side]) -> float:
    """The most by which SUMO's NEMA controller would cut a green short."""
    together = ending_together(ring, sides)
    return max(round(own.green_s - together[n].green_s, 3) for n, own in ring.phases.items())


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
    if has_yellow_trap(ring, states, _oncoming(signal)):
        faults.append(
            f"a yellow trap. A permitted {signal.far_turn} turn gets yellow while oncoming traffic "
            "keeps its green, since the oncoming turn lags. Let that turn lead, or permit the "
            "trapped turn in the phase of the oncoming traffic, as a flashing yellow arrow does."
        )
    return faults


def _oncoming(signal: SignalJunction) -> dict[int, list[int]]:
    """For each head of a turn across traffic, the heads of the through movements that it meets."""
    turns = [head.connection for head in signal.heads if head.side == "far"]
    through = [head.connection for head in signal.heads if head.side == "straight"]
    return {turn.head: [c.head for c in through if signal.conflict(turn, c)] for turn in turns}


def has_yellow_trap(
    ring: DualRingConfig, states: Mapping[int, str], oncoming: Mapping[int, Collection[int]]
) -> bool:
    """Whether a permitted turn ends while oncoming traffic goes on, if all take their splits."""
    starts = local_starts_s(ring)
    ends = {number: starts[number] + phase.split_s for number, phase in ring.phases.items()}
    return any(
        traps(states[number], states[other], oncoming)
        for number in states
        for other in concurrent(ring, number)
        if starts[other] < ends[number] < ends[other] - 1
    )


def traps(ending: str, staying: str, oncoming: Mapping[int, Collection[int]]) -> bool:
    """Whether it is a yellow trap if one state ends while another stays."""
    return any(
        ending[turn] == "g" and staying[turn] not in "Gg" and any(staying[h] == "G" for h in heads)
        for turn, heads in oncoming.items()
    )
