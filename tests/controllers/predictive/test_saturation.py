"""The flow ratio, against Webster's sum and a linear programme."""

import numpy as np
import pytest
from scipy.optimize import linprog

from phasepath.controllers.predictive.saturation import flow_ratio


def test_separate_phases_give_websters_sum_of_critical_ratios():
    serves = np.array([[1.0, 1, 0, 0], [0, 0, 1, 1]])
    assert flow_ratio(serves, np.diag([0.4, 0.1, 0.05, 0.3])) == pytest.approx(0.7, abs=0.01)


@pytest.mark.parametrize("seed", range(20))
def test_overlapping_phases_give_a_close_lower_bound_of_the_linear_programme(seed):
    rng = np.random.default_rng(seed)
    serves = (rng.random((4, 8)) < 0.3).astype(float)
    serves[rng.integers(4, size=8), range(8)] = 1
    needs = rng.uniform(0, 0.3, 8)
    least = linprog(np.ones(4), A_ub=-serves.T, b_ub=-needs).fun
    assert 0.85 * least <= flow_ratio(serves, np.diag(needs)) <= least + 1e-6
