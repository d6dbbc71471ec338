"""A NEMA dual-ring program, unrolled into the states that it shows at maximum greens."""

import itertools
import math
import re

from phasepath.errors import InputError
from phasepath.signals.programs import Program, Step

_PRECEDENCE = "GgsyuOor"  # What a head shows when the two rings disagree, as in SUMO.


def unroll(program: Program) -> tuple[Step, ...]:
    """One cycle of a NEMA program as a plain sequence of steps."""
    states: list[str] = []
    for present in _sides(program):
        length = max(len(_seconds(side, 0)) for side in present)
        timelines = [_seconds(side, length - len(_seconds(side, 0))) for side in present]
        states += (_merged(shown) for shown in zip(*timelines, strict=True))
    return tuple(Step(state, len(list(run))) for state, run in itertools.groupby(states))


def ring_pairs(program: Program) -> tuple[str, ...]:
    """Every state in which each ring shows a green, whether or not maximum greens lead to it."""
    pairs = (pair for sides in _sides(program) for pair in itertools.product(*sides))
    return tuple(_merged(tuple(step.state for step in pair)) for pair in pairs)


def _sides(program: Program) -> list[list[list[Step]]]:
    """Between each two barriers, the phases of each ring that has any."""
    by_name = {step.attributes.get("name"): step for step in program.steps}
    barriers = {
        name
        for key in ("barrierPhases", "barrier2Phases", "coordinatePhases")
        for name in _names(program, key)
    }
    rings = []
    for key in ("ring1", "ring2"):
        sides: list[list[Step]] = [[]]
        for name in _names(program, key):
            if name in by_name:
                sides[-1].append(by_name[name])
            if name in barriers and name != "0":
                sides.append([])
        rings.append([side for side in sides if side])
    if not any(rings):
        raise InputError(f'signal "{program.signal}": its NEMA program has no ring1 or ring2.')
    return [[side for side in together if side] for together in itertools.zip_longest(*rings)]


def _names(program: Program, key: str) -> list[str]:
    return re.findall(r"\d+", program.parameters.get(key, ""))


def _seconds(side: list[Step], slack_s: int) -> list[str]:
    """What one ring shows each second between two barriers. Its last green takes up the slack."""
    states = []
    for step in side:
        green_s = math.ceil(step.time_s("maxDur", step.duration_s))
        states += [step.state] * (green_s + (slack_s if step is side[-1] else 0))
        states += [re.sub("[Gg]", "y", step.state)] * math.ceil(step.time_s("yellow", 3))
        states += [re.sub("[Gg]", "r", step.state)] * math.ceil(step.time_s("red", 0))
    return states


def _merged(states: tuple[str, ...]) -> str:
    return "".join(min(shown, key=_PRECEDENCE.find) for shown in zip(*states, strict=False))
