"""Keeping the cycle of a timing sheet whose changes were counted at other lengths."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace

from phasepath.errors import InputError
from phasepath.signals.layout import Layout
from phasepath.signals.phases import right_of_way
from phasepath.signals.plan_fitting import fitted
from phasepath.signals.plan_warnings import fitting_warnings, listed_greens
from phasepath.signals.plans import Plan, exact_s


def on_stated_cycle(
    plan: Plan,
    layout: Layout,
    cycle_s: float | None,
    changes_s: Sequence[float | None],
    where: str,
) -> tuple[Plan, list[str]]:
    """A sheet's plan as the signal can show it, and the warnings about it.

    `cycle_s` and `changes_s` are what the sheet states. A cycle that differs from the true one is
    kept if the sheet's own changes, or yellows and all-reds alone, explain it. Each green then
    starts when the sheet means it to. Any other cycle is a mistake, and is refused.
    """
    true_s, green_s = plan.changes_s(layout.change_s), sum(plan.greens_s)
    pairs = itertools.pairwise([*plan.phases, plan.phases[0]])
    bare_s = [_bare_change_s(layout, old, new) for old, new in pairs]
    stated_s = [time_s for time_s in changes_s if time_s is not None and time_s >= 0]
    if cycle_s is None or cycle_s == plan.cycle_s(layout.change_s):
        shown = fitted(plan, layout)
        warnings = fitting_warnings(plan, shown, layout)
        if cycle_s is None and sum(bare_s) != sum(true_s) and stated_s != true_s:
            warnings.append(
                f"the sheet's changes take {sum(true_s)} s, and not the {sum(bare_s)} s of their "
                f"rounded yellows and all-reds. Its cycle is {shown.cycle_s(layout.change_s)} s. "
                "Give cycle_s to say which cycle you mean."
            )
        return shown, warnings
    for counted_s in (stated_s, bare_s):
        if len(counted_s) == len(true_s) and exact_s(green_s + sum(counted_s)) == cycle_s:
            times_s = zip(plan.greens_s, counted_s, true_s, strict=True)
            greens_s = tuple(exact_s(green + counted - true) for green, counted, true in times_s)
            shown = fitted(replace(plan, greens_s=greens_s), layout)
            shown_s = shown.cycle_s(layout.change_s)
            outcome = "The cycle and the offset are kept."
            if shown_s != cycle_s:
                outcome = f"To keep the minimums, the cycle grows from {cycle_s} to {shown_s} s."
            return shown, [
                f"the sheet counts {sum(counted_s):g} s for changes that take {sum(true_s)} s, so "
                f"its greens of {listed_greens(plan)} s are shown as {listed_greens(shown)} s. "
                f"{outcome}"
            ]
    raise InputError(
        f"{where}: cycle_s: the greens and the changes between them add up to "
        f"{plan.cycle_s(layout.change_s)} s, not {cycle_s} s. Correct one of them, or leave it "
        "empty."
    )


def _bare_change_s(layout: Layout, old: int, new: int) -> int:
    """A change without lags, whose yellow and all-red are each rounded up to whole seconds.

    Sheets of format version 1 may count their changes like this.
    """
    heads, before, after = layout.rules.intergreens, layout.phases[old], layout.phases[new]
    gains = {head: right_of_way(after[head]) - right_of_way(before[head]) for head in heads}
    starting, needs_s = [head for head in heads if gains[head] > 0], [0]
    for head, intergreen in heads.items():
        yellow_s, red_s = (
            intergreen.yellow_s,
            replace(intergreen, borrowed_s={}).all_red_s(starting),
        )
        if gains[head] < 0 and intergreen.on_foot:
            needs_s.append(math.ceil(exact_s(yellow_s + red_s)))
        elif gains[head] < 0:
            needs_s.append(math.ceil(yellow_s) + math.ceil(red_s))
    return max(needs_s)
