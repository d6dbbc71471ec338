"""What one signal's plan may be: its phases, and the limits on its greens and cycle (3.4.1-2)."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

from phasepath.configs.optimize import OptimizeConfig
from phasepath.configs.safety import SafetyConfig
from phasepath.errors import InputError
from phasepath.signals.layout import Layout
from phasepath.signals.plans import Plan, own_plan

_FEWEST_PHASES = 2
_ROUNDING_S = 1e-6


@dataclass(frozen=True)
class Ranges:
    """The limits on one signal's greens and cycle.

    A place is the position of a green in the signal's own plan. `least_s`, `most_s` and `optional`
    have an entry for each place.
    """

    layout: Layout
    own: Plan
    least_s: tuple[int, ...]
    most_s: tuple[int, ...]
    optional: tuple[bool, ...]
    cycle_s: tuple[int, int]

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
            is_tight = room_s < sum(self.least_s[place] for place in places)
            short = [
                place
                for place in places
                if self.optional[place]
                and (is_tight or shares[place] * each_s < self.least_s[place] - _ROUNDING_S)
            ]
            if not short:
                return self._filled(room_s, {place: shares[place] for place in places})
            places.remove(min(short, key=lambda place: shares[place]))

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
            if abs(excess_s) < _ROUNDING_S:
                break
            for place in [place for place in free if moved_s[place] * excess_s > 0]:
                room_s -= greens_s[place]
                free.remove(place)
        ends_s = [
            int(end_s + 0.5 + _ROUNDING_S) for end_s in itertools.accumulate(greens_s.values())
        ]
        return {
            p: b - a for p, (a, b) in zip(shares, itertools.pairwise([0, *ends_s]), strict=True)
        }


def own_plan_of(layout: Layout, safety: SafetyConfig) -> Plan:
    offset_s, min_green_s = layout.program.offset_s, safety.min_green_s
    return own_plan(layout.cycle, layout.phases, layout.change_s, offset_s, min_green_s)


def ranges_of(layout: Layout, config: OptimizeConfig, safety: SafetyConfig) -> Ranges:
    own, limits = own_plan_of(layout, safety), config.limits
    lefts = _left_turn_places(layout, own)
    own_cycle_s = own.cycle_s(layout.change_s)
    shortest_s, longest_s = limits.cycle_s or (1, max(own_cycle_s, safety.max_red_s))
    least_s, most_s = [], []
    for place, (phase, green_s) in enumerate(zip(own.phases, own.greens_s, strict=True)):
        given = limits.left_green_s if place in lefts else limits.green_s
        low_s, high_s = given or _own_limits(layout, phase, green_s, longest_s)
        least_s.append(max(low_s, safety.min_green_s))
        most_s.append(max(high_s, least_s[-1]))
    optional = tuple(config.drop_left_phases and place in lefts for place in range(len(least_s)))
    kept = [place for place, is_optional in enumerate(optional) if not is_optional]
    changes_s = sum(Plan([own.phases[place] for place in kept], ()).changes_s(layout.change_s))
    low_s, high_s = (changes_s + sum(limit[place] for place in kept) for limit in (least_s, most_s))
    longest_s = longest_s if limits.cycle_s else max(longest_s, low_s)
    if low_s > longest_s or high_s < shortest_s:
        raise InputError(
            f'limits.cycle_s: with its limits on greens, signal "{layout.id}" has a cycle from '
            f"{low_s} to {high_s} s."
        )
    cycle_s = max(low_s, shortest_s), min(high_s, longest_s)
    return Ranges(layout, own, tuple(least_s), tuple(most_s), optional, cycle_s)


def _own_limits(layout: Layout, phase: int, green_s: int, longest_s: int) -> tuple[int, int]:
    """The program's minDur and maxDur where they differ, widened to hold its own green."""
    for step in layout.cycle.steps:
        low_s, high_s = step.time_s("minDur", 0), step.time_s("maxDur", longest_s)
        if step.state == layout.phases[phase] and low_s < high_s:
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
