import numpy as np
import pandas as pd
import pytest

import zoo
from zoo.data.cuts import Cuts
from zoo.data.timeline import Timeline
from zoo.features.profile.profile import Covariates
from zoo.features.tabular.window import Window

TIMES = pd.date_range("2021-01-04", periods=24 * 728, freq="h")


def timeline_of(**columns):
    data = zoo.LoadData(pd.DataFrame(columns, TIMES), country="DE")
    return Timeline.of(data, zoo.Task("day_ahead"), data.calendar)


@pytest.fixture(scope="module")
def built():
    """A load that rises 2% a degree above 22 °C, is a tenth lower on Sundays and grows, with a few days lost."""
    degrees = np.random.default_rng(0).uniform(5, 32, len(TIMES))
    logs = 0.02 * np.maximum(degrees - 22, 0) - 0.1 * (TIMES.day_of_week == 6)
    load = 500 * np.exp(logs + np.linspace(0, 0.05, len(TIMES)))
    load[2400:2520], load[7200:7224] = np.nan, 0
    return timeline_of(load=load, temperature=degrees), logs


def test_the_regression_baseline_finds_what_a_load_was_built_from(built):
    timeline, logs = built
    covariates = Covariates.of(timeline)
    by_calendar, with_weather, _ = covariates.expect(covariates.learn(timeline.between(0, 600))).baseline[:, 0]
    later = slice(24 * 600, None)
    errors = (with_weather - logs)[later].reshape(-1, 24)
    assert np.abs(np.diff(errors, axis=0)).mean() < 0.004 < np.abs(np.diff(logs.reshape(-1, 24), axis=0)).mean() / 10
    days = by_calendar[later].reshape(-1, 24).mean(axis=1)
    assert np.diff(days)[timeline.days[601:].day_of_week == 6].mean() == pytest.approx(-0.1, abs=0.02)


def test_a_training_day_is_predicted_without_its_own_load(built):
    timeline = built[0]
    changed = timeline_of(
        load=timeline.load * np.where((TIMES >= "2021-04-01") & (TIMES < "2021-04-15") & (TIMES.hour == 9), 1.3, 1),
        temperature=timeline.weather.temperature[:, 0],
    )
    before, after = (Covariates.of(one).held_out(one)[1] for one in (timeline, changed))
    moved = np.abs(after.baseline - before.baseline)[1, :, 24 * 90 + 9]
    assert moved[before.chosen[90]] < np.delete(moved, before.chosen[90]).min() / 5


def test_a_lone_spike_is_pulled_in_but_a_new_daily_peak_stays():
    load = (
        100 + 10 * np.sin(2 * np.pi * TIMES.hour.to_numpy() / 24) + np.random.default_rng(0).normal(0, 0.3, len(TIMES))
    )
    load[[-6, -30, -54, -12]] += 25
    cuts = Cuts(timeline_of(load=load), np.array([len(TIMES)]), 24)
    window = Window.of(cuts, np.zeros(1))
    np.testing.assert_allclose(window.decode(window.load[:, 0])[0, [-6, -12]], load[[-6, -36]], rtol=0.02)
