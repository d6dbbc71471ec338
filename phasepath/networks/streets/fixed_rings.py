"""A dual ring as a static program, in which each phase takes its whole split."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from xml.etree.ElementTree import Element, SubElement

from phasepath.errors import InputError
from phasepath.networks.roads import Crossing
from phasepath.networks.streets.ring_clock import in_cycle, local_starts_s, starts_s
from phasepath.networks.streets.ring_heads import RingHeads, RingWalk
from phasepath.networks.streets.ring_schema import DualRingConfig, RingPhase
from phasepath.networks.streets.ring_states import concurrent
from phasepath.networks.streets.stages import SignalJunction

# Y and R are the yellow and red of an arrow, which clears before the turn is permitted again.
_PRECEDENCE = "YRGgysr"
_AFTER_ARROW = {"Y": "y", "R": "r"}


def fixed_program(name: str, ring: DualRingConfig, heads: RingHeads) -> Element:
    """A `tlLogic` in which a movement stays green between two phases that both serve it."""
    local_s = local_starts_s(ring)
    ends_s = {number: local_s[number] + phase.split_s for number, phase in ring.phases.items()}
    following = {
        number: [n for n in local_s if in_cycle(local_s[n] - end_s, ring) == 0]
        for number, end_s in ends_s.items()
    }
    times_s = {0.0, ring.total_s}
    for number, phase in ring.phases.items():
        moments_s = 0, _walk_s(ring, number), phase.green_s, phase.green_s + phase.yellow_s
        times_s.update(round(local_s[number] + moment_s, 3) for moment_s in moments_s)
    steps = []
    for from_s, until_s in itertools.pairwise(sorted(times_s)):
        into_s = {n: round(from_s - start_s, 3) for n, start_s in local_s.items()}
        running = {n: s for n, s in into_s.items() if 0 <= s < ring.phases[n].split_s}
        shown = []
        for number, time_s in running.items():
            onward = [*following[number], *(n for n in running if ends_s[n] > ends_s[number])]
            later = [heads.states[n] for n in onward]
            shown.append(_letters(ring.phases[number], time_s, heads.states[number], later))
        letters = [min(own, key=_PRECEDENCE.index) for own in zip(*shown, strict=True)]
        letters = [_AFTER_ARROW.get(letter, letter) for letter in letters]
        steps.append((_with_walks(letters, ring, heads.walks, running), until_s - from_s))
    offset_s = starts_s(ring)[min(local_s, key=local_s.__getitem__)]
    logic = Element("tlLogic", id=name, programID="0", type="static")
    logic.set("offset", f"{offset_s:g}")
    for state, same in itertools.groupby(steps, key=lambda step: step[0]):
        duration_s = round(sum(step_s for _, step_s in same), 3)
        SubElement(logic, "phase", duration=f"{duration_s:g}", state=state)
    return logic


def ring_walks(
    signal: SignalJunction, ring: DualRingConfig, states: Mapping[int, str]
) -> tuple[RingWalk, ...]:
    """Each crossing of a junction, with the phase in which it walks."""
    connections = [head.connection for head in signal.heads]
    return tuple(
        RingWalk(
            head=crossing.heads[0],
            phase=_walk_phase(signal, ring, states, crossing, crossed),
            giving_way=tuple(c.head for c in connections if signal.conflict(crossing, c)),
        )
        for crossing, crossed in signal.crossings
    )


def _letters(phase: RingPhase, into_s: float, state: str, later: Sequence[str]) -> Iterator[str]:
    """What a phase shows some time into its split. `later` are the states that run on after it."""
    clearing = "y" if into_s < round(phase.green_s + phase.yellow_s, 3) else "r"
    is_green = into_s < phase.green_s
    for head, letter in enumerate(state):
        if is_green or letter not in "Gg" or any(s[head] in (letter, "G") for s in later):
            yield letter
        else:
            yield clearing.upper() if letter == "G" else clearing


def _with_walks(
    letters: list[str],
    ring: DualRingConfig,
    walks: Sequence[RingWalk],
    running: Mapping[int, float],
) -> str:
    for walk in (walk for walk in walks if walk.phase in running):
        if running[walk.phase] < _walk_s(ring, walk.phase):
            letters[walk.head] = "G"
        for head in walk.giving_way:
            if letters[head] == "G":
                letters[head] = "g"
    return "".join(letters)


def _walk_s(ring: DualRingConfig, number: int) -> float:
    """The walk rests in its phase until the flashing don't-walk must begin."""
    phase = ring.phases[number]
    return round(max(phase.green_s - phase.dont_walk_s, 0), 3)


def _walk_phase(
    signal: SignalJunction,
    ring: DualRingConfig,
    states: Mapping[int, str],
    crossing: Crossing,
    crossed: frozenset[str],
) -> int:
    """The phase with a walk in which only turns from other legs cross a crossing."""
    foes = [head for head in signal.heads if signal.conflict(crossing, head.connection)]
    barred = [
        head.connection.head
        for head in foes
        if head.side == "straight" or head.connection.from_link in crossed
    ]
    arrows = [head.connection.head for head in foes if head.side == "far"]
    fitting = []
    for number, phase in ring.phases.items():
        shown = [states[n] for n in (number, *concurrent(ring, number))]
        is_safe = not any(state[head] in "Gg" for state in shown for head in barred)
        if phase.walk_s and _walk_s(ring, number) > 0 and is_safe:
            fitting.append((any(state[h] == "G" for state in shown for h in arrows), number))
    if not fitting:
        raise InputError(
            f"{signal.where}: no phase with a walk_s, and a green longer than its dont_walk_s, "
            f"runs beside the crossing of {' and '.join(sorted(crossed))}."
        )
    return min(fitting)[1]
