import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy import nan
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from zoo.data.fleet.hierarchy import Hierarchy
from zoo.errors import ZooError
from zoo.forecasting.reconciliation import Reconciler
from zoo.forecasting.reconciliation.error_covariance import ErrorCovariance

PAIR = Hierarchy(["a", "b", "total"], {"a": "total", "b": "total"})
# Its nodes are a, b, c, d, west, total and east.
REGIONS = Hierarchy("abcd", {"a": "west", "b": "west", "c": "east", "d": "east", "west": "total", "east": "total"})


def untrained(hierarchy, sizes=None):
    return Reconciler(hierarchy, np.empty((0, len(hierarchy.nodes))), sizes)


def uncorrelated(*deviations):
    """32 errors for each node, in square waves that are orthogonal."""
    return (-1.0) ** (np.arange(32)[:, None] >> np.arange(len(deviations))) * deviations


def simulated(hierarchy, samples, seed=0):
    """Errors that the leaves partly share, and some more of each node's own."""
    random = np.random.default_rng(seed)
    leaves = random.normal(size=(samples, len(hierarchy.leaves))) + random.normal(size=(samples, 1))
    own = random.normal(size=(samples, len(hierarchy.nodes))) * hierarchy.summing_matrix.sum(axis=1)
    return leaves @ hierarchy.summing_matrix.T + own


def star(leaves):
    return Hierarchy(map(str, range(leaves)), dict.fromkeys(map(str, range(leaves)), "total"))


@pytest.mark.parametrize("samples", [32, 8])
def test_a_gap_is_shared_out_by_variance(samples):
    # The gap of 14 is split 1 : 4 : 9.
    assert_allclose(Reconciler(PAIR, uncorrelated(1, 2, 3)[:samples]).reconcile([10, 20, 44]), [11, 24, 35])


def test_it_agrees_with_hierarchicalforecast():
    waves = np.sin(np.arange(40)[:, None] ** 2 * np.arange(1, 8))
    errors = (waves[:, :4] * [1, 2, 3, 4]) @ REGIONS.summing_matrix.T + waves[:, ::-1]
    reconciled = Reconciler(REGIONS, errors - errors.mean(axis=0)).reconcile([10, 20, 30, 40, 33, 104, 65])
    # MinTrace("mint_shrink") of version 1.5.3, which centres the errors itself.
    assert_allclose(reconciled, [12.08135, 21.114758, 28.795256, 37.020282, 33.196108, 99.011646, 65.815538], atol=1e-5)


@pytest.mark.parametrize("samples", [30, 200])
def test_it_is_the_papers_formula_with_fewer_samples_than_nodes_or_more(samples):
    hierarchy = star(50)
    errors, summing = simulated(hierarchy, samples), hierarchy.summing_matrix.toarray()
    covariance = errors.T @ errors / samples
    scaled, pairs = errors / np.sqrt(covariance.diagonal()), ~np.eye(51, dtype=bool)
    products = (scaled[:, :, None] * scaled[:, None, :])[:, pairs]
    shrinkage = products.var(axis=0, ddof=1).sum() / samples / np.sum(products.mean(axis=0) ** 2)
    precision = np.linalg.inv(np.where(pairs, (1 - shrinkage) * covariance, covariance))
    base = np.arange(51.0)
    expected = summing @ np.linalg.solve(summing.T @ precision @ summing, summing.T @ precision @ base)
    assert_allclose(Reconciler(hierarchy, errors).reconcile(base), expected, atol=1e-6)


def test_nodes_with_no_errors_are_weighted_by_size():
    assert_allclose(untrained(PAIR).reconcile([10, 20, 34]), [11, 21, 32])
    assert_allclose(untrained(PAIR, [10, 30, nan]).reconcile([10, 30, 48]), [11, 33, 44])
    # The others have a variance of a tenth of their size, so the new series gets 3.
    assert_allclose(Reconciler(PAIR, uncorrelated(1, nan, 2), [10, 30, 40]).reconcile([10, 30, 48]), [11, 33, 44])


@pytest.mark.parametrize(
    ("base", "expected"),
    [
        ([1, 2, 3, 4, nan, nan, nan], [1, 2, 3, 4, 3, 10, 7]),
        ([1, 2, 3, 4, nan, 18, nan], [2, 3, 4, 5, 5, 14, 9]),
        ([nan, 2, 3, 4, nan, nan, 11], [nan, 2, 4, 5, nan, nan, 9]),
        ([nan, 2, 3, 4, 5, 20, nan], [nan, 2, 4, 5, 7, 16, 9]),
        ([nan] * 7, [nan] * 7),
    ],
)
def test_nodes_with_no_forecast(base, expected):
    assert_allclose(untrained(REGIONS).reconcile(base), expected)


def test_a_dead_meter_keeps_its_forecast_and_a_dead_parent_is_its_childrens_sum():
    assert Reconciler(PAIR, uncorrelated(0, 1, 1)).reconcile([0, 20, 24])[0] == 0
    assert_allclose(Reconciler(PAIR, uncorrelated(0, 1, 1)).reconcile([0, 20, 24]), [0, 22, 22])
    assert_allclose(Reconciler(PAIR, uncorrelated(1, 1, 0)).reconcile([10, 20, 0]), [10, 20, 30])
    assert_allclose(Reconciler(PAIR, uncorrelated(0, 0, 0)).reconcile([1, 2, 4]), [1, 2, 3])


def test_duplicate_series_and_errors_that_add_up_already():
    errors = uncorrelated(1) * [1, 1, 2]
    assert_allclose(Reconciler(PAIR, errors).reconcile([10, 10, 26]), [11, 11, 22], atol=1e-3)


def test_only_the_given_nodes_are_kept_from_going_negative():
    reconciler = untrained(PAIR)
    assert_allclose(reconciler.reconcile([0, 20, 16]), [-1, 19, 18])
    assert_allclose(reconciler.reconcile([0, 20, 16], non_negative=True), [0, 19, 19])
    assert_allclose(reconciler.reconcile([-8, 2, -6], non_negative=[False, True, True]), [-5, 5, 0])


@given(st.integers(0, 10_000), st.sampled_from([0, 3, 10, 60]))
def test_any_forest_adds_up_and_each_row_stands_alone(seed, samples):
    random = np.random.default_rng(seed)
    parents = {str(node): str(random.integers(node)) for node in range(1, 12) if random.random() < 0.85}
    hierarchy = Hierarchy(map(str, random.permutation(12)), parents)
    errors = simulated(hierarchy, samples, seed) * random.choice([0, 0.01, 1, 100], 12)
    errors[random.random(errors.shape) < random.random(12)] = nan
    base, floored = random.normal(size=(2, 3, 12)), random.random(12) < 0.5
    leaves = hierarchy.positions(hierarchy.leaves)
    base[(random.random(base.shape) < 0.3) & ~np.isin(np.arange(12), leaves)] = nan

    reconciler = Reconciler(hierarchy, errors)
    result = reconciler.reconcile(base, floored)
    assert_allclose(result.reshape(6, 12), result.reshape(6, 12)[:, leaves] @ hierarchy.summing_matrix.T, atol=1e-9)
    assert (result[..., floored] >= 0).all()
    assert_allclose(result[1, 2], reconciler.reconcile(base[1, 2], floored), atol=1e-9)
    assert (reconciler.spread(np.abs(base)) >= 0).all()


def test_spreads_by_hand():
    # Of a variance of 1, 4 or 9, its square over 14 goes.
    ratios = Reconciler(PAIR, uncorrelated(1, 2, 3)).spread([1, 1, 1])
    assert_allclose(ratios**2, [13 / 14, 10 / 14, 5 / 14])
    assert_allclose(Reconciler(PAIR, uncorrelated(3, 4, nan)).spread([-6, -8, nan]), [-6, -8, -10])
    assert_allclose(untrained(PAIR).spread([[3, 4, nan], [3, 4, 5], [nan, 4, nan]])[:, 2], [7, 5, nan])


@pytest.mark.parametrize("gaps", [0, 0.3])
@pytest.mark.parametrize("total_has_forecast", [True, False])
def test_later_errors_are_smaller_and_have_the_spread_that_was_given(gaps, total_has_forecast):
    hierarchy = star(30)
    earlier, later = simulated(hierarchy, 2000), simulated(hierarchy, 2000, seed=1)
    earlier[np.random.default_rng(2).random(earlier.shape) < gaps] = nan
    if not total_has_forecast:
        earlier[:, -1] = later[:, -1] = nan
    reconciler = Reconciler(hierarchy, earlier)
    after = reconciler.reconcile(later).std(axis=0)
    assert_allclose(reconciler.spread(later.std(axis=0)), after, rtol=0.06)
    assert not (after > 1.01 * later.std(axis=0)).any()


def test_a_wrong_shape_is_refused():
    with pytest.raises(ZooError, match=r"shape \(3, 2\), but need a last axis of 3 nodes"):
        untrained(PAIR).reconcile(np.zeros((3, 2)))


def test_errors_that_persist_count_as_fewer_samples():
    shocks = np.random.default_rng(0).multivariate_normal([0, 0], [[1, 0.6], [0.6, 1]], 20_000)
    independent, persistent = (
        ErrorCovariance.of(errors, np.ones(2)).shrinkage for errors in (shocks, lfilter([1], [1, -0.9], shocks, axis=0))
    )
    assert persistent / independent == pytest.approx((1 + 0.81) / (1 - 0.81), rel=0.25)
