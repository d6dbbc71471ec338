"""The usual test of simulated traffic against counts."""

import math

GOOD_GEH = 5
USUAL_SHARE = 0.85
"""The share of the counts that need a GEH under `GOOD_GEH` for a model to be accepted."""


def geh(simulated_vph: float, counted_vph: float) -> float:
    """The GEH statistic of two hourly flows."""
    total = simulated_vph + counted_vph
    return math.sqrt(2 * (simulated_vph - counted_vph) ** 2 / total) if total else 0.0
