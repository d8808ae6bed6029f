"""What every registered model must do. A new model is picked up from its file in conf/model."""

import logging
import random
from functools import cache

import numpy as np
import pandas as pd
import pytest
import torch
from lightning import LightningModule

import zoo
from tests.models.quick import FITTED, demo_frame, quick
from tests.tiers import SLOW_MODELS
from zoo.forecasting.registry import model_class

ORIGIN = pd.Timestamp("2023-10-01", tz="Europe/Berlin")  # the clocks go back on the 29th
PERIOD = {"start": "2023-10-01", "end": "2023-10-31"}
ALL_TASKS = ("hours_ahead", "day_ahead", "week_ahead", "month_peaks")


def model_case(name):
    slow = [pytest.mark.slow] if name in SLOW_MODELS else []
    return pytest.param(name, marks=[pytest.mark.xdist_group(name), *slow])


def task_case(name, task):
    """The quick tier has each model's default task, and every task of the model that needs no fit."""
    marks = [pytest.mark.xdist_group(name)]
    if name in SLOW_MODELS or (name != "seasonal_naive" and task != zoo.create(name).task.name):
        marks.append(pytest.mark.slow)
    return pytest.param(name, task, marks=marks)


every_model = pytest.mark.parametrize("name", [model_case(name) for name in FITTED])
every_task = pytest.mark.parametrize(
    ("name", "task"), [task_case(name, task) for name in FITTED for task in model_class(name).tasks]
)


def until(moment, days_of_weather=32):
    """The demo grid as it stands at `moment`: load before it, and a weather forecast after."""
    frame = demo_frame().loc[: moment + pd.Timedelta(days=days_of_weather)].copy()
    frame.loc[moment:, "load"] = np.nan
    return frame


@cache
def backtested(name, task):
    return zoo.backtest(quick(name, task=task), demo_frame(), **PERIOD)


def fitted(name):
    return backtested(name, quick(name).task.name).model


@every_task
def test_load_from_the_origin_on_cannot_change_a_forecast(name, task):
    honest = backtested(name, task).forecasts
    # A later origin than the first shows that each of a batch has its own cut.
    origin = honest["origin"].iloc[len(honest) // 2]
    spoilt = demo_frame().copy()
    spoilt.loc[origin:, "load"] = np.random.default_rng(0).uniform(-1e4, 1e5, len(spoilt.loc[origin:]))
    again = zoo.backtest(quick(name, task=task), spoilt, **PERIOD).forecasts
    earlier = honest["origin"] <= origin
    assert np.array_equal(honest["forecast"][earlier], again["forecast"][earlier])
    assert not np.array_equal(honest["actual"][earlier], again["actual"][earlier])


@every_task
def test_it_beats_a_constant(name, task):
    forecasts = backtested(name, task).forecasts
    actual = forecasts["actual"]
    assert (forecasts["forecast"] - actual).abs().mean() < (actual.mean() - actual).abs().mean()


@every_task
def test_a_live_forecast_matches_the_backtest(name, task):
    result = backtested(name, task)
    live = result.model.forecast(until(ORIGIN, days_of_weather=0).iloc[:-1] if task == "month_ahead" else until(ORIGIN))
    first = result.forecasts[result.forecasts["origin"] == ORIGIN]
    assert list(live.index) == list(first["timestamp"])
    np.testing.assert_allclose(live["forecast"], first["forecast"], rtol=2e-3)


@every_task
def test_a_live_forecast_starts_wherever_the_load_ends(name, task):
    moment = pd.Timestamp("2023-10-28 10:00", tz="Europe/Berlin")
    live = backtested(name, task).model.forecast(until(moment))
    assert live.index[0] == (moment.normalize() if task == "month_peaks" else moment)
    lengths = {
        "hours_ahead": 6,
        "day_ahead": 14 + 25,
        "week_ahead": 14 + 169,
        "month_ahead": 14 + 745,
        "month_peaks": 31,
    }
    assert len(live) == lengths[task]
    assert live["forecast"].between(2000, 6000).all()


@every_model
def test_the_same_seed_gives_the_same_forecast_and_nothing_else_changes(name, tmp_path, monkeypatch, capfd):
    def global_state():
        loggers = [logging.getLogger(name) for name in ("", "lightning.pytorch")]
        return (
            torch.get_rng_state().tolist(),
            np.random.get_state()[1].tolist(),  # noqa: NPY002
            random.getstate(),
            torch.get_num_threads(),
            [(logger.level, list(logger.handlers)) for logger in loggers],
        )

    expected = fitted(name).forecast(until(ORIGIN))
    monkeypatch.chdir(tmp_path)
    before = global_state()
    model = quick(name).fit(demo_frame().loc[: ORIGIN - pd.Timedelta(hours=1)])
    pd.testing.assert_frame_equal(model.forecast(until(ORIGIN)), expected, check_exact=True)
    assert isinstance(model, LightningModule)
    assert global_state() == before
    assert capfd.readouterr() == ("", "")
    assert not list(tmp_path.iterdir())


@every_task
def test_saving_and_loading_keep_the_forecast(name, task, tmp_path):
    model = backtested(name, task).model
    model.save(tmp_path / "model.ckpt")
    assert torch.load(tmp_path / "model.ckpt", weights_only=True)["model"] == name
    state = torch.get_rng_state()
    loaded = zoo.load(tmp_path / "model.ckpt")
    pd.testing.assert_frame_equal(loaded.forecast(until(ORIGIN)), model.forecast(until(ORIGIN)), check_exact=True)
    assert torch.equal(torch.get_rng_state(), state)


@every_model
def test_it_copes_with_gaps_and_no_weather_or_calendar(name):
    load = demo_frame()["load"].tz_localize(None).loc[:"2023-09-30"].rename_axis(None)
    load = load[~load.index.duplicated()].copy()
    load.attrs = {}
    load.loc["2023-03-01":"2023-03-20"] = np.nan
    load.loc["2023-09-29 05:00":"2023-09-30 08:00"] = np.nan
    forecast = quick(name).fit(load).forecast(load)
    assert forecast["forecast"].between(2000, 6000).all()


@every_model
def test_it_fits_on_the_least_history_that_it_asks_for(name):
    model = quick(name)
    history = demo_frame().loc[ORIGIN - pd.DateOffset(days=model.settings.min_days) : ORIGIN - pd.Timedelta(hours=1)]
    assert model.fit(history).forecast(history)["forecast"].between(1500, 7000).all()


@every_model
def test_too_little_history(name):
    with pytest.raises(zoo.ZooError, match=r"needs \d+ days of load to learn from, and demo has 2 "):
        quick(name).fit(demo_frame().iloc[:48])
    with pytest.raises(zoo.ZooError, match=r"needs \d+ days of load before a forecast"):
        fitted(name).forecast(demo_frame().iloc[:5])


@every_model
def test_a_missing_column(name):
    with pytest.raises(zoo.ZooError, match="no 'load' column"):
        quick(name).fit(demo_frame().rename(columns={"load": "price"}))
    try:
        notes = fitted(name).forecast(until(ORIGIN).drop(columns="temperature")).attrs["notes"]
    except zoo.ZooError as error:
        notes = [str(error)]
    assert any("temperature" in note for note in notes) == bool(fitted(name).trained_on.stations)


@every_model
def test_an_unsupported_task(name):
    for task in set(ALL_TASKS) - set(model_class(name).tasks):
        with pytest.raises(zoo.ZooError, match=f"can't do task={task}"):
            zoo.backtest(quick(name), demo_frame(), task=task)
    with pytest.raises(zoo.ZooError, match="year_ahead"):
        quick(name, task="year_ahead")


@every_model
def test_a_test_period_outside_the_data(name):
    with pytest.raises(zoo.ZooError, match="outside the data: demo has load from 2021-01-01 to 2023-12-31"):
        zoo.backtest(quick(name), demo_frame(), start="2030-01-01", end="2030-01-31")


@every_model
def test_a_damaged_checkpoint(name, tmp_path):
    path = tmp_path / "model.ckpt"
    fitted(name).save(path)
    whole = path.read_bytes()
    flipped = whole.replace(name.encode(), name.upper().encode(), 1)
    for damage in (whole[: len(whole) // 2], flipped, b""):
        path.write_bytes(damage)
        with pytest.raises(zoo.ZooError, match="is damaged"):
            zoo.load(path)


@every_model
def test_forecasting_before_fitting(name):
    with pytest.raises(zoo.ZooError, match="hasn't been fitted"):
        quick(name).forecast(demo_frame())
