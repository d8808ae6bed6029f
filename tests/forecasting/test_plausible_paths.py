"""Paths of loads that are nothing like a grid's stay within what those loads can do."""

import numpy as np
import pandas as pd
import pytest

import zoo
from tests.models.quick import shipped

V2 = "residual_ensemble.global_v2"
DAYS = 140
TIMES = pd.date_range("2023-01-02", periods=24 * DAYS, freq="h")
HOURS = TIMES.hour.to_numpy()


def daily(values):
    return np.repeat(values, 24)


def household(random):
    return 20 + 6 * np.cos((HOURS - 19) * np.pi / 12) + random.normal(0, 1, len(TIMES))


def pump(random):
    """It runs at 30 for two hours, on most days."""
    since_start = HOURS - daily(random.integers(2, 20, DAYS))
    return 30.0 * (daily(random.random(DAYS) < 0.7) & (since_start >= 0) & (since_start < 2))


def furnace(random):
    return household(random) + (random.random(len(TIMES)) < 0.03) * random.uniform(90, 110, len(TIMES))


def capped(random):
    return np.minimum(household(random), 25)


def with_solar(random):
    sun = np.sin((HOURS - 6) * np.pi / 12).clip(0) * daily(random.uniform(0.1, 1, DAYS))
    return household(random) - 60 * sun


def load_of(make):
    return pd.Series(make(np.random.default_rng(5)), TIMES)


@pytest.mark.parametrize("make", [pump, furnace, capped, with_solar])
@pytest.mark.parametrize(
    ("model", "task"),
    [
        (V2, "month_ahead"),
        pytest.param(V2, "week_ahead", marks=pytest.mark.slow),
        pytest.param("vanilla", "week_ahead", marks=pytest.mark.slow),
    ],
)
def test_peaks_and_energy_are_like_those_of_the_history(make, model, task):
    load = load_of(make)
    fitted = shipped(V2) if model == V2 else zoo.create(model, task=task, min_days=30).fit(load)
    paths = fitted.sample_paths(load, task=task)
    assert paths.max().median() == pytest.approx(load.max(), rel=0.15)
    assert paths.max().quantile(0.95) <= load.max() * (1 if make in (pump, capped) else 1.2)
    assert paths.min().quantile(0.05) >= load.min() - 0.2 * load.max()
    assert paths.mean().median() == pytest.approx(load.mean(), abs=0.3 * load.abs().mean())


@pytest.mark.parametrize("level", [0.0, 42.0, -3.0])
def test_a_constant_load_is_forecast_as_it_is(level):
    load = pd.Series(level, TIMES).mask(np.arange(len(TIMES)) == 1000)
    forecast = shipped(V2).forecast(load)
    np.testing.assert_allclose(forecast["forecast"], level, rtol=0.01, atol=1e-3)
    assert forecast.attrs["quality"] == "good"
    assert any("has always been" in note for note in forecast.attrs["notes"])
    assert (shipped(V2).sample_paths(load, task="month_ahead") == level).all(axis=None)


def test_a_constant_start_is_a_stuck_meter_only_once_the_load_varies():
    load = load_of(household)
    load[:"2023-01-20"] = 20
    load["2023-01-10":"2023-01-20"] = 21
    assert zoo.repair(load[:"2023-01-20"])[1].empty
    faults = zoo.repair(load)[1]["fault"]
    assert (faults[:"2023-01-09"] == "stuck").sum() == 8 * 24 - 1
