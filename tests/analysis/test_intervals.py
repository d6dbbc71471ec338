import numpy as np
import pytest
from scipy import stats

from phasepath.analysis.intervals import mean_interval, paired_difference

TRIALS = 4000
NOISE = 3 * np.sqrt(0.95 * 0.05 / TRIALS)


@pytest.mark.parametrize("seeds", [2, 5, 30])
def test_intervals_cover_the_true_mean_95_times_in_100(seeds):
    samples = np.random.default_rng(seeds).normal(40, 6, (TRIALS, seeds))
    covered = [found.low <= 40 <= found.high for found in map(mean_interval, samples)]
    assert np.mean(covered) == pytest.approx(0.95, abs=NOISE)


def test_corrected_paired_intervals_all_cover_together():
    rng, effects = np.random.default_rng(1), [0, 0, -3, 8]
    corrected, plain = [], []
    for _ in range(TRIALS // 2):
        day = rng.normal(40, 10, 5)  # Shared by all strategies, as a seed's demand is.
        baseline = day + rng.normal(0, 1, 5)
        others = [day + effect + rng.normal(0, 1, 5) for effect in effects]
        for found, comparisons in ((corrected, len(effects)), (plain, 1)):
            each = [paired_difference(other, baseline, comparisons) for other in others]
            found.append(all(d.low <= e <= d.high for d, e in zip(each, effects, strict=True)))
    assert 0.95 - NOISE <= np.mean(corrected) <= 0.975
    assert np.mean(plain) < 0.9


def test_a_paired_difference_is_scipys_paired_t_test():
    first, second = [41.0, 45.5, 39.2, 50.1, np.nan], [43.0, 46.1, 42.0, 51.0, 44.0]
    found, expected = paired_difference(first, second), stats.ttest_rel(first[:4], second[:4])
    assert (found.low, found.high) == pytest.approx(expected.confidence_interval())
    assert found.p_value == pytest.approx(expected.pvalue)
    assert paired_difference(first, second, 3).p_value == pytest.approx(3 * expected.pvalue)


def test_one_seed_or_no_difference_is_never_significant():
    assert not paired_difference([1], [100]).significant
    assert not paired_difference([1, 2], [1, 2]).significant
