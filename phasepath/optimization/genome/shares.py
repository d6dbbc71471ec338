"""Dividing a time among phases."""

import itertools
from collections.abc import Mapping, Sequence

from phasepath.signals.groups import ROUNDING_S

Limit = Sequence[int] | Mapping[int, int]
"""The seconds of each place."""


def divided(
    room_s: float, shares: Mapping[int, float], least_s: Limit, most_s: Limit
) -> dict[int, int]:
    """Divide `room_s` into whole seconds, in proportion to the shares and within the limits."""
    times_s, free = dict(shares), list(shares)
    while free:
        each_s = room_s / sum(shares[place] for place in free)
        moved_s = {}
        for place in free:
            wanted_s = shares[place] * each_s
            times_s[place] = min(max(wanted_s, least_s[place]), most_s[place])
            moved_s[place] = times_s[place] - wanted_s
        excess_s = sum(moved_s.values())
        if abs(excess_s) < ROUNDING_S:
            break
        for place in [place for place in free if moved_s[place] * excess_s > 0]:
            room_s -= times_s[place]
            free.remove(place)
    ends_s = [int(end_s + 0.5 + ROUNDING_S) for end_s in itertools.accumulate(times_s.values())]
    return {p: b - a for p, (a, b) in zip(shares, itertools.pairwise([0, *ends_s]), strict=True)}
