"""What a trip minimises, and the mix of policies that keeps it within its limits."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from phasepath.arrays import FloatArray
from phasepath.routing.mdp.constrained import LimitsError, mixture
from phasepath.routing.mdp.limits import TIME, Limit, bound

Weights = tuple[tuple[str, float], ...]
"""The name and weight of each cost in the sum that a policy minimises."""


@dataclass(frozen=True)
class TripObjective:
    """What a trip minimises, and within which limits."""

    minimise: str = TIME
    limits: tuple[tuple[str, Limit], ...] = ()
    strict: bool = True
    """Whether unmet limits are an error. If not, all are raised by the least sufficient share."""

    def mix(self, expected: Callable[[Weights, str], float]) -> dict[Weights, float]:
        """The pure policies that the best trip draws from, and their probabilities.

        `expected` gives any cost of the trip under the policy with these weights.
        """
        names, alone = (self.minimise, *dict(self.limits)), ((self.minimise, 1.0),)
        if not self.limits or np.isinf(expected(alone, self.minimise)):
            return {alone: 1.0}

        def named(prices: FloatArray) -> Weights:
            return tuple((name, w) for name, w in zip(names, prices.tolist(), strict=True) if w)

        least = {name: expected(((name, 1.0),), name) for name, _ in self.limits}
        bounds = {name: bound(limit, least[name]) for name, limit in self.limits}
        found = mixture(
            lambda prices: np.array([expected(named(prices), name) for name in names]),
            list(bounds.values()),
        )
        if found.excess and self.strict:
            raise LimitsError(bounds, least, found.excess)
        return dict(zip(map(named, found.weights), found.share.tolist(), strict=True))
