"""A NEMA dual-ring program, unrolled into the states that it shows at maximum greens."""

import bisect
import itertools
import re

from phasepath.errors import InputError
from phasepath.networks.scenario.options import is_true
from phasepath.signals.programs import Program, Step

_PRECEDENCE = "GgsyuOor"  # What a head shows when the two rings disagree, as in SUMO.
CYCLE_KEYS = ("total-cycle-length", "cycle-length", "cycleTime")


def unroll(program: Program) -> tuple[Step, ...]:
    """One cycle of a NEMA program as a plain sequence of steps."""
    steps: list[Step] = []
    for sides, length_s in zip(_sides(program), _lengths_s(program), strict=True):
        steps += _side_by_side([_ring_steps(side, length_s) for side in sides])
    return tuple(steps)


def unrolled_offset_s(program: Program) -> float:
    """A time at which the unrolled cycle starts.

    SUMO refers the offset of a coordinated program to its coordinated phases. For a TS2 controller
    it is the start of the first of their greens, and for a Type 170 the end of their all-red.
    """
    barrier = _coordinated_barrier(program)
    if barrier is None:
        return program.offset_s
    sides, end_s = _sides(program)[barrier], sum(_lengths_s(program)[: barrier + 1])
    if "170" in program.parameters.get("controllerType", ""):
        return program.offset_s - end_s
    lead_s = min(_ring_s(side[:-1]) for side in sides)
    return program.offset_s - (end_s - max(map(_ring_s, sides)) + lead_s)


def ring_pairs(program: Program) -> tuple[str, ...]:
    """Every state in which each ring shows a green, whether or not maximum greens lead to it."""
    pairs = (pair for sides in _sides(program) for pair in itertools.product(*sides))
    return tuple(merged(tuple(step.state for step in pair)) for pair in pairs)


def ring_successors(program: Program) -> list[tuple[str, str]]:
    """The pairs of states of which the second may follow the first.

    Each ring only moves forward, and may skip phases. The rings cross a barrier together.
    """
    barriers = _sides(program)
    places = [list(itertools.product(*(range(len(side)) for side in sides))) for sides in barriers]

    def state(barrier: int, place: tuple[int, ...]) -> str:
        return merged(
            tuple(side[n].state for side, n in zip(barriers[barrier], place, strict=True))
        )

    pairs = []
    for barrier, own in enumerate(places):
        beyond = (barrier + 1) % len(places)
        for place in own:
            pairs += [(state(barrier, place), state(beyond, other)) for other in places[beyond]]
            for other in own:
                if other != place and all(a <= b for a, b in zip(place, other, strict=True)):
                    pairs.append((state(barrier, place), state(barrier, other)))
    return pairs


def minimum_recalls(program: Program) -> list[str]:
    """The phases on minimum recall. Without the parameter, SUMO recalls all eight."""
    if "minRecall" in program.parameters:
        return names_in(program, "minRecall")
    return [str(number) for number in range(1, 9)]


def recalled_states(program: Program) -> list[str]:
    """The states of the ring phases that are on recall, as coordinated phases always are."""
    names = minimum_recalls(program) + names_in(program, "maxRecall")
    if is_true(program.parameters.get("coordinate-mode")):
        names += coordinated_names(program)
    return [step.state for step in program.steps if step.attributes.get("name") in names]


def _sides(program: Program) -> list[list[list[Step]]]:
    """Between each two barriers, the phases of each ring that has any."""
    by_name = {step.attributes.get("name"): step for step in program.steps}
    barriers = {
        name
        for key in ("barrierPhases", "barrier2Phases", "coordinatePhases")
        for name in names_in(program, key)
    }
    rings = []
    for key in ("ring1", "ring2"):
        sides: list[list[Step]] = [[]]
        for name in names_in(program, key):
            if name in by_name:
                sides[-1].append(by_name[name])
            if name in barriers and name != "0":
                sides.append([])
        rings.append([side for side in sides if side])
    if not any(rings):
        raise InputError(f'signal "{program.signal}": its NEMA program has no ring1 or ring2.')
    return [[side for side in together if side] for together in itertools.zip_longest(*rings)]


def _lengths_s(program: Program) -> list[float]:
    """The time between each two barriers. The coordinated phases get what the cycle has left."""
    lengths_s = [max(map(_ring_s, sides)) for sides in _sides(program)]
    barrier = _coordinated_barrier(program)
    if barrier is not None and (cycle_s := stated_cycle_s(program)):
        lengths_s[barrier] += max(cycle_s - sum(lengths_s), 0)
    return lengths_s


def stated_cycle_s(program: Program) -> float | None:
    """The cycle that a program's parameters give, if they give one."""
    stated = [program.parameters[key] for key in CYCLE_KEYS if key in program.parameters]
    try:
        return float(stated[0]) if stated else None
    except ValueError:
        problem = f'its cycle length, "{stated[0]:.40}", is not a number'
        raise InputError(f'signal "{program.signal}": {problem}.') from None


def _coordinated_barrier(program: Program) -> int | None:
    """The index of the barrier before which the coordinated phases run, if there are any."""
    if is_true(program.parameters.get("coordinate-mode")):
        for barrier, sides in enumerate(_sides(program)):
            if any(s[-1].attributes.get("name") in coordinated_names(program) for s in sides):
                return barrier
    return None


def coordinated_names(program: Program) -> list[str]:
    """The last phases of the main street, which SUMO coordinates or rests in."""
    return names_in(program, "coordinatePhases") or names_in(program, "barrier2Phases")


def _ring_s(phases: list[Step]) -> float:
    """The time that some phases of one ring take at their maximum greens."""
    return sum(step.duration_s for step in _ring_steps(phases, 0)) if phases else 0


def names_in(program: Program, key: str) -> list[str]:
    """The phases that a parameter lists."""
    return re.findall(r"\d+", program.parameters.get(key, ""))


def _ring_steps(side: list[Step], length_s: float) -> list[Step]:
    """What one ring shows between two barriers. Its last green is stretched to fill `length_s`."""
    steps = []
    for phase in side:
        steps.append(Step(phase.state, phase.time_s("maxDur", phase.duration_s)))
        steps.append(Step(re.sub("[Gg]", "y", phase.state), phase.time_s("yellow", 3)))
        steps.append(Step(re.sub("[Gg]", "r", phase.state), phase.time_s("red", 0)))
    slack_s = max(length_s - sum(step.duration_s for step in steps), 0)
    steps[-3] = Step(steps[-3].state, steps[-3].duration_s + slack_s)
    return steps


def _side_by_side(rings: list[list[Step]]) -> list[Step]:
    """The steps that result when rings of equal length run at the same time."""
    ends_s = [
        [round(end_s, 3) for end_s in itertools.accumulate(step.duration_s for step in ring)]
        for ring in rings
    ]
    steps = []
    for start_s, end_s in itertools.pairwise(sorted({0.0, *itertools.chain(*ends_s)})):
        shown = (
            ring[min(bisect.bisect_right(own, start_s), len(ring) - 1)].state
            for ring, own in zip(rings, ends_s, strict=True)
        )
        steps.append(Step(merged(tuple(shown)), round(end_s - start_s, 3)))
    return steps


def merged(states: tuple[str, ...]) -> str:
    """What is shown while each ring shows one of these states."""
    return "".join(min(shown, key=_PRECEDENCE.find) for shown in zip(*states, strict=False))
