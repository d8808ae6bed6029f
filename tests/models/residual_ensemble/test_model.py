import numpy as np
import pandas as pd
import pytest

import zoo
from tests.models.quick import quick, stored_input

AUTUMN = {"start": "2023-10-01", "end": "2023-11-30"}


def ensemble(**changes):
    return quick("residual_ensemble", **{"hidden": 24, "steps": 400, "rows": 12_000} | changes)


@pytest.fixture(scope="module")
def model(demo):
    return ensemble().fit(demo.frame.loc[:"2023-09-30"])


def width(forecast):
    return (forecast["q95"] - forecast["q05"]).mean()


def test_it_beats_the_baseline_with_about_the_right_coverage(model, demo):
    metrics = zoo.backtest(model, demo, quantiles=[0.05, 0.95], **AUTUMN).metrics
    assert metrics["mape"] < metrics["baseline"]["mape"] / 4
    assert 83 < metrics["coverage"] < 97


def test_the_grids_size_drops_out(model):
    frame = stored_input()
    np.testing.assert_allclose(
        model.forecast(frame.assign(load=frame["load"] / 1e6)) * 1e6, model.forecast(frame), rtol=1e-4
    )


def test_without_a_weather_forecast_it_says_so_and_widens_its_interval(model):
    frame = stored_input()
    informed, dropped = (model.forecast(data, quantiles=[0.05, 0.95]) for data in (frame, frame.dropna()))
    assert width(dropped) > 1.1 * width(informed)
    assert ["without weather" in " ".join(one.attrs["notes"]) for one in (informed, dropped)] == [False, True]


def test_a_spike_a_drop_out_or_a_gap_just_before_the_origin_does_little(model):
    usual = model.forecast(stored_input())
    for hours, factor in (
        (["2023-11-30 23:00"], 3),
        (["2023-11-30 12:00"], 0),
        (slice("2023-11-29 05:00", "2023-11-30 20:00"), np.nan),
    ):
        frame = stored_input()
        frame.loc[pd.DatetimeIndex(hours, tz=frame.index.tz) if isinstance(hours, list) else hours, "load"] *= factor
        np.testing.assert_allclose(model.forecast(frame), usual, rtol=0.06)


def test_it_follows_a_level_shift(model, demo):
    load = demo.frame["load"]
    shifted = demo.frame.assign(load=load.where(load.index < "2023-10-10", 1.3 * load))
    assert zoo.backtest(model, shifted, start="2023-10-20", end="2023-11-30").metrics["mape"] < 3


def test_a_month_of_peaks_follows_a_level_shift(demo):
    load = demo.frame["load"]
    shifted = load.where(load.index < "2023-08-20", 1.3 * load)
    metrics = zoo.backtest(ensemble(task="month_peaks"), shifted, start="2023-10-01", end="2023-10-31").metrics
    assert metrics["mape"] < 5


@pytest.mark.slow
def test_net_load_that_crosses_zero_and_a_column_known_ahead(demo):
    frame = demo.frame.copy()
    clouds = np.random.default_rng(0).uniform(0.1, 1, len(frame) // 24 + 1).repeat(24)[: len(frame)]
    frame["sun"] = clouds * np.maximum(np.cos((frame.index.hour - 13) / 4), 0)
    frame["load"] -= 5500 * frame["sun"]
    without, told = (zoo.backtest(ensemble(extra=extra), frame, **AUTUMN).metrics for extra in ([], ["sun"]))
    assert (without["headline"], frame["load"].min() < 0) == ("nmae", True)
    assert without["nmae"] < without["baseline"]["nmae"]
    assert told["nmae"] < without["nmae"] / 2
    with pytest.raises(zoo.ZooError, match="Did you mean sun"):
        ensemble(extra=["suns"]).fit(frame)


@pytest.mark.slow
def test_it_learns_which_holidays_matter(demo):
    frame = demo.frame.copy()
    days = frame.index.tz_localize(None).normalize()
    frame["holiday"] = np.select([days.day == 5, days.day == 20], ["Deep", "Shallow"], "")
    frame.loc[days.day == 5, "load"] *= 0.7
    frame.attrs = {}
    errors = (
        zoo.backtest(ensemble(), frame, **AUTUMN).forecasts.set_index("timestamp").eval("abs(forecast / actual - 1)")
    )
    assert errors[errors.index.day.isin([5, 20])].mean() < 0.04


@pytest.mark.slow
def test_an_issue_time_and_a_finer_step(demo):
    load = demo.frame["load"].resample("30min").interpolate()
    result = zoo.backtest(ensemble(), load, step="30min", issue_time="10:00", start="2023-10-29", end="2023-11-05")
    first = result.forecasts[result.forecasts["origin"] == pd.Timestamp("2023-10-28 10:00", tz="Europe/Berlin")]
    assert (len(first), set(first["timestamp"].dt.day)) == (50, {29})
    assert result.metrics["mape"] < result.metrics["baseline"]["mape"] / 2


def test_forecast_highs_and_lows_become_hourly_temperatures(model):
    true = stored_input().loc[:"2023-12-01"]
    day = true.loc["2023-12-01":, "temperature"]
    frame = true.assign(
        temperature=true["temperature"].drop(day.index),
        temperature_max=day * 0 + day.max(),
        temperature_min=day * 0 + day.min(),
    )
    made = zoo.hourly_temperatures(frame).frame["temperature"]
    assert made.drop(day.index).equals(true["temperature"].drop(day.index))
    assert (made[day.index] - day).abs().mean() < (day.mean() - day).abs().mean() * 0.7
    assert "made from the forecast highs and lows" in " ".join(model.forecast(frame).attrs["notes"])


def test_daily_peaks_follow_a_step_of_some_months_before():
    days = pd.date_range("2020-06-01", "2023-09-30")
    load = 1000 + 100 * np.sin(2 * np.pi * days.day_of_year / 365) + np.random.default_rng(0).normal(0, 8, len(days))
    stepped = pd.Series(load * np.where(days < "2023-06-01", 1, 1.12), days)
    model = quick("residual_ensemble", task="month_peaks")
    forecasts = zoo.backtest(model, stepped, start="2023-09-01", end="2023-09-30").forecasts
    assert forecasts["forecast"].mean() == pytest.approx(forecasts["actual"].mean(), rel=0.01)
