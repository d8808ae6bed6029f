"""Dirty load gives a sound forecast, or says that it doesn't."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import zoo
from tests.data.planted import faults, planted
from tests.models.quick import FITTED, brief, demo_frame, quick, shipped, short_input
from tests.tiers import QUICK_MODELS, slow_except
from zoo.cli import main

ROWS, INTERVAL = 24 * 70, [0.05, 0.95]


def weights():
    return shipped("residual_ensemble.global")


def history(day=900):
    return demo_frame()["load"].iloc[24 * day - ROWS : 24 * day]


def width(forecast):
    return (forecast["q95"] - forecast["q05"]).mean()


def notes(forecast):
    return " ".join(forecast.attrs["notes"])


@pytest.mark.slow
@settings(max_examples=120)
@given(st.integers(80, 1090), faults(ROWS))
def test_a_forecast_is_close_to_the_clean_one_or_is_marked(day, fault):
    clean, dirty = (
        weights().forecast(load, quantiles=INTERVAL) for load in (history(day), planted(history(day), *fault))
    )
    assert clean.attrs["quality"] == "good"
    lasting = fault[0] in ("tripled", "halved") and min(fault[2], ROWS - fault[1]) > 168  # a step, and no fault
    if dirty.attrs["quality"] == "good" and dirty.index.equals(clean.index) and not lasting:
        assert (dirty["forecast"] / clean["forecast"] - 1).abs().mean() < 0.03


@pytest.mark.parametrize(
    ("fault", "quality", "words"),
    [
        (("absurd", ROWS - 240, 4), "good", "absurd values from 2023-06-10 01:00 to 2023-06-10 04:00. Those readings"),
        (("stuck", ROWS - 48, 48), "degraded", "stuck from 2023-06-18 02:00 to 2023-06-20 00:00"),
        (("blank", ROWS - 30, 20), "degraded", "missing from 2023-06-18 19:00 to 2023-06-19 14:00"),
        (("zeros", ROWS - 168, 168), "fallback", "If they stand in for load that is still to come"),
    ],
)
def test_a_fault_is_named_with_its_dates_and_widens_a_degraded_interval(fault, quality, words):
    clean, dirty = (weights().forecast(load, quantiles=INTERVAL) for load in (history(), planted(history(), *fault)))
    assert (dirty.attrs["quality"], words in notes(dirty)) == (quality, True), notes(dirty)
    assert (width(dirty) > 1.15 * width(clean)) == (quality != "good")
    np.testing.assert_allclose(dirty["forecast"], clean["forecast"], rtol=0.1)


@pytest.mark.parametrize("name", slow_except(FITTED, *QUICK_MODELS))
def test_no_model_turns_a_fault_into_nonsense_without_a_warning(name):
    frame = short_input(name)
    old = frame.assign(load=planted(frame["load"], "absurd", 500, 200))
    forecast = quick(name).fit(old).forecast(old)
    assert (forecast["forecast"].between(2000, 6000).all(), "absurd values" in notes(forecast)) == (True, True)
    dead = frame.assign(load=frame["load"].mask((frame.index >= "2023-11-29") & frame["load"].notna(), 0.0))
    forecast = brief(name).fit(frame).forecast(dead)
    assert (forecast.attrs["quality"], "dead" in notes(forecast)) == ("degraded", True)
    assert ("task.repair=true" in notes(forecast)) == (name != "residual_ensemble")


def test_a_backtest_over_faults_matches_each_live_forecast_and_cannot_see_ahead():
    load = planted(planted(history(), "stuck", 1341, 30), "halved", 1490, ROWS)
    period = {"start": load.index[1300].date(), "end": load.index[-30].date(), "quantiles": INTERVAL}
    result = zoo.backtest(weights(), load, **period)
    assert result.metrics["origins_by_quality"]["degraded"] == (result.quality == "degraded").sum() > 3
    for origin, rows in result.forecasts.groupby("origin"):
        live = weights().forecast(load[load.index < origin], quantiles=INTERVAL)
        np.testing.assert_allclose(live, rows[list(live)], rtol=2e-3)
        assert live.attrs["quality"] == result.quality[origin]
    for origin in result.quality.index[1::3]:
        spoilt = zoo.backtest(weights(), load.where(load.index < origin, 7.0), **period).forecasts
        earlier = spoilt["origin"] <= origin
        assert spoilt[earlier].drop(columns="actual").equals(result.forecasts[earlier].drop(columns="actual"))


@pytest.mark.parametrize("added", ["half as much again", "a constant"])
def test_a_step_is_followed_within_two_days(demo, added):
    frame = demo.frame.loc["2023-06-01":"2023-10-20"].copy()
    after = frame.index >= "2023-10-10 14:00+02:00"
    frame.loc[after, "load"] += 0.5 * (frame["load"][after] if added != "a constant" else frame["load"].mean())
    result = zoo.backtest(weights(), frame, start="2023-10-12", end="2023-10-16", quantiles=INTERVAL)
    assert result.metrics["mape"] < (2.5 if added != "a constant" else 5)
    assert result.metrics["coverage"] > (85 if added != "a constant" else 50)
    assert any("lasting step by +" in note and "2023-10-10 14:00" in note for note in result.metrics["notes"])


def test_minutes_with_holes_give_the_hours_and_thin_hours_are_not_scored():
    hours = history().iloc[-24 * 21 :]
    minutes = hours.resample("min").ffill()
    kept = minutes[np.random.default_rng(0).random(len(minutes)) > 0.3]
    kept *= np.random.default_rng(1).normal(1, 1e-4, len(kept))
    last = hours.index[-1]
    np.testing.assert_allclose(weights().forecast(kept[kept.index < last]), weights().forecast(hours[:-1]), rtol=2e-3)
    thin = kept[(kept.index.day != 18) | (kept.index.hour != 9) | (kept.index.minute < 20)]
    scored = zoo.backtest(weights(), thin, start="2023-06-18", end="2023-06-18").forecasts
    assert scored["timestamp"][scored["actual"].isna()].dt.hour.tolist() == [9]


def test_a_week_means_a_week_of_readings():
    with pytest.raises(zoo.ZooError, match="has 2 of usable readings"):
        weights().forecast(history().iloc[np.r_[:24, -24:0]])


def test_a_load_that_has_never_been_negative_is_not_forecast_so_unless_allowed():
    times = pd.date_range("2024-03-04", periods=24 * 60, freq="h")
    lamps = pd.Series((times.hour < 7) * np.random.default_rng(0).normal(50, 2, len(times)), times)
    assert weights().forecast(lamps, quantiles=INTERVAL).min(axis=None) == 0
    allowed = zoo.Task("day_ahead", allow_negative=True)
    assert weights().forecast(lamps, task=allowed, quantiles=INTERVAL).min(axis=None) < 0
    assert weights().forecast(lamps - 5, quantiles=INTERVAL).min(axis=None) < -4


def test_zeros_that_run_into_the_future_are_blanks():
    times = pd.date_range(end=pd.Timestamp.now("UTC").floor("h") + pd.Timedelta(days=3), periods=ROWS, freq="h")
    forecast = weights().forecast(planted(history(), "zeros", ROWS - 96, 96).set_axis(times))
    assert (forecast.index[0], "taken for blanks" in notes(forecast)) == (times[-96], True)


def test_a_holiday_that_the_history_lacks_is_named(demo):
    short, long = (demo.frame.loc[start:"2023-10-02"] for start in ("2023-06-01", "2022-06-01"))
    assert ["never shown German Unity Day" in notes(weights().forecast(frame)) for frame in (short, long)] == [
        True,
        False,
    ]


def test_a_start_is_honoured_or_refused(demo):
    frame = demo.frame.loc["2023-09-01":"2023-11-30"]
    past = weights().forecast(frame, task=zoo.Task("day_ahead", start="2023-11-10"))
    np.testing.assert_allclose(
        past, weights().forecast(demo.since(frame.index[0]).as_known_at(past.index[0])), rtol=1e-5
    )
    ahead = weights().forecast(frame, task=zoo.Task("day_ahead", start="2023-12-03"))
    assert (str(ahead.index[0].date()), ahead.attrs["quality"]) == ("2023-12-03", "degraded")
    for days, message in (({"start": "2025-01-01"}, "can't be forecast"), ({"end": "2023-12-03"}, "for a backtest")):
        with pytest.raises(zoo.ZooError, match=message):
            weights().forecast(frame, task=zoo.Task("day_ahead", **days))


def test_columns_that_were_read_as_extra_are_used_or_noted(demo, tmp_path):
    demo.frame.loc["2023-09-01":, ["load"]].assign(sun=lambda frame: frame.index.hour % 5).to_csv(tmp_path / "a.csv")
    data = zoo.read(tmp_path / "a.csv", extra="sun")
    brief("residual_ensemble").fit(data).save(tmp_path / "model.ckpt")
    assert zoo.load(tmp_path / "model.ckpt").extras == ("sun",)
    assert "no clear effect of the column sun" in notes(weights().forecast(data))


def test_the_terminal_and_the_record_say_the_same(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    planted(history(), "stuck", ROWS - 30, 30).to_csv("load.csv")
    assert main(["forecast", "load.csv", "checkpoint=residual_ensemble.global", "hydra.run.dir=run"]) == 0
    metrics, printed = json.loads(Path("run/metrics.json").read_text()), capsys.readouterr().out
    assert (metrics["quality"], "quality degraded" in printed) == ("degraded", True)
    assert all(note in printed for note in metrics["notes"])
    assert len(pd.read_csv("run/repairs.csv")) == 29
