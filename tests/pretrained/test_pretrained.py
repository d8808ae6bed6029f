import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import zoo
from tests.models.quick import brief, quick, shipped, stored_input
from tests.tiers import slow_except
from zoo.data.panel import as_panel
from zoo.pretrained import loading
from zoo.pretrained.choice import choose
from zoo.pretrained.records import FOLDER, GLOBAL, GLOBAL_V2

STORED = Path(__file__).with_name("pretrained_forecasts.json")
NAMES = zoo.list_models(pretrained=True)


def last_days(count):
    """The stored input with that many days of load."""
    frame = stored_input()
    return frame.loc[pd.Timestamp("2023-12-01", tz=frame.index.tz) - pd.DateOffset(days=count) :]


@pytest.mark.parametrize("name", NAMES)
def test_each_name_keeps_its_weights_and_its_forecast(name):
    stored, model = json.loads(STORED.read_text())[name], shipped(name)
    assert name.record["sha256"] == stored["sha256"]
    forecast = model.forecast(stored_input(model), quantiles=[0.05, 0.95])
    np.testing.assert_allclose(forecast, stored["forecast"], rtol=2e-3)
    assert any("looks like another grid" in note for note in forecast.attrs["notes"]) == (
        name not in (GLOBAL, GLOBAL_V2)
    )


def test_every_paper_has_weights_with_a_whole_record_in_20_mb():
    assert {name.partition(".")[0] for name in NAMES} == {
        "cascade",
        "fuzzy_mlp",
        "genetic_mlp",
        "residual_ensemble",
        "similar_days",
        "swarm_mlp",
    }
    assert sum(path.stat().st_size for path in FOLDER.iterdir()) < 20e6
    for record in (name.record for name in NAMES):
        assert all(record[key] for key in ("task", "needs", "errors", "command", "training_data"))
        assert all(source["credit"] and len(source["hash"]) == 64 for source in record["training_data"])


def test_a_mistyped_name_and_a_changed_file(tmp_path, monkeypatch):
    with pytest.raises(zoo.ZooError, match=f"Did you mean {GLOBAL}"):
        zoo.load("residual_ensemble.globl")
    with pytest.raises(zoo.ZooError, match=r"cascade\.eunite"):
        zoo.load("cascade")
    (tmp_path / f"{GLOBAL}.ckpt").write_bytes((FOLDER / "cascade.eunite.ckpt").read_bytes())
    monkeypatch.setattr(loading, "FOLDER", tmp_path)
    with pytest.raises(zoo.ZooError, match="isn't the file that was shipped"):
        zoo.load(GLOBAL)


@pytest.mark.parametrize("task", slow_except(["hours_ahead", "day_ahead", "week_ahead"], "day_ahead"))
@pytest.mark.parametrize("weather", ["observed", "none"])
@pytest.mark.parametrize("name", [GLOBAL, GLOBAL_V2])
def test_the_global_weights_forecast_a_new_grid_from_four_weeks(demo, task, name, weather):
    options = {"task": task, "weather": weather, "quantiles": [0.05, 0.95], "start": "2023-11-01", "end": "2023-11-30"}
    metrics = zoo.backtest(shipped(name), demo.frame.loc["2023-10-04":], **options).metrics
    assert (metrics["fits"], metrics["seen_in_training"]) == (0, False)
    assert (
        metrics["mape"]
        < (0.9 if (name, weather, task) == (GLOBAL_V2, "none", "week_ahead") else 0.8) * metrics["baseline"]["mape"]
    )
    assert metrics["coverage"] > 75


@pytest.mark.parametrize("name", [GLOBAL, GLOBAL_V2])
def test_the_global_weights_read_a_long_history_and_only_the_past(demo, name):
    model, period = shipped(name), {"start": "2023-12-01", "end": "2023-12-31", "quantiles": [0.05, 0.95]}
    long, short = (zoo.backtest(model, frame, **period) for frame in (demo.frame, demo.frame.loc["2023-11-01":]))
    assert long.metrics["mape"] < 0.9 * short.metrics["mape"]

    origin, columns = pd.Timestamp("2023-12-13", tz=demo.start.tz), ["forecast", "q05", "q95"]
    spoilt = demo.frame.assign(load=demo.frame["load"].where(demo.frame.index < origin, -1e5))
    earlier = long.forecasts["origin"] <= origin
    assert zoo.backtest(model, spoilt, **period).forecasts[earlier][columns].equals(long.forecasts[earlier][columns])
    live = model.forecast(demo.as_known_at(origin), quantiles=[0.05, 0.95])
    same = columns if name == GLOBAL else ["forecast"]  # a live interval allows for the weather forecast's error
    np.testing.assert_allclose(live[same], long.forecasts[long.forecasts["origin"] == origin][same], rtol=1e-3)


def test_years_of_zeros_before_a_meter_began_are_no_history():
    frame, model = stored_input(), zoo.load(GLOBAL)
    zeros = frame.assign(load=frame["load"].mask(frame.index < "2023-08-01", 0.0))
    np.testing.assert_allclose(model.forecast(zeros), model.forecast(frame.loc["2023-08-01":]), rtol=0.01)


@pytest.mark.slow
def test_fine_tuning_helps_and_is_remembered(demo, tmp_path):
    frame, period = demo.frame.loc["2023-02-01":], {"start": "2023-09-01", "end": "2023-11-30"}
    tuned = zoo.load(GLOBAL).fit(frame.loc[:"2023-08-31"])
    tuned.save(tmp_path / "tuned.ckpt")
    before, after = (
        zoo.backtest(zoo.load(name), frame, **period).metrics for name in (GLOBAL, tmp_path / "tuned.ckpt")
    )
    assert after["mape"] < before["mape"]
    assert {"demo", "tokyo"} < {source.name for source in zoo.load(tmp_path / "tuned.ckpt").trained_on.sources}


@pytest.mark.parametrize(("days", "words"), [(200, "as it is"), (500, "fine-tuned"), (1200, "fitted afresh")])
def test_the_choice_follows_the_length_of_the_history(days, words):
    times = pd.date_range("2020-01-01", periods=24 * days, freq="h")
    load = pd.DataFrame({"load": 100.0 + times.hour}, times)
    model, fits, reason = choose(as_panel(load), zoo.create("residual_ensemble"))
    assert (words in reason, fits, model.loaded) == (True, days > 200, days < 1200)


def test_the_best_model_for_a_short_history_is_the_global_one():
    assert zoo.best_model(last_days(10)).forecast(last_days(10)).equals(shipped(GLOBAL_V2).forecast(last_days(10)))


def test_a_grid_is_known_under_another_name_and_unit_and_told_from_another(demo, tmp_path):
    quick("vanilla").fit(zoo.LoadData(demo.frame, name="ours")).save(tmp_path / "model.ckpt")
    model, load = zoo.load(tmp_path / "model.ckpt"), demo.frame["load"]
    for values, same in ((1000 * load, True), (load.shift(24 * 7).bfill(), False)):
        metrics = zoo.backtest(
            model, zoo.LoadData(demo.frame.assign(load=values), name="x"), start="2023-12-01"
        ).metrics
        assert metrics["seen_in_training"] == same
        assert any("looks like another grid" in note for note in metrics["notes"]) != same


@pytest.mark.slow
def test_the_global_weights_own_up_to_the_named_data(real_data):
    metrics = zoo.backtest(zoo.load(GLOBAL), real_data("victoria").frame["load"] / 1000, start="2014-12-01").metrics
    assert metrics["seen_in_training"]
    assert any("trained on victoria" in note for note in metrics["notes"])


@pytest.mark.slow
def test_the_second_weights_own_up_to_all_but_what_was_set_aside(real_data):
    model = zoo.load(GLOBAL_V2)
    for name, day, seen in (
        ("isone", "2012-06-01", True),
        ("isone", "2013-06-01", False),
        ("victoria", "2014-06-01", False),
    ):
        load = real_data(name).frame["load"].loc[:day].iloc[-3000:] / 1000
        assert zoo.backtest(model, load, start=day, end=day).metrics["seen_in_training"] == seen


def test_a_period_that_was_blank_in_training_was_not_seen(demo, tmp_path):
    frame = demo.frame.loc["2023":]
    quick("vanilla").fit(frame.assign(load=frame["load"].mask(frame.index.month.isin([8, 9])))).save(
        tmp_path / "m.ckpt"
    )
    for end, seen in (("2023-09-30", False), ("2023-10-01", True)):
        result = zoo.backtest(zoo.load(tmp_path / "m.ckpt"), frame, start="2023-09-20", end=end)
        assert result.metrics["seen_in_training"] == seen


def test_the_second_weights_copy_a_shift_pattern():
    times = pd.date_range("2023-01-02", periods=24 * 70, freq="h")
    load = np.where((times.day_of_week < 5) & (times.hour >= 6) & (times.hour < 22), 100.0, 20.0)
    load = pd.Series(load * np.random.default_rng(0).normal(1, 0.03, len(times)), times)
    forecasts = zoo.backtest(shipped(GLOBAL_V2), load, start="2023-02-20").forecasts.set_index("timestamp")
    assert (forecasts["forecast"] - load).abs().mean() < load.diff(168).abs()[forecasts.index].mean()


def test_a_backtests_own_refits_have_not_seen_its_period(demo):
    model = brief("residual_ensemble", task={"combine": True})
    metrics = zoo.backtest(
        model, demo.frame.loc["2023-08":], start="2023-11-29", end="2023-12-02", refit="month"
    ).metrics
    assert (metrics["fits"], metrics["checkpoint"], metrics["seen_in_training"]) == (2, GLOBAL_V2, False)


def test_a_site_that_is_closed_on_sundays_is_forecast_to_be():
    times = pd.date_range("2023-01-02", periods=24 * 48, freq="h")
    load = pd.Series(np.random.default_rng(0).normal(80, 2, len(times)) * (times.day_of_week < 6), times)
    assert shipped(GLOBAL_V2).forecast(load)["forecast"].max() < 8


@pytest.mark.slow
def test_tuning_on_few_days_does_not_narrow_the_interval(demo):
    frame = demo.frame.loc["2023-03-01":]
    tuned = zoo.load(GLOBAL_V2).fit(frame.loc[:"2023-08-31"])
    assert 85 < zoo.backtest(tuned, frame, start="2023-09-01", quantiles=[0.05, 0.95]).metrics["coverage"] < 96


def test_a_fresh_fit_can_be_averaged_with_the_pretrained_weights(tmp_path):
    frame, quantiles = last_days(120), [0.05, 0.95]
    brief("residual_ensemble", pretrained_share=0.25).fit(frame).save(tmp_path / "model.ckpt")
    models = zoo.load(tmp_path / "model.ckpt"), brief("residual_ensemble").fit(frame), shipped(GLOBAL_V2)
    both, own, theirs = (model.forecast(frame, quantiles=quantiles)["forecast"] for model in models)
    np.testing.assert_allclose(both, 0.75 * own + 0.25 * theirs, rtol=1e-4)
    assert "isone/isone" in {source.name for source in models[0].trained_on.sources}
    with pytest.raises(zoo.ZooError, match="needs shipped weights"):
        brief("residual_ensemble", pretrained_share=0.25, pretrained=None).fit(frame)


@pytest.mark.slow
def test_the_choice_leaves_out_weights_that_know_the_grid(real_data):
    for name, share in (("isone", 0), ("victoria", 0.5)):
        model, *_ = choose(as_panel(real_data(name)), zoo.create("residual_ensemble"))
        assert model.settings.pretrained_share == share
