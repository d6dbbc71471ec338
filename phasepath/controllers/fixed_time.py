"""Fixed-time control."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from phasepath import FixedController, InputError, Plan, Signal
from phasepath.configs.values import Offset, PositiveCount, Seconds
from phasepath.files.input_notes import collected_notes, note
from phasepath.files.toml import InputFile
from phasepath.signals.schedules import unrolled
from phasepath.signals.timing_sheets import Greens, read_sheet, schedule_of


class FixedTime(FixedController):
    """Fixed-time control, by default with the order, splits and offset of the signal's program."""

    cycle_s: Seconds | None = None
    """The cycle length. The greens are scaled in proportion to fill it."""
    greens_s: PositiveCount | tuple[PositiveCount, ...] | None = None
    """One green time for all phases, or a list with one for each phase."""
    offset_s: Offset | None = None
    """A time at which the first green starts."""
    sheet: InputFile | None = None
    """A timing sheet to replay, such as the plan.csv of `phasepath optimize`."""

    def plan(self, signal: Signal) -> Plan:
        if self.sheet:
            if (self.cycle_s, self.greens_s, self.offset_s) != (None, None, None):
                raise InputError("give a sheet, or cycle_s, greens_s and offset_s, but not both.")
            return replayed(self.sheet, signal)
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


def replayed(sheet: Path, signal: Signal) -> Plan:
    """Join a signal's plans in a timing sheet into one. An unlisted signal keeps its own plan."""
    signals, notes = _rows(sheet, sheet.stat().st_mtime_ns, tuple(signal.network.signals))
    for text in notes:
        note(text)
    rows = signals.get(signal.id)
    if rows is None:
        return signal.own_plan
    schedule = schedule_of(rows, signal.phases, signal.change_s, signal.min_green_s)
    return unrolled(schedule, int(signal.time), signal.change_s, signal.min_green_s)


@lru_cache(maxsize=1)  # Every signal of a run asks for the same sheet.
def _rows(
    sheet: Path, changed_ns: int, signals: tuple[str, ...]
) -> tuple[dict[str, Greens], list[str]]:
    with collected_notes() as notes:
        return read_sheet(sheet, signals), notes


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
    """Divide a cycle into whole-second greens in proportion to weights, none below the minimum."""
    changes_s = sum(Plan(phases, ()).changes_s(signal.change_s))
    spare_s = cycle_s - changes_s - len(phases) * signal.min_green_s
    if spare_s < 0:
        raise InputError(f"cycle_s: this signal needs a cycle of at least {cycle_s - spare_s} s.")
    greens_s = np.full(len(phases), signal.min_green_s)
    for _ in range(spare_s):
        greens_s[np.divide(weights, greens_s + 0.5).argmax()] += 1
    return tuple(greens_s.tolist())
