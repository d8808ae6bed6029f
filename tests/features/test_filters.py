import numpy as np
import pandas as pd
import pytest

from zoo.data.targets import target_series
from zoo.features.filters import Correlations
from zoo.features.lags import lagged


@pytest.fixture
def correlations():
    first, second, noise = np.random.default_rng(0).normal(size=(3, 4000))
    # Against the target: a near twin of the best, the best, a negated other, noise and a constant.
    candidates = np.column_stack([first + 0.3 * noise, first, -second, noise, np.ones(4000)])
    return Correlations(candidates, 2 * first + second)


def test_relevance_is_absolute_pearson(correlations):
    np.testing.assert_allclose(correlations.relevance, [0.857, 0.894, 0.447, 0, 0], atol=0.03)


@pytest.mark.parametrize(
    ("cor1", "cor2", "kept"), [(0.3, 0.9, [1, 2]), (0.3, 0.99, [0, 1, 2]), (0.6, 0.9, [1]), (0.99, 0.9, [1])]
)
def test_both_steps(correlations, cor1, cor2, kept):
    assert correlations.select(cor1, cor2).tolist() == kept


def test_many_thresholds_at_once_agree_with_one_at_a_time(correlations):
    thresholds = np.array([0.0, 0.3, 0.6, 0.88])
    for cor1, passing in zip(thresholds, correlations.passing(thresholds, 0.97), strict=True):
        assert np.flatnonzero(passing).tolist() == correlations.select(cor1, 0.97).tolist()


@pytest.mark.slow
def test_counts_on_eunite_are_near_the_papers_table_2(real_data):
    peaks = target_series(real_data("eunite"), pd.Timedelta(days=1)).to_numpy()
    rows = np.arange(365, 730)
    correlations = Correlations(lagged(peaks, rows, 365), peaks[rows])
    counts = [len(correlations.select(cor1, 0.9)) for cor1 in (0.2, 0.4, 0.6, 0.8)]
    np.testing.assert_allclose(counts, [152, 112, 74, 28], rtol=0.15)
