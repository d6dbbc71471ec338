"""A dual ring's timing as SUMO's `tlLogic`."""

from xml.etree.ElementTree import Element, SubElement

from phasepath.networks.streets.fixed_rings import fixed_program
from phasepath.networks.streets.ring_clock import in_cycle, local_starts_s, starts_s
from phasepath.networks.streets.ring_heads import STATED_RING, RingHeads, StatedRing
from phasepath.networks.streets.ring_schema import DualRingConfig, RingPhase
from phasepath.networks.streets.ring_slots import Side, sumo_sides

LONGEST_STEP_S = 1
_SUMO_NAMES = range(1, 9)


def ring_logic(
    name: str, ring: DualRingConfig, heads: RingHeads, controller_type: str = "TS2"
) -> Element:
    """The program of one junction, which carries the sheet that it was written from."""
    if heads.is_fixed:
        logic = fixed_program(name, ring, heads)
    else:
        logic = _nema(name, ring, heads, controller_type)
    stated = StatedRing.model_construct(timing=ring, heads=heads)
    SubElement(logic, "param", key=STATED_RING, value=stated.model_dump_json(exclude_defaults=True))
    return logic


def _nema(name: str, ring: DualRingConfig, heads: RingHeads, controller_type: str) -> Element:
    sides = sumo_sides(ring, heads.empty)
    assert sides is not None
    spare = (n for n in _SUMO_NAMES if n not in ring.phases)
    names = {number: number if number in _SUMO_NAMES else next(spare) for number in ring.phases}
    logic = Element("tlLogic", id=name, programID="0", type="NEMA", offset="0")
    phases = ending_together(ring, sides)
    times_s = [t for p in phases.values() for t in (p.split_s, p.yellow_s, p.all_red_s)]
    # SUMO skips a phase whose minimum no longer fits, as when a change is rounded up to a step.
    spare_s = LONGEST_STEP_S if any(t % 1 for t in (*times_s, ring.offset_s)) else 0
    for number, phase in phases.items():
        least_s = max(phase.min_green_s, phase.pedestrian_s if phase.recall == "pedestrian" else 0)
        least_s = max(min(least_s, phase.green_s - spare_s), min(phase.green_s, LONGEST_STEP_S))
        own_s = {
            "duration": phase.green_s,
            "minDur": least_s,
            "maxDur": phase.green_s,
            "vehext": phase.passage_s,
            "yellow": phase.yellow_s,
            "red": phase.all_red_s,
        }
        element = SubElement(logic, "phase", name=str(names[number]), state=heads.states[number])
        element.attrib |= {key: f"{time_s:g}" for key, time_s in own_s.items()}
    # SUMO coordinates the last phases of the first side. One that leads is held by its recall.
    held = {n for n, phase in ring.phases.items() if phase.recall == "max"} | {*ring.coordinated}
    recalled = {n for n, phase in ring.phases.items() if phase.recall != "none"}
    recalled.update(held, heads.uncalled)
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
        # A Type 170 refers its offset to the end of that phase, and a TS2 to its start.
        later_s = phases[first].split_s if "170" in controller_type else 0
        logic.set("offset", f"{in_cycle(starts_s(ring)[first] + later_s, ring):g}")
        parameters["controllerType"] = controller_type
        parameters |= {"coordinate-mode": "true", "fixForceOff": "true"}
    for key, value in parameters.items():
        SubElement(logic, "param", key=key, value=value)
    return logic


def ending_together(ring: DualRingConfig, sides: tuple[Side, Side]) -> dict[int, RingPhase]:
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
