"""A dual ring as a static program, in which each phase takes its whole split."""

import itertools
from collections.abc import Mapping
from xml.etree.ElementTree import Element, SubElement

from phasepath.errors import InputError
from phasepath.networks.roads import Crossing
from phasepath.networks.streets.ring_clock import in_cycle, local_starts_s, starts_s
from phasepath.networks.streets.ring_schema import DualRingConfig
from phasepath.networks.streets.ring_states import concurrent
from phasepath.networks.streets.stages import SignalJunction

_PRECEDENCE = "Ggysr"


def fixed_program(
    signal: SignalJunction, ring: DualRingConfig, states: Mapping[int, str]
) -> Element:
    """A `tlLogic` in which a movement stays green between two phases that both serve it."""
    local_s = local_starts_s(ring)
    walks = {c: _walk_phase(signal, ring, states, c, links) for c, links in signal.crossings}
    times_s = {0.0, ring.total_s}
    for number, phase in ring.phases.items():
        moments_s = 0, _walk_s(ring, number), phase.green_s, phase.green_s + phase.yellow_s
        times_s.update(round(local_s[number] + moment_s, 3) for moment_s in moments_s)
    steps = []
    for from_s, until_s in itertools.pairwise(sorted(times_s)):
        into_s = {n: round(from_s - start_s, 3) for n, start_s in local_s.items()}
        running = {n: s for n, s in into_s.items() if 0 <= s < ring.phases[n].split_s}
        letters = [_letter(ring, states, running, h) for h in range(len(signal.heads))]
        letters += ["r"] * len(walks)
        for crossing, number in walks.items():
            if number in running and running[number] < _walk_s(ring, number):
                letters[crossing.heads[0]] = "G"
        for crossing, number in walks.items():
            for head in signal.heads if number in running else ():
                place = head.connection.head
                if letters[place] == "G" and signal.conflict(crossing, head.connection):
                    letters[place] = "g"
        steps.append(("".join(letters), until_s - from_s))
    offset_s = starts_s(ring)[min(local_s, key=local_s.__getitem__)]
    logic = Element("tlLogic", id=signal.junction.id, programID="0", type="static")
    logic.set("offset", f"{offset_s:g}")
    for state, same in itertools.groupby(steps, key=lambda step: step[0]):
        duration_s = round(sum(step_s for _, step_s in same), 3)
        SubElement(logic, "phase", duration=f"{duration_s:g}", state=state)
    return logic


def _letter(
    ring: DualRingConfig, states: Mapping[int, str], running: Mapping[int, float], head: int
) -> str:
    """What a head shows, given how far each running phase is into its split."""
    letters, starts = [], local_starts_s(ring)
    for number, into_s in running.items():
        phase, letter = ring.phases[number], states[number][head]
        end_s = starts[number] + phase.split_s
        onward = [states[n][head] for n in starts if in_cycle(starts[n] - end_s, ring) == 0]
        onward += [states[n][head] for n in running if starts[n] + ring.phases[n].split_s > end_s]
        stays = letter not in "Gg" or letter in onward or "G" in onward
        if into_s >= phase.green_s and not stays:
            clearing = "y" if into_s < round(phase.green_s + phase.yellow_s, 3) else "r"
            if letter == "G":  # An arrow clears before the turn is permitted again.
                return clearing
            letter = clearing
        letters.append(letter)
    return min(letters, key=_PRECEDENCE.index)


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
