"""The proportional rule by which drivers switch garage."""

import math
from collections.abc import Sequence

import numpy as np


def switch(
    costs: Sequence[float], garage: int, inertia: float, rounds: int, rng: np.random.Generator
) -> int:
    """The garage after some rounds of equations 6.6 to 6.9, in which `inertia` is H.

    In each, a driver moves to a cheaper garage with a probability proportional to the saving.
    The rule has no answer for an infinite cost: such a driver takes the cheapest garage.
    """
    least = min(costs)
    if costs[garage] == math.inf > least:
        return costs.index(least)
    for _ in range(rounds):
        if costs[garage] == least:
            break
        savings = [max(costs[garage] - cost, 0) for cost in costs]
        drawn = rng.random() * (sum(savings) + inertia)
        for other, saving in enumerate(savings):
            drawn -= saving
            if drawn < 0:
                garage = other
                break
    return garage
