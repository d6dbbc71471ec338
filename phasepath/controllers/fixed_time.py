"""Fixed-time control."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from pydantic import PositiveInt

from phasepath import FixedController, InputError, Plan, Signal


class FixedTime(FixedController):
    """A fixed cycle. By default it has the order, splits and offset of the signal's own program."""

    cycle_s: PositiveInt | None = None
    """Stretch or shrink the greens in proportion, to give this cycle."""
    greens_s: PositiveInt | tuple[PositiveInt, ...] | None = None
    """One green for every phase, or a list with one for each."""
    offset_s: int | None = None
    """A time at which the first green starts."""

    def plan(self, signal: Signal) -> Plan:
        plan, phases = signal.own_plan, sorted(phase_order(signal))
        if self.greens_s is not None:
            greens_s = (
                (self.greens_s,) * len(phases) if isinstance(self.greens_s, int) else self.greens_s
            )
            plan = Plan(phases, greens_s, plan.offset_s)
        if self.cycle_s is not None:
            plan = replace(
                plan, greens_s=share_out(self.cycle_s, plan.phases, plan.greens_s, signal)
            )
        return plan if self.offset_s is None else replace(plan, offset_s=self.offset_s)


def phase_order(signal: Signal) -> tuple[int, ...]:
    """The phases of the own program, once each, without a dual ring's optional overlaps."""
    return tuple(sorted(set(signal.own_plan.phases), key=signal.own_plan.phases.index))


def following_phases(signal: Signal) -> list[tuple[int, ...]]:
    """For each phase, the others of `phase_order` as they come round after it."""
    order = phase_order(signal)
    rounds = {phase: order[place + 1 :] + order[:place] for place, phase in enumerate(order)}
    return [rounds.get(phase, order) for phase in range(len(signal.phases))]


def share_out(
    cycle_s: int, phases: Sequence[int], weights: ArrayLike, signal: Signal
) -> tuple[int, ...]:
    """Whole-second greens in proportion to weights, none short, that fill a cycle."""
    changes_s = sum(Plan(phases, ()).changes_s(signal.change_s))
    spare_s = cycle_s - changes_s - len(phases) * signal.min_green_s
    if spare_s < 0:
        raise InputError(f"cycle_s: this signal needs a cycle of at least {cycle_s - spare_s} s.")
    greens_s = np.full(len(phases), signal.min_green_s)
    for _ in range(spare_s):
        greens_s[np.divide(weights, greens_s + 0.5).argmax()] += 1
    return tuple(greens_s.tolist())
