"""What one signal's plan may be: its phases, and the limits on its greens and cycle (3.4.1-2)."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from phasepath.configs.optimize import OptimizeConfig
from phasepath.errors import InputError
from phasepath.signals.green_spans import GreenSpan, green_spans
from phasepath.signals.groups import ROUNDING_S
from phasepath.signals.layout import Layout
from phasepath.signals.own_plans import own_plan
from phasepath.signals.plan_fitting import fitted_greens, spare_seconds
from phasepath.signals.plans import Plan

_FEWEST_PHASES = 2


@dataclass(frozen=True)
class Ranges:
    """The limits on one signal's greens and cycle.

    A place is the position of a green in the signal's own plan. `least_s`, `most_s` and `optional`
    have an entry for each place.
    """

    layout: Layout
    own: Plan
    """The signal's own plan, in whole seconds."""
    least_s: tuple[int, ...]
    most_s: tuple[int, ...]
    optional: tuple[bool, ...]
    cycle_s: tuple[int, int]
    _spans: dict[tuple[int, ...], list[GreenSpan]] = field(default_factory=dict, compare=False)

    def changes_s(self, places: Sequence[int]) -> list[int]:
        phases, changes = [self.own.phases[place] for place in places], self.layout.changes
        return [changes[a][b].length_s for a, b in itertools.pairwise([*phases, phases[0]])]

    def greens_s(self, cycle_s: int, shares: Sequence[float]) -> dict[int, int]:
        """Divide a cycle into greens, by place. The greens and the changes fill the cycle.

        A left-turn phase is dropped if its share is below its minimum green, or there is no room
        for it.
        """
        places = list(range(len(shares)))
        while True:
            room_s = cycle_s - sum(self.changes_s(places))
            each_s = room_s / sum(shares[place] for place in places)
            is_tight = room_s < self.least_room_s(places)
            short = [
                place
                for place in places
                if self.optional[place]
                and (is_tight or shares[place] * each_s < self.least_s[place] - ROUNDING_S)
            ]
            if not short:
                filled = self._filled(room_s, {place: shares[place] for place in places})
                return self._fitted(filled)
            places.remove(min(short, key=lambda place: shares[place]))

    def least_room_s(self, places: Sequence[int]) -> int:
        """The least sum of the greens of a cycle that shows these places."""
        return sum(self._fitted({place: self.least_s[place] for place in places}).values())

    def spare_s(self, greens_s: dict[int, int]) -> dict[int, int]:
        """For each place, the seconds of its green that the signal's rules do not need."""
        spare_s = spare_seconds(list(greens_s.values()), self._spans_of(tuple(greens_s)))
        return dict(zip(greens_s, spare_s, strict=True))

    def _fitted(self, greens_s: dict[int, int]) -> dict[int, int]:
        """The greens, mended for the rules that depend on which phases follow each other."""
        spans, given_s = self._spans_of(tuple(greens_s)), list(greens_s.values())
        if all(span.spare_s(given_s) >= 0 for span in spans):
            return greens_s
        # No green may fall below the search's own limit in making up for another.
        limited = [
            span._replace(least_s=max(span.least_s, self.least_s[list(greens_s)[span.first]]))
            for span in spans
        ]
        return dict(zip(greens_s, map(int, fitted_greens(given_s, limited)), strict=True))

    def _spans_of(self, places: tuple[int, ...]) -> list[GreenSpan]:
        if places not in self._spans:
            self._spans[places] = green_spans(self.layout, [self.own.phases[n] for n in places])
        return self._spans[places]

    def _filled(self, room_s: float, shares: dict[int, float]) -> dict[int, int]:
        """Divide `room_s` among the places in proportion to their shares, within their limits."""
        greens_s, free = dict(shares), list(shares)
        while free:
            each_s = room_s / sum(shares[place] for place in free)
            moved_s = {}
            for place in free:
                wanted_s = shares[place] * each_s
                greens_s[place] = min(max(wanted_s, self.least_s[place]), self.most_s[place])
                moved_s[place] = greens_s[place] - wanted_s
            excess_s = sum(moved_s.values())
            if abs(excess_s) < ROUNDING_S:
                break
            for place in [place for place in free if moved_s[place] * excess_s > 0]:
                room_s -= greens_s[place]
                free.remove(place)
        ends_s = [
            int(end_s + 0.5 + ROUNDING_S) for end_s in itertools.accumulate(greens_s.values())
        ]
        return {
            p: b - a for p, (a, b) in zip(shares, itertools.pairwise([0, *ends_s]), strict=True)
        }


def ranges_of(layout: Layout, config: OptimizeConfig) -> Ranges:
    own, limits = own_plan(layout, whole=True), config.limits
    lefts = _left_turn_places(layout, own)
    own_cycle_s = round(own.cycle_s(layout.change_s))
    shortest_s, longest_s = limits.cycle_s or (1, max(own_cycle_s, layout.safety.max_red_s))
    alone = [span for span in green_spans(layout, own.phases) if span.end == span.first + 1]
    least_s, most_s = [], []
    for place, (phase, green_s) in enumerate(zip(own.phases, own.greens_s, strict=True)):
        given = limits.left_green_s if place in lefts else limits.green_s
        low_s, high_s = given or _own_limits(layout, phase, round(green_s), longest_s)
        least_s.append(max(low_s, math.ceil(alone[place].least_s)))
        most_s.append(max(high_s, least_s[-1]))
    may_drop = config.drop_left_phases and not layout.safety.keep_order
    recalled = frozenset[int]().union(*layout.recalls)
    optional = tuple(
        may_drop and place in lefts and phase not in recalled
        for place, phase in enumerate(own.phases)
    )
    kept = [place for place, is_optional in enumerate(optional) if not is_optional]
    ranges = Ranges(layout, own, tuple(least_s), tuple(most_s), optional, (shortest_s, longest_s))
    changes_s = sum(ranges.changes_s(kept))
    low_s = changes_s + ranges.least_room_s(kept)
    high_s = max(changes_s + sum(most_s[place] for place in kept), low_s)
    longest_s = longest_s if limits.cycle_s else max(longest_s, low_s)
    if low_s > longest_s or high_s < shortest_s:
        raise InputError(
            f'limits.cycle_s: with its limits on greens, signal "{layout.id}" has a cycle from '
            f"{low_s} to {high_s} s."
        )
    return replace(ranges, cycle_s=(max(low_s, shortest_s), min(high_s, longest_s)))


def _own_limits(layout: Layout, phase: int, green_s: int, longest_s: int) -> tuple[int, int]:
    """The program's minDur and maxDur where they differ, widened to hold its own green."""
    for step in layout.cycle.steps:
        low_s, high_s = step.time_s("minDur", 0), step.time_s("maxDur", longest_s)
        if step.state == layout.phases[phase] and low_s < high_s:
            low_s = low_s if layout.safety.own_minimums else 0
            return min(round(low_s), green_s), max(round(high_s), green_s)
    return 0, longest_s


def _left_turn_places(layout: Layout, own: Plan) -> set[int]:
    """The places of the greens that protect a turn, and without which all are still served."""
    serves, rights = layout.serves(layout.stream_heads), layout.rights(layout.stream_heads)
    kept = list(range(len(own.phases)))
    for place in sorted(kept, key=lambda place: own.greens_s[place]):
        others = [own.phases[other] for other in kept if other != place]
        gains = rights[own.phases[place]] > rights[others].max(axis=0)
        protects = any(
            is_gained and movement.direction != "s"
            for movement, is_gained in zip(layout.movements, gains, strict=False)
        )
        served = serves[others].any(axis=0)
        if len(set(others)) >= _FEWEST_PHASES and protects and served.all():
            kept.remove(place)
    return set(range(len(own.phases))) - set(kept)
