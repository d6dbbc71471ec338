"""What a run says when a signal does not show a plan as it was given, or as its limits ask."""

import itertools

from phasepath.signals.layout import Layout
from phasepath.signals.own_plans import own_cycle_s
from phasepath.signals.plans import Plan

_HINT = "Set safety.own_minimums = false to drop the program's own minimums."
_LISTED_GREENS = 12


def fitting_warnings(given: Plan, shown: Plan, layout: Layout) -> list[str]:
    """A warning if the greens of a plan had to change in order to keep the minimums."""
    if tuple(given.greens_s) == tuple(shown.greens_s):
        return []
    text = (
        f"the plan's greens of {listed_greens(given)} s would break a minimum green, walk, lag or "
        f"intergreen, so {listed_greens(shown)} s are shown."
    )
    old_s, new_s = given.cycle_s(layout.change_s), shown.cycle_s(layout.change_s)
    if new_s == old_s:
        return [f"{text} The cycle and the offset are kept. {_HINT}"]
    return [f"{text} The cycle grows from {old_s} to {new_s} s. {_HINT}"]


def own_cycle_warnings(own: Plan, layout: Layout) -> list[str]:
    """A warning if a signal's own plan cannot keep the cycle of its program."""
    cycle_s = own.cycle_s(layout.change_s)
    if cycle_s == own_cycle_s(layout):
        return []
    return [
        f"its minimum greens and changes need a cycle of {cycle_s} s, so it leaves its program's "
        f"cycle of {own_cycle_s(layout)} s. {_HINT}"
    ]


def sequence_warnings(plan: Plan, own: Plan, layout: Layout) -> list[str]:
    """A warning if a plan leaves the order that is to be kept, and one if it skips a recall."""
    found, own_pairs = [], set(_successions(own))
    for old, new in _successions(plan):
        if len(route := layout.routes[old][new]) > 1 and (old, new) not in own_pairs:
            found.append(
                f"the plan goes from phase {old} to {new} without phase {route[0]}. A fixed plan "
                "is shown as it is, in spite of safety.keep_order."
            )
            break
    if skipped := [recall for recall in layout.recalls if recall.isdisjoint(plan.phases)]:
        found.append(
            f"the plan leaves out phase {min(skipped[0])}. A fixed plan is shown as it is, in "
            "spite of that phase's recall."
        )
    return found


def listed_greens(plan: Plan) -> str:
    """A plan's greens, as they stand in a warning."""
    text = ", ".join(f"{green_s:g}" for green_s in plan.greens_s[:_LISTED_GREENS])
    return f"{text}, ..." if len(plan.greens_s) > _LISTED_GREENS else text


def _successions(plan: Plan) -> list[tuple[int, int]]:
    return list(itertools.pairwise([*plan.phases, plan.phases[0]]))
