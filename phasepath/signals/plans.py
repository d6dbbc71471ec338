"""Fixed-time plans over a signal's phases."""

import math
import numbers
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from phasepath.arrays import FloatArray, IntArray
from phasepath.errors import InputError, unknown
from phasepath.plurals import counted
from phasepath.signals.layout import Layout


@dataclass(frozen=True)
class Plan:
    """A fixed-time plan for one signal: greens in a fixed order.

    The cycle is the sum of the greens and of the changes between them.
    """

    phases: Sequence[int]
    """The phases in the order in which they are shown, as indices into `signal.phases`."""
    greens_s: Sequence[float]
    """The green time of each entry of `phases`, in seconds."""
    offset_s: float = 0
    """A time on the simulation's clock at which the first green starts."""
    holds_s: Sequence[Mapping[str, int]] = ()
    """The metering of approaches, with an entry for each green, or none at all.

    An entry maps a link's id to the seconds at the start of that green in which the link stays red.
    """

    def changes_s(self, change_s: IntArray | FloatArray) -> list[int]:
        """The length of the change after each green."""
        following = [*self.phases[1:], self.phases[0]]
        return [int(change_s[a, b]) for a, b in zip(self.phases, following, strict=True)]

    def cycle_s(self, change_s: IntArray | FloatArray) -> float:
        """The sum of the greens and the changes. It is an `int` if it is whole."""
        return exact_s(sum(self.greens_s) + sum(self.changes_s(change_s)))


def exact_s(time_s: float) -> float:
    """A time to SUMO's millisecond, as an `int` if it is whole."""
    rounded_s = round(float(time_s), 3)
    return int(rounded_s) if rounded_s.is_integer() else rounded_s


def held(layout: Layout, state: str, shown: str, approaches: Collection[str]) -> str:
    """A phase's state, in which the heads of some approaches stay red if they are shown so."""
    moves = (movement for movement in layout.movements if movement.from_link in approaches)
    heads = {c.head for movement in moves for c in movement.connections if shown[c.head] == "r"}
    return "".join("r" if head in heads else letter for head, letter in enumerate(state))


def check_plan(plan: Plan, layout: Layout) -> None:
    """Refuse a plan that a signal cannot show."""
    min_green_s = layout.safety.min_green_s
    if not isinstance(plan, Plan):
        raise InputError(f"plan must return a phasepath.Plan, not {plan!r:.60}.")
    phases = counted(len(plan.phases), "phase")
    if not len(plan.phases) or len(plan.phases) != len(plan.greens_s):
        raise InputError(f"the plan has {phases} and {counted(len(plan.greens_s), 'green')}.")
    if not all(isinstance(phase, numbers.Integral) for phase in plan.phases):
        raise InputError("a plan's phases are whole numbers.")
    if not all(map(_is_time, plan.greens_s)):
        raise InputError("a plan's greens are numbers of seconds.")
    if not _is_time(plan.offset_s):
        raise InputError(f"a plan's offset is a number of seconds, not {plan.offset_s!r:.60}.")
    if wrong := [phase for phase in plan.phases if not 0 <= phase < len(layout.phases)]:
        raise InputError(f"no phase {wrong[0]}: they run from 0 to {len(layout.phases) - 1}.")
    if min(plan.greens_s) < min_green_s:
        raise InputError(
            f"a green of {min(plan.greens_s)} s is below safety.min_green_s, {min_green_s} s."
        )
    if len(plan.holds_s) not in (0, len(plan.phases)):
        raise InputError(f"the plan has {phases} and {counted(len(plan.holds_s), 'hold')}.")
    for green_s, holds_s in zip(plan.greens_s, plan.holds_s, strict=False):
        for link, hold_s in holds_s.items():
            if link not in layout.approaches:
                raise InputError(f"holds_s: {unknown('approach', link, layout.approaches)}")
            if not green_s - hold_s >= min_green_s:
                raise InputError(f'holds_s: "{link}" is left less than the minimum green.')


def _is_time(value: object) -> bool:
    return isinstance(value, numbers.Real) and math.isfinite(value)
