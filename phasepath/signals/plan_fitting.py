"""Moving time between the greens of a plan, so that it keeps a signal's minimums."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace

from phasepath.signals.green_spans import GreenSpan, green_spans
from phasepath.signals.groups import ROUNDING_S
from phasepath.signals.layout import Layout
from phasepath.signals.plans import Plan, exact_s


def fitted(plan: Plan, layout: Layout) -> Plan:
    """A plan that keeps the signal's minimums, with the same offset and, if it can, cycle.

    What a green lacks comes from the others, in proportion to what they can spare. Whole seconds
    stay whole. A plan that lacks nothing is returned as it is.
    """
    spans = green_spans(layout, plan.phases, plan.holds_s)
    if all(span.spare_s(plan.greens_s) >= 0 for span in spans):
        return plan
    return replace(plan, greens_s=fitted_greens(plan.greens_s, spans))


def fitted_greens(greens_s: Sequence[float], spans: Sequence[GreenSpan]) -> tuple[float, ...]:
    """The greens of `fitted`, for spans that are already known."""
    spans = _as_whole_as(greens_s, spans)
    least_s = [span.least_s for span in spans if span.end == span.first + 1]
    raised_s = [max(pair) for pair in zip(greens_s, least_s, strict=True)]
    spare_s = [math.floor(green - least) for green, least in zip(raised_s, least_s, strict=True)]
    if owed_s := min(math.floor(sum(raised_s) - sum(greens_s) + ROUNDING_S), sum(spare_s)):
        taken_s = whole_shares(owed_s, spare_s)
        raised_s = [green - taken for green, taken in zip(raised_s, taken_s, strict=True)]
    raised_s[-1] -= sum(raised_s) - sum(greens_s)
    return started_earlier(raised_s, spans)[0]


def started_earlier(
    greens_s: Sequence[float], spans: Sequence[GreenSpan]
) -> tuple[tuple[float, ...], float]:
    """Greens that keep the spans, and by how much the first of them starts earlier.

    A green that is too short starts earlier, at the cost of the one before it. So as few starts
    move as possible. The greens keep their sum if they can, and else get the least that will do.
    """
    spans = _as_whole_as(greens_s, spans)
    *wanted_s, total_s = itertools.accumulate(greens_s, initial=0)
    singles_s = sum(span.least_s for span in spans if span.end == span.first + 1)
    total_s = max(total_s, singles_s)
    while (starts_s := _latest_starts(wanted_s, total_s, spans)) is None:
        total_s += 1
    pairs = itertools.pairwise([*starts_s, starts_s[0] + total_s])
    return tuple(exact_s(end - start) for start, end in pairs), exact_s(-starts_s[0])


def lengthened(greens_s: Sequence[float], spans: Sequence[GreenSpan]) -> list[float]:
    """Greens in which the last of each span gets what that span lacks. None gets shorter."""
    longer_s = list(greens_s)
    for span in sorted(_as_whole_as(greens_s, spans), key=lambda span: span.end):
        last = (span.end - 1) % len(longer_s)
        longer_s[last] = exact_s(longer_s[last] + max(-span.spare_s(longer_s), 0))
    return longer_s


def spare_seconds(greens_s: Sequence[float], spans: Sequence[GreenSpan]) -> list[int]:
    """The whole seconds that each green can give up, all at the same time."""
    left_s, spare_s = list(greens_s), []
    for place in range(len(left_s)):
        own = (s for s in spans if (place - s.first) % len(left_s) < s.end - s.first)
        spare_s.append(max(math.floor(min(span.spare_s(left_s) for span in own)), 0))
        left_s[place] -= spare_s[-1]
    return spare_s


def whole_shares(total: int, weights: Sequence[int]) -> list[int]:
    """Whole parts of a total, in proportion to weights."""
    ends = [total * running // sum(weights) for running in itertools.accumulate(weights)]
    return [end - start for start, end in itertools.pairwise([0, *ends])]


def _as_whole_as(greens_s: Sequence[float], spans: Sequence[GreenSpan]) -> Sequence[GreenSpan]:
    """The spans, rounded up to whole seconds if all the greens are whole."""
    if any(exact_s(green_s) % 1 for green_s in greens_s):
        return spans
    return [GreenSpan(first, end, math.ceil(least_s)) for first, end, least_s in spans]


def _latest_starts(
    wanted_s: Sequence[float], total_s: float, spans: Sequence[GreenSpan]
) -> list[float] | None:
    """Solve the spans as difference constraints (Bellman-Ford). None if the total is too short."""
    starts_s, count = list(wanted_s), len(wanted_s)
    for _ in range(count + 1):
        has_moved = False
        for first, end, least_s in reversed(spans):
            latest_s = starts_s[end % count] + total_s * (end // count) - least_s
            if starts_s[first] > latest_s + ROUNDING_S:
                starts_s[first], has_moved = latest_s, True
        if not has_moved:
            return starts_s
    return None
