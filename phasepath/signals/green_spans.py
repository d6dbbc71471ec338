"""What a signal's rules ask of the greens of a plan: a least sum for each run of them."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cache, partial
from typing import NamedTuple

from phasepath.signals.groups import ROUNDING_S
from phasepath.signals.intergreens import Intergreen
from phasepath.signals.layout import Layout
from phasepath.signals.phase_changes import LEAST_RED_S
from phasepath.signals.phases import GREEN


class GreenSpan(NamedTuple):
    """The greens from place `first` up to, but without, `end` must add up to `least_s`.

    `end` can lie beyond the plan's last place, in the next cycle.
    """

    first: int
    end: int
    least_s: float

    def spare_s(self, greens_s: Sequence[float]) -> float:
        """How much more than their least sum these greens have. It is negative if they lack."""
        places = range(self.first, self.end)
        return round(sum(greens_s[place % len(greens_s)] for place in places) - self.least_s, 3)


class _Owed(NamedTuple):
    """What a change leaves to later ones. Times count from the start of the green after it."""

    green_until_s: Mapping[int, float]
    """For each head that has begun, or must lag behind another, when it may end."""
    cleared: Mapping[int, tuple[float, Intergreen]]
    """For each head that may still be clearing, the end of its yellow and its intergreens."""


def green_spans(
    layout: Layout, phases: Sequence[int], holds_s: Sequence[Mapping[str, int]] = ()
) -> list[GreenSpan]:
    """The spans of a repeating order of phases, from its minimum greens, lags and intergreens.

    A head that is green through several phases counts them all, and the changes between them.
    """
    owed_after, spans = cache(partial(_owed, layout)), []
    for first, phase in enumerate(phases):
        holds = holds_s[first] if holds_s else {}
        owed = owed_after(phases[first - 1], phase, tuple(holds.items()))
        least_s = {first + 1: float(layout.floor_s[phase] + max(holds.values(), default=0))}
        for end, needed_s in _needs(layout, phases, first, owed):
            least_s[end] = max(least_s.get(end, 0), round(needed_s, 3))
        spans += [GreenSpan(first, end, needed_s) for end, needed_s in least_s.items()]
    return spans


def _owed(layout: Layout, before: int, phase: int, holds: Sequence[tuple[str, int]]) -> _Owed:
    """Leaves out whatever the least green of the phase already covers."""
    rules, into, floor_s = layout.rules, layout.changes[before][phase], layout.floor_s[phase]
    hold_s = {
        connection.head: dict(holds).get(movement.from_link, 0)
        for movement in layout.movements
        for connection in movement.connections
    }
    until_s = {head: hold_s.get(head, 0) + rules.min_green_s[head] for head in into.starting}
    limits, cleared = layout.phase_limits[before], {}
    for head, end_s in into.ends_s.items():
        ended_s = end_s - into.length_s
        for second, lag_s in rules.lags_after.get(head, ()):
            if layout.phases[phase][second] in GREEN:
                until_s[second] = max(until_s.get(second, 0), ended_s + lag_s)
        intergreen = rules.intergreens[head].with_times(limits.yellow_s, limits.all_red_s)
        red_from_s = ended_s + rules.in_steps(intergreen.yellow_s)
        longest_s = max(intergreen.all_red_s(intergreen.red_before_s), LEAST_RED_S)
        if head not in into.starting and red_from_s + rules.in_steps(longest_s) > floor_s:
            cleared[head] = red_from_s, intergreen
    return _Owed({head: at_s for head, at_s in until_s.items() if at_s > floor_s}, cleared)


def _needs(
    layout: Layout, phases: Sequence[int], first: int, owed: _Owed
) -> Iterator[tuple[int, float]]:
    """The ends of the spans that begin at a place, each with the seconds of green that it needs."""
    until_s, cleared = dict(owed.green_until_s), dict(owed.cleared)
    changes_s, floors_s = 0, 0
    for place in range(first, first + len(phases)):
        if not until_s and not cleared:
            return
        phase = phases[place % len(phases)]
        change = layout.changes[phase][phases[(place + 1) % len(phases)]]
        # The earliest times at which this change may begin.
        starts_s = [until_s.pop(h) - change.ends_s[h] for h in change.ends_s if h in until_s]
        for head, (red_from_s, intergreen) in list(cleared.items()) if change.starting else ():
            red_s = intergreen.all_red_s(change.starting)
            if head in change.starting:
                red_s = max(red_s, LEAST_RED_S)
                del cleared[head]
            starts_s.append(red_from_s + layout.rules.in_steps(red_s) - change.length_s)
        floors_s += layout.floor_s[phase]
        needed_s = max(starts_s, default=0) - changes_s
        if needed_s > floors_s + ROUNDING_S:
            yield place + 1, needed_s
        changes_s += change.length_s
