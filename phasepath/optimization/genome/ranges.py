"""What one signal's plan may be: its phases, and the limits on its greens and cycle (3.4.1-2)."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from phasepath.configs.optimize import OptimizeConfig, PhaseLimits, SignalLimits
from phasepath.errors import InputError, unknown
from phasepath.optimization.demand import MeasuredDemand
from phasepath.optimization.genome.shares import divided
from phasepath.signals.green_spans import GreenSpan, green_spans
from phasepath.signals.groups import ROUNDING_S
from phasepath.signals.layout import Layout, Movement
from phasepath.signals.own_plans import own_plan
from phasepath.signals.phases import right_of_way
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
    limits: SignalLimits
    least_s: tuple[int, ...]
    most_s: tuple[int, ...]
    optional: tuple[bool, ...]
    cycle_s: tuple[int, int]
    _spans: dict[tuple[int, ...], list[GreenSpan]] = field(default_factory=dict, compare=False)

    @property
    def signals(self) -> tuple[str]:
        return (self.layout.id,)

    @property
    def first_place(self) -> int:
        return self.optional.index(False)

    def place(self, signal: str, movement: Movement) -> int:
        """The green that serves a movement best, among those that are never dropped."""
        own, states = self.own, self.layout.phases
        return max(
            (place for place, is_optional in enumerate(self.optional) if not is_optional),
            key=lambda place: (
                right_of_way(states[own.phases[place]][movement.head]),
                own.greens_s[place],
            ),
        )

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
                kept = {place: shares[place] for place in places}
                return self._fitted(divided(room_s, kept, self.least_s, self.most_s))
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


def ranges_of(layout: Layout, config: OptimizeConfig, demand: MeasuredDemand | None) -> Ranges:
    own, limits = own_plan(layout, whole=True), config.limits.of_signal(layout.id)
    _check_limits(layout, limits)
    lefts = _left_turn_places(layout, own)
    own_cycle_s = round(own.cycle_s(layout.change_s))
    shortest_s, longest_s = limits.cycle_s or (1, max(own_cycle_s, layout.safety.max_red_s))
    alone = [span for span in green_spans(layout, own.phases) if span.end == span.first + 1]
    least_s, most_s = [], []
    for place, (phase, green_s) in enumerate(zip(own.phases, own.greens_s, strict=True)):
        given = limits.left_green_s if place in lefts else limits.green_s
        low_s, high_s = given or _own_limits(layout, phase, round(green_s), longest_s)
        stated = limits.phases.get(str(phase), PhaseLimits())
        walking_s = (stated.walk_s or 0) + (stated.dont_walk_s or 0) if limits.pedestrians else 0
        needed_s = math.ceil(max(alone[place].least_s, walking_s))
        if stated.max_green_s and stated.max_green_s < needed_s:
            raise InputError(
                f"limits.signals.{layout.id}.phases.{phase}.max_green_s: this phase needs "
                f"{needed_s} s for its minimum or its pedestrians."
            )
        low_s = stated.min_green_s or min(low_s, stated.max_green_s or low_s)
        least_s.append(max(low_s, needed_s))
        most_s.append(max(stated.max_green_s or high_s, least_s[-1]))
    may_drop = config.drop_left_phases and not layout.safety.keep_order
    needed = {int(phase) for phase in limits.phases}.union(*layout.recalls)
    if demand:
        needed |= _of_busy_turns(layout, demand, config.limits.protect_above_vph)
    optional = tuple(
        may_drop and place in lefts and phase not in needed
        for place, phase in enumerate(own.phases)
    )
    kept = [place for place, is_optional in enumerate(optional) if not is_optional]
    greens_s = tuple(least_s), tuple(most_s)
    ranges = Ranges(layout, own, limits, *greens_s, optional, (shortest_s, longest_s))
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


def _check_limits(layout: Layout, limits: SignalLimits) -> None:
    key, names = f"limits.signals.{layout.id}", [str(n) for n in range(len(layout.phases))]
    if limits.coordinated:
        raise InputError(f"{key}.coordinated: this signal gets a fixed plan, not a dual ring.")
    if strays := [phase for phase in limits.phases if phase not in names]:
        raise InputError(f"{key}.phases.{strays[0]}: {unknown('phase', strays[0], names)}")


def _of_busy_turns(layout: Layout, demand: MeasuredDemand, most_vph: float) -> set[int]:
    """The phases that protect a turn across traffic with more flow than this."""
    turns = [m for m in layout.movements if layout.geometry.oncoming.get(m.head)]
    flows = {m.head: demand.turn_flow.get((m.from_link, m.to_link), 0) for m in turns}
    busy = [head for head, flow in flows.items() if 3600 * flow > most_vph]
    return {n for n, state in enumerate(layout.phases) if any(state[h] == "G" for h in busy)}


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
