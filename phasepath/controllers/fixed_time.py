"""Fixed-time control."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from phasepath import FixedController, InputError, Plan, Signal
from phasepath.configs.values import PlanOffset, PlanSeconds, Positive
from phasepath.files.toml import InputFile
from phasepath.signals.plans import exact_s


class FixedTime(FixedController):
    """Fixed-time control, by default with the order, splits and offset of the signal's program."""

    cycle_s: PlanSeconds | None = None
    """The cycle length. The greens are scaled in proportion to fill it."""
    greens_s: Positive | tuple[Positive, ...] | None = None
    """One green time for all phases, or a list with one for each phase."""
    offset_s: PlanOffset | None = None
    """A time at which the first green starts."""
    sheet: InputFile | None = None
    """A timing sheet to replay, such as the plan.csv of `phasepath optimize`."""

    def plan(self, signal: Signal) -> Plan:
        if self.sheet:
            if (self.cycle_s, self.greens_s, self.offset_s) != (None, None, None):
                raise InputError("give a sheet, or cycle_s, greens_s and offset_s, but not both.")
            return signal.sheet_plan(self.sheet)
        plan, phases = signal.own_plan, sorted(phase_order(signal))
        if self.greens_s is not None:
            given = self.greens_s
            greens_s = given if isinstance(given, tuple) else (given,) * len(phases)
            plan = Plan(phases, tuple(map(exact_s, greens_s)), plan.offset_s)
        if self.cycle_s is not None and self.cycle_s != plan.cycle_s(signal.change_s):
            check_cycle(self.cycle_s, plan.phases, signal)
            cycle_s = max(self.cycle_s, shortest_cycle_s(plan.phases, signal))
            first_s, *others_s = share_out(int(cycle_s), plan.phases, plan.greens_s, signal)
            plan = replace(plan, greens_s=(exact_s(first_s + cycle_s % 1), *others_s))
        return plan if self.offset_s is None else replace(plan, offset_s=exact_s(self.offset_s))


def phase_order(signal: Signal) -> tuple[int, ...]:
    """The phases of the own program, once each, without a dual ring's optional overlaps."""
    return tuple(sorted(set(signal.own_plan.phases), key=signal.own_plan.phases.index))


def following_phases(signal: Signal) -> list[tuple[int, ...]]:
    """For each phase, the other phases of `phase_order`, in the order in which they follow it."""
    order = phase_order(signal)
    rounds = {phase: order[place + 1 :] + order[:place] for place, phase in enumerate(order)}
    return [rounds.get(phase, order) for phase in range(len(signal.phases))]


def share_out(
    cycle_s: int, phases: Sequence[int], weights: ArrayLike, signal: Signal
) -> tuple[int, ...]:
    """Divide a cycle into whole-second greens in proportion to weights.

    They keep the signal's minimums, and overfill the cycle if that is too short for them.
    """
    changes_s = sum(Plan(phases, ()).changes_s(signal.change_s))
    spare_s = cycle_s - changes_s - len(phases) * signal.min_green_s
    greens_s = np.full(len(phases), signal.min_green_s)
    for _ in range(spare_s):
        greens_s[np.divide(weights, greens_s + 0.5).argmax()] += 1
    return tuple(map(int, signal.fitted(Plan(phases, greens_s.tolist())).greens_s))


def least_greens_s(phases: Sequence[int], signal: Signal) -> tuple[int, ...]:
    """The greens of the shortest cycle that shows some phases in this order."""
    plan = signal.fitted(Plan(phases, [signal.min_green_s] * len(phases)))
    return tuple(map(int, plan.greens_s))


def shortest_cycle_s(phases: Sequence[int], signal: Signal) -> int:
    """The shortest cycle that shows some phases in this order."""
    return int(Plan(phases, least_greens_s(phases, signal)).cycle_s(signal.change_s))


def own_cycle_s(signal: Signal) -> int:
    """The cycle of the signal's own program, or the shortest that shows its phases once each."""
    own_s = round(signal.own_plan.cycle_s(signal.change_s))
    return max(own_s, shortest_cycle_s(phase_order(signal), signal))


def check_cycle(cycle_s: float, phases: Sequence[int], signal: Signal) -> None:
    """Refuse a cycle without room for the yellows and `min_green_s`. Warn of one that must grow."""
    shortest_s = shortest_cycle_s(phases, signal)
    pairs = list(phases), [*phases[1:], phases[0]]
    ends_s = signal.green_ends_after_s[pairs]
    last_ends_s = np.floor(ends_s.max(axis=1, initial=0, where=np.isfinite(ends_s)))
    if cycle_s < (signal.change_s[pairs] - last_ends_s + signal.min_green_s).sum():
        raise InputError(f"cycle_s: this signal needs a cycle of at least {shortest_s} s.")
    if cycle_s < shortest_s:
        signal.warn(
            f"its minimum greens, walks and lags need a cycle of {shortest_s} s, which is shown in "
            f"place of cycle_s = {cycle_s:g}."
        )
