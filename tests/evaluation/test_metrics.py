import math

import numpy as np
import pandas as pd
import pytest
import torch
from scipy.signal import lfilter
from scipy.stats import norm

import zoo
from zoo.evaluation.metrics import (
    CRPS,
    MAE,
    MAPE,
    MASE,
    NMAE,
    PAPE,
    RMSE,
    Bias,
    Coverage,
    PeakMAPE,
    PeakTiming,
    Pinball,
    ScaledQuantileLoss,
    Winkler,
)
from zoo.evaluation.scores import errors, errors_by_group, within_tolerance
from zoo.evaluation.significance import diebold_mariano

FORECAST = torch.tensor([110.0, 160, 5, 70, -45])
ACTUAL = torch.tensor([100.0, 200, 0, torch.nan, -50])


@pytest.mark.parametrize(
    ("metric", "expected"),
    [(MAPE, 40 / 3), (PAPE, 20), (MAE, 15), (RMSE, math.sqrt(1750 / 4)), (Bias, -5)],
)
def test_hand_worked_values_with_a_zero_a_gap_and_a_negative_load(metric, expected):
    metric = metric()
    metric.update(FORECAST[:2], ACTUAL[:2])
    metric.update(FORECAST[2:], ACTUAL[2:])
    assert float(metric.compute()) == pytest.approx(expected)


@pytest.mark.parametrize("metric", [MAPE, PAPE])
def test_nothing_to_score_is_not_a_perfect_score(metric):
    assert metric()(torch.ones(2), torch.zeros(2)).isnan()


def test_shapes_never_broadcast():
    with pytest.raises(ValueError, match="shape"):
        MAE()(torch.ones(3, 1), torch.ones(3))


def test_scaled_error_pinball_and_coverage_by_hand():
    table = pd.DataFrame(
        {"actual": [-2, 0, 10, np.nan], "forecast": [0.0, 1, 7, 5], "q10": [-1.0, 0, 5, 0], "q90": [3.0, 2, 9, 9]}
    )
    found = errors(table)
    assert found["nmae"] == pytest.approx(100 * 6 / 12)
    assert found["pinball"] == pytest.approx(((0.9 + 0 + 0.5) / 3 + (0.5 + 0.2 + 0.9) / 3) / 2)
    assert (found["coverage"], found["nominal_coverage"]) == (pytest.approx(100 / 3), 80)


def test_the_markets_tolerances_differ_by_hour_and_season():
    times = pd.to_datetime(["2016-01-05 18:00", "2016-07-05 18:00", "2016-07-05 22:00", "2016-12-05 22:00"])
    table = pd.DataFrame({"timestamp": times, "actual": 100.0, "forecast": [103.0, 103, 98, 109]})
    assert within_tolerance(table, zoo.Task("day_ahead"))["within_tolerance"] == {
        "all": 75,
        "peak": 50,
        "ordinary": 100,
        "low": 100,
    }
    own = {"peak": 3, "seasons": [{"start": "01-01", "ordinary": [0, 0], "peak": [0, 24]}]}
    assert within_tolerance(table, zoo.Task("day_ahead", tolerance=own))["within_tolerance"]["peak"] == 75


def test_diebold_mariano_holds_its_level_on_correlated_noise_and_finds_a_real_gap():
    noise = lfilter([1], [1, -0.6], np.random.default_rng(0).standard_normal((1000, 365)))
    assert np.mean([diebold_mariano(series) < 0.05 for series in noise]) == pytest.approx(0.05, abs=0.025)
    assert np.mean([diebold_mariano(series + 0.6) < 0.05 for series in noise]) > 0.95


def test_the_grouped_scores_are_those_of_the_metrics():
    random = np.random.default_rng(0)
    actual = random.choice([np.nan, 0, 3, 5, -2, 8], 90)
    table = pd.DataFrame({"actual": actual, "forecast": random.normal(4, 2, 90), "q10": 1.0, "q90": 6.0})
    table["scale"] = random.choice([np.nan, 0, 2, 5], 90)
    groups = np.arange(90) % 3
    for group, scores in enumerate(errors_by_group(table, groups)):
        actual, forecast, low, high, scale = torch.tensor(table[groups == group].to_numpy()).T
        for metric in (MAPE, PAPE, NMAE, MAE, RMSE, Bias):
            assert scores[metric.__name__.lower()] == pytest.approx(metric()(forecast, actual).item())
        assert scores["coverage"] == pytest.approx(Coverage()(low, high, actual).item())
        assert scores["pinball"] == pytest.approx((Pinball(0.1)(low, actual) + Pinball(0.9)(high, actual)).item() / 2)
        both = torch.stack([low, high], dim=1)
        assert scores["mase"] == pytest.approx(MASE()(forecast, actual, scale).item())
        assert scores["crps"] == pytest.approx(CRPS([0.1, 0.9])(both, actual).item())
        assert scores["sql"] == pytest.approx(ScaledQuantileLoss([0.1, 0.9])(both, actual, scale).item())
        assert scores["winkler"] == pytest.approx(Winkler(0.1, 0.9)(low, high, actual).item())


@pytest.mark.parametrize("actual", [0.0, 0.7, -2.5])
def test_crps_nears_the_closed_form_for_a_normal_forecast(actual):
    levels = (np.arange(200) + 0.5) / 200
    exact = actual * (2 * norm.cdf(actual) - 1) + 2 * norm.pdf(actual) - 1 / math.sqrt(math.pi)
    found = CRPS(levels.tolist())(torch.tensor(norm.ppf(levels))[None], torch.tensor([actual]))
    assert found.item() == pytest.approx(exact, rel=1e-3)


def test_winkler_by_hand():
    score = Winkler(0.1, 0.9)(torch.zeros(4), torch.full((4,), 4.0), torch.tensor([2, -1, 7, torch.nan]))
    assert score.item() == pytest.approx((4 + 14 + 34) / 3)


def test_mase_scales_each_forecast_by_the_load_before_its_origin():
    times = pd.date_range("2024-01-01", periods=24 * 12, freq="h")
    daily = np.array([100.0, 110] * 5 + [150, 100])  # the change is 10 nine times, then 40, and then 50
    data = pd.DataFrame({"load": daily.repeat(24) + np.tile(np.arange(24), 12)}, times)
    metrics = zoo.backtest(zoo.create("seasonal_naive"), data, start="2024-01-11").metrics
    assert metrics["mase"] == metrics["baseline"]["mase"] == pytest.approx((40 / 10 + 50 / 13) / 2)


def test_the_peaks_errors_are_those_of_the_metrics_on_whole_days(demo):
    frame = demo.frame.loc["2023-11-10":].copy()
    frame.loc["2023-12-05 03:00", "load"] = np.nan
    result = zoo.backtest(zoo.create("seasonal_naive"), frame, start="2023-12-01")
    forecast, actual = (torch.tensor(result.forecasts[name].to_numpy()).view(31, 24) for name in ("forecast", "actual"))
    assert result.metrics["peak_mape"] == pytest.approx(PeakMAPE()(forecast, actual).item())
    assert result.metrics["peak_timing"] == pytest.approx(PeakTiming()(forecast, actual).item())
    assert result.metrics["peak_timing"] > 0
    hours = zoo.backtest(zoo.create("seasonal_naive"), frame, task="hours_ahead", start="2023-12-31").metrics
    assert (hours["peak_mape"], hours["peak_timing"]) == (None, None)


@pytest.mark.slow
def test_repeating_a_day_has_the_mase_that_fev_bench_publishes(real_data):
    result = zoo.run_experiment("fev_gfc12", zoo.create("seasonal_naive", season_days=1), quantiles=[])
    assert result.metrics["mase"] == pytest.approx(1.428177, abs=1e-6)
