"""Confidence intervals over seeds, by Student's t."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

CONFIDENCE = 0.95


@dataclass(frozen=True)
class Estimate:
    """A mean with its confidence interval. With under two values, the interval and p are NaN."""

    mean: float
    low: float
    high: float
    count: int
    p_value: float
    """Two-sided, against a true mean of zero."""

    @property
    def significant(self) -> bool:
        """Whether the interval leaves out zero."""
        return self.low > 0 or self.high < 0

    def percent_of(self, level: float) -> "Estimate":
        """A difference as a percentage. It keeps its sign where the level is below zero."""
        mean, low, high = (
            100 * value / abs(level) if level else math.nan
            for value in (self.mean, self.low, self.high)
        )
        return replace(self, mean=mean, low=low, high=high)


def mean_interval(values: ArrayLike, comparisons: int = 1) -> Estimate:
    """The mean of the values that are not NaN, with its 95% interval.

    With Bonferroni's correction, `comparisons` such intervals all hold together at 95%.
    """
    sample = np.asarray(values, dtype=float)
    sample = sample[~np.isnan(sample)]
    count = len(sample)
    mean = float(sample.mean()) if count else math.nan
    if count < 2:
        return Estimate(mean, math.nan, math.nan, count, math.nan)
    from scipy.special import stdtr, stdtrit  # Slow to import, and one run has no interval.

    error = float(sample.std(ddof=1)) / math.sqrt(count)
    half = error * float(stdtrit(count - 1, 1 - (1 - CONFIDENCE) / (2 * comparisons)))
    p_value = 2 * float(stdtr(count - 1, -abs(mean) / error)) if error else float(mean == 0)
    return Estimate(mean, mean - half, mean + half, count, min(1.0, comparisons * p_value))


def paired_difference(values: ArrayLike, baseline: ArrayLike, comparisons: int = 1) -> Estimate:
    """The mean of `values − baseline`, seed by seed. A seed that either lacks is left out."""
    differences = np.asarray(values, dtype=float) - np.asarray(baseline, dtype=float)
    return mean_interval(differences, comparisons)
