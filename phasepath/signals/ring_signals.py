"""The signals that a dual ring runs: their timing in the controller's terms, and other timings."""

import hashlib
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from pydantic import ValidationError

from phasepath.errors import InputError
from phasepath.networks.scenario.options import is_true
from phasepath.networks.streets.ring_heads import STATED_RING, RingHeads, StatedRing
from phasepath.networks.streets.ring_logic import ring_logic
from phasepath.networks.streets.ring_schema import Barrier, DualRingConfig, rings_text
from phasepath.networks.streets.ring_slots import sumo_sides
from phasepath.signals.dual_rings import (
    CYCLE_KEYS,
    coordinated_names,
    minimum_recalls,
    names_in,
    stated_cycle_s,
)
from phasepath.signals.programs import Program, Step, program_of

_OTHER_SPELLINGS = frozenset({"coordinatePhases", *CYCLE_KEYS})
_PHASE_LISTS = ("ring1", "ring2", "minRecall", "maxRecall")
_TOLERANCE_S = 0.02  # netconvert writes two decimals.


@dataclass(frozen=True)
class RingSignal:
    """A signal under a dual ring. `timing.at` names all the signals of its controller."""

    program: Program
    timing: DualRingConfig
    heads: RingHeads

    def can_run(self, timing: DualRingConfig) -> bool:
        """Whether SUMO can run these phases in another order, as the same kind of program."""
        return self.heads.is_fixed or sumo_sides(timing, self.heads.empty) is not None

    def retimed(self, timing: DualRingConfig) -> Program:
        """The program for another timing. Other parameters, such as those of detectors, stay."""
        own = self.program.parameters
        kind = own.get("controllerType", "TS2")
        program = program_of(ring_logic(self.program.signal, timing, self.heads, kind))
        parameters = {key: value for key, value in own.items() if key not in _OTHER_SPELLINGS}
        parameters |= {"coordinate-mode": "false"} if "coordinate-mode" in own else {}
        parameters |= program.parameters
        if is_true(own.get("coordinate-mode")):
            parameters["fixForceOff"] = own.get("fixForceOff", "false")
        # SUMO refuses an id that it has already, as when an earlier plan is being improved.
        digest = hashlib.sha256(repr((self.program.id, timing)).encode()).hexdigest()[:6]
        return replace(program, id=f"plan-{digest}", parameters=parameters)


def ring_signal(program: Program) -> RingSignal | None:
    """A program as a dual ring. None if it is of another kind, or its rings fit no sheet.

    A program from a street plan carries its sheet. That holds unless the program was edited.
    """
    stated = _stated(program)
    if stated:
        signal = RingSignal(program, stated.timing, stated.heads)
        if _is_same(program, signal.retimed(stated.timing)):
            return signal
    if program.kind != "NEMA" or not (timing := _timing_of(program, stated)):
        return None
    states = {int(_name(step)): step.state for step in program.steps if _name(step).isdigit()}
    signal = RingSignal(program, timing, RingHeads(states={n: states[n] for n in timing.phases}))
    return signal if signal.can_run(timing) else None


def ring_signals(programs: Mapping[str, Program]) -> dict[str, RingSignal]:
    """The signals of a network that dual rings run."""
    found = {name: ring_signal(program) for name, program in programs.items()}
    return {name: signal for name, signal in found.items() if signal}


def _stated(program: Program) -> StatedRing | None:
    if STATED_RING not in program.parameters:
        return None
    try:
        return StatedRing.model_validate_json(program.parameters[STATED_RING])
    except ValidationError:
        raise InputError(
            f'signal "{program.signal}": its parameter {STATED_RING} is damaged, or from a newer '
            "phasepath. Build the network again, or remove that parameter."
        ) from None


def _is_same(one: Program, other: Program) -> bool:
    def times_s(program: Program) -> Iterator[float]:
        yield program.offset_s
        for step in program.steps:
            keys = ("minDur", "maxDur", "vehext", "yellow", "red")
            yield from (step.time_s(key, step.duration_s) for key in keys)

    def rest(program: Program) -> object:
        lists = [names_in(program, key) for key in _PHASE_LISTS]
        is_coordinated = is_true(program.parameters.get("coordinate-mode"))
        return program.kind, [step.state for step in program.steps], lists, is_coordinated

    pairs = zip(times_s(one), times_s(other), strict=False)
    return rest(one) == rest(other) and all(abs(a - b) < _TOLERANCE_S for a, b in pairs)


def _timing_of(program: Program, stated: StatedRing | None) -> DualRingConfig | None:
    """The sheet that SUMO's own attributes give. Only the walks come from an outdated one."""
    steps = {int(_name(step)): step for step in program.steps if _name(step).isdigit()}
    barriers = _barriers(program)
    numbers = sorted({number for barrier in barriers for ring in barrier for number in ring})
    if not numbers or not steps.keys() >= set(numbers) or not all(map(any, barriers)):
        return None
    phases = {number: _phase(program, steps[number]) for number in numbers}
    for number, phase in stated.timing.phases.items() if stated else ():
        if number in phases:
            phases[number] |= {"walk_s": phase.walk_s, "dont_walk_s": phase.dont_walk_s}
    entry: dict[str, Any] = {"at": program.signal, "rings": rings_text(barriers), "phases": phases}
    rings_s = [[sum(phases[n]["split_s"] for n in ring) for ring in b] for b in barriers]
    lengths_s = list(map(max, rings_s))
    if is_true(program.parameters.get("coordinate-mode")):
        lengths_s[0] += max((stated_cycle_s(program) or 0) - sum(lengths_s), 0)
        is_170 = "170" in program.parameters.get("controllerType", "")
        entry["coordinated"] = [ring[-1] for ring in barriers[0] if ring]
        entry |= {"offset_s": program.offset_s, "reference": "end" if is_170 else "first_green"}
    for barrier, sums_s, length_s in zip(barriers, rings_s, lengths_s, strict=True):
        for ring, sum_s in zip(barrier, sums_s, strict=True):
            for last in ring[-1:]:  # It lasts until the other ring is done too.
                phases[last]["split_s"] = round(phases[last]["split_s"] + length_s - sum_s, 3)
    try:
        return DualRingConfig.model_validate(entry)
    except ValidationError:
        return None


def _barriers(program: Program) -> list[Barrier]:
    """The two sides, first that of the main street. A ring that repeats the other is left empty."""
    rings = [[int(name) for name in names_in(program, key)] for key in ("ring1", "ring2")]
    sides: list[Barrier] = []
    for places in (slice(2), slice(2, None)):
        one, other = (tuple(filter(None, ring[places])) for ring in rings)
        sides.append((one, other if other != one else ()))
    main = set(map(int, coordinated_names(program)))
    return sorted(sides, key=lambda side: main.isdisjoint(side[0] + side[1]))


def _phase(program: Program, step: Step) -> dict[str, Any]:
    green_s = step.time_s("maxDur", step.duration_s)
    yellow_s, all_red_s = step.time_s("yellow", 3), step.time_s("red", 0)
    recall = "min" if _name(step) in minimum_recalls(program) else "none"
    return {
        "split_s": round(green_s + yellow_s + all_red_s, 3),
        "min_green_s": min(step.time_s("minDur", step.duration_s), green_s),
        "passage_s": step.time_s("vehext", 0),
        "yellow_s": yellow_s,
        "all_red_s": all_red_s,
        "recall": "max" if _name(step) in names_in(program, "maxRecall") else recall,
    }


def _name(step: Step) -> str:
    name = step.attributes.get("name", "")
    return name if re.fullmatch(r"\d{1,2}", name, re.ASCII) else ""
