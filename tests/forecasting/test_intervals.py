import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import zoo
from tests.models.quick import FITTED, quick, short_input, stored_input
from tests.tiers import QUICK_MODELS, slow_except
from zoo.forecasting.quantiles import LEVELS, column, interpolate, level_of

QUANTILES = [0.05, 0.5, 0.95]


@pytest.mark.parametrize("name", slow_except(FITTED, *QUICK_MODELS))
def test_every_model_gives_ordered_quantiles_from_earlier_load_alone(name, demo, tmp_path):
    period = {"start": "2023-11-01", "end": "2023-11-30", "quantiles": QUANTILES}
    # A month of peaks is one forecast, and only an earlier autumn shows that they rise in November.
    grid = demo if quick(name).task.peaks else demo.since(short_input(name).index[0] - pd.DateOffset(days=90))
    result = zoo.backtest(quick(name), grid, **period)
    forecasts = result.forecasts
    assert list(forecasts)[3:] == ["forecast", "q05", "q50", "q95"]
    assert (forecasts["q05"] < forecasts["q50"]).all()
    assert (forecasts["q50"] < forecasts["q95"]).all()
    assert result.metrics["coverage"] == pytest.approx(
        100 * forecasts["actual"].between(forecasts["q05"], forecasts["q95"]).mean()
    )
    assert result.metrics["coverage"] > 50

    result.model.save(tmp_path / "model.ckpt")
    frame = grid.frame.assign(load=grid.frame["load"].where(grid.frame.index < "2023-11-01"))
    model = zoo.load(tmp_path / "model.ckpt")
    model.allows_for_weather_error = False  # as in the backtest, whose temperatures are observed
    live = model.forecast(frame)
    np.testing.assert_allclose(live[:6], forecasts[list(live)][:6], rtol=2e-3)


def test_calibration_finds_the_spread_of_known_noise_at_each_lead():
    times = pd.date_range("2020-01-01", periods=24 * 1200, freq="h")
    sizes = np.where(times.hour < 12, 10.0, 40.0)
    load = pd.Series(1000 + sizes * np.random.default_rng(0).standard_normal(len(times)), times)
    forecast = zoo.create("seasonal_naive").fit(load).forecast(load, quantiles=[0.1, 0.9])
    # Yesterday's noise and today's add up.
    np.testing.assert_allclose(forecast["q90"] - forecast["q10"], 2 * norm.ppf(0.9) * 2**0.5 * sizes[:24], rtol=0.2)


def test_levels_between_and_beyond_the_kept_ones_are_exact_for_a_normal():
    wanted = (0.001, 0.07, 0.5, 0.61, 0.9999)
    np.testing.assert_allclose(interpolate(norm.ppf([LEVELS], 5, 2), wanted)[0], norm.ppf(wanted, 5, 2))
    assert [column(level) for level in (0.001, 0.05, 0.5, 0.975)] == ["q00.1", "q05", "q50", "q97.5"]
    assert [level_of(column(level)) for level in wanted] == list(wanted)


def test_wrong_quantiles_and_too_little_history(demo):
    with pytest.raises(zoo.ZooError, match="between 0 and 1"):
        zoo.create("seasonal_naive", quantiles=[5, 95])
    with pytest.raises(zoo.ZooError, match="takes 23 days of load"):
        zoo.create("seasonal_naive", quantiles=QUANTILES).fit(demo.frame[: 24 * 12])
    assert list(quick("vanilla").fit(demo).forecast(stored_input())) == ["forecast"]
